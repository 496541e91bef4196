"""The figures of the reports. Each function gives a new Matplotlib figure, to restyle or to save."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from matplotlib.figure import Figure

from headrace.errors import InputError, suggestion
from headrace.results.optimum import Optimum
from headrace.results.report.diagram import diagram as _diagram
from headrace.results.report.experiments import optimum_report, sensitivity_report, sweep_report
from headrace.results.report.run import breakdown, first_page, outcomes, owners_parts, plots
from headrace.results.report.run.model_parts import sketches_of
from headrace.results.result import Result
from headrace.results.sensitivity import Sensitivity
from headrace.results.sweep import Sweep

__all__ = [
    "assets",
    "cash_flow",
    "convergence",
    "diagram",
    "equity",
    "futures",
    "npv_distribution",
    "search",
    "sensitivity_bars",
    "stocks",
    "storage",
    "streams",
    "sweep_differences",
    "sweep_heat_map",
    "sweep_lines",
    "week_of_offers",
    "yearly_cash",
]

_Draw = TypeVar("_Draw", bound=Callable[..., Figure])


def _of(kind: type) -> Callable[[_Draw], _Draw]:
    """Refuse another command's result by name, before it fails somewhere inside."""

    def checking(draw: _Draw) -> _Draw:
        @functools.wraps(draw)
        def checked(*arguments: Any, **keywords: Any) -> Figure:
            given = next(iter(inspect.signature(draw).bind(*arguments, **keywords).arguments.values()))
            if not isinstance(given, kind):
                raise InputError(f"this plot draws a {kind.__name__}, not a {type(given).__name__}")
            return draw(*arguments, **keywords)

        return cast(_Draw, checked)

    return checking


assets = _of(Result)(breakdown.assets)
cash_flow = _of(Result)(plots.cash_flow)
convergence = _of(Result)(outcomes.convergence)
equity = _of(Result)(owners_parts.equity)
futures = _of(Result)(plots.futures)
npv_distribution = _of(Result)(plots.npv_distribution)
search = _of(Optimum)(optimum_report.search)
sensitivity_bars = _of(Sensitivity)(sensitivity_report.bars)
stocks = _of(Result)(plots.stocks)
storage = _of(Result)(plots.storage)
streams = _of(Result)(breakdown.streams)
sweep_differences = _of(Sweep)(sweep_report.differences)
sweep_heat_map = _of(Sweep)(sweep_report.heat_map)
sweep_lines = _of(Sweep)(sweep_report.lines)
week_of_offers = _of(Result)(plots.week_of_offers)
yearly_cash = _of(Result)(first_page.yearly_cash)


@_of(Result)
def diagram(result: Result, model: str = "ledger") -> Figure:
    """The stock-and-flow diagram of one of the run's models: the study's own whole, a bundled one in outline."""
    sketches = sketches_of(result.summary)
    if model not in sketches:
        raise InputError(f'the run has no model "{model}"; {suggestion(model, sketches)}')
    return _diagram(sketches[model])
