"""Checking one engine against the other on a day of a run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.day_programme import DayTerms
from headrace.bidding.exact import ExactEngine, drawn_mw
from headrace.bidding.offer import plan_day
from headrace.bidding.problem import GENERATING, PUMPING, Outlook, Schedule, State
from headrace.bidding.work import work_for
from headrace.market.settlement import count_starts, delivered_mw


class AuditedDay(NamedTuple):
    """What each engine's plan adds to standing still, on the same forecasts and from the same state."""

    fast: float
    exact: float


def audit_day(
    engine: ExactEngine,
    outlook: Outlook,
    opening: State,
    out: Schedule,
    path: int,
    day: int,
    ran_fast: bool,
    when: Callable[[int], str],
) -> AuditedDay:
    """Plan one finished day again with the other engine. `opening` is the state at the month's start."""
    start, end = outlook.day_start[day : day + 2].tolist()
    state = opening
    if day:
        modes = np.sign(out.power_mw[:, :, start - 1]).astype(np.int64)
        state = opening._replace(stored_mwh=out.stored_mwh[:, :, start - 1].copy(), mode=modes)
    work = work_for(engine.fleet, outlook)
    terms = engine.day_ahead_terms(outlook, state, out, work, path, day)
    fast_mw = exact_mw = out.planned_mw[path, :, start:end]
    if ran_fast:
        exact_mw = engine.solve(terms, outlook, start, when)
    else:
        spare = out._replace(offer_mw=out.offer_mw.copy(), planned_mw=out.planned_mw.copy())
        plan_day(engine.fleet, outlook, state, spare, work, path, day)
        fast_mw = spare.planned_mw[path, :, start:end]
    idle = plan_value(engine, terms, np.zeros_like(fast_mw), outlook.period_h)
    return AuditedDay(*(plan_value(engine, terms, plan, outlook.period_h) - idle for plan in (fast_mw, exact_mw)))


def plan_value(engine: ExactEngine, terms: DayTerms, power_mw: Floats, period_h: float) -> float:
    """Sales at the forecast price, less costs and the water's value, plus the worth of the energy left."""
    price, plants = terms.short_price, len(engine.fleet.plants)
    sold_mw = delivered_mw(
        terms.offer_mw, power_mw.sum(axis=0), terms.renewable_mw[:, 0], price, price, terms.export_mw, terms.import_mw
    )
    value = (price * sold_mw).sum() * period_h - (terms.water_value * power_mw[:plants].sum(axis=1)).sum() * period_h
    generating, pumping = (count_starts(power_mw, terms.mode, mode) for mode in (GENERATING, PUMPING))
    value -= (generating[:plants] * engine.fleet.plants["start_cost"]).sum()
    for number, store in enumerate(engine.stores):
        unit, (slope, length_mwh) = plants + number, terms.end_worth[number]
        value -= generating[unit] * store.generate_start_cost + pumping[unit] * store.pump_start_cost
        wear = np.where(power_mw[unit] > 0, store.generate_cost_per_mwh, -store.pump_cost_per_mwh) * power_mw[unit]
        value -= wear.sum() * period_h
        # A target is a rule and not money, and its steep penalty would swamp the comparison.
        if store.target_mwh < 0:
            left_mwh = terms.stored_mwh[number] - drawn_mw(store, power_mw[unit]).sum() * period_h
            value += np.interp(left_mwh, np.cumsum(np.r_[0, length_mwh]), np.cumsum(np.r_[0, slope * length_mwh]))
    return float(value)
