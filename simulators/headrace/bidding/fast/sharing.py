"""Several units on one line, by the method of multipliers.

Over some rounds each period's room gets a toll, which rises where the plans overrun it. A unit pays a little less than
the toll for room that the others leave, and a little more for room that they use. The mean of the last rounds' plans
then reserves room for each unit, and all plan once more within the limits themselves.
"""

import math

from headrace.arrays import Floats
from headrace.bidding.fast.curves import Curve, offer_curve, write_curve
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import Outlook
from headrace.bidding.store import TINY_MW
from headrace.compiled import inlined, inner

_ROUNDS = 16
ALONE, FINAL, FILLING, CAUTIOUS, DONE = 0, _ROUNDS + 1, _ROUNDS + 2, _ROUNDS + 3, -1
"""Turns. After the final one the plants fill the room that the stores have really left. Where pumps live on the
plants' output that is not safe, and all plan again with the plants counting on no pump."""
# The tolls' steps in the first round and the last, as shares of the day's spread of prices.
_FIRST_STEP, _LAST_STEP = 0.7, 0.04
# An overrun of this share of the line makes a whole step.
_OVERRUN = 0.25
_EXPORT, _IMPORT = 0, 1
_SLACK_MW = 1e-6


@inlined
def _step(work: Work, turn: int) -> float:
    return work.spread[0] * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** ((turn - 1) / (_ROUNDS - 1))


@inlined
def _flows_mw(planned_mw: Floats, t: int, first: int, stop: int) -> tuple[float, float]:
    """The generation of these units, and their pumping, which is negative."""
    giving_mw = taking_mw = 0.0
    for unit in range(first, stop):
        giving_mw, taking_mw = giving_mw + max(planned_mw[unit, t], 0.0), taking_mw + min(planned_mw[unit, t], 0.0)
    return giving_mw, taking_mw


@inner
def write_curves(
    extras: bool | None,
    outlook: Outlook,
    planned_mw: Floats,
    work: Work,
    plants: int,
    path: int,
    day: int,
    unit: int,
    turn: int,
    curves: Floats,
) -> None:
    """What a unit earns in this turn. From the final one on, a store counts on no unit that has yet to plan."""
    start, end = outlook.day_start[day], outlook.day_start[day + 1]
    for t in range(start, start if turn else end):
        low_mw, high_mw, renewable_mw = (
            -outlook.import_mw[path, t],
            outlook.export_mw[path, t],
            outlook.renewable_mw[path, t],
        )
        write_curve(curves, t - start, offer_curve(outlook.price[path, t], low_mw, high_mw, renewable_mw, 0.0, 0.0))
    if extras is None:
        return
    step = _step(work, turn) if turn else 0.0
    for t in range(start, end if turn else start):
        price, renewable_mw = outlook.price[path, t], outlook.renewable_mw[path, t]
        low_mw, high_mw = -outlook.import_mw[path, t], outlook.export_mw[path, t]
        before, after = _flows_mw(planned_mw, t, 0, unit), _flows_mw(planned_mw, t, unit + 1, len(planned_mw))
        others_mw, least_mw = before[0] + before[1] + after[0] + after[1], low_mw - renewable_mw
        if turn >= FINAL:
            curve = offer_curve(price, low_mw - others_mw, high_mw - others_mw, renewable_mw, 0.0, 0.0)
            leans = unit < plants and turn != CAUTIOUS
            counted_mw = _flows_mw(planned_mw, t, plants, len(planned_mw))[1] if leans else 0.0
            least_mw -= before[0] + before[1] + after[1]
            high_mw -= before[0] + before[1] + after[0] + counted_mw
        else:
            up, down = work.line_toll[_EXPORT, t - start], work.line_toll[_IMPORT, t - start]
            # Past the limit wind and sun make way, so no toll on export takes the price below zero.
            floor, sold_mw = (0.0, renewable_mw) if price >= 0.0 else (-math.inf, 0.0)
            fits = max(price - max(up - step, 0.0) + max(down - step, 0.0), floor)
            below, above = fits + min(down, step) + step, max(fits - min(up, step) - step, floor)
            curve = Curve(0.0, least_mw - others_mw, high_mw - sold_mw - others_mw, 0.0, below, fits, above)
            least_mw, high_mw = least_mw - before[0] - after[0], high_mw - before[1] - after[1]
        bounds = min(least_mw, 0.0), max(high_mw, 0.0)
        write_curve(curves, t - start, Curve(bounds[0], curve[1], curve[2], bounds[1], curve[4], curve[5], curve[6]))


@inner
def next_turn(
    extras: bool | None, outlook: Outlook, planned_mw: Floats, work: Work, plants: int, path: int, day: int, turn: int
) -> int:
    """Learn from a turn's plans, and say which turn follows."""
    if extras is None:
        return DONE
    start, end, units = outlook.day_start[day], outlook.day_start[day + 1], len(planned_mw)
    if turn > FINAL or units < 2:
        return DONE
    crowded, leaning, overrun, step = False, False, False, _step(work, turn) if turn else 0.0
    for t in range(start, end):
        price, renewable_mw = outlook.price[path, t], outlook.renewable_mw[path, t]
        import_mw, export_mw = outlook.import_mw[path, t] + renewable_mw, outlook.export_mw[path, t]
        giving_mw, taking_mw = _flows_mw(planned_mw, t, 0, units)
        sold_mw, net_mw = renewable_mw if price >= 0.0 else 0.0, giving_mw + taking_mw
        crowded = crowded or giving_mw + sold_mw > export_mw - _SLACK_MW or -taking_mw > import_mw - _SLACK_MW
        leaning, overrun = leaning or -taking_mw > import_mw + _SLACK_MW, overrun or net_mw > export_mw + _SLACK_MW
        if ALONE < turn < FINAL:
            scale_mw = _OVERRUN * max(min(export_mw, giving_mw - taking_mw), 1e-3)
            for side, over_mw in ((_EXPORT, net_mw + sold_mw - export_mw), (_IMPORT, -net_mw - import_mw)):
                toll = work.line_toll[side, t - start] + step * min(max(over_mw / scale_mw, -1.0), 1.0)
                work.line_toll[side, t - start] = min(max(toll, 0.0), abs(price) if side == _EXPORT else math.inf)
            for unit in range(units):
                mean_mw = work.reserved_mw[unit, t - start] if turn > 1 else planned_mw[unit, t]
                work.reserved_mw[unit, t - start] = 0.5 * (mean_mw + planned_mw[unit, t])
            if turn == _ROUNDS:
                _reserve(planned_mw, work, t, t - start, export_mw - sold_mw, import_mw)
    if turn == FINAL:
        return DONE if not plants else FILLING if not leaning else CAUTIOUS if overrun else DONE
    if turn == ALONE and crowded:
        _open_rounds(outlook.price[path, start:end], outlook.usual_price[path, day], work)
    return turn + 1 if turn or crowded else DONE


@inlined
def _open_rounds(price: Floats, usual_price: float, work: Work) -> None:
    """The spread is about the usual price, which the worth of stored energy follows."""
    squares = 0.0
    for t in range(len(price)):
        squares += (price[t] - usual_price) ** 2
        work.line_toll[_EXPORT, t] = work.line_toll[_IMPORT, t] = 0.0
    work.spread[0] = max(math.sqrt(squares / len(price)), 0.2 * abs(usual_price), 1e-6)


@inlined
def _reserve(planned_mw: Floats, work: Work, t: int, period: int, export_mw: float, import_mw: float) -> None:
    """Put the mean plans in place, scaled down to the room that there is."""
    giving_mw, taking_mw = _flows_mw(work.reserved_mw, period, 0, len(planned_mw))
    gives = min(max(export_mw - taking_mw, 0.0) / max(giving_mw, TINY_MW), 1.0)
    takes = min((import_mw + giving_mw) / max(-taking_mw, TINY_MW), 1.0)
    for unit in range(len(planned_mw)):
        mean_mw = work.reserved_mw[unit, period]
        planned_mw[unit, t] = mean_mw * (gives if mean_mw > 0.0 else takes)
