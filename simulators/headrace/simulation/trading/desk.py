"""One bidder's month: its forecasts, offers and operation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.audit import AuditedDay, audit_day, state_at
from headrace.bidding.exact.day_programme import Rules
from headrace.bidding.exact.engine import ExactEngine
from headrace.bidding.problem import Outcome, Outlook, State
from headrace.bidding.reserves import unsold
from headrace.bidding.tree.engine import TreeEngine
from headrace.bidding.walk import Trading
from headrace.errors import SolveError
from headrace.forecasting.renewables import NextDayForecaster
from headrace.futures.history import PRICE
from headrace.market.imbalance import Rule
from headrace.market.products import RESERVE_PRICES
from headrace.simulation.money.contracts import top_up
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import Sales
from headrace.simulation.trading.bidders import Bidder, traits_of
from headrace.simulation.trading.curve_bidders import curves_for
from headrace.simulation.trading.market_features import offers_on_tree
from headrace.simulation.trading.market_month import MarketMonth, Room
from headrace.simulation.trading.outlooks import Forecasts
from headrace.simulation.trading.paid_prices import as_paid, units_deals
from headrace.simulation.trading.scenarios import PriceMemory, Scenarios
from headrace.simulation.trading.settling import RESERVE_COLUMNS, Traded, settle
from headrace.simulation.trading.strategies import strategy_for
from headrace.study.assets.asset import place_of

_TARGET_TOLERANCE_MWH = 1e-3


class Desk:
    """A bidder, with the state that it carries from month to month on a block of paths."""

    def __init__(self, bidder: Bidder, prepared: Prepared, forecasts: Forecasts, numbers: Sequence[int]) -> None:
        self.bidder, self.forecasts, self.study, self.count = bidder, forecasts, prepared.study, len(numbers)
        market, self.runs_fast = prepared.study.market, prepared.engine == "fast"
        self.rules = Rules(
            traits=[traits_of(store) for store in bidder.stores],
            reserve_duration_h=market.reserves.duration_h if market.reserves and bidder.sellers else None,
            imbalance=Rule.of(market),
            renewable_mw=sum(site.capacity_mw for site in bidder.sites),
        )
        self.exact = ExactEngine([place_of(unit) for unit in bidder.units], self.rules)
        self.on_tree = offers_on_tree(prepared.study)
        self.scenarios: Scenarios | None = None
        if market.bidding == "stochastic":
            self.scenarios = Scenarios(forecasts, bidder.sites, numbers)
        elif self.rules.reserve_duration_h:
            self._reserve_prices = PriceMemory(forecasts, RESERVE_PRICES)
        self.state = State(
            stored_mwh=np.zeros((self.count, len(bidder.stores))),
            mode=np.zeros((self.count, len(bidder.units)), dtype=np.int64),
            recent_price=forecasts.last_week(),
            rested=np.full((self.count, len(bidder.stores), 2), np.inf),
        )
        self._next_day = None
        if bidder.sites and bidder.units and (market.grid_limit_mw or market.import_limit_mw is not None):
            self._next_day = NextDayForecaster(self.count, prepared.calendar.month(0).slots_per_day)
            for days, drivers, _ in forecasts.before:
                self._next_day.run(np.sum([drivers[f"{site.name}.forecast"] for site in bidder.sites], axis=0), days)

    def trade(self, month: MarketMonth, offered: Room, real: Room, sales: Sales) -> tuple[Traded, Floats]:
        """Add the bidder's month to `sales`. Gives it, and the delivery."""
        if held := [sales.periods[key] for key in RESERVE_COLUMNS if key in sales.periods]:
            # Earlier bidders' reserves keep their room on the connection.
            offered, real = (Room(np.maximum(r.export_mw - sum(held), 0.0), r.import_mw) for r in (offered, real))
        trading, opening = self.trading(month, offered, real), State._make(part.copy() for part in self.state)
        paid = as_paid(self.bidder, month, trading)
        if not month.index:
            self.state.recent_price[:] += top_up(units_deals(self.bidder, month), self.state.recent_price)
        if self.scenarios:
            self.scenarios.free_share = paid.free_share
        seen = self.scenarios.spread(paid.trading) if self.scenarios and not self.on_tree else paid.trading
        strategy = strategy_for(self.study, self.exact, self.runs_fast, self.scenarios if self.on_tree else None)
        traded = Traded(self.bidder, self.rules, seen, opening, strategy(seen, self.state))
        traded.schedule.offer_mw[:] += paid.fixed_offer_mw
        self._fixed_offer_mw = paid.fixed_offer_mw
        if self.scenarios:
            gap = traded.schedule.unproven_gap
            sales.columns["unproven_gap"] = np.maximum(sales.columns.get("unproven_gap", 0.0), gap)
        self.require_targets(month)
        return traded, settle(replace(traded, trading=trading), month, sales)

    def trading(self, month: MarketMonth, offered: Room, real: Room) -> Trading:
        """The month as a strategy takes it. Forecasts learn from it, so months must come once and in order."""
        fleets, duration_h = self.bidder.fleets(month.equipment, self.count), self.rules.reserve_duration_h
        for number, store in enumerate(self.bidder.stores):
            self.state.stored_mwh[:, number] = month.equipment.stored_mwh[store.name]
        outlook, outcome = self._views(month, offered, real)
        if self.scenarios:
            reserve_price = self.scenarios.open_month(month)
        elif duration_h:
            reserve_price = self._reserve_prices.month(month.days, month.drivers, month.prices.price)
        reserves = unsold(fleets, self.rules.traits, duration_h, reserve_price) if duration_h else None
        curves = None
        if self.study.market.offers == "curve" and not self.scenarios:
            curves = curves_for(self.study, self.bidder, fleets, month)
        water = month.water._replace(first=self.bidder.first_lake)
        return Trading(fleets, outlook, outcome, water, reserves, month.when, curves, self.rules.traits)

    def audit(self, traded: Traded, path: int, day: int) -> AuditedDay | None:
        """None if some wind of the tree leaves no way to keep the reserves."""
        if self.scenarios:
            month, out = traded.trading, traded.schedule
            state, tree = state_at(month, traded.opening, out, day), self.scenarios.tree_of(month.outlook, path, day)
            own = out._replace(offer_mw=out.offer_mw - self._fixed_offer_mw)
            with suppress(SolveError):
                return AuditedDay(
                    *TreeEngine(self.exact, self.scenarios.settings, True).judge(month, state, own, tree, path, day)
                )
            return None
        return audit_day(self.exact, traded.trading, traded.opening, traded.schedule, path, day, self.runs_fast)

    def _views(self, month: MarketMonth, offered: Room, real: Room) -> tuple[Outlook, Outcome]:
        """The month as the offers see it, and as it turns out."""
        days, prices, count = month.days, month.prices, self.count
        nothing = np.zeros((count, days.periods))
        forecast_mw = sum((month.drivers[f"{site.name}.forecast"] for site in self.bidder.sites), nothing)
        renewable_mw, points_mw = self.forecasts.renewables(self.bidder.sites, month.index, forecast_mw, prices)
        next_mw = self._next_day.run(forecast_mw, days) if self._next_day else nothing
        if any(site.name in month.availability for site in self.bidder.sites):
            whole = (np.ones((count, days.count)),)
            in_service = sum(s.capacity_mw * month.availability.get(s.name, whole)[0] for s in self.bidder.sites)
            by_capacity = np.take(in_service, days.day, axis=1) / (self.rules.renewable_mw or 1.0)
            expected_mw = sum(month.site_mw(self.bidder.sites, "forecast").values(), nothing)
            by_forecast = expected_mw / np.maximum(forecast_mw, 1e-12)
            standing = np.where(forecast_mw > 1e-9, by_forecast, by_capacity)
            renewable_mw, points_mw = renewable_mw * standing, points_mw * standing[..., None]
            next_mw = next_mw * standing
        shares = np.ones((2, count, len(self.bidder.units), days.count))
        for number, unit in enumerate(self.bidder.units):
            shares[0, :, number], shares[1, :, number] = month.availability.get(unit.name, (1.0, 1.0))
        outlook = Outlook(
            day_start=days.day_start,
            period_h=days.period_h,
            price=np.ascontiguousarray(prices.price),
            next_price=np.ascontiguousarray(prices.next_price),
            usual_price=prices.usual_price,
            price_swing=prices.price_swing,
            beta=float(prices.beta),
            short_premium=prices.short_premium,
            long_discount=prices.long_discount,
            renewable_mw=renewable_mw,
            next_renewable_mw=next_mw,
            renewable_points_mw=points_mw,
            export_mw=offered.export_mw,
            import_mw=offered.import_mw,
            availability=shares[0],
            cost_per_mw2_h=float(self.rules.imbalance.cost_per_mw2_h),
        )
        actual_mw = sum(month.site_mw(self.bidder.sites, "actual").values(), nothing)
        return outlook, Outcome(
            np.ascontiguousarray(month.drivers[PRICE]), actual_mw, real.export_mw, real.import_mw, shares[1]
        )

    def require_targets(self, month: MarketMonth) -> None:
        """Stop where a store's power cannot take it from its initial level to its first day's target."""
        if month.index:
            return
        periods = int(month.days.day_start[1])
        for store in self.bidder.stores:
            unit, opening_mwh = month.equipment.units[store.name], month.equipment.stored_mwh[store.name]
            rise_mwh = np.where(unit["target_mwh"] < 0, 0.0, unit["target_mwh"] - opening_mwh)
            filling_mw = unit["pump_mw"] * unit["pump_efficiency"]
            rate_mw = np.where(rise_mwh > 0, filling_mw, unit["generate_mw"] / unit["generate_efficiency"])
            short_mwh = (np.abs(rise_mwh) - rate_mw * periods * month.days.period_h).max()
            if short_mwh > _TARGET_TOLERANCE_MWH:
                raise SolveError(
                    f"{place_of(store)} cannot reach end_of_day ({store.target_mwh:g} MWh) in the period from "
                    f"{month.when(periods - 1)}; it falls short by {short_mwh:.6g} MWh"
                )
