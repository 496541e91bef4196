"""The fast engine's reservoir plants: each one's plan, their reserves, and all of them on the day."""

from typing import Any

import numpy as np

from headrace.bidding.fast import lake_day
from headrace.bidding.fast.curves import Curve, for_plant, read_curve, settlement_curve, within, write_curve
from headrace.bidding.fast.lake_day import (
    LIMIT_MW,
    LINE_MW,
    NON_SPINNING_MW,
    NON_SPINNING_PRICE,
    SPINNING_MW,
    SPINNING_PRICE,
    lake_worth,
)
from headrace.bidding.fast.plant_day import Plant, operate_plant, plan_plant
from headrace.bidding.fast.present import imbalance_prices, present
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.flow import add_releases, arrival_hm3, expect_inflow, follow_plan, pass_period
from headrace.bidding.lakes.machines import Machines, machines_of
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State
from headrace.compiled import inlined, inner

_whole: Any = np.int64
_SURPRISE_MW = 1e-6


@inner
def plan_one(
    fleet: Fleet, outlook: Outlook, state: State, out: Schedule, work: Work, path: int, plant: int, day: int
) -> None:
    """Plan a plant against the curves in `work.lakes`."""
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    row, today, own = fleet.plants[plant], out.lake_day[path, plant, day], work.lakes[plant]
    share, was = outlook.availability[path, plant, day], state.mode[path, plant]
    planned, running = out.planned_mw[path, plant, start:end], out.planned_running[path, plant, start:end]
    if not today["bounded"]:
        simple = Plant(today["most_mw"] * share, row["min_mw"], row["start_cost"], today["value"])
        own.water_value = plan_plant(simple, today["cap_mwh"], was > 0, own.curves, period_h, work.plant[0], planned)
        for t in range(end - start):
            running[t] = planned[t] > 0.0
    if today["bounded"] or work.cascade:
        _follow_lake(work.extras, fleet, outlook, out, work, was, path, plant, day)


@inner
def _follow_lake(
    extras: bool | None,
    fleet: Fleet,
    outlook: Outlook,
    out: Schedule,
    work: Work,
    was: int,
    path: int,
    plant: int,
    day: int,
) -> None:
    """Plan a bounded lake period by period, and trace what any lake of a cascade releases."""
    if extras is None:
        raise AssertionError("a lake near its limits was not foreseen")
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    row, today, own = fleet.plants[plant], out.lake_day[path, plant, day], work.lakes[plant]
    planned, running = out.planned_mw[path, plant, start:end], out.planned_running[path, plant, start:end]
    inflow_mw = own.inflow_mw[: end - start]
    for t in range(end - start):
        inflow_mw[t] = out.inflow_mw[path, plant, start + t]
    add_releases(out, path, plant, day, start, period_h, inflow_mw)
    if today["bounded"]:
        machines = machines_of(row, today, outlook.availability[path, plant, day])
        own.pieces = lake_worth(row, today, outlook, path, day, work.store, own.slope, own.length_mwh)
        level_mwh, left_mwh = today["held_mwh"], today["cap_mwh"]
        lake_day.backward(row, today, machines, level_mwh, left_mwh, end - start, period_h, own)
        for t in range(end - start):
            most_mw = np.inf if machines.pump_mw else left_mwh / period_h - today["least_mw"] * (end - start - t - 1)
            curve = read_curve(own.curves, t)
            planned[t], was, flow_mw = lake_day.best_step(
                row, today, machines, curve, t, level_mwh, inflow_mw[t], was, 0.0, most_mw, period_h, own
            )
            level_mwh = min(max(level_mwh + (inflow_mw[t] - flow_mw) * period_h, 0.0), today["top_mwh"])
            running[t], left_mwh = was, left_mwh - flow_mw * period_h
            own.level_mwh[t] = today["bottom_mwh"] + min(level_mwh, today["brim_mwh"])
        own.water_value = today["value"]
    if work.cascade:
        follow_plan(fleet, outlook, out, inflow_mw, path, plant, day)


@inlined
def offer_reserve(
    work: Work, plant: int, t: int, spinning: float, non_spinning: float, most_mw: float, line_mw: float
) -> None:
    """Let the plan of period `t` earn these prices."""
    reserve = work.lakes[plant].reserve[t]
    reserve[SPINNING_PRICE], reserve[NON_SPINNING_PRICE], reserve[LINE_MW] = spinning, non_spinning, line_mw
    reserve[SPINNING_MW] = most_mw if spinning > 0.0 and spinning >= non_spinning else 0.0
    reserve[NON_SPINNING_MW], reserve[LIMIT_MW] = most_mw if non_spinning > 0.0 else 0.0, most_mw


@inlined
def keep_reserve(work: Work, plant: int, t: int, spinning_mw: float, non_spinning_mw: float, fine: float) -> None:
    """Let operation lose `fine` on each MW that was sold and is not there."""
    reserve = work.lakes[plant].reserve[t]
    reserve[SPINNING_PRICE], reserve[NON_SPINNING_PRICE], reserve[LINE_MW] = fine, fine, np.inf
    reserve[SPINNING_MW], reserve[NON_SPINNING_MW] = spinning_mw, non_spinning_mw
    reserve[LIMIT_MW] = spinning_mw + non_spinning_mw


@inner
def _plan_again(
    fleet: Fleet,
    outlook: Outlook,
    water: Water,
    out: Schedule,
    own: Any,
    machines: Machines,
    path: int,
    plant: int,
    day: int,
    now: int,
) -> None:
    """Value the rest of the day against the offer, on the inflow now seen and with the other units on their plans."""
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    today = out.lake_day[path, plant, day]
    inflow_mw = own.inflow_mw[: end - now]
    expect_inflow(water, today, path, plant, day, now, True, period_h, inflow_mw)
    add_releases(out, path, plant, day, now, period_h, inflow_mw)
    for t in range(now, end):
        others_mw = -out.planned_mw[path, plant, t]
        for other in range(out.planned_mw.shape[1]):
            others_mw += out.planned_mw[path, other, t]
        short, long = imbalance_prices(outlook, path, day, t)
        low_mw, high_mw = -outlook.import_mw[path, t] - others_mw, outlook.export_mw[path, t] - others_mw
        curve = settlement_curve(
            short, long, out.offer_mw[path, t] - others_mw, low_mw, high_mw, outlook.renewable_mw[path, t]
        )
        write_curve(own.curves, t - now, within(curve, curve.low_mw, high_mw))
        for column in range(own.reserve.shape[1]):
            own.reserve[t - now, column] = own.reserve[t - start, column]
    lake = water.lakes[path, water.first + plant]
    held_mwh = max(lake["held_hm3"] * today["mwh_per_hm3"] - today["bottom_mwh"], 0.0)
    left_mwh = today["cap_mwh"] - (lake["spent_hm3"] - own.opening_hm3) * today["mwh_per_hm3"]
    lake_day.backward(fleet.plants[plant], today, machines, held_mwh, left_mwh, end - now, period_h, own)


@inner
def open_plants(
    fleet: Fleet, outlook: Outlook, outcome: Outcome, water: Water, out: Schedule, work: Work, path: int, day: int
) -> None:
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    for plant in range(len(fleet.plants)):
        own, today, share = work.lakes[plant], out.lake_day[path, plant, day], outcome.availability[path, plant, day]
        own.left_at, own.unused_mw = -1, today["cap_mwh"] / period_h
        own.opening_hm3 = water.lakes[path, water.first + plant]["spent_hm3"]
        for t in range(start, end):
            own.unused_mw -= out.planned_mw[path, plant, t]
        size = own.machines
        size[0], size[1], size[2], size[3], size[4], size[5], size[6] = machines_of(fleet.plants[plant], today, share)


@inner
def _operate_lake(
    extras: bool | None,
    fleet: Fleet,
    outlook: Outlook,
    water: Water,
    out: Schedule,
    own: Any,
    machines: Machines,
    curve: Curve,
    reason: bool,
    was: int,
    path: int,
    plant: int,
    day: int,
    t: int,
) -> tuple[float, int]:
    """The power and the running units of a plant whose lake is bounded."""
    if extras is None:
        return 0.0, was
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    number, today, planned_mw = water.first + plant, out.lake_day[path, plant, day], out.planned_mw[path, plant, t]
    lake, rate = water.lakes[path, number], today["mwh_per_hm3"]
    seen_hm3 = water.gain_hm3[path, number, t] + arrival_hm3(water, path, number, t)
    inflow_mw = (seen_hm3 / period_h - lake["withdrawal"][day]) * rate - today["bypass_mw"]
    if own.left_at < 0:
        if not reason and abs(inflow_mw - own.inflow_mw[t - start]) <= _SURPRISE_MW:
            return planned_mw, _whole(out.planned_running[path, plant, t])
        own.left_at = t
        _plan_again(fleet, outlook, water, out, own, machines, path, plant, day, t)
    left_mw = (today["cap_mwh"] - (lake["spent_hm3"] - own.opening_hm3) * rate) / period_h
    most_mw = np.inf if machines.pump_mw else left_mw - today["least_mw"] * (end - t - 1)
    row, step, level_mwh = fleet.plants[plant], t - own.left_at, lake["held_hm3"] * rate - today["bottom_mwh"]
    return lake_day.best_step(
        row, today, machines, curve, step, level_mwh, inflow_mw, was, planned_mw, most_mw, period_h, own
    )[:2]


@inlined
def operate_plants(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    work: Work,
    path: int,
    day: int,
    t: int,
    unplanned: bool,
) -> None:
    """One period, upstream first, since each plant lives on what those above have just let go."""
    end, period_h = outlook.day_start[day + 1], outlook.period_h
    for plant in range(len(fleet.plants)):
        row, today, own = fleet.plants[plant], out.lake_day[path, plant, day], work.lakes[plant]
        size = own.machines
        machines = Machines(int(size[0]), size[1], size[2], size[3], size[4], size[5], size[6])
        curve, reason, error_mw = present(fleet, outlook, outcome, state, out, work, path, day, plant, t)
        if outlook.cost_per_mw2_h:
            curve = for_plant(curve, outlook.cost_per_mw2_h, own.water_value, error_mw)
        reason = reason or outcome.availability[path, plant, day] < outlook.availability[path, plant, day]
        planned_mw, was = out.planned_mw[path, plant, t], state.mode[path, plant]
        power_mw, running = planned_mw, _whole(out.planned_running[path, plant, t])
        if today["bounded"]:
            power_mw, running = _operate_lake(
                work.extras,
                fleet,
                outlook,
                water,
                out,
                own,
                machines,
                curve,
                reason or unplanned,
                was,
                path,
                plant,
                day,
                t,
            )
        elif reason or own.left_at >= 0:
            own.left_at, on_next = t, out.planned_mw[path, plant, min(t + 1, end - 1)] > 0.0
            simple = Plant(machines.most_mw, row["min_mw"], row["start_cost"], own.water_value)
            power_mw = operate_plant(simple, curve, own.unused_mw, was > 0, planned_mw, on_next, period_h)
            running = _whole(power_mw > 0.0)
            own.unused_mw += planned_mw - power_mw
        pass_period(fleet, outlook, water, out, machines, path, plant, day, t, power_mw, running)
        state.mode[path, plant] = out.running[path, plant, t]
