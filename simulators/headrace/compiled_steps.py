"""Numba's compiler, without the work that kernels do not need. A Numba that lacks these steps compiles as usual."""

from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites

_STEPS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "codegen")
_CAN_SKIP = all(hasattr(JITCodeLibrary, step) for step in _STEPS)
_CAN_CLOSE = _CAN_SKIP and hasattr(JITCPUCodegen, "_pass_builder")


@register_pass(mutates_CFG=False, analysis_only=False)
class _FromTheStart(FunctionPass):
    """Take each index that is not a constant to count from the start, which spares a test at every access."""

    _name = "headrace_from_the_start"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for access, call in list(state.calltypes.items()):
            reads = isinstance(access, ir.Expr) and access.op == "getitem"
            if (reads or isinstance(access, ir.SetItem)) and call and isinstance(call.args[0], types.Array):
                index = _unsigned(state, access.index, call.args[1])
                del state.calltypes[access]
                state.calltypes[access] = call.replace(args=(call.args[0], index, *call.args[2:]))
        return True


def _unsigned(state: Any, index: Any, kind: Any) -> Any:
    made = state.func_ir._definitions.get(index.name, [None])
    if isinstance(kind, types.Integer):
        return kind if any(isinstance(each, ir.Const) and each.value < 0 for each in made) else types.uintp
    if isinstance(kind, types.BaseTuple) and len(made) == 1 and getattr(made[0], "op", "") == "build_tuple":
        parts: Any = kind
        return types.Tuple([_unsigned(state, item, part) for item, part in zip(made[0].items, parts, strict=True)])
    return kind


class _NothingLoaded:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._codegen, name)


class _Unfinished(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NothingLoaded(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Closed(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = "internal"
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _ForKernels(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        pipelines[0].add_pass_after(_FromTheStart, NopythonRewrites)
        pipelines[0].finalize()
        return pipelines


class ForLinking(_ForKernels):
    """Stops at the code which callers link in.

    Numba would optimise each function with all that it calls, and make machine code of that, at every depth of calls.
    Only the outermost is ever run.
    """

    def compile_extra(self, function: Any) -> Any:
        if _CAN_SKIP:
            self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class ForRunning(_ForKernels):
    """Optimises a kernel once, as one closed whole.

    Numba would do it twice, to prune reference counts that kernels do not have, and would keep each inner function
    open to other callers.
    """

    def compile_extra(self, function: Any) -> Any:
        if _CAN_CLOSE:
            self.state.library = _Closed(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)
