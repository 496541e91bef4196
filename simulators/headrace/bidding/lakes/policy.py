"""Each lake's day: its head, its limits, and what its release policy makes the water worth."""

import math
from typing import Any, NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.lakes.flow import expect_inflow
from headrace.bidding.lakes.records import BIDS_VALUES, FILLS, FOLLOWS_INFLOW, KEEPS_BUDGET, Water
from headrace.bidding.lakes.values import count_above, held_value, place_in, spending_price
from headrace.bidding.problem import Fleet, Outlook, Schedule, State
from headrace.compiled import inlined, inner, kernel

# A lake that its machines could empty in this many days is a pond: the next days, not the month, set its worth.
POND_DAYS = 7.0
# A day's departure from the month's expected inflow is taken to fade by this factor each day.
_FADING = 0.9
# A large lake's top is watched once this many days' inflow would reach it.
_NEAR_DAYS = 3.0


@inner
def _read(points: Floats, values: Floats, count: int, at: float) -> float:
    if count == 1:
        return values[0]
    low, part = place_in(points[:count], at)
    return values[low] + part * (values[low + 1] - values[low])


@inner
def _level_m(lake: Any, swing_hm3: float) -> float:
    """The day's mean level. A pond is taken to swing as it did yesterday, and a larger lake to go on as it went."""
    swing = min(swing_hm3 / max(lake["active_hm3"], 1e-12), 1.0)
    held_hm3 = swing * lake["last_held_hm3"] + (1.0 - swing) * (2.0 * lake["held_hm3"] - lake["last_held_hm3"])
    return _read(lake["level_hm3"], lake["level_m"], lake["level_points"], held_hm3)


@inlined
def _rate(plant: Any, water: Water, path: int, number: int, today: Any, hours: float) -> None:
    """The day's head, and what the machines make of it."""
    lake, top_share = water.lakes[path, number], plant["efficiency"][plant["points"] - 1]
    tail_m = _read(lake["tail_flow"], lake["tail_m"], lake["tail_points"], lake["last_outflow"])
    full_rate = lake["yield_mwh_per_hm3_m"] * (lake["level_m"][lake["level_points"] - 1] - tail_m)
    swing_hm3 = min(plant["max_mw"] / max(full_rate, 1e-9), lake["max_flow"]) * hours
    level_m = _level_m(lake, swing_hm3)
    rate = today["mwh_per_hm3"] = max(lake["yield_mwh_per_hm3_m"] * (level_m - tail_m), 1e-9)
    flow_mw = lake["max_flow"] * rate if lake["max_flow"] < np.inf else plant["max_mw"] / top_share
    today["unit_mw"], today["most_mw"] = flow_mw / plant["units"], min(plant["max_mw"], flow_mw * top_share)
    if plant["pump_mw"]:
        rise_m = level_m - _level_m(water.lakes[path, lake["below"]], swing_hm3)
        today["lift"] = min(rate * lake["pump_hm3_m_per_mwh"] / max(rise_m, 1e-9), 1.0)


@inlined
def _remember(today: Floats, recent: Floats) -> tuple[float, float]:
    """Move the week's forecasts on by a day. Gives their least and greatest."""
    periods, size = len(today), len(recent)
    if math.isnan(recent[0]):
        for k in range(size):
            recent[k] = today[k % periods]
    kept = max(size - periods, 0)
    for k in range(kept):
        recent[k] = recent[k + periods]
    for k in range(kept, size):
        recent[k] = today[k + periods - size]
    cheapest, dearest = np.inf, -np.inf
    for k in range((size + 1) // 2):
        # In pairs, which halves the chain of comparisons that wait for each other.
        one, other = recent[k], recent[size - 1 - k]
        cheapest, dearest = min(cheapest, min(one, other)), max(dearest, max(one, other))
    return cheapest, dearest


class _Account(NamedTuple):
    """A lake's water on one day as energy, with what is expected to come and what has to go."""

    hours: float
    later_h: float
    # The hours of the month's later days, less the share of the plant under maintenance.
    open_h: float
    full_mw: float
    lifting_mw: float
    steady_mw: float
    coming_mwh: float
    later_mwh: float
    goal_mwh: float
    budget_mwh: float


@inlined
def _take_stock(
    lake: Any, today: Any, outlook: Outlook, day: int, share: float, full_mw: float, pump_mw: float
) -> _Account:
    """The day's `_Account`. Sets what the lake holds, gets and must pass in `today`."""
    rate, days, period_h, edges = today["mwh_per_hm3"], len(outlook.day_start) - 1, outlook.period_h, outlook.day_start
    hours, later_h = (edges[day + 1] - edges[day]) * period_h, (edges[-1] - edges[day + 1]) * period_h
    open_h, others_hm3 = 0.0, 0.0
    for other in range(day + 1, days):
        other_h = (edges[other + 1] - edges[other]) * period_h
        open_h += (1.0 - lake["work_share"][other]) * other_h
        others_hm3 += (lake["withdrawal"][other] + lake["bypass"][other]) * other_h
    fading_h = 24.0 * _FADING * (1.0 - _FADING ** (days - 1 - day)) / (1.0 - _FADING)
    later_hm3 = (lake["usual_gain"] + lake["usual_arrival"]) * later_h - others_hm3
    later_hm3 += (lake["last_gain"] - lake["usual_gain"]) * fading_h
    coming = lake["last_gain"] + lake["last_arrival"] - lake["withdrawal"][day] - lake["bypass"][day]
    if lake["fed"] < 0:
        # A plant above pumps from this lake, so only its plan for the month says what is this lake's to release.
        coming -= lake["last_arrival"]
        later_hm3 += lake["usual_arrival"] * (edges[-1] * period_h - later_h) - lake["arrived_hm3"]

    passed_hm3 = lake["turbined_hm3"] + lake["spilt_hm3"] + lake["bypass"][day] * (hours + later_h)
    owed_mwh = (lake["required_hm3"] - passed_hm3) * rate
    steady_mw = max(lake["min_flow"][day] - lake["bypass"][day], 0.0) * rate
    least_mw = max(steady_mw, (owed_mwh - max(full_mw * open_h, steady_mw * later_h)) / hours)
    if owed_mwh > full_mw * (share * hours + open_h):
        # What the turbines cannot take passes evenly, and not in the month's last days.
        least_mw = max(least_mw, owed_mwh / (hours + later_h))
    today["least_mw"], today["bypass_mw"], today["later_mw"] = least_mw, lake["bypass"][day] * rate, coming * rate
    today["held_mwh"], today["brim_mwh"] = max(lake["held_hm3"], 0.0) * rate, lake["active_hm3"] * rate

    follows, lifting_mw = lake["rule"] == FOLLOWS_INFLOW, pump_mw * today["lift"]
    coming_mwh, later_mwh = coming * hours * rate, later_hm3 * rate
    goal_mwh = (min(lake["goal_hm3"], lake["flood_hm3"]) if follows else lake["flood_hm3"]) * rate
    budget_mwh = owed_mwh if owed_mwh > 0.0 else -np.inf
    if lake["rule"] == KEEPS_BUDGET:
        budget_mwh = max(budget_mwh, (lake["budget_hm3"] - lake["spent_hm3"]) * rate)
    if follows or lake["flood_hm3"] < lake["active_hm3"]:
        budget_mwh = max(budget_mwh, today["held_mwh"] + coming_mwh + later_mwh - goal_mwh)
    if not lifting_mw:
        budget_mwh = max(budget_mwh, 0.0)
    return _Account(hours, later_h, open_h, full_mw, lifting_mw, steady_mw, coming_mwh, later_mwh, goal_mwh, budget_mwh)


@inlined
def _is_pond(today: Any, account: _Account) -> bool:
    return bool(today["brim_mwh"] < POND_DAYS * 24.0 * (account.full_mw + account.lifting_mw))


@inlined
def _is_bounded(plant: Any, lake: Any, today: Any, account: _Account) -> bool:
    """Whether the plan must follow the lake from period to period. Otherwise a cap on the day's energy will do."""
    top_mwh = min(today["brim_mwh"], lake["flood_hm3"] * today["mwh_per_hm3"])
    near = lake["rule"] != KEEPS_BUDGET and today["held_mwh"] + _NEAR_DAYS * max(account.coming_mwh, 0.0) >= top_mwh
    ideal = plant["units"] == 1 and plant["points"] == 2 and plant["flow_share"][0] == 0.0
    ideal = ideal and plant["efficiency"][0] == 1.0 and plant["efficiency"][1] == 1.0
    busy = today["least_mw"] != 0.0 or account.lifting_mw != 0.0 or plant["reserve_mw"] != 0.0
    return bool(today["most_mw"] + account.lifting_mw > 0.0 and (near or busy or not ideal or _is_pond(today, account)))


def may_be_bounded(plants: np.ndarray, lakes: np.ndarray) -> bool:
    """Whether `_is_bounded` might hold on any day of the month. Both are [path, plant]; further lakes are ignored."""
    lakes = lakes[:, : plants.shape[1]]
    curved = (
        (plants["points"] != 2) | (plants["flow_share"][..., 0] != 0) | (plants["efficiency"][..., :2] != 1).any(-1)
    )
    busy = (plants["units"] != 1) | (plants["pump_mw"] != 0) | (plants["reserve_mw"] != 0)
    bound = (lakes["rule"] != KEEPS_BUDGET) | (lakes["required_hm3"] > 0) | lakes["min_flow"].any(axis=-1)
    least_rate = lakes["yield_mwh_per_hm3_m"] * (lakes["level_m"][..., 0] - lakes["tail_m"].max(axis=-1))
    small = lakes["active_hm3"] * np.maximum(least_rate, 1e-9) < 1.01 * POND_DAYS * 24.0 * plants["max_mw"]
    return bool((curved | busy | bound | small).any())


@inlined
def _set_limits(lake: Any, today: Any, account: _Account, cap_mwh: float) -> None:
    """The day's cap on energy, the lake's top, and the least and most that it should hold at the day's end."""
    hours, later_h, open_h, full_mw, lifting_mw, steady_mw, coming_mwh, later_mwh, goal_mwh, _ = account
    held_mwh, brim_mwh, bounded, pond = today["held_mwh"], today["brim_mwh"], today["bounded"], today["pond"]
    today["bottom_mwh"], today["top_mwh"], today["floor_mwh"], today["keep_mwh"] = 0.0, brim_mwh, 0.0, np.inf
    # Pumps may make up on later days for what is spent today.
    today["cap_mwh"] = cap_mwh + lifting_mw * open_h if lifting_mw else max(cap_mwh, today["least_mw"] * hours)
    if not bounded or (lake["rule"] == KEEPS_BUDGET and not pond):
        # Water that spills is then not the plan's to use.
        today["top_mwh"] = held_mwh + 2.0 * (max(coming_mwh, 0.0) + (full_mw + lifting_mw) * hours) + brim_mwh
        today["overflow_mw"] = max(held_mwh + coming_mwh - brim_mwh - min(cap_mwh, full_mw * hours), 0.0) / hours
    if not bounded:
        today["cap_mwh"] = min(cap_mwh, held_mwh, today["most_mw"] * hours)
        return
    if lake["rule"] != KEEPS_BUDGET:
        today["cap_mwh"] = np.inf
        if lake["rule"] == FOLLOWS_INFLOW:
            today["floor_mwh"] = min(goal_mwh - max(later_mwh, 0.0) - lifting_mw * open_h, brim_mwh)
        if not pond or not later_h:
            today["keep_mwh"] = max(goal_mwh + max(full_mw * open_h - later_mwh, 0.0), 0.0)
    # Keep what tomorrow's other users will lack.
    today["floor_mwh"] = max(today["floor_mwh"], min((steady_mw - today["later_mw"]) * hours, held_mwh))
    today["keep_mwh"] = max(today["keep_mwh"], today["floor_mwh"])


@inlined
def _value_pond(lake: Any, today: Any, account: _Account, prices: Floats, recent: Floats, high: float) -> None:
    """A pond's water is worth the price that would bring it, within the days in which it turns over, to its aim."""
    brim_mwh, spare_mw = today["brim_mwh"], max(account.full_mw - account.steady_mw, 1e-9)
    span_h = min(max(brim_mwh / max(today["later_mw"] + 0.5 * account.lifting_mw, 1e-9), 48.0), 720.0)
    aim_mwh = min(0.5 * brim_mwh, lake["flood_hm3"] * today["mwh_per_hm3"])
    if lake["rule"] == FOLLOWS_INFLOW:
        aim_mwh += (account.goal_mwh - aim_mwh) * min(span_h / max(account.later_h, 1.0), 1.0) ** 4
    for fill in range(FILLS):
        free_mwh = (today["later_mw"] - account.steady_mw) * span_h + (fill + 0.5) / FILLS * brim_mwh - aim_mwh
        today["later_value"][fill] = spending_price(
            prices, recent, 0.0, spare_mw * span_h, account.lifting_mw / spare_mw, today["lift"], free_mwh, 0.0, high
        )
    today["value"] = 0.5 * (today["later_value"][FILLS // 2 - 1] + today["later_value"][FILLS // 2])


@kernel
def open_day(
    fleet: Fleet,
    outlook: Outlook,
    water: Water,
    state: State,
    out: Schedule,
    path: int,
    day: int,
    extras: bool | None = True,
) -> None:
    """Set each plant's `LAKE_DAY`.

    Water is worth the price above which running at full power would just spend the month's remaining budget. That is
    found anew each day, so it corrects itself. A rule curve's budget is what would take the lake to its goal. Under
    water values it is only the required release, and the worth is never above that of what the lake holds.
    """
    if not len(fleet.plants):
        return
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    prices, recent, days = outlook.price[path, start:end], state.recent_price[path], len(outlook.day_start) - 1
    cheapest, dearest = _remember(prices, recent)
    hours, taken_mw = (end - start) * period_h, 0.0
    for plant in range(len(fleet.plants)):
        row, lake, today = fleet.plants[plant], water.lakes[path, water.first + plant], out.lake_day[path, plant, day]
        _rate(row, water, path, water.first + plant, today, hours)
        below, share = lake["below"] - water.first, outlook.availability[path, plant, day]
        today["below"], today["delay"] = below if 0 <= below < len(fleet.plants) else -1, lake["delay"]
        # Full power is what the line leaves after wind, sun and the plants before this one.
        barred_mw = summed_price = 0.0
        for t in range(start, end):
            room_mw = outlook.export_mw[path, t] - outlook.renewable_mw[path, t] - taken_mw
            barred_mw += min(max(today["most_mw"] - room_mw, 0.0), today["most_mw"])
            summed_price += prices[t - start]
        open_mw, mean_price = max(today["most_mw"] - barred_mw / (end - start), 0.0), summed_price / (end - start)
        full_mw = open_mw / row["efficiency"][row["points"] - 1]
        account = _take_stock(lake, today, outlook, day, share, full_mw, row["pump_mw"])
        budget_mwh, left_h, rule = account.budget_mwh, hours + account.later_h, lake["rule"]
        taken_mw += min(open_mw, max(budget_mwh, 0.0) / left_h)

        spare_mw, low = max(full_mw - account.steady_mw, 1e-9), max(cheapest - 1e-6, 0.0)
        high = max(dearest, 0.0) / (today["lift"] if account.lifting_mw else 1.0)
        period_mwh, later_mwh, value = spare_mw * share * period_h, spare_mw * account.open_h, np.inf
        if rule != BIDS_VALUES or budget_mwh > 0.0:
            free_mwh, pumping = budget_mwh - account.steady_mw * left_h, account.lifting_mw / spare_mw
            value = spending_price(prices, recent, period_mwh, later_mwh, pumping, today["lift"], free_mwh, low, high)
        if rule == BIDS_VALUES:
            value = min(value, held_value(lake, day, days, mean_price))
        cap_mwh, bounded = np.inf if rule == BIDS_VALUES else budget_mwh, _is_bounded(row, lake, today, account)
        # What the days left cannot take must go today, at any positive price.
        pressing_mwh = budget_mwh - full_mw * account.open_h
        if pressing_mwh > 0.0 and not (bounded and rule != KEEPS_BUDGET):
            worth_mwh = period_mwh * count_above(prices, value) + account.steady_mw * hours
            cap_mwh, value = min(max(pressing_mwh, worth_mwh), cap_mwh), 0.0
        today["bounded"], today["pond"], today["value"] = bounded, _is_pond(today, account), value
        for fill in range(FILLS):
            today["later_value"][fill] = value

        _set_limits(lake, today, account, cap_mwh)
        if extras is None:
            continue
        if bounded and rule != KEEPS_BUDGET and today["pond"]:
            _value_pond(lake, today, account, prices, recent, high)
        if account.lifting_mw:
            _between_lakes(fleet, water, path, plant, day, hours, today, max(account.coming_mwh, 0.0))
        if bounded or lake["below"] >= 0:
            expect_inflow(water, today, path, plant, day, start, False, period_h, out.inflow_mw[path, plant, start:end])
    if cheapest == dearest == 0.0:
        # No forecast yet, so the first real one should stand for the whole week.
        recent[0] = np.nan


@inlined
def _between_lakes(
    fleet: Fleet, water: Water, path: int, plant: int, day: int, hours: float, today: Any, coming_mwh: float
) -> None:
    """A plant with pumps can lift no more than the lake below holds, and should not flood it."""
    rate, held_mwh = today["mwh_per_hm3"], today["held_mwh"]
    number = water.lakes[path, water.first + plant]["below"]
    lower = water.lakes[path, number]
    needed = max(lower["min_flow"][day], lower["bypass"][day]) + lower["withdrawal"][day] - lower["last_gain"]
    # Nothing makes this plant give water back, so the pumps leave what the river below needs for some days.
    there_hm3 = max(lower["held_hm3"] - max(needed, 0.0) * POND_DAYS * 24.0, 0.0)
    lower_rate = lower["yield_mwh_per_hm3_m"] * max(
        lower["level_m"][lower["level_points"] - 1] - lower["tail_m"][0], 1e-9
    )
    passing_hm3 = min(fleet.plants[number - water.first]["max_mw"] / lower_rate, lower["max_flow"]) * hours
    own_hm3 = max(
        water.lakes[path, water.first + plant]["budget_hm3"] - water.lakes[path, water.first + plant]["spent_hm3"], 0.0
    )
    if lower["rule"] == KEEPS_BUDGET:
        passing_hm3 = min(passing_hm3, max(lower["budget_hm3"] - lower["spent_hm3"], 0.0))
    elif not coming_mwh + own_hm3:
        passing_hm3 = 0.0
    room_hm3 = max(min(lower["active_hm3"], lower["flood_hm3"]) - lower["held_hm3"], 0.0) + passing_hm3
    bottom_mwh = max(held_mwh - room_hm3 * rate - today["least_mw"] * hours, 0.0)
    today["top_mwh"] = min(today["top_mwh"], today["brim_mwh"] + coming_mwh * (today["top_mwh"] > today["brim_mwh"]))
    today["top_mwh"] = min(today["top_mwh"], held_mwh + there_hm3 * rate + coming_mwh) - bottom_mwh
    today["bottom_mwh"], today["held_mwh"] = bottom_mwh, held_mwh - bottom_mwh
    today["brim_mwh"] -= bottom_mwh
    today["floor_mwh"] = min(today["floor_mwh"] - bottom_mwh, today["top_mwh"])
    today["keep_mwh"] = max(today["keep_mwh"] - bottom_mwh, 0.0)
