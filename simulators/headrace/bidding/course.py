"""A lake from day to day within a month, in hm3: what it holds, what that is worth, and what it lets go."""

from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.compiled import inlined, kernel

VALUE_POINTS = 40
MOST_DAYS = 31
KEEPS_BUDGET, FOLLOWS_INFLOW, BIDS_VALUES = 0, 1, 2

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
        # Worth of a MWh at the month's start and end, in the middle of equal slices of the active storage.
        ("opening_value", float, VALUE_POINTS),
        ("closing_value", float, VALUE_POINTS),
        # Inflow less evaporation. A day's own is not known until it has ended.
        ("gain_hm3", float, MOST_DAYS),
        # The rest changes as the days go. `held_hm3` is an estimate; the sums released and passed on are lower bounds.
        ("held_hm3", float),
        ("gained_hm3", float),
        ("spent_mwh", float),
        ("released_hm3", float, MOST_DAYS),
        ("passed_hm3", float),
    ]
)
NO_COURSE = np.zeros((0, 0), dtype=COURSE)


@inlined
def held_value(lake: Any, day: int) -> float:
    """Worth of a MWh, at what the lake holds now and this far into the month."""
    place = min(max(lake.held_hm3 / max(lake.active_hm3, 1e-9) * VALUE_POINTS - 0.5, 0.0), VALUE_POINTS - 1.0)
    low = min(int(place), VALUE_POINTS - 2)
    up, late = place - low, (day + 0.5) / lake.days
    opening = (1 - up) * lake.opening_value[low] + up * lake.opening_value[low + 1]
    closing = (1 - up) * lake.closing_value[low] + up * lake.closing_value[low + 1]
    return max((1 - late) * opening + late * closing, 0.0)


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
