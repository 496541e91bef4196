"""One bidder's month: forecast, offer, operate, settle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats
from headrace.bidding import fast_reserves
from headrace.bidding.audit import AuditedDay, audit_day
from headrace.bidding.day_programme import Rules
from headrace.bidding.exact import ExactEngine
from headrace.bidding.problem import GENERATING, PUMPING, Outcome, Outlook, State, Water, empty_schedule
from headrace.bidding.reserves import Reserves, backed_mw
from headrace.bidding.traits import drawn_mw
from headrace.errors import SolveError
from headrace.forecast.history import PRICE, Paths
from headrace.market.imbalance import Rule
from headrace.market.products import PRODUCTS, RESERVE_PRICES
from headrace.market.settlement import count_starts, delivered_mw, expected_prices
from headrace.series.calendar import WEEK_DAYS, Days, time_text
from headrace.simulation.bidders import Bidder, traits_of
from headrace.simulation.drivers import LONG_PRICE, SHORT_PRICE
from headrace.simulation.outlooks import Forecasts, PriceOutlook
from headrace.simulation.prepare import Prepared
from headrace.simulation.sales import Sales, add, kept_share
from headrace.simulation.scenarios import PriceMemory, Scenarios
from headrace.simulation.stochastic import trade_on_trees
from headrace.simulation.strategies import trade_month
from headrace.study.hydraulics import Hydraulics
from headrace.study.schema import place_of
from headrace.study.storage import Storage

_TARGET_TOLERANCE_MWH = 1e-3
_ROUNDING_MW = 1e-4
_RESERVE_COLUMNS = tuple(f"{product}_mw" for product in PRODUCTS)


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

    def __init__(
        self,
        bidder: Bidder,
        prepared: Prepared,
        forecasts: Forecasts,
        count: int,
        paths: Paths | None = None,
        numbers: Sequence[int] = (),
    ) -> None:
        """Reserves and scenarios need the `paths`, and their `numbers`, to learn from."""
        self.bidder, self.forecasts, self.fleet = bidder, forecasts, bidder.fleet()
        self.prepared, self.runs_fast = prepared, prepared.engine == "fast"
        market = prepared.study.market
        self.rules = Rules(
            traits=[traits_of(store) for store in bidder.stores],
            reserve_duration_h=market.reserves.duration_h if market.reserves and bidder.stores else None,
            imbalance=Rule.of(market),
            renewable_mw=sum(site.capacity_mw for site in bidder.sites),
        )
        self.exact = ExactEngine(self.fleet, [place_of(unit) for unit in bidder.units], self.rules)
        self.scenarios: Scenarios | None = None
        if paths and market.bidding == "stochastic":
            self.scenarios = Scenarios(prepared, bidder.sites, paths, numbers)
        elif paths and self.rules.reserve_duration_h:
            self._reserve_prices = PriceMemory(prepared, paths, count, RESERVE_PRICES)
        self.state = State(
            stored_mwh=np.tile(np.array([store.initial_mwh for store in bidder.stores], dtype=float), (count, 1)),
            mode=np.zeros((count, len(bidder.units)), dtype=np.int64),
            recent_price=np.full((count, WEEK_DAYS * prepared.calendar.month(0).slots_per_day), np.nan),
        )

    def trade(self, month: MarketMonth, offered: Room, real: Room, sales: Sales) -> tuple[Floats, Floats]:
        """Add the bidder's month to `sales`. Gives its offer and its delivery."""
        if held := [sales.periods[key] for key in _RESERVE_COLUMNS if key in sales.periods]:
            # Earlier bidders' reserves keep their room on the connection.
            offered, real = (Room(np.maximum(r.export_mw - sum(held), 0.0), r.import_mw) for r in (offered, real))
        outcome = self.open_month(month, offered, real)
        schedule = self.schedule
        if self.scenarios:
            trade_on_trees(self, month, outcome, self.water(month))
            sales.columns["unproven_gap"] = np.maximum(sales.columns.get("unproven_gap", 0.0), self.unproven)
        elif self.rules.reserve_duration_h and self.runs_fast:
            fast_reserves.trade(
                self.fleet, self.outlook, outcome, self.reserves, self.water(month), self.state, schedule
            )
        elif not self.bidder.units:
            price, renewable_mw = self.outlook.price, self.outlook.renewable_mw
            schedule.offer_mw[:] = np.where(price >= 0, np.minimum(renewable_mw, offered.export_mw), 0.0)
        else:
            trade_month(self, month, outcome, self.water(month))
        self.require_targets(month)
        return schedule.offer_mw, self._settle(month, outcome, sales)

    def open_month(self, month: MarketMonth, offered: Room, real: Room) -> Outcome:
        """Set the month's `outlook`, and its empty `schedule` and `reserves`."""
        self.outlook, outcome = self.views(month, offered, real)
        self.opening = State._make(part.copy() for part in self.state)
        self.schedule = empty_schedule(self.fleet, self.outlook)
        duration_h, (count, periods) = self.rules.reserve_duration_h, self.outlook.price.shape
        if self.scenarios or duration_h:
            self.unproven = np.zeros(count)
            """[path]: the widest gap of a day whose search ran out of time."""
            stores = list(zip(self.exact.stores, self.rules.traits, strict=True))
            self.reserves = Reserves(
                self.scenarios.open_month(month)
                if self.scenarios
                else self._reserve_prices.month(month.days, month.drivers),
                np.array([traits.quick_start_mw for _, traits in stores], dtype=float),
                np.array([traits.drawn_per_reserve(store) * (duration_h or 1.0) for store, traits in stores]),
                np.zeros((count, len(stores), len(PRODUCTS), periods)),
            )
            self.exact.reserves = self.reserves if duration_h else None
        return outcome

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
            whole = (np.ones((count, days.count)),)
            in_service = sum(s.capacity_mw * month.availability.get(s.name, whole)[0] for s in self.bidder.sites)
            by_capacity = np.take(in_service, days.day, axis=1) / self.rules.renewable_mw
            by_forecast = kept_share(sum(self._site_mw(month, "forecast").values(), nothing), forecast_mw)
            standing = np.where(forecast_mw > 1e-9, by_forecast, by_capacity)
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

    def water(self, month: MarketMonth) -> Water:
        lakes, count = [month.water[reservoir.name] for reservoir in self.bidder.reservoirs], len(self.state.mode)
        if not lakes:
            none = np.zeros((count, 0))
            return Water(none, none, none, np.zeros((count, 0, month.days.count)), none)
        return Water._make(np.stack(parts, axis=1) for parts in zip(*lakes, strict=True))

    def require_targets(self, month: MarketMonth) -> None:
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
        if prices.imbalance_prices:
            # Imbalance prices come out after the period, so curtailment goes by the expected ones.
            expected = prices.imbalance_prices
            settled = month.drivers[SHORT_PRICE], month.drivers[LONG_PRICE]
        else:
            expected = settled = expected_prices(price, prices.beta)
        rule, export_mw = self.rules.imbalance, outcome.export_mw
        if self.rules.reserve_duration_h:
            export_mw = export_mw - self._settle_reserves(month, outcome, export_mw - units_mw, sales)
        limits = rule.worth_delivering_mw(schedule.offer_mw, expected[1], export_mw), outcome.import_mw
        delivery_mw = delivered_mw(schedule.offer_mw, units_mw, outcome.renewable_mw, *expected, *limits)
        loss = rule.cost(schedule.offer_mw, delivery_mw, price, *settled, period_h)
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
                sales.columns[f"{unit.name}.running_cost"] = wear
                if unit.hydraulics:
                    self._book_water(unit, unit.hydraulics, power_mw, stored_mwh, period_h, sales)
        return delivery_mw

    def _settle_reserves(self, month: MarketMonth, outcome: Outcome, line_mw: Floats, sales: Sales) -> Floats:
        """Pay for the reserve that was there, and charge its price for the rest. Gives the first, [path, period]."""
        plants, period_h, sold_mw = len(self.bidder.reservoirs), month.days.period_h, self.reserves.sold_mw
        share = np.take(outcome.availability[:, plants:], month.days.day, axis=2)
        state = self.schedule.power_mw[:, plants:], self.schedule.stored_mwh
        held_mw = backed_mw(self.exact.stores, self.reserves, share, *state, line_mw)
        missing_mw = np.where(sold_mw - held_mw > _ROUNDING_MW, sold_mw - held_mw, 0.0)
        for product, name in enumerate(PRODUCTS):
            price = np.maximum(month.drivers.get(RESERVE_PRICES[product], 0.0), 0.0)
            add(sales.periods, _RESERVE_COLUMNS[product], sold_mw[:, :, product].sum(axis=1))
            for number, store in enumerate(self.bidder.stores):
                paid_mw = held_mw[:, number, product] - missing_mw[:, number, product]
                revenue = (price * paid_mw).sum(axis=1) * period_h
                sales.periods[f"{store.name}.{name}_mw"] = sold_mw[:, number, product]
                sales.columns[f"{store.name}.{name}_revenue"] = revenue
                add(sales.columns, f"{store.name}.unbacked_mwh", missing_mw[:, number, product].sum(axis=1) * period_h)
                add(sales.money, f"{name}_revenue", revenue)
        return held_mw.sum(axis=(1, 2))

    def _book_water(
        self, unit: Storage, water: Hydraulics, power_mw: Floats, stored_mwh: Floats, period_h: float, sales: Sales
    ) -> None:
        number = self.bidder.stores.index(unit)
        store, traits = self.exact.stores[number], self.rules.traits[number]
        beyond_mw = drawn_mw(store, power_mw, traits) - drawn_mw(store, power_mw)
        upper_hm3 = water.upper_range_hm3[0] + stored_mwh / water.mwh_per_hm3
        sales.periods[f"{unit.name}.upper_hm3"] = upper_hm3
        sales.columns |= {
            f"{unit.name}.curve_loss_mwh": beyond_mw.sum(axis=1) * period_h,
            f"{unit.name}.upper_hm3": upper_hm3[:, -1],
            f"{unit.name}.lower_hm3": water.upper.initial_hm3 + water.lower.initial_hm3 - upper_hm3[:, -1],
        }
