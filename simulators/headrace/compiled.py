"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from headrace.folders import PACKAGE, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counts, which cost more than the arithmetic, are switched off.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


class _Kernel:
    """Kernels that call this one get a copy without the wrapper for Python, which takes long to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        folder = _kernel_cache(Path(function.__code__.co_filename).parent)
        usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
        try:
            self._for_python = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
        self._for_kernels = inner(function)
        self._numba_type_ = numba.typeof(self._for_kernels)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, _Kernel(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for a small function in a hot loop."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


@cache
def _kernel_cache(subpackage: Path) -> Path | None:
    # Numba watches only a kernel's own file, and would serve stale code after a change to one that it calls.
    digest = hashlib.sha256()
    for file in sorted({*subpackage.glob("*.py"), *(PACKAGE / "market").glob("*.py"), Path(__file__)}):
        source = file.read_bytes()
        if b"headrace.compiled" in source or b"numba" in source or b"NamedTuple" in source:
            digest.update(source)
    return cache_folder(f"kernels-{digest.hexdigest()[:16]}")
