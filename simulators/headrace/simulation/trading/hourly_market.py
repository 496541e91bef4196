"""The hourly layer of one month, for all bidders."""

from collections.abc import Sequence

import numpy as np

from headrace.bidding.audit import AuditedDay
from headrace.futures.history import PRICE, Paths
from headrace.randomness import stream
from headrace.series.calendar import day_text
from headrace.simulation.assets.equipment import Equipment
from headrace.simulation.money.contracts import Contracts
from headrace.simulation.outages import Availability
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import Sales, grid_limits_mw
from headrace.simulation.trading.bidders import bidders_of
from headrace.simulation.trading.desk import Desk
from headrace.simulation.trading.hindsight import Hindsight
from headrace.simulation.trading.market_features import audited_days
from headrace.simulation.trading.market_month import MarketMonth, Room
from headrace.simulation.trading.outlooks import Forecasts
from headrace.simulation.water.hourly_rivers import HourlyRivers
from headrace.simulation.water.reservoirs import Lake


class HourlyMarket:
    def __init__(self, prepared: Prepared, paths: Paths, numbers: Sequence[int]) -> None:
        self.prepared, self.paths, self.numbers = prepared, paths, list(numbers)
        self.forecasts = Forecasts(prepared, paths, len(numbers))
        self.desks = [Desk(bidder, prepared, self.forecasts, numbers) for bidder in bidders_of(prepared.study)]
        self._contracts = Contracts(prepared.studies)
        self.rivers = HourlyRivers(prepared.calendar, len(numbers))
        self.audited: list[AuditedDay] = []
        self.warnings: list[str] = []
        self.hindsight: Hindsight | None = None
        self._sample = [(path, day) for path, day in audit_sample(prepared) if path in numbers]

    def month(self, index: int, lakes: Sequence[Lake], availability: Availability, equipment: Equipment) -> Sales:
        days, drivers = self.prepared.calendar.month(index), self.paths.hourly(index)
        water = self.rivers.open_month(index, lakes, availability, equipment)
        prices, deals = self.forecasts.prices(index, drivers), self._contracts.deals(index)
        month = MarketMonth(index, days, drivers, prices, water, availability, equipment, deals)
        sales = Sales(periods={"price": drivers[PRICE], "price_forecast": prices.price})
        market = self.prepared.study.market
        offered = real = Room(*(np.full(drivers[PRICE].shape, limit) for limit in grid_limits_mw(market)))
        months = []
        for desk in self.desks:
            traded, delivery_mw = desk.trade(month, offered, real, sales)
            months.append((desk, traded))
            if desk is not self.desks[-1] and (market.grid_limit_mw or market.import_limit_mw is not None):
                offered, real = offered.after(traded.schedule.offer_mw), real.after(delivery_mw)
        self.rivers.close_month(index, lakes, water, sales)
        if self.hindsight:
            self.hindsight.note(month, [traded for _, traded in months], sales)
        for path, day in self._sample:
            if days.first <= day < days.first + days.count:
                row = self.numbers.index(path)
                checks = [desk.audit(traded, row, day - days.first) for desk, traded in months if desk.bidder.units]
                if all(checks):
                    self.audited.append(AuditedDay(*np.sum([check for check in checks if check], axis=0).tolist()))
                else:
                    self.warnings.append(f"audit: {day_text(day)} is left out, since the tree cannot keep its reserves")
        return sales


def audit_sample(prepared: Prepared) -> list[tuple[int, int]]:
    """Pairs of path and day (since 1970): one day at random from each equal part of the horizon."""
    study, days = prepared.study, prepared.calendar.days
    count = min(audited_days(study, days.period_h), days.count)
    chances = stream(study.monte_carlo.seed, 0, "audit").random(count)
    chosen = np.unique(((np.arange(count) + chances) * days.count / max(count, 1)).astype(int))
    return [(k % study.monte_carlo.path_count, days.first + int(day)) for k, day in enumerate(chosen)]
