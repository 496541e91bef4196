"""Long-horizon profitability studies of hydropower, wind, PV and storage."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from headrace.version import __version__ as __version__

if TYPE_CHECKING:
    from headrace import plots
    from headrace.dynamics.ensemble import run_model
    from headrace.errors import HeadraceError, InputError, SolveError
    from headrace.experiments.break_even import break_even
    from headrace.experiments.chance import chance
    from headrace.experiments.day_bid import bid
    from headrace.experiments.maintenance import maintenance
    from headrace.experiments.monte_carlo import run
    from headrace.experiments.optimise import optimise
    from headrace.experiments.replay import replay
    from headrace.experiments.sensitivity import sensitivity
    from headrace.experiments.series_forecast import forecast
    from headrace.experiments.sweep import sweep
    from headrace.experiments.vpp import vpp
    from headrace.results.opening import open_result
    from headrace.results.optimum import Optimum
    from headrace.results.result import Result
    from headrace.results.sensitivity import Sensitivity
    from headrace.results.sweep import Sweep
    from headrace.results.tabled import Bid, BreakEven, Chance, Maintenance, Vpp
    from headrace.series.for_pandas import read
    from headrace.study.copying import init
    from headrace.study.loading import load
    from headrace.study.schema import Study

__all__ = [
    "Bid",
    "BreakEven",
    "Chance",
    "HeadraceError",
    "InputError",
    "Maintenance",
    "Optimum",
    "Result",
    "Sensitivity",
    "SolveError",
    "Study",
    "Sweep",
    "Vpp",
    "bid",
    "break_even",
    "chance",
    "forecast",
    "init",
    "load",
    "maintenance",
    "open_result",
    "optimise",
    "plots",
    "read",
    "replay",
    "run",
    "run_model",
    "sensitivity",
    "sweep",
    "vpp",
]

# Imported on first use, so that `headrace --help` does not wait for pandas and Numba.
_HOMES = {
    "Bid": "results.tabled",
    "BreakEven": "results.tabled",
    "Chance": "results.tabled",
    "HeadraceError": "errors",
    "InputError": "errors",
    "Maintenance": "results.tabled",
    "Optimum": "results.optimum",
    "Result": "results.result",
    "Sensitivity": "results.sensitivity",
    "SolveError": "errors",
    "Study": "study.schema",
    "Sweep": "results.sweep",
    "Vpp": "results.tabled",
    "bid": "experiments.day_bid",
    "break_even": "experiments.break_even",
    "chance": "experiments.chance",
    "forecast": "experiments.series_forecast",
    "init": "study.copying",
    "load": "study.loading",
    "maintenance": "experiments.maintenance",
    "open_result": "results.opening",
    "optimise": "experiments.optimise",
    "read": "series.for_pandas",
    "replay": "experiments.replay",
    "run": "experiments.monte_carlo",
    "run_model": "dynamics.ensemble",
    "sensitivity": "experiments.sensitivity",
    "sweep": "experiments.sweep",
    "vpp": "experiments.vpp",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("headrace.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'headrace' has no attribute {name!r}")
    return getattr(import_module(f"headrace.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
