"""Spreading a month's water over its days. Both engines use it, so they are given the same day."""

import math

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.course import BIDS_VALUES, KEEPS_BUDGET, end_day, held_value, overflow_mwh
from headrace.bidding.problem import Fleet, Outlook, Schedule, State, Water
from headrace.compiled import inlined, kernel

_HALVINGS = 14


@inlined
def _count_above(prices: Floats, bar: float) -> int:
    count = 0
    for k in range(len(prices)):
        count += prices[k] > bar
    return count


@inlined
def _mean(prices: Floats) -> float:
    total = 0.0
    for k in range(len(prices)):
        total += prices[k]
    return total / len(prices)


@kernel
def open_day(fleet: Fleet, outlook: Outlook, water: Water, state: State, out: Schedule, path: int, day: int) -> None:
    """Set the day's usual price, and each plant's water value and cap.

    The value is the price above which running at full power would just spend the month's remaining budget, if the
    days to come are like the last week. It is found anew each day, so it corrects itself. Under water values
    the budget is only the required release, and the value is never above the worth of what the lake holds.
    """
    start, end = outlook.day_start[day], outlook.day_start[day + 1]
    today, recent = outlook.price[path, start:end], state.recent_price[path]
    periods, size = len(today), len(recent)
    if math.isnan(recent[0]):
        for k in range(size):
            recent[k] = today[k % periods]
    total, cheapest, dearest = 0.0, np.inf, -np.inf
    for k in range(size):
        price = recent[k + periods] if k + periods < size else today[k + periods - size]
        recent[k] = price
        total, cheapest, dearest = total + price, min(cheapest, price), max(dearest, price)
    out.usual_price[path, day] = total / size
    if cheapest == dearest == 0.0:
        # No forecast yet, so the first real one should stand for the whole week.
        recent[0] = np.nan
    taken_mw, left_h = 0.0, (outlook.day_start[-1] - start) * outlook.period_h
    for plant in range(len(fleet.plants)):
        # Full power is what the line leaves after wind, sun and the plants before this one.
        rated_mw, barred_mw = fleet.plants[plant].max_mw, 0.0
        for t in range(start, end):
            room_mw = outlook.export_mw[path, t] - outlook.renewable_mw[path, t] - taken_mw
            barred_mw += min(max(rated_mw - room_mw, 0.0), rated_mw)
        max_mw = rated_mw - barred_mw / periods
        taken_mw += min(max_mw, max(water.budget_mwh[path, plant], 0.0) / left_h)
        today_mwh = max_mw * outlook.availability[path, plant, day] * outlook.period_h
        later_mwh = 0.0
        for other in range(day + 1, len(outlook.day_start) - 1):
            hours = (outlook.day_start[other + 1] - outlook.day_start[other]) * outlook.period_h
            at_work = water.course[path, plant].work_share[other] if water.course.shape[1] else 0.0
            later_mwh += max_mw * (1.0 - at_work) * hours
        budget_mwh, overflowing_mwh = max(water.budget_mwh[path, plant], 0.0), 0.0
        cap_mwh, worth = budget_mwh, np.inf
        if water.course.shape[1] and water.course[path, plant].rule != KEEPS_BUDGET:
            lake = water.course[path, plant]
            overflowing_mwh, due_hm3 = overflow_mwh(lake, day), max(lake.wanted_hm3, lake.required_hm3)
            if lake.rule == BIDS_VALUES:
                worth, due_hm3 = held_value(lake, day, _mean(today)), lake.required_hm3
            budget_mwh = max(due_hm3 * lake.planned_mwh_per_hm3 - lake.spent_mwh, 0.0)
            most_mwh = rated_mw * periods * outlook.period_h
            cap_mwh = most_mwh if lake.rule == BIDS_VALUES else max(budget_mwh, overflowing_mwh)
        value, above = max(cheapest - 1e-6, 0.0), max(dearest, 0.0)
        for _ in range(_HALVINGS):
            bar = 0.5 * (value + above)
            spent_mwh = today_mwh * _count_above(today, bar) + later_mwh * _count_above(recent, bar) / size
            value, above = (bar, above) if spent_mwh >= budget_mwh else (value, bar)
        value = worth if worth < np.inf and budget_mwh == 0.0 else min(value, worth)
        # What the days left cannot take, or the lake cannot hold, must go today at any positive price.
        pressing_mwh = max(budget_mwh - later_mwh, overflowing_mwh)
        if pressing_mwh > 0.0:
            cap_mwh = min(max(pressing_mwh, today_mwh * _count_above(today, value)), cap_mwh)
            value = 0.0
        out.water_value[path, plant, day] = value
        out.water_cap_mwh[path, plant, day] = min(cap_mwh, max(water.lake_mwh[path, plant], 0.0))


@inlined
def _close_lake(outlook: Outlook, water: Water, out: Schedule, path: int, plant: int, day: int) -> None:
    spent_mwh, inflow_mwh = 0.0, water.inflow_mwh[path, plant, day]
    for t in range(outlook.day_start[day], outlook.day_start[day + 1]):
        spent_mwh += out.power_mw[path, plant, t] * outlook.period_h
    water.budget_mwh[path, plant] -= spent_mwh
    # A day's inflow is used on the next, so a pond that holds less must not lose it overnight.
    most_mwh = max(water.full_lake_mwh[path, plant], inflow_mwh)
    water.lake_mwh[path, plant] = min(water.lake_mwh[path, plant] - spent_mwh + inflow_mwh, most_mwh)
    if water.course.shape[1]:
        lake = water.course[path, plant]
        lake.summed_price += _mean(outlook.price[path, outlook.day_start[day] : outlook.day_start[day + 1]])
        arrived_hm3, below = end_day(lake, spent_mwh, day), lake.below
        if below >= 0:
            water.course[path, below].gain_hm3[day] += arrived_hm3
            water.inflow_mwh[path, below, day] += arrived_hm3 * water.course[path, below].firm_mwh_per_hm3


@kernel
def close_day(outlook: Outlook, water: Water, out: Schedule, path: int, day: int) -> None:
    """Take the day's generation out of each budget and lake, and let in the day's inflow, upstream first."""
    plants, most_below = water.budget_mwh.shape[1], 0
    for plant in range(water.course.shape[1]):
        most_below = max(most_below, water.course[path, plant].dams_below)
    for dams_below in range(most_below, -1, -1):
        for plant in range(plants):
            if most_below == 0 or water.course[path, plant].dams_below == dams_below:
                _close_lake(outlook, water, out, path, plant, day)
