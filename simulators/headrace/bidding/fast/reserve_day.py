"""The fast engine's day with reserves, power curves, minimum times, the convex rule or stochastic offers."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.fast import rich_grid
from headrace.bidding.fast.curves import at_most
from headrace.bidding.fast.duties import on_duty, to_keep
from headrace.bidding.fast.hedging import hedge, learn_error
from headrace.bidding.fast.lake_day import NON_SPINNING_MW, SPINNING_MW
from headrace.bidding.fast.level_grid import Grid
from headrace.bidding.fast.offer import make_offer, plan_day
from headrace.bidding.fast.operation import expect, leave_plan, open_stores
from headrace.bidding.fast.plants import keep_reserve, offer_reserve, open_plants, operate_plants
from headrace.bidding.fast.present import imbalance_prices, present
from headrace.bidding.fast.reserve_offer import ReserveWork, plan_reserves, reserve_work
from headrace.bidding.fast.rich_store import level_from, next_state, opening_state
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.machines import backed_mw, machines_of
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State
from headrace.bidding.reserves import Reserves, keep_line_free, unsold
from headrace.bidding.store import mode_of, store_from
from headrace.bidding.traits import PLAIN, trait_records
from headrace.bidding.walk import Trading
from headrace.compiled import bundle, inlined, inner, kernel
from headrace.market.products import NON_SPINNING, PRODUCTS, SPINNING

# Reserve that is not backed costs this many times what its energy could earn in the day's dearest period.
_FINE = 3.0
# With stochastic offers, stores value the rest of the day anew this often, on the error as it then is.
_AGAIN_H = 2.0


@bundle
class Selling(NamedTuple):
    """The month's reserves, with scratch space."""

    reserves: Reserves
    work: Work
    spare: ReserveWork
    unplanned: bool
    """Whether a day has only a mean schedule to go by."""
    lasting_h: float
    fading: float
    ladder: Floats
    """Scratch space of `hedge`."""


def selling(month: Trading, work: Work, unplanned: bool = False) -> Selling:
    """Where no reserve is sold, its prices are zero."""
    paths, periods = month.outlook.price.shape
    traits = month.traits or [PLAIN] * month.fleets.stores.shape[1]
    reserves = month.reserves or unsold(month.fleets, traits, 1.0, np.zeros((paths, len(PRODUCTS), periods)))
    spread_mw = np.zeros((0, 0, 0)) if month.spread_mw is None else month.spread_mw
    spare = reserve_work(work, trait_records(traits, month.outlook.period_h), spread_mw)
    return Selling(
        reserves,
        work,
        spare,
        unplanned,
        float(month.lasting_h),
        float(month.fading),
        np.zeros((2 * len(work.reserved_mw) + 1, 2)),
    )


@inlined
def _line_mw(outlook: Outlook, path: int, t: int) -> float:
    """The room that wind and sun leave."""
    return outlook.export_mw[path, t] - (outlook.renewable_mw[path, t] if outlook.price[path, t] >= 0.0 else 0.0)


@kernel
def plan(fleet: Fleet, outlook: Outlook, state: State, out: Schedule, sale: Selling, path: int, day: int) -> None:
    """The units' plans and their reserves."""
    start, end, price = outlook.day_start[day], outlook.day_start[day + 1], sale.reserves.price[path]
    work, sold, seller = sale.work, sale.reserves.sold_mw[path], len(fleet.stores)
    for plant in range(len(fleet.plants)):
        for t in range(start, end):
            most_mw, line_mw = fleet.plants[plant]["reserve_mw"], _line_mw(outlook, path, t)
            offer_reserve(work, plant, t - start, price[SPINNING, t], price[NON_SPINNING, t], most_mw, line_mw)
    plan_day(fleet, outlook, state, out, work, path, day)
    plan_reserves(fleet, outlook, sale.reserves, state, out, work, sale.spare, path, day)
    for plant in range(len(fleet.plants)):
        row = fleet.plants[plant]
        machines = machines_of(row, out.lake_day[path, plant, day], outlook.availability[path, plant, day])
        for t in range(start, end if row["reserve_mw"] else start):
            power_mw, line_mw, asked = (
                out.planned_mw[path, plant, t],
                _line_mw(outlook, path, t),
                work.lakes[plant].reserve[t - start],
            )
            for unit in range(out.planned_mw.shape[1]):
                line_mw -= out.planned_mw[path, unit, t]
            for other in range(seller):
                line_mw -= sold[other, SPINNING, t] + sold[other, NON_SPINNING, t]
            water_mw = work.lakes[plant].level_mwh[t - start] / sale.reserves.duration_h - min(power_mw, 0.0)
            limits = asked[SPINNING_MW], asked[NON_SPINNING_MW], min(row["reserve_mw"], line_mw, water_mw)
            held = backed_mw(machines, out.planned_running[path, plant, t], power_mw, *limits)
            sold[seller, SPINNING, t], sold[seller, NON_SPINNING, t] = held
        seller += row["reserve_mw"] > 0.0


@inner
def offer(fleet: Fleet, outlook: Outlook, state: State, out: Schedule, sale: Selling, path: int, day: int) -> None:
    """Plan, and offer on the room that the reserves leave."""
    plan(fleet, outlook, state, out, sale, path, day)
    if len(sale.spare.spread_mw):
        hedge(
            fleet,
            outlook,
            state,
            out,
            sale.reserves,
            sale.work,
            sale.spare.spread_mw[path],
            sale.lasting_h,
            sale.ladder,
            path,
            day,
        )
    start, end = outlook.day_start[day], outlook.day_start[day + 1]
    keep_line_free(outlook.export_mw[path], sale.reserves.sold_mw[path], start, end)
    make_offer(outlook, out, path, day)


@kernel
def operate(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    sale: Selling,
    path: int,
    day: int,
) -> None:
    """As `operate_day`, within what the reserves leave."""
    reserves, work = sale.reserves, sale.work
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    keep_line_free(outcome.export_mw[path], reserves.sold_mw[path], start, end)
    dearest = 1.0
    for t in range(start, end):
        short, long = imbalance_prices(outlook, path, day, t)
        dearest = max(dearest, short, -long)
    seller, fine = len(fleet.stores), _FINE * dearest * max(reserves.duration_h / period_h, 1.0)
    for plant in range(len(fleet.plants)):
        for t in range(start, end if fleet.plants[plant]["reserve_mw"] else start):
            sold = reserves.sold_mw[path, seller]
            keep_reserve(work, plant, t - start, sold[SPINNING, t], sold[NON_SPINNING, t], fine)
        seller += fleet.plants[plant]["reserve_mw"] > 0.0
    open_plants(fleet, outlook, outcome, water, out, work, path, day)
    open_stores(fleet, outlook, outcome, state, out, work, path, day)
    for number in range(len(fleet.stores)):
        mode, rested = state.mode[path, len(fleet.plants) + number], state.rested[path, number]
        work.running[number].state = opening_state(sale.spare.traits[number], mode, rested)
    for t in range(start, end):
        again = sale.fading > 0.0 and (t - start) % max(int(_AGAIN_H / period_h), 1) == 0
        if again:
            learn_error(outlook, outcome, sale.spare.spread_mw[path], sale.fading, path, t, end)
        operate_plants(fleet, outlook, outcome, water, state, out, work, path, day, t, sale.unplanned)
        for number in range(len(fleet.stores)):
            _operate_store(fleet, outlook, outcome, state, out, sale, _FINE * dearest, again, path, day, number, t)


@inner
def _operate_store(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    state: State,
    out: Schedule,
    sale: Selling,
    fine: float,
    again: bool,
    path: int,
    day: int,
    number: int,
    t: int,
) -> None:
    work, spare, reserves, unit = sale.work, sale.spare, sale.reserves, len(fleet.plants) + number
    own, traits, duties, held = work.running[number], spare.traits[number], spare.duties[number], spare.held[number]
    end, period_h, share = outlook.day_start[day + 1], outlook.period_h, outcome.availability[path, unit, day]
    store, stored_mwh = store_from(fleet.stores[number], share), state.stored_mwh[path, number]
    power_mw = planned_mw = out.planned_mw[path, unit, t]
    curve, reason, _ = present(fleet, outlook, outcome, state, out, work, path, day, unit, t)
    leaving = reason or sale.unplanned or share < outlook.availability[path, unit, day]
    leaving = leaving if own.left_at < 0 else again
    if leaving:
        leave_plan(store, stored_mwh, outlook, work, day, number, t)
    levels, mwh_per_mw = Grid(own.bottom_mwh, own.cell_mwh, own.cells), reserves.mwh_per_mw[path, number]
    terms = rich_grid.Terms(
        levels, period_h, mwh_per_mw, outlook.cost_per_mw2_h, rich_grid.barrier_for(store, fine), False
    )
    if leaving:
        points, sold = expect(outlook, out, work, path, day, unit, t, 0.0), reserves.sold_mw[path, number]
        quick_mw, fine = reserves.quick_start_mw[path, number] * share, fine * max(mwh_per_mw / period_h, 1.0)
        for later in range(t, end):
            to_keep(store, quick_mw, sold[SPINNING, later], sold[NON_SPINNING, later], fine, duties, later - t)
        free, curves = spare.free[number], work.store.curves
        rich_grid.take_end(traits, terms, end - t, work.values[number], free)
        rich_grid.backward(store, traits, terms, False, curves, duties, points, end - t, spare.steps_mw, free, held)
    if own.left_at >= 0:
        curve, bound = at_most(curve, max(planned_mw, 0.0) + own.unused_mw), on_duty(store, duties, t - own.left_at)
        power_mw = rich_grid.best_power(
            bound, traits, terms, curve, duties, t - own.left_at, stored_mwh, own.state, planned_mw, held
        )
    own.unused_mw += max(planned_mw, 0.0) - max(power_mw, 0.0)
    own.state, rested = next_state(traits, own.state, mode_of(power_mw))[0], state.rested[path, number]
    rested[0], rested[1] = 0.0 if power_mw > 0.0 else rested[0] + 1.0, 0.0 if power_mw < 0.0 else rested[1] + 1.0
    stored_mwh = level_from(store, traits, stored_mwh, power_mw, period_h)
    out.stored_mwh[path, number, t] = state.stored_mwh[path, number] = stored_mwh
    out.power_mw[path, unit, t], state.mode[path, unit] = power_mw, mode_of(power_mw)
