"""The figures of the reports. Each function gives a new Matplotlib figure, to restyle or to save."""

from matplotlib.figure import Figure

from headrace.errors import InputError, suggestion
from headrace.results.breakdown import assets, streams
from headrace.results.diagram import diagram as _diagram
from headrace.results.model_parts import sketches_of
from headrace.results.optimum import search
from headrace.results.outcomes import convergence
from headrace.results.plots import cash_flow, futures, npv_distribution, storage, week_of_offers
from headrace.results.result import Result
from headrace.results.sensitivity_report import bars as sensitivity_bars
from headrace.results.sweep_report import differences as sweep_differences
from headrace.results.sweep_report import heat_map as sweep_heat_map
from headrace.results.sweep_report import lines as sweep_lines

__all__ = [
    "assets",
    "cash_flow",
    "convergence",
    "diagram",
    "futures",
    "npv_distribution",
    "search",
    "sensitivity_bars",
    "storage",
    "streams",
    "sweep_differences",
    "sweep_heat_map",
    "sweep_lines",
    "week_of_offers",
]


def diagram(result: Result, model: str = "ledger") -> Figure:
    """The stock-and-flow diagram of one of the run's models: the study's own whole, a bundled one in outline."""
    sketches = sketches_of(result.summary)
    if model not in sketches:
        raise InputError(f'the run has no model "{model}"; {suggestion(model, sketches)}')
    return _diagram(sketches[model])
