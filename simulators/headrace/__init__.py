"""Long-horizon profitability studies of hydropower, wind, PV and storage."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from headrace.errors import HeadraceError, InputError, SolveError
    from headrace.experiments.monte_carlo import run
    from headrace.results.result import Result
    from headrace.study.loading import load
    from headrace.study.schema import Study

__version__ = "0.1.0"
__all__ = ["HeadraceError", "InputError", "Result", "SolveError", "Study", "load", "run"]

# Imported on first use, so that `headrace --help` does not wait for pandas and Numba.
_HOMES = {
    "HeadraceError": "errors",
    "InputError": "errors",
    "Result": "results.result",
    "SolveError": "errors",
    "Study": "study.schema",
    "load": "study.loading",
    "run": "experiments.monte_carlo",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'headrace' has no attribute {name!r}")
    return getattr(import_module(f"headrace.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
