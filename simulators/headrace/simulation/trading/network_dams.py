"""Dams on a network. Their release policies and their water are those of the hourly market."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.exact.lake_terms import lake_terms
from headrace.bidding.fast.work import work_for
from headrace.bidding.lakes.flow import close_day, pass_period
from headrace.bidding.lakes.machines import machines_of, within_units
from headrace.bidding.lakes.policy import open_day
from headrace.bidding.lakes.records import TURBINED, Water
from headrace.bidding.problem import STORE, Fleet, Fleets, Outcome, Outlook, Schedule, State, empty_schedule
from headrace.futures.history import PRICE
from headrace.network.microgrid import Grid
from headrace.network.plant import Action, Position
from headrace.simulation.outages import planned_share
from headrace.simulation.prepared import Prepared
from headrace.simulation.trading.market_month import MarketMonth
from headrace.simulation.trading.outlooks import Forecasts
from headrace.simulation.water.reservoirs import Lake

# Chords of an efficiency curve may promise this share more than the water gives.
_CHORD_MARGIN = 2e-3


@dataclass(frozen=True, eq=False)
class _Dam:
    """One dam's month, as a bidder of its own."""

    fleets: Fleets
    outlook: Outlook
    outcome: Outcome
    water: Water
    state: State
    out: Schedule


class DamDay:
    """The `Lakes` of one path's day."""

    def __init__(self, dams: Sequence[_Dam], row: int, number: int) -> None:
        self.dams, self.row, self.number, terms = dams, row, number, []
        for dam in dams:
            fleet, share = dam.fleets.on(row), dam.outlook.availability[row, :, number]
            open_day(fleet, dam.outlook, dam.water, dam.state, dam.out, row, number)
            terms += lake_terms(fleet, dam.outlook, dam.out, work_for(fleet, dam.outlook, False), share, row, number)
        self.terms, self._opening = tuple(terms), dams[0].water.lakes[row].copy()
        self._today = [dam.out.lake_day[row, 0, number] for dam in dams]
        self._start, self._period_h = int(dams[0].outlook.day_start[number]), dams[0].outlook.period_h

    def begin(self, position: Position) -> Position:
        self.dams[0].water.lakes[self.row] = self._opening
        held_mwh = np.array([terms.held_mwh for terms in self.terms])
        return position._replace(held_mwh=held_mwh, turbined_mwh=0 * held_mwh)

    def seen(self, step: int, share: Floats) -> tuple[Floats, Floats]:
        inflow_mw, most_mw = np.zeros((2, len(self.dams)))
        for k, (dam, today, terms) in enumerate(zip(self.dams, self._today, self.terms, strict=True)):
            lake, rate, hours = dam.water.lakes[self.row, dam.water.first], today["mwh_per_hm3"], self._period_h
            gain_hm3 = dam.water.gain_hm3[self.row, dam.water.first, self._start + step]
            net_mw = (gain_hm3 / hours - lake["withdrawal"][self.number]) * rate - today["bypass_mw"]
            # A lake that is far from its limits is just the day's cap to a plan.
            inflow_mw[k] = net_mw * today["bounded"]
            flows_mw, powers_mw = np.array(terms.shape.curve).T
            units = np.arange(1, np.ceil(terms.shape.machines.units * share[k] - 1e-6) + 1)
            each_mw = (lake["held_hm3"] * rate / hours + net_mw) / units
            margin = _CHORD_MARGIN * ((each_mw < flows_mw[-1]) & (len(flows_mw) > 2))
            most_mw[k] = (units * np.interp(each_mw, flows_mw, powers_mw, left=0.0) * (1 - margin)).max(initial=0.0)
        return inflow_mw, most_mw

    def run(self, step: int, share: Floats, action: Action, position: Position) -> tuple[Action, Position]:
        row, number, t = self.row, self.number, self._start + step
        power_mw, running, held_mwh, used_mwh = np.zeros((4, len(self.dams)))
        for k, (dam, today, terms) in enumerate(zip(self.dams, self._today, self.terms, strict=True)):
            fleet: Fleet = dam.fleets.on(row)
            machines = machines_of(fleet.plants[0], today, float(share[k] * dam.outlook.availability[row, 0, number]))
            asked = within_units(machines, float(action.dam_mw[k]), int(np.ceil(action.running[k] - 1e-6)))
            pass_period(fleet, dam.outlook, dam.water, dam.out, machines, row, 0, number, t, *asked)
            power_mw[k], running[k], rate = (
                dam.out.power_mw[row, 0, t],
                dam.out.running[row, 0, t],
                today["mwh_per_hm3"],
            )
            used_mwh[k] = position.turbined_mwh[k] + dam.water.course[TURBINED, row, dam.water.first, t] * rate
            lake_mwh = dam.water.lakes[row, dam.water.first]["held_hm3"] * rate
            held_mwh[k] = max(lake_mwh if today["bounded"] else terms.held_mwh - used_mwh[k], 0.0)
        # Power that the water did not give is missing at the connections.
        lacking_mw = (action.dam_mw - power_mw).sum() / max(len(action.grid_mw), 1)
        action = action._replace(grid_mw=action.grid_mw - lacking_mw, dam_mw=power_mw, running=running)
        return action, position._replace(running=running, held_mwh=held_mwh, turbined_mwh=used_mwh)

    def close(self) -> None:
        for dam in self.dams:
            close_day(dam.outlook, dam.outcome, dam.water, dam.out, self.row, self.number)


@dataclass(frozen=True, eq=False)
class DamMonth:
    dams: Sequence[_Dam]
    """In the study's order."""

    def day(self, row: int, number: int) -> DamDay:
        """Days come in order, and each is closed before the next."""
        return DamDay(self.dams, row, number)


class NetworkDams:
    def __init__(self, prepared: Prepared, grid: Grid, forecasts: Forecasts, count: int) -> None:
        self.names, self.grid, self.count = [dam.name for dam in prepared.study.reservoir], grid, count
        self._recent = {name: forecasts.last_week() for name in self.names}

    def open_month(self, month: MarketMonth, lakes: Sequence[Lake]) -> DamMonth | None:
        if not lakes:
            return None
        order = [lake.reservoir.name for lake in lakes]
        return DamMonth([self._dam(name, month, month.water._replace(first=order.index(name))) for name in self.names])

    def _dam(self, name: str, month: MarketMonth, water: Water) -> _Dam:
        days, prices, count = month.days, month.prices, self.count
        fleets = Fleets(month.equipment.units[name][:, None].copy(), np.zeros((count, 0), STORE))
        share, by_day = np.ones((count, 1, days.count)), np.zeros((count, days.count))
        if name in month.availability:
            share[:, 0] = planned_share(month.availability[name])
        nothing = np.zeros((count, days.periods))
        room_mw = nothing + self.grid.outlet_mw(self.grid.bus_of[name])
        outlook = Outlook(
            day_start=days.day_start,
            period_h=days.period_h,
            price=np.ascontiguousarray(prices.price),
            next_price=np.ascontiguousarray(prices.next_price),
            usual_price=prices.usual_price,
            price_swing=prices.price_swing,
            beta=0.0,
            short_premium=by_day,
            long_discount=by_day,
            renewable_mw=nothing,
            next_renewable_mw=nothing,
            renewable_points_mw=nothing[..., None],
            export_mw=room_mw,
            import_mw=room_mw,
            availability=share,
        )
        outcome = Outcome(np.ascontiguousarray(month.drivers[PRICE]), nothing, room_mw, room_mw, share)
        state = State(np.zeros((count, 0)), np.zeros((count, 1), np.int64), self._recent[name], np.zeros((count, 0, 2)))
        return _Dam(fleets, outlook, outcome, water, state, empty_schedule(fleets, outlook))
