"""How kernels are compiled and cached. In them, only a constant index may be negative."""

import hashlib
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from headrace.folders import PACKAGE, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=type)

# Kernels allocate nothing, so Numba's reference counts, which cost more than the arithmetic, are switched off.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
_SETTING_CACHE = threading.Lock()
_UNREGISTERED: list[type] = []


class _Compiled:
    """Numba is imported only when this is first used, so that a command that runs no kernel never waits for it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func = function
        self._options: dict[str, Any] = _OPTIONS | options | {"no_cpython_wrapper": True}

    @cached_property
    def _numba_type_(self) -> Any:
        """What other kernels call: a copy without the wrapper for Python, which takes long to compile."""
        import numba

        from headrace.compiled_steps import ForLinking, once_for_all_constants

        self._for_kernels = once_for_all_constants(numba.njit(pipeline_class=ForLinking, **self._options)(self.py_func))
        return numba.typeof(self._for_kernels)


class _Kernel(_Compiled):
    beside: "Beside | None" = None

    @property
    def folder(self) -> Path | None:
        folder = Path(self.py_func.__code__.co_filename).parent
        return _kernel_cache(next((parent for parent in folder.parents if parent.parent == PACKAGE), folder))

    @cached_property
    def _for_python(self) -> Any:
        import numba

        from headrace.compiled_steps import ForRunning

        if self.beside:
            self.beside.wait()
        folder = self.folder
        options: dict[str, Any] = _OPTIONS | {"pipeline_class": ForRunning}
        config: Any = numba.config
        with _SETTING_CACHE:
            usual, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
            try:
                compiled: Any = numba.njit(cache=folder is not None, **options)(self.py_func)
            except (RuntimeError, OSError):
                # Numba found no folder to write in.
                return numba.njit(**options)(self.py_func)
            finally:
                config.CACHE_DIR = usual
        if folder:
            compiled._cache = _ForgivingCache(compiled._cache, self)
        return compiled

    def cached_files(self, ending: str) -> list[Path]:
        code, python = self.py_func.__code__, "py{}{}".format(*sys.version_info)
        names = f"{Path(code.co_filename).stem}.{self.py_func.__qualname__}-*.{python}*{ending}"
        return list(self.folder.rglob(names)) if self.folder else []

    def __call__(self, *arguments: Any) -> Any:
        if _UNREGISTERED:
            register_bundles()
        return self._for_python(*arguments)


class Beside:
    """Another process that is putting a kernel into the cache."""

    def __init__(self, call: Callable[[], None]) -> None:
        self.meanwhile: list[Callable[[], object]] = []
        """Work that is needed later, and is done in place of waiting."""
        self._process: subprocess.Popen[bytes] | None = None
        script = f"import gc; gc.disable(); from {call.__module__} import {call.__name__} as call; call()"
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            # -P keeps the user's own files, in the working folder, from standing in for a library.
            command = [sys.executable, "-P", "-c", script]
            self._process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)

    def wait(self) -> None:
        while self.meanwhile:
            self.meanwhile.pop(0)()
        if self._process:
            self._process.wait()

    def stop(self) -> None:
        self.meanwhile.clear()
        if self._process:
            self._process.kill()
            self._process.wait()


class _ForgivingCache:
    """Numba's cache of one kernel. Damaged files or a full disk only cost a compilation."""

    def __init__(self, cache: Any, owner: _Kernel) -> None:
        self._cache, self._owner = cache, owner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        return self._tried(self._cache.load_overload, arguments)

    def save_overload(self, *arguments: Any) -> None:
        self._tried(self._cache.save_overload, arguments)

    def _tried(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            return action(*arguments)
        except Exception:
            # A damaged pickle can raise anything. Code goes with its index, which could else name another's.
            for file in self._owner.cached_files(".nb[ci]"):
                with suppress(OSError):
                    file.unlink()
            return None


def bundle(named_tuple: Kind) -> Kind:
    """Let kernels take a named tuple by reference. They can read its fields by name, and cannot make or unpack one."""
    _UNREGISTERED.append(named_tuple)
    return named_tuple


def register_bundles() -> None:
    from headrace.compiled_bundles import register

    with _SETTING_CACHE:
        while _UNREGISTERED:
            register(_UNREGISTERED[-1])
            _UNREGISTERED.pop()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, _Kernel(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _Compiled(function))


def inlined(function: Function) -> Function:
    """As `inner`, for a small function in a hot loop."""
    return cast(Function, _Compiled(function, forceinline=True))


def is_cached(function: Any) -> bool:
    """Whether this Python has cached a kernel. Where there is no cache, true: nothing can be done ahead."""
    return function.folder is None or bool(function.cached_files(".nbc"))


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile a kernel for arguments of these types, without running it."""
    import numba

    register_bundles()
    function._for_python.compile(tuple(map(numba.typeof, arguments)))


@contextmanager
def compiling_beside(function: Any, call: Callable[[], None]) -> Iterator[Beside]:
    """Make the `call` that compiles a kernel in another process. Its first use here waits for that one.

    Should the other process fail, the kernel is compiled here as usual.
    """
    function.beside = Beside(call)
    try:
        yield function.beside
    finally:
        function.beside.stop()


@cache
def _kernel_cache(subpackage: Path) -> Path | None:
    # Numba watches only a kernel's own file, and would serve stale code after a change to one that it calls.
    digest = hashlib.sha256()
    for file in sorted({*subpackage.rglob("*.py"), *(PACKAGE / "market").glob("*.py"), *PACKAGE.glob("compiled*.py")}):
        source = file.read_bytes()
        if b"headrace.compiled" in source or b"numba" in source or b"NamedTuple" in source:
            digest.update(source)
    return cache_folder(f"kernels-{digest.hexdigest()[:16]}")
