"""Numba's compiler, without the work that kernels do not need. A Numba that lacks these steps compiles as usual."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites

# Kernels have no closures and no arithmetic on whole arrays.
_NOT_NEEDED = ("InlineClosureLikes", "NopythonRewrites")
_OPERATORS = {value for value in vars(operator).values() if callable(value)}
_PLAIN = (types.Number, types.Boolean, types.Array, types.Record, types.BaseTuple, types.SliceType)
_SIGNATURES: dict[tuple[Any, ...], Any] = {}
_WRAPPER = "_ZN7cpython"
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


def once_for_all_constants(dispatcher: Any) -> Any:
    """Numba would compile a further copy of a function for each constant that it is given."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(types.unliteral, kinds)), named)
    return dispatcher


@contextmanager
def _remembering_operators() -> Iterator[None]:
    """Numba would try every meaning of an operator anew at each use, although the same few types keep coming."""
    kind: Any = types.BaseFunction
    search = kind.get_call_type

    def recall(function: Any, context: Any, kinds: Any, named: Any) -> Any:
        if named or function.typing_key not in _OPERATORS or not all(isinstance(each, _PLAIN) for each in kinds):
            return search(function, context, kinds, named)
        # Equal functions can be different objects, and each keeps its own note of what a search found.
        key = id(function), function, *kinds
        if key not in _SIGNATURES:
            _SIGNATURES[key] = search(function, context, kinds, named)
        return _SIGNATURES[key]

    kind.get_call_type = recall
    try:
        yield
    finally:
        kind.get_call_type = search


class _NothingLoaded:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._codegen, name)


class _Unfinished(JITCodeLibrary):
    callees: tuple[Any, ...] = ()

    def add_linking_library(self, library: Any) -> None:
        if not _CAN_CLOSE:
            super().add_linking_library(library)
        elif library not in self.callees:
            # The outermost links each in once, where Numba would copy it at every depth.
            self.callees += (library,)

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
    def finalize(self) -> None:
        found: list[Any] = []

        def visit(libraries: Any) -> None:
            for library in libraries:
                if library not in found:
                    visit(getattr(library, "callees", ()))
                    found.append(library)

        visit(self._linking_libraries)
        # Callers go first, since the linker drops a function that nothing has asked for yet.
        self._linking_libraries = found[::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = "internal"
            if function.name.startswith(_WRAPPER):
                # It only unpacks Python's arguments, and to optimise that takes a quarter of the time.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _ForKernels(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        pipelines[0].add_pass_after(_FromTheStart, NopythonRewrites)
        pipelines[0].passes = [step for step in pipelines[0].passes if step[0].__name__ not in _NOT_NEEDED]
        pipelines[0].finalize()
        return pipelines


class ForLinking(_ForKernels):
    """Stops at the code which callers link in. The outermost of them must be compiled `ForRunning`.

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
        with _remembering_operators():
            return super().compile_extra(function)
