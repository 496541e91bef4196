"""A first run compiles its largest kernel on a second core, while this one reads, fits and compiles the others."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from headrace.bidding.fast import engine
from headrace.cli.options import cores
from headrace.compiled import Beside, compiling_beside, is_cached

if TYPE_CHECKING:
    from headrace.study.schema import Study


@contextmanager
def head_start(in_this_process: bool) -> Iterator[Callable[["Study"], None]]:
    """It starts before the study is read, which takes seconds. Call what it gives with the study."""
    if not in_this_process or cores() < 2 or is_cached(engine.trade_days):
        yield lambda _: None
        return
    with compiling_beside(engine.trade_days, engine.trade_nothing) as beside:
        yield partial(_suit, beside)


def _suit(beside: Beside, study: "Study") -> None:
    from headrace.bidding.exact.engine import compile_planning

    if not _trades_fast(study):
        beside.stop()
        return
    if study.solver.audit_days:
        beside.meanwhile.append(partial(compile_planning, engine.blank_month(), bool(study.reservoir)))
    # Matplotlib's first import searches the machine for fonts.
    beside.meanwhile.append(partial(import_module, "headrace.results.report.run.study_report"))


def _trades_fast(study: "Study") -> bool:
    """A guess, made before the data are read. A wrong one costs only time."""
    market = study.market
    special = study.network or market.reserves or study.dispatch.rule == "ratio" or study.solver.engine != "fast"
    special = special or any(store.hydraulics for store in study.storage)
    return bool(study.storage or study.reservoir) and market.bidding not in ("none", "stochastic") and not special
