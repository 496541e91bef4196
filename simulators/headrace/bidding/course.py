"""A lake from day to day within a month, in hm3: what it holds, what that is worth, and what it lets go."""

from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.compiled import inlined, kernel

VALUE_POINTS, INFLOW_CLASSES, PRICE_CLASSES = 40, 7, 5
MOST_DAYS = 31
KEEPS_BUDGET, FOLLOWS_INFLOW, BIDS_VALUES = 0, 1, 2

# What was expected of a month counts as this many days of what is then seen.
_INFLOW_PRIOR_DAYS, _PRICE_PRIOR_DAYS = 3.0, 7.0
_VALUES = (VALUE_POINTS, INFLOW_CLASSES, PRICE_CLASSES)

COURSE = np.dtype(
    [
        ("rule", np.int64),
        ("days", np.int64),
        # The plant of the same bidder that gets the release, or -1; and how many dams lie below.
        ("below", np.int64),
        ("dams_below", np.int64),
        ("lag_days", np.int64),
        # The share of the month's release that the monthly model delivers within the month.
        ("prompt_share", float),
        ("firm_mwh_per_hm3", float),
        ("planned_mwh_per_hm3", float),
        ("best_mwh_per_hm3", float),
        ("usable_hm3", float),
        ("active_hm3", float),
        ("required_hm3", float),
        # The release that a rule curve asks for, corrected as each day brings more or less than was expected.
        ("wanted_hm3", float),
        ("expected_daily_hm3", float),
        ("expected_price", float),
        # Worth of a MWh at the month's start and end, by equal slice of the active storage and the month's classes.
        ("opening_value", np.float32, _VALUES),
        ("closing_value", np.float32, _VALUES),
        ("class_daily_hm3", float, INFLOW_CLASSES),
        ("class_price", float, PRICE_CLASSES),
        # Inflow less evaporation. A day's own is not known until it has ended.
        ("gain_hm3", float, MOST_DAYS),
        # Share of the power that planned work takes. The outlook's availability also holds failures yet to come.
        ("work_share", float, MOST_DAYS),
        # The rest changes as the days go. `held_hm3` is an estimate; the sums released and passed on are lower bounds.
        ("held_hm3", float),
        ("gained_hm3", float),
        ("spent_mwh", float),
        ("summed_price", float),
        ("released_hm3", float, MOST_DAYS),
        ("passed_hm3", float),
    ]
)
NO_COURSE = np.zeros((0, 0), dtype=COURSE)


@inlined
def _place(points: Floats, value: float) -> tuple[int, float]:
    low = 0
    while low < len(points) - 2 and points[low + 1] <= value:
        low += 1
    return low, min(max((value - points[low]) / max(points[low + 1] - points[low], 1e-9), 0.0), 1.0)


@inlined
def held_value(lake: Any, day: int, price: float) -> float:
    """Worth of a MWh, by what the lake holds and the month has shown so far. `price` is the day's mean forecast."""
    daily_hm3 = (lake.gained_hm3 + _INFLOW_PRIOR_DAYS * lake.expected_daily_hm3) / (day + _INFLOW_PRIOR_DAYS)
    level = (lake.summed_price + price + _PRICE_PRIOR_DAYS * lake.expected_price) / (day + 1 + _PRICE_PRIOR_DAYS)
    (wet, wetter), (dear, dearer) = _place(lake.class_daily_hm3, daily_hm3), _place(lake.class_price, level)
    place = min(max(lake.held_hm3 / max(lake.active_hm3, 1e-9) * VALUE_POINTS - 0.5, 0.0), VALUE_POINTS - 1.0)
    full, late, worth = min(int(place), VALUE_POINTS - 2), (day + 0.5) / lake.days, 0.0
    for corner in range(8):
        s, i, p = corner // 4, corner // 2 % 2, corner % 2
        weight = abs(1 - s - (place - full)) * abs(1 - i - wetter) * abs(1 - p - dearer)
        at = full + s, wet + i, dear + p
        worth += weight * ((1 - late) * lake.opening_value[at] + late * lake.closing_value[at])
    return max(worth, 0.0)


@inlined
def overflow_mwh(lake: Any, day: int) -> float:
    """What would spill today if the inflow were yesterday's."""
    gain_hm3 = lake.gain_hm3[day - 1] if day else lake.expected_daily_hm3
    return max(lake.held_hm3 + gain_hm3 - max(lake.active_hm3, gain_hm3), 0.0) * lake.planned_mwh_per_hm3


@inlined
def end_day(lake: Any, spent_mwh: float, day: int) -> float:
    """Book a day. Gives the water that has surely reached the next lake during it."""
    gain_hm3 = lake.gain_hm3[day]
    lake.spent_mwh += spent_mwh
    lake.gained_hm3 += gain_hm3
    lake.wanted_hm3 += gain_hm3 - lake.expected_daily_hm3
    held_hm3 = lake.held_hm3 + gain_hm3 - spent_mwh / max(lake.planned_mwh_per_hm3, 1e-9)
    lake.held_hm3 = min(held_hm3, max(lake.active_hm3, gain_hm3))
    # However the month ends, the monthly model releases at least each of these three.
    turbined_hm3 = lake.spent_mwh / max(lake.best_mwh_per_hm3, 1e-9)
    spilt_hm3 = lake.usable_hm3 + lake.gained_hm3 - lake.active_hm3
    owed_hm3 = min(lake.required_hm3 * (day + 1) / lake.days, lake.usable_hm3 + lake.gained_hm3)
    lake.released_hm3[day] = max(turbined_hm3, spilt_hm3, owed_hm3, 0.0)
    if day < lake.lag_days:
        return 0.0
    passed_hm3 = min(lake.released_hm3[day - lake.lag_days], lake.prompt_share * lake.released_hm3[day])
    arrived_hm3 = passed_hm3 - lake.passed_hm3
    lake.passed_hm3 = passed_hm3
    return arrived_hm3


@kernel
def route(course: np.ndarray, spent_mwh: Floats, arrived_hm3: Floats) -> None:
    """Fill `arrived_hm3`, [path, day], for a lake whose month is done and whose water goes to another bidder."""
    for path in range(spent_mwh.shape[0]):
        for day in range(spent_mwh.shape[1]):
            arrived_hm3[path, day] = end_day(course[path], spent_mwh[path, day], day)
