"""Which code makes a bidder's offers and operates its units."""

from typing import TYPE_CHECKING

from headrace.bidding import fast
from headrace.bidding.problem import Outcome, Water
from headrace.simulation.dispatch import trade_by_ratios

if TYPE_CHECKING:
    from headrace.simulation.desk import Desk, MarketMonth


def trade_month(desk: "Desk", month: "MarketMonth", outcome: Outcome, water: Water) -> None:
    """Fill `desk.schedule` from `desk.outlook`, and update `desk.state`."""
    if desk.prepared.study.dispatch.rule == "ratio":
        trade_by_ratios(desk, month, outcome, water)
    elif desk.runs_fast:
        fast.trade(desk.fleet, desk.outlook, outcome, water, desk.state, desk.schedule)
    else:
        desk.exact.trade(desk.outlook, outcome, water, desk.state, desk.schedule, month.when)
