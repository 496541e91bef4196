"""A month of a virtual power plant: rolling days on a network whose lines and units fail at random."""

from collections.abc import Sequence

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.bidding.audit import AuditedDay
from headrace.futures.drawn_days import on_clock
from headrace.futures.history import Paths
from headrace.network.accounts import Accounts
from headrace.network.failures import LineHistory
from headrace.network.planner import Planner
from headrace.network.rolling import RollingDay
from headrace.randomness import stream
from headrace.series.calendar import Days
from headrace.simulation.assets.equipment import Equipment
from headrace.simulation.outages import Availability, UnitHistory
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import Sales
from headrace.simulation.trading.market_month import MarketMonth
from headrace.simulation.trading.network_dams import NetworkDams
from headrace.simulation.trading.network_days import NetworkMonth, failing_machines, first_position, model_of
from headrace.simulation.trading.outlooks import Forecasts
from headrace.simulation.water.hourly_rivers import HourlyRivers
from headrace.simulation.water.reservoirs import Lake

Totals = dict[str, float]
_LEDGER_PORTS = ("energy_revenue", "demand_utility", "imbalance_cost", "running_cost")


class NetworkMarket:
    def __init__(self, prepared: Prepared, paths: Paths, numbers: Sequence[int]) -> None:
        study, grid = prepared.study, prepared.grid
        assert study.network and grid
        self.study, self.network, self.grid, self.calendar = study, study.network, grid, prepared.calendar
        self.paths, self.numbers, self.forecasts = paths, numbers, Forecasts(prepared, paths, len(numbers))
        self.sites, self.stores, self.dams = (
            [asset.name for asset in assets] for assets in (study.renewables, study.storage, study.reservoir)
        )
        self.audited: list[AuditedDay] = []
        self._prepared, self._planner = prepared, Planner(model_of(study, self.network))
        self._rivers = HourlyRivers(self.calendar, len(numbers))
        self._dams = NetworkDams(prepared, grid, self.forecasts, len(numbers))
        seed, start_s, units = study.monte_carlo.seed, int(self.calendar.month_edges_s[0]), failing_machines(study)
        self._lines = [[LineHistory(line, seed, path, start_s) for line in grid.lines] for path in numbers]
        self._units = [[UnitHistory(unit, seed, path, self.calendar.days) for unit in units] for path in numbers]
        self._last_out = np.array([[False] * len(grid.lines) + [u.was_out for u in own] for own in self._units], bool)
        # A line with no repair rate is known to be back at midnight.
        self._lasting = np.r_[grid.by_line("repair_rate_per_h") > 0, np.ones(len(units), dtype=bool)]
        self._positions = [first_position(study, grid) for _ in numbers]

    def open_month(
        self, index: int, lakes: Sequence[Lake], availability: Availability, equipment: Equipment
    ) -> NetworkMonth:
        """Forecasts learn from each month, so they must come in order."""
        days, drivers = self.calendar.month(index), self.paths.hourly(index)
        prices, water = (
            self.forecasts.prices(index, drivers),
            self._rivers.open_month(index, lakes, availability, equipment),
        )
        month = MarketMonth(index, days, drivers, prices, water, availability, equipment)
        return NetworkMonth(self._prepared, self.network, self.grid, month, self._dams.open_month(month, lakes))

    def month(self, index: int, lakes: Sequence[Lake], availability: Availability, equipment: Equipment) -> Sales:
        month = self.open_month(index, lakes, availability, equipment)
        for row, position in enumerate(self._positions):
            position.stored_mwh[:] = [equipment.stored_mwh[name][row] for name in self.stores]
        totals, periods = zip(*(self._path(month, index, row) for row in range(len(self.numbers))), strict=True)
        columns = {key: np.array([path[key] for path in totals]) for key in totals[0]}
        money = {port: columns.pop(port) for port in _LEDGER_PORTS}
        money["running_cost"] /= equipment.cost_index
        tables = {key: np.array([path[key] for path in periods]) for key in periods[0]}
        sales = Sales(columns, money, tables | {"price_forecast": month.market.prices.price})
        self._rivers.close_month(index, lakes, month.market.water, sales)
        return sales

    def _path(self, month: NetworkMonth, index: int, row: int) -> tuple[Totals, dict[str, Floats]]:
        days, lines = month.market.days, len(self.grid.lines)
        histories: list[LineHistory | UnitHistory] = [*self._lines[row], *self._units[row]]
        out: Bools = np.array([history.out(days) for history in histories], dtype=bool).reshape(-1, days.periods).T
        before = np.r_[self._last_out[row, None], out] & self._lasting
        self._last_out[row] = out[-1]
        sums, tables, peak = [], [], (0.0, 0, 0)
        for number, stands_for in self._chosen_days(days, index, self.numbers[row]):
            today, day, opening = days.periods_of(number), month.day(row, number), self._positions[row]
            rolling = RollingDay(day, self._planner, opening, frozenset(np.flatnonzero(before[today.start]).tolist()))
            record, self._positions[row] = rolling.run(out[today])
            if day.lakes:
                day.lakes.close()
            accounts = Accounts(day, opening, out[today], record)
            sums.append(self._totals(accounts, len(stands_for)))
            table = accounts.periods(self.sites, self.stores, self.dams)
            for other in stands_for.tolist():
                slots = days.slot[days.periods_of(other)]
                tables.append(dict(table) if other == number else _on_slots(table, day.days, slots))
                if self.network.days_per_month:
                    tables[-1]["simulated"] = np.full(len(slots), float(other == number))
            step = int(np.abs(accounts.undelivered_mw).argmax())
            if abs(accounts.undelivered_mw[step]) > abs(peak[0]):
                failed = _last_failed(out[: today.start + step + 1, :lines])
                peak = accounts.undelivered_mw[step], today.start + step, failed
        totals = {key: sum(day[key] for day in sums) for key in sums[0]}
        totals |= {f"undelivered_peak_{key}": float(v) for key, v in zip(("mw", "period", "line"), peak, strict=True)}
        totals |= {f"{name}.stored_mwh": record.stored_mwh[-1, k] for k, name in enumerate(self.stores)}
        return totals, {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}

    def _chosen_days(self, days: Days, index: int, path: int) -> list[tuple[int, Ints]]:
        """One day at random from each equal part of the month, with the days that it stands for."""
        parts = np.array_split(np.arange(days.count), min(self.network.days_per_month or days.count, days.count))
        random = stream(self.study.monte_carlo.seed, path, f"representative days.{index}")
        return [(int(random.choice(part)), part) for part in parts]

    def _totals(self, accounts: Accounts, count: int) -> Totals:
        """What `count` such days add to the month."""
        day, record, hours = accounts.day, accounts.record, count * accounts.day.days.period_h
        totals = {
            "demand_utility": count * accounts.utility,
            "demand_cost": count * accounts.revenue(accounts.served_mw).sum(),
            "imbalance_cost": count * accounts.imbalance_cost.sum(),
            "undelivered_mwh": np.abs(accounts.undelivered_mw).sum() * hours,
            "shed_mwh": count * accounts.shed_mwh.sum(),
            "line_outage_h": accounts.lines_out.sum() * hours,
        }
        # A store's level can move only once. The days stood for lose the share of its generating that lowered the
        # level, or of its pumping that raised it.
        fall_mwh = accounts.opening.stored_mwh - record.stored_mwh[-1]
        factors = np.array([[s.generate_efficiency, -1 / s.pump_efficiency] for s in day.plant.stores]).reshape(-1, 2)
        once = np.clip(factors.T * fall_mwh / np.maximum(accounts.moved_mwh, 1e-12), 0.0, 1.0)
        repeats = count - (count - 1) * once
        generated_mwh, pumped_mwh = moved_mwh = repeats * accounts.moved_mwh
        store_revenue = accounts.revenue(record.store_mw * np.where(record.store_mw > 0, *repeats))
        totals["running_cost"] = accounts.wear(moved_mwh)
        without_stores_mw = accounts.delivered_mw - record.store_mw.sum(axis=1)
        totals["energy_revenue"] = count * accounts.revenue(without_stores_mw) + store_revenue.sum()
        demands = [demand.name for demand in self.grid.demands]
        for names, key, amounts in (
            (self.sites, "energy_mwh", record.output_mw.sum(axis=0) * hours),
            (self.sites, "revenue", count * accounts.revenue(record.output_mw)),
            (self.sites, "curtailed_mwh", np.maximum(accounts.available_mw - record.output_mw, 0).sum(axis=0) * hours),
            (self.stores, "energy_mwh", generated_mwh - pumped_mwh),
            (self.stores, "revenue", store_revenue),
            (self.stores, "generated_mwh", generated_mwh),
            (self.stores, "pumped_mwh", pumped_mwh),
            (self.stores, "generate_starts", count * accounts.starts[0]),
            (self.stores, "pump_starts", count * accounts.starts[1]),
            (self.dams, "energy_mwh", record.dam_mw.sum(axis=0) * hours),
            (self.dams, "revenue", accounts.revenue(record.dam_mw)),
            (self.dams, "generate_starts", accounts.dam_starts),
            (self.dams, "pumped_mwh", np.zeros(len(self.dams))),
            (demands, "served_mwh", accounts.served_mw.sum(axis=0) * hours),
            (demands, "shed_mwh", count * accounts.shed_mwh),
        ):
            totals |= {f"{name}.{key}": amount for name, amount in zip(names, amounts, strict=True)}
        return totals


def _on_slots(table: dict[str, Floats], day: Days, slots: Ints) -> dict[str, Floats]:
    steps = on_clock(np.arange(day.periods, dtype=float), day)[0, slots].astype(int)
    return {key: part[steps] for key, part in table.items()}


def _last_failed(out: Bools) -> int:
    """Of the lines out in the last period, the one that failed latest, counted from 1; 0 if none is out."""
    periods_out = np.cumprod(out[::-1], axis=0).sum(axis=0)
    return int(np.where(periods_out, periods_out, np.inf).argmin()) + 1 if periods_out.any() else 0
