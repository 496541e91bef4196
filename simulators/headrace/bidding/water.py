"""Spreading a month's water over its days. Both engines use it, so they are given the same day."""

import math

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.problem import Fleet, Outlook, Schedule, State, Water
from headrace.compiled import inlined, kernel

_HALVINGS = 14


@inlined
def _count_above(prices: Floats, bar: float) -> int:
    count = 0
    for k in range(len(prices)):
        count += prices[k] > bar
    return count


@kernel
def open_day(fleet: Fleet, outlook: Outlook, water: Water, state: State, out: Schedule, path: int, day: int) -> None:
    """Set the day's usual price, and each plant's water value and cap.

    The value is the price above which running at full power would just spend the month's remaining budget, if the
    days to come are like the last week. It is found anew each day, so it corrects itself.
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
    room_mw = 0.0
    for t in range(start, end):
        room_mw = max(room_mw, outlook.export_mw[path, t])
    for plant in range(len(fleet.plants)):
        max_mw = min(fleet.plants[plant].max_mw, room_mw)
        today_mwh = max_mw * outlook.availability[path, plant, day] * outlook.period_h
        later_mwh = 0.0
        for other in range(day + 1, len(outlook.day_start) - 1):
            hours = (outlook.day_start[other + 1] - outlook.day_start[other]) * outlook.period_h
            later_mwh += max_mw * outlook.availability[path, plant, other] * hours
        budget_mwh = max(water.budget_mwh[path, plant], 0.0)
        value, cap_mwh = water.given_value[path, plant], budget_mwh
        if math.isnan(value):
            value, above = max(cheapest - 1e-6, 0.0), max(dearest, 0.0)
            for _ in range(_HALVINGS):
                bar = 0.5 * (value + above)
                spent_mwh = today_mwh * _count_above(today, bar) + later_mwh * _count_above(recent, bar) / size
                value, above = (bar, above) if spent_mwh >= budget_mwh else (value, bar)
            if budget_mwh > later_mwh:
                # The days left cannot take the budget, so today must take its part at any positive price.
                cap_mwh = min(max(budget_mwh - later_mwh, today_mwh * _count_above(today, value)), budget_mwh)
                value = 0.0
        out.water_value[path, plant, day] = value
        out.water_cap_mwh[path, plant, day] = min(cap_mwh, max(water.lake_mwh[path, plant], 0.0))


@kernel
def close_day(outlook: Outlook, water: Water, out: Schedule, path: int, day: int) -> None:
    """Take the day's generation out of each budget and lake, and let the day's inflow in."""
    for plant in range(water.budget_mwh.shape[1]):
        spent_mwh = 0.0
        for t in range(outlook.day_start[day], outlook.day_start[day + 1]):
            spent_mwh += out.power_mw[path, plant, t] * outlook.period_h
        water.budget_mwh[path, plant] -= spent_mwh
        lake_mwh = water.lake_mwh[path, plant] - spent_mwh + water.inflow_mwh[path, plant, day]
        water.lake_mwh[path, plant] = min(lake_mwh, water.full_lake_mwh[path, plant])
