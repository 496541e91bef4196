"""A store's plan within the day's cap on cycles.

A toll on each MWh drawn stands for the cap. The plans just above and just below the cap are equally good at the right
toll, and the mix of the two that meets the cap is the best plan of a linear store.
"""

from headrace.arrays import Floats
from headrace.bidding.fast.curves import earned, read_curve
from headrace.bidding.fast.store_day import plan_store
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import Store
from headrace.bidding.store import TINY_MW, drawn_mwh, level_after, mode_of, retuned, side, worth_of
from headrace.compiled import inlined, inner

ROUNDING_MWH = 1e-6
_MOST_TOLLS = 16
_UNDER, _OVER = 0, 1


@inlined
def with_toll(store: Store, toll: float) -> Store:
    return retuned(store, store.generate_mw, store.min_pump_mw, toll / store.generate_efficiency, 0.0)


@inlined
def worth_left(work: Work, number: int, level_mwh: float) -> float:
    return worth_of(work.end_slope[number], work.end_length_mwh[number], work.end_count[number], level_mwh)


@inner
def _value(
    store: Store, number: int, level_mwh: float, was: int, period_h: float, work: Work, power_mw: Floats
) -> float:
    value = 0.0
    for t in range(len(power_mw)):
        mode = mode_of(power_mw[t])
        _, _, _, cost, start_cost = side(store, mode)
        value += (earned(read_curve(work.store.curves, t), power_mw[t]) - cost * power_mw[t]) * period_h
        value -= start_cost if mode and mode != was else 0.0
        level_mwh, was = level_after(store, level_mwh, power_mw[t], period_h), mode
    return value + worth_left(work, number, level_mwh)


@inlined
def _mix(store: Store, stored_mwh: float, share: float, period_h: float, plans: Floats, power_mw: Floats) -> None:
    """Mix the plans' moves of the level. A period that then falls below a minimum load stands still."""
    for t in range(len(power_mw)):
        move_mw = 0.0
        for which, weight in ((_UNDER, 1.0 - share), (_OVER, share)):
            move_mw += weight * plans[which, t] * side(store, mode_of(plans[which, t]))[2]
        move_mw = min(max(move_mw, (stored_mwh - store.energy_mwh) / period_h), stored_mwh / period_h)
        low_mw, high_mw, drawn, _, _ = side(store, mode_of(move_mw))
        power = move_mw / drawn
        power_mw[t] = power if abs(power) > TINY_MW and low_mw - TINY_MW <= power <= high_mw + TINY_MW else 0.0
        stored_mwh = level_after(store, stored_mwh, power_mw[t], period_h)


@inner
def plan_within_cap(
    extras: bool | None,
    store: Store,
    number: int,
    stored_mwh: float,
    was: int,
    period_h: float,
    work: Work,
    power_mw: Floats,
) -> float:
    """As `plan_store`, for the store with this number. Gives the toll."""
    slope, length_mwh, count = work.end_slope[number], work.end_length_mwh[number], work.end_count[number]
    if extras is None:
        plan_store(store, stored_mwh, was, slope, length_mwh, count, period_h, work.store, power_mw)
        return 0.0
    plans, cap_mwh, toll = work.plans_mw, store.most_drawn_mwh, 0.0
    under_mwh = over_mwh = under = over = 0.0
    for turn in range(_MOST_TOLLS):
        plan_store(with_toll(store, toll), stored_mwh, was, slope, length_mwh, count, period_h, work.store, power_mw)
        used_mwh = drawn_mwh(store, power_mw, period_h)
        fits = used_mwh <= cap_mwh + ROUNDING_MWH
        if turn == 0:
            if fits:
                return 0.0
            under = worth_left(work, number, stored_mwh)
            for t in range(len(power_mw)):
                plans[_UNDER, t] = 0.0
        value = _value(store, number, stored_mwh, was, period_h, work, power_mw)
        if turn and value - toll * used_mwh <= under - toll * under_mwh + 1e-6:
            break
        for t in range(len(power_mw)):
            plans[_UNDER if fits else _OVER, t] = power_mw[t]
        if fits:
            under_mwh, under = used_mwh, value
        else:
            over_mwh, over = used_mwh, value
        toll = max((over - under) / (over_mwh - under_mwh), 0.0)
    _mix(store, stored_mwh, max(cap_mwh - under_mwh, 0.0) / (over_mwh - under_mwh), period_h, plans, power_mw)
    if _value(store, number, stored_mwh, was, period_h, work, power_mw) < under:
        for t in range(len(power_mw)):
            power_mw[t] = plans[_UNDER, t]
    return toll
