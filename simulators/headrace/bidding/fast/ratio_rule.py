"""Operation by the plan's ratios: the share of wind and sun that is pumped, and of stored energy that is generated."""

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.flow import pass_period
from headrace.bidding.lakes.machines import machines_of, within_units
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State
from headrace.bidding.store import TINY_MW, level_after, mode_of, spare_mw, store_from
from headrace.compiled import inlined, inner, kernel


@inlined
def _nearest_load(wanted_mw: float, least_mw: float, most_mw: float) -> float:
    """The load that a machine can run at, or zero, whichever is nearer."""
    if most_mw < least_mw - TINY_MW or wanted_mw < 0.5 * least_mw or min(wanted_mw, most_mw) <= TINY_MW:
        return 0.0
    return min(max(wanted_mw, least_mw), most_mw)


@inner
def _fit_the_line(fleet: Fleet, power_mw: Floats, low_mw: float, high_mw: float, first: int) -> None:
    """Turn units down, from the last to the `first`, until their sum is within the bounds. A unit that is forced below
    its minimum load stops, which can break the other bound, so this repeats."""
    plants, units = len(fleet.plants), len(power_mw)
    for _ in range(2 * units + 1):
        total_mw = 0.0
        for unit in range(units):
            total_mw += power_mw[unit]
        sign = 1.0 if total_mw > high_mw else -1.0
        excess_mw = max(total_mw - high_mw, low_mw - total_mw)
        if excess_mw <= TINY_MW:
            return
        for unit in range(units - 1, first - 1, -1):
            load_mw = sign * power_mw[unit]
            if load_mw > 0.0 and excess_mw > TINY_MW:
                if unit < plants:
                    least_mw = fleet.plants[unit].min_mw if sign > 0.0 else 0.0
                else:
                    row = fleet.stores[unit - plants]
                    least_mw = row.min_generate_mw if sign > 0.0 else row.min_pump_mw
                left_mw = _nearest_load(load_mw, least_mw, load_mw - excess_mw)
                power_mw[unit], excess_mw = sign * left_mw, excess_mw - (load_mw - left_mw)


@kernel
def follow_ratios(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    work: Work,
    path: int,
    day: int,
) -> None:
    """Operate a planned day. Reservoir plants, and pumping that the plan buys, keep their planned power.

    Wind and sun that the pumps do not take are left to settlement, which sells them or curtails them.
    """
    plants, stores, period_h = len(fleet.plants), len(fleet.stores), outlook.period_h
    stored_mwh = state.stored_mwh[path]
    for number in range(stores):
        work.running[number].planned_mwh = stored_mwh[number]
    for t in range(outlook.day_start[day], outlook.day_start[day + 1]):
        planned_mw, power_mw = out.planned_mw[path, :, t], out.power_mw[path, :, t]
        expected_mw, seen_mw = outlook.renewable_mw[path, t], outcome.renewable_mw[path, t]
        pumping_mw, used_mw = 0.0, out.offer_mw[path, t]
        for unit in range(plants + stores):
            pumping_mw, used_mw = pumping_mw - min(planned_mw[unit], 0.0), used_mw - planned_mw[unit]
        # The plan's pumps take wind and sun first. That part of their intake follows the outcome.
        pump_factor, used_share = 1.0, 1.0
        if expected_mw > TINY_MW:
            used_share = min(max(used_mw / expected_mw, 0.0), 1.0)
            if pumping_mw > 0.0:
                pump_factor += min(pumping_mw, used_share * expected_mw) / pumping_mw * (seen_mw / expected_mw - 1.0)
        for unit in range(plants):
            machines = machines_of(
                fleet.plants[unit], out.lake_day[path, unit, day], outcome.availability[path, unit, day]
            )
            power_mw[unit] = min(max(planned_mw[unit], -machines.pump_mw), machines.units * machines.most_mw)
        for number in range(stores):
            unit = plants + number
            store = store_from(fleet.stores[number], outcome.availability[path, unit, day])
            if planned_mw[unit] > 0.0:
                wanted_mw = planned_mw[unit] * stored_mwh[number] / max(work.running[number].planned_mwh, TINY_MW)
                most_mw = min(store.generate_mw, stored_mwh[number] * store.generate_efficiency / period_h)
                if store.most_drawn_mwh < np.inf:
                    most_mw = min(
                        most_mw, spare_mw(store, out.power_mw[path, unit, outlook.day_start[day] : t], period_h)
                    )
                power_mw[unit] = _nearest_load(wanted_mw, store.min_generate_mw, most_mw)
            else:
                room_mw = (store.energy_mwh - stored_mwh[number]) / store.pump_efficiency / period_h
                wanted_mw = -planned_mw[unit] * pump_factor
                power_mw[unit] = -_nearest_load(wanted_mw, store.min_pump_mw, min(store.pump_mw, room_mw))
            work.running[number].planned_mwh = level_after(
                store, work.running[number].planned_mwh, planned_mw[unit], period_h
            )
        # Water can wait and sunshine cannot, so generation makes way for what the plan's share sends to the grid.
        high_mw = max(outcome.export_mw[path, t] - used_share * seen_mw, 0.0)
        low_mw = -outcome.import_mw[path, t] - seen_mw
        _fit_the_line(fleet, power_mw, low_mw, high_mw, 0)
        for unit in range(plants):
            machines = machines_of(
                fleet.plants[unit], out.lake_day[path, unit, day], outcome.availability[path, unit, day]
            )
            wanted_mw, running = within_units(machines, power_mw[unit], out.planned_running[path, unit, t])
            pass_period(fleet, outlook, water, out, machines, path, unit, day, t, wanted_mw, running)
            state.mode[path, unit] = out.running[path, unit, t]
        # A plant that lacked water may have left the stores less room.
        _fit_the_line(fleet, power_mw, low_mw, high_mw, plants)
        for unit in range(plants, plants + stores):
            power_mw[unit] += 0.0
            state.mode[path, unit] = mode_of(power_mw[unit])
        for number in range(stores):
            store = store_from(fleet.stores[number], 1.0)
            stored_mwh[number] = level_after(store, stored_mwh[number], power_mw[plants + number], period_h)
            out.stored_mwh[path, number, t] = stored_mwh[number]
