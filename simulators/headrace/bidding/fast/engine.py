"""The fast engine's strategies: the walk with compiled parts. Each is compiled only for a study that needs it."""

import numpy as np

from headrace.bidding.curves.steps import Curves
from headrace.bidding.fast import reserve_day
from headrace.bidding.fast.offer import plan_day
from headrace.bidding.fast.operation import operate_day
from headrace.bidding.fast.ratio_rule import follow_ratios
from headrace.bidding.fast.reserve_day import Selling, selling
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.records import Water, no_water
from headrace.bidding.problem import PLANT, STORE, Fleets, Outcome, Outlook, Schedule, State
from headrace.bidding.walk import Trading, walk
from headrace.compiled import kernel


def trade(month: Trading, state: State) -> Schedule:
    work = month.work(trimmed=True)
    if month.is_plain:
        return month.walked(trade_days, state, work)
    return month.with_own_line().walked(_reserve_days, state, work, selling(month, work))


def trade_by_ratios(month: Trading, state: State) -> Schedule:
    return month.walked(_ratio_days, state, month.work(trimmed=True))


def blank_month() -> Trading:
    """A month of no paths. Its arrays have the types of any study's, which is all that compiling needs."""
    flat, deep = np.zeros((0, 1)), np.zeros((0, 1, 1))
    fleets = Fleets(np.zeros((0, 0), PLANT), np.zeros((0, 0), STORE))
    prices = flat, flat, flat, flat, 0.0, flat, flat
    outlook = Outlook(np.arange(2, dtype=np.int64), 1.0, *prices, flat, flat, deep, flat, flat, deep)
    return Trading(fleets, outlook, Outcome(flat, flat, flat, flat, deep), no_water(0), None, str)


def trade_nothing() -> None:
    """Compile the kernel that most studies trade with."""
    flat = np.zeros((0, 1))
    trade(blank_month(), State(flat, flat.astype(np.int64), flat, np.zeros((0, 1, 1))))


@kernel
def trade_days(
    fleets: Fleets,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    curves: Curves,
    work: Work,
    own: Work,
) -> None:
    walk(plan_day, operate_day, fleets, outlook, outcome, water, state, out, curves, work, own)


@kernel
def _ratio_days(
    fleets: Fleets,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    curves: Curves,
    work: Work,
    own: Work,
) -> None:
    walk(plan_day, follow_ratios, fleets, outlook, outcome, water, state, out, curves, work, own)


@kernel
def _reserve_days(
    fleets: Fleets,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    curves: Curves,
    work: Work,
    own: Selling,
) -> None:
    walk(reserve_day.offer, reserve_day.operate, fleets, outlook, outcome, water, state, out, curves, work, own)
