"""One bidder's month: forecast, offer, operate, settle."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.audit import AuditedDay, audit_day
from headrace.bidding.exact import ExactEngine
from headrace.bidding.problem import GENERATING, PUMPING, Outcome, Outlook, State, Water, empty_schedule
from headrace.errors import SolveError
from headrace.forecast.history import PRICE
from headrace.market.settlement import count_starts, delivered_mw, expected_prices, imbalance_cost
from headrace.series.calendar import WEEK_DAYS, Days, time_text
from headrace.simulation.bidders import Bidder
from headrace.simulation.drivers import LONG_PRICE, SHORT_PRICE
from headrace.simulation.outlooks import Forecasts, PriceOutlook
from headrace.simulation.prepare import Prepared
from headrace.simulation.sales import Sales, add, kept_share
from headrace.simulation.strategies import trade_month
from headrace.study.schema import place_of
from headrace.study.storage import Storage

_TARGET_TOLERANCE_MWH = 1e-3


@dataclass(frozen=True)
class MarketMonth:
    """What all bidders face."""

    index: int
    days: Days
    drivers: Mapping[str, Floats]
    prices: PriceOutlook
    water: Mapping[str, Water]
    """By reservoir."""
    availability: Mapping[str, tuple[Floats, Floats]]
    """[path, day], by asset: the share of its power that offers expect, and the share that is there. Else all is."""

    def when(self, period: int) -> str:
        return time_text(self.days.edges_s[min(period, self.days.periods - 1)], self.days.zone)


@dataclass(frozen=True)
class Room:
    """[path, period]: what earlier bidders leave of the connection."""

    export_mw: Floats
    import_mw: Floats

    def after(self, flow_mw: Floats) -> "Room":
        return Room(np.maximum(self.export_mw - flow_mw, 0.0), np.maximum(self.import_mw + flow_mw, 0.0))


class Desk:
    """A bidder, with the state that it carries from month to month on a block of paths."""

    def __init__(self, bidder: Bidder, prepared: Prepared, forecasts: Forecasts, count: int) -> None:
        self.bidder, self.forecasts, self.fleet = bidder, forecasts, bidder.fleet()
        self.prepared, self.runs_fast = prepared, prepared.engine == "fast"
        self.exact = ExactEngine(self.fleet, [place_of(unit) for unit in bidder.units])
        self.state = State(
            stored_mwh=np.tile(np.array([store.initial_mwh for store in bidder.stores], dtype=float), (count, 1)),
            mode=np.zeros((count, len(bidder.units)), dtype=np.int64),
            recent_price=np.full((count, WEEK_DAYS * prepared.calendar.month(0).slots_per_day), np.nan),
        )

    def trade(self, month: MarketMonth, offered: Room, real: Room, sales: Sales) -> tuple[Floats, Floats]:
        """Add the bidder's month to `sales`. Gives its offer and its delivery."""
        self.outlook, outcome = self.views(month, offered, real)
        self.opening = State._make(part.copy() for part in self.state)
        self.schedule = schedule = empty_schedule(self.fleet, self.outlook)
        if not self.bidder.units:
            price, renewable_mw = self.outlook.price, self.outlook.renewable_mw
            schedule.offer_mw[:] = np.where(price >= 0, np.minimum(renewable_mw, offered.export_mw), 0.0)
        else:
            trade_month(self, month, outcome, self._water(month))
        self._require_targets(month)
        return schedule.offer_mw, self._settle(month, outcome, sales)

    def audit(self, month: MarketMonth, path: int, day: int) -> AuditedDay:
        """Check a day of the month just traded."""
        return audit_day(self.exact, self.outlook, self.opening, self.schedule, path, day, self.runs_fast, month.when)

    def views(self, month: MarketMonth, offered: Room, real: Room) -> tuple[Outlook, Outcome]:
        """The month as the offers see it, and as it turns out."""
        days, prices, count = month.days, month.prices, len(self.state.mode)
        nothing = np.zeros((count, days.periods))
        forecast_mw = sum((month.drivers[f"{site.name}.forecast"] for site in self.bidder.sites), nothing)
        renewable_mw, points_mw = self.forecasts.renewables(self.bidder.sites, month.index, forecast_mw, prices)
        if any(site.name in month.availability for site in self.bidder.sites):
            standing = kept_share(sum(self._site_mw(month, "forecast").values(), nothing), forecast_mw)
            renewable_mw, points_mw = renewable_mw * standing, points_mw * standing[..., None]
        shares = np.ones((2, count, len(self.bidder.units), days.count))
        for number, unit in enumerate(self.bidder.units):
            shares[0, :, number], shares[1, :, number] = month.availability.get(unit.name, (1.0, 1.0))
        outlook = Outlook(
            day_start=days.day_start,
            period_h=days.period_h,
            price=np.ascontiguousarray(prices.price),
            next_price=np.ascontiguousarray(prices.next_price),
            beta=float(prices.beta),
            short_premium=prices.short_premium,
            long_discount=prices.long_discount,
            renewable_mw=renewable_mw,
            renewable_points_mw=points_mw,
            export_mw=offered.export_mw,
            import_mw=offered.import_mw,
            availability=shares[0],
        )
        actual_mw = sum(self._site_mw(month, "actual").values(), nothing)
        return outlook, Outcome(actual_mw, real.export_mw, real.import_mw, shares[1])

    def _site_mw(self, month: MarketMonth, part: str) -> dict[str, Floats]:
        """Each site's "forecast" or "actual" output, less what is out of service."""
        output_mw = {site.name: month.drivers[f"{site.name}.{part}"] for site in self.bidder.sites}
        for name in output_mw.keys() & month.availability.keys():
            share = month.availability[name][part == "actual"]
            output_mw[name] = output_mw[name] * np.take(share, month.days.day, axis=1)
        return output_mw

    def _water(self, month: MarketMonth) -> Water:
        lakes, count = [month.water[reservoir.name] for reservoir in self.bidder.reservoirs], len(self.state.mode)
        if not lakes:
            none = np.zeros((count, 0))
            return Water(none, none, none, np.zeros((count, 0, month.days.count)), none)
        return Water._make(np.stack(parts, axis=1) for parts in zip(*lakes, strict=True))

    def _require_targets(self, month: MarketMonth) -> None:
        """Stop where a store's power cannot take it from its initial level to its first day's target."""
        if month.index:
            return
        periods = int(month.days.day_start[1])
        for store in self.bidder.stores:
            rise_mwh = (store.initial_mwh if store.target_mwh is None else store.target_mwh) - store.initial_mwh
            rate_mw = (
                store.pump_mw * store.pump_efficiency if rise_mwh > 0 else store.generate_mw / store.generate_efficiency
            )
            short_mwh = abs(rise_mwh) - rate_mw * periods * month.days.period_h
            if short_mwh > _TARGET_TOLERANCE_MWH:
                raise SolveError(
                    f"{place_of(store)} cannot reach end_of_day ({store.target_mwh:g} MWh) in the period from "
                    f"{month.when(periods - 1)}; it falls short by {short_mwh:.6g} MWh"
                )

    def _settle(self, month: MarketMonth, outcome: Outcome, sales: Sales) -> Floats:
        schedule, prices, period_h = self.schedule, month.prices, month.days.period_h
        price, units_mw = month.drivers[PRICE], schedule.power_mw.sum(axis=1)
        if SHORT_PRICE in month.drivers:
            # Imbalance prices come out after the period, so curtailment goes by the expected ones.
            margins = (np.take(part, month.days.day, axis=1) for part in (prices.short_premium, prices.long_discount))
            expected = expected_prices(price, 0.0, *margins)
            settled = month.drivers[SHORT_PRICE], month.drivers[LONG_PRICE]
        else:
            expected = settled = expected_prices(price, prices.beta)
        limits = outcome.export_mw, outcome.import_mw
        delivery_mw = delivered_mw(schedule.offer_mw, units_mw, outcome.renewable_mw, *expected, *limits)
        loss = imbalance_cost(schedule.offer_mw, delivery_mw, price, *settled, period_h)
        add(sales.periods, "offer_mw", schedule.offer_mw)
        add(sales.periods, "delivered_mw", delivery_mw)
        add(sales.periods, "imbalance_cost", loss)
        add(sales.money, "energy_revenue", (price * delivery_mw).sum(axis=1) * period_h)
        add(sales.money, "imbalance_cost", loss.sum(axis=1))

        def book(name: str, power_mw: Floats) -> None:
            sales.periods[f"{name}.power_mw"] = power_mw
            sales.columns[f"{name}.energy_mwh"] = power_mw.sum(axis=1) * period_h
            sales.columns[f"{name}.revenue"] = (price * power_mw).sum(axis=1) * period_h

        kept = kept_share(delivery_mw - units_mw, outcome.renewable_mw)
        for name, available_mw in self._site_mw(month, "actual").items():
            book(name, available_mw * kept)
            lost_mwh = available_mw.sum(axis=1) * period_h - sales.columns[f"{name}.energy_mwh"]
            sales.columns[f"{name}.curtailed_mwh"] = np.where(lost_mwh > 1e-6, lost_mwh, 0.0)
        for number, unit in enumerate(self.bidder.units):
            power_mw, was = schedule.power_mw[:, number], self.opening.mode[:, number]
            book(unit.name, power_mw)
            sales.columns[f"{unit.name}.generate_starts"] = count_starts(power_mw, was, GENERATING) * 1.0
            if isinstance(unit, Storage):
                stored_mwh = schedule.stored_mwh[:, number - len(self.bidder.reservoirs)]
                generated_mwh = np.maximum(power_mw, 0.0).sum(axis=1) * period_h
                pumped_mwh = np.maximum(-power_mw, 0.0).sum(axis=1) * period_h
                sales.periods[f"{unit.name}.stored_mwh"] = stored_mwh
                sales.columns |= {
                    f"{unit.name}.pump_starts": count_starts(power_mw, was, PUMPING) * 1.0,
                    f"{unit.name}.generated_mwh": generated_mwh,
                    f"{unit.name}.pumped_mwh": pumped_mwh,
                    f"{unit.name}.stored_mwh": stored_mwh[:, -1],
                }
                wear = generated_mwh * unit.generate_cost_per_mwh + pumped_mwh * unit.pump_cost_per_mwh
                add(sales.money, "running_cost", wear)
        return delivery_mw
