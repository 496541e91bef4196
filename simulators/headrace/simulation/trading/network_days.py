"""The days of a networked study, from the loop's own drivers, forecasts and stores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.problem import Store
from headrace.futures.history import LONG_PRICE, PRICE, SHORT_PRICE
from headrace.market.settlement import expected_prices
from headrace.network.microgrid import Grid
from headrace.network.models import Model
from headrace.network.plant import Failing, Plant, Position
from headrace.network.rolling import Day
from headrace.series.calendar import HOUR_S, Days
from headrace.simulation.outages import failures_per_day, planned_share
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import grid_limits_mw
from headrace.simulation.trading.market_month import MarketMonth
from headrace.simulation.trading.network_dams import DamMonth
from headrace.study.machines import Machine, machines_of
from headrace.study.schema import Study
from headrace.study.sections.network import Network

# A MWh off the day's target weighs this many times the most that it could earn. A steeper slope would have the
# stochastic model insure the target, at real cost, against outages.
_TARGET_WEIGHT = 2.0


def model_of(study: Study, network: Network) -> Model:
    period_h, fast = network.decision_s(study.market) / HOUR_S, study.solver.engine == "fast"
    return Model(network.model, period_h, network.robust, network.stochastic, fast)


def assets_of(study: Study) -> list[str]:
    """In a plant's order."""
    return [asset.name for asset in (*study.renewables, *study.storage, *study.reservoir)]


def failing_machines(study: Study) -> list[Machine]:
    return [machine for machine in machines_of(study) if machine.unit.forced_outage_rate]


def first_position(study: Study, grid: Grid) -> Position:
    stored_mwh, demands = np.array([store.first_mwh for store in study.storage], dtype=float), len(grid.demands)
    mode, running = np.zeros(len(stored_mwh), dtype=int), np.zeros(len(study.reservoir))
    return Position(stored_mwh, mode, np.full(demands, np.nan), np.zeros(demands), running)


@dataclass(frozen=True, eq=False)
class NetworkMonth:
    prepared: Prepared
    network: Network
    grid: Grid
    market: MarketMonth
    dams: DamMonth | None

    def day(self, row: int, number: int) -> Day:
        """The month's day `number`, on the block's path `row`. It holds planned work, and no failure."""
        study, network, days, today = (
            self.prepared.study,
            self.network,
            self.market.days,
            self.market.days.periods_of(number),
        )
        share = dict.fromkeys((asset.name for asset in study.assets), 1.0)
        share |= {name: float(planned_share(shares)[row, number]) for name, shares in self.market.availability.items()}

        def sites(part: str) -> Floats:
            table = [
                self.market.drivers[f"{site.name}.{part}"][row, today] * share[site.name] for site in study.renewables
            ]
            return np.array(table).reshape(-1, today.stop - today.start).T

        price = self.market.drivers[PRICE][row, today]
        short, long = expected_prices(price, self.market.prices.beta)
        if SHORT_PRICE in self.market.drivers:
            short, long = self.market.drivers[SHORT_PRICE][row, today], self.market.drivers[LONG_PRICE][row, today]
        stores = [Store(*self.market.equipment.units[storage.name][row].item()) for storage in study.storage]
        capacity_mw = np.array([site.capacity_mw * share[site.name] for site in study.renewables], dtype=float)
        output_mw, forecast_mw = sites("actual"), sites("forecast")
        lakes = self.dams.day(row, number) if self.dams else None
        plant = Plant(
            self.grid,
            np.array([self.grid.bus_of[name] for name in assets_of(study)], dtype=int),
            np.vstack([capacity_mw, output_mw, forecast_mw]).max(axis=0),
            tuple(
                store._replace(generate_mw=store.generate_mw * share[s.name], pump_mw=store.pump_mw * share[s.name])
                for s, store in zip(study.storage, stores, strict=True)
            ),
            tuple(self._end_worth(store, row, number) for store in stores),
            *grid_limits_mw(study.market),
            network.shed_penalty_per_mwh,
            lakes.terms if lakes else (),
            self._units(days.first + number - self.prepared.calendar.days.first),
        )
        period_steps = network.decision_s(study.market) // days.period_s
        return Day(
            plant=plant,
            days=Days(days.first + number, 1, days.zone, days.period_s),
            period_steps=period_steps,
            block_steps=max(60 * network.outlook_minutes // days.period_s, period_steps),
            price=price,
            price_forecast=self.market.prices.price[row, today],
            short_price=short,
            long_price=long,
            output_mw=output_mw,
            output_forecast_mw=forecast_mw,
            capacity_mw=capacity_mw,
            lakes=lakes,
        )

    @cached_property
    def _machines(self) -> list[Machine]:
        return machines_of(self.prepared.study)

    def _units(self, day: int) -> tuple[Failing, ...]:
        """Those of `failing_machines`, on this day of the horizon. One that is under planned work has no share."""
        planned, names, found = self.prepared.planned_outages, assets_of(self.prepared.study), []
        at_work = {machine.name for machine in self._machines if machine.name in planned and planned[machine.name][day]}
        left = dict.fromkeys(names, 1.0)
        for machine in self._machines:
            left[machine.asset.name] -= machine.share * (machine.name in at_work)
        for machine in self._machines:
            if machine.unit.forced_outage_rate:
                share = 0.0 if machine.name in at_work else machine.share / left[machine.asset.name]
                rate_per_h = failures_per_day(machine.unit) / 24 * self.network.stochastic.plant_failures
                found.append(Failing(machine.name, names.index(machine.asset.name), share, rate_per_h))
        return tuple(found)

    def _end_worth(self, store: Store, row: int, number: int) -> tuple[Floats, Floats]:
        today = self.market.days.periods_of(number)
        price, next_price = (
            self.market.prices.price[row, today].copy(),
            self.market.prices.next_price[row, today].copy(),
        )
        if store.target_mwh >= 0:
            utility = self.grid.demand_table[2].max(initial=1.0)
            dearest = max(np.abs(price).max(), utility) + store.pump_cost_per_mwh + store.generate_cost_per_mwh
            # Stores that pay for starts must find it worth one to come back.
            dearest += (store.pump_start_cost + store.generate_start_cost) / (
                min(store.pump_mw, store.generate_mw) or 1.0
            )
            slope = _TARGET_WEIGHT * dearest / (store.pump_efficiency * store.generate_efficiency)
            slope = min(slope, self.network.shed_penalty_per_mwh * store.generate_efficiency / 2)
            return np.array([slope, -slope]), np.array([store.target_mwh, store.energy_mwh - store.target_mwh])
        from headrace.bidding.fast.midnight import end_worth, open_line
        from headrace.bidding.fast.store_day import store_work

        work, later = (
            store_work(len(price)),
            (self.market.prices.usual_price[row, number], self.market.prices.price_swing[row, number]),
        )
        slopes, length_mwh = np.zeros((2, len(work.pieces.slope)))
        open_line(next_price, work.curves)
        count = end_worth(store, price, next_price, *later, self.market.days.period_h, work, slopes, length_mwh)
        distinct, piece = np.unique(slopes[:count], return_inverse=True)
        return distinct, np.bincount(piece, length_mwh[:count]).astype(float)
