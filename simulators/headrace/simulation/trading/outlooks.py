"""The forecasts that each month's offers rest on."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from headrace.arrays import Floats
from headrace.forecasting.margins import LinkedPriceForecaster, MarginForecaster
from headrace.forecasting.prices import PriceForecaster
from headrace.forecasting.renewables import POINTS, ErrorModel, in_season
from headrace.futures.history import LONG_PRICE, PRICE, PRICE_FORECAST, SHORT_PRICE, WARM_UP_MONTHS, Paths
from headrace.market.settlement import best_offer_level
from headrace.series.calendar import WEEK_DAYS, YEAR_MONTHS, Days
from headrace.simulation.prepared import Prepared
from headrace.study.assets.pv import Pv
from headrace.study.assets.renewables import Renewable
from headrace.study.sections.market import DualImbalance


@dataclass(frozen=True)
class PriceOutlook:
    """As the fields of `Outlook` with the same names."""

    price: Floats
    next_price: Floats
    usual_price: Floats
    price_swing: Floats
    beta: float
    short_premium: Floats
    long_discount: Floats
    imbalance_prices: tuple[Floats, Floats] | None = None
    """Where they are series: short and long as they are expected once the period's day-ahead price is known."""


class Forecasts:
    """Forecasters for a block of paths. They learn as the months go by, so months must come in order."""

    def __init__(self, prepared: Prepared, paths: Paths, count: int) -> None:
        self.prepared, study = prepared, prepared.study
        corrected = study.market.price_forecast != "smoothed"
        self._prices = PriceForecaster(count, prepared.calendar.month(0).slots_per_day, corrected)
        self._fits = study.market.price_forecast == "past" and not prepared.record.market[PRICE].is_constant
        self._fitted_for: int | None = None
        # A forecast from a site's own past says nothing that yesterday's price has not.
        told = [[s for s in sites if s.forecast != "past" and s.capacity_mw] for sites in (study.wind, study.pv)]
        self._sources = [[f"{s.name}.forecast" for s in sites] for sites in told if sites and self._fits]
        self._short, self._long = MarginForecaster(count), MarginForecaster(count)
        self._linked = {name: LinkedPriceForecaster(count) for name in (SHORT_PRICE, LONG_PRICE)}
        self._errors: dict[tuple[tuple[Renewable, ...], int], tuple[int, ErrorModel]] = {}
        self.before: list[tuple[Days, Mapping[str, Floats], Floats]] = []
        """The months before the horizon, each with its drivers and its forecast of prices."""
        for month in range(-WARM_UP_MONTHS, 0):
            drivers = paths.hourly(month)
            self.before.append((prepared.calendar.month(month), drivers, self.prices(month, drivers).price))

    def last_week(self) -> Floats:
        """[path, period]: the forecasts of the week before the horizon; all NaN if it is not in the record."""
        days, drivers, price = self.before[-1]
        periods = WEEK_DAYS * days.slots_per_day
        known = (
            np.isfinite(drivers[PRICE][:, -periods - days.slots_per_day :]).all()
            and np.isfinite(price[:, -periods:]).all()
        )
        return price[:, -periods:] * (1.0 if known else np.nan)

    def prices(self, month: int, drivers: Mapping[str, Floats]) -> PriceOutlook:
        market, days, actual = self.prepared.study.market, self.prepared.calendar.month(month), drivers[PRICE]
        given = actual if market.price_forecast == "perfect" else drivers.get(PRICE_FORECAST)
        if given is None and self.prepared.record.market[PRICE].is_constant:
            given = actual
        self._fit(max(month, 0))
        expected = self._prices.run(actual, days, self._outputs_mw(drivers), given)
        if isinstance(market.imbalance, DualImbalance):
            none = np.zeros((len(actual), days.count))
            return PriceOutlook(*expected, market.imbalance.beta, none, none)
        short, long = (
            self._short.run(drivers[SHORT_PRICE] - actual, days),
            self._long.run(actual - drivers[LONG_PRICE], days),
        )
        linked = [forecaster.run(actual, drivers[name], days) for name, forecaster in self._linked.items()]
        return PriceOutlook(*expected, 0.0, short, long, (linked[0], linked[1]))

    def _outputs_mw(self, drivers: Mapping[str, Floats]) -> tuple[Floats, ...]:
        return tuple(sum((drivers[name] for name in others), drivers[first]) for first, *others in self._sources)

    def _fit(self, month: int) -> None:
        history = self.prepared.history
        if self._fits and self._fitted_for != history.known_before(month):
            self._fitted_for, names = history.known_before(month), [PRICE, *chain(*self._sources)]
            dates, tables = history.priced_days(names, month)
            outputs_mw = np.array(self._outputs_mw(dict(zip(names, tables, strict=True))))
            self._prices.fit(dates, tables[0], outputs_mw.reshape(-1, *tables[0].shape))

    def renewables(
        self, sites: tuple[Renewable, ...], month: int, forecast_mw: Floats, prices: PriceOutlook
    ) -> tuple[Floats, Floats]:
        """The wind and sun to offer, and equally likely outputs, from the sites' summed forecast."""
        if not any(site.capacity_mw for site in sites):
            return forecast_mw, forecast_mw[..., None]
        level: Floats | float = 0.5
        if (chance := self.prepared.study.dispatch.chance_level) is not None:
            level = 1.0 - chance
        elif not prices.beta:
            day = self.prepared.calendar.month(month).day
            level = np.take(best_offer_level(prices.short_premium, prices.long_discount), day, axis=1)
        return self.errors(sites, month).outputs(forecast_mw, level, POINTS)

    def errors(self, sites: tuple[Renewable, ...], month: int) -> ErrorModel:
        """How wrong the sites' summed forecast is, from what is known before the month. PV has a model a season."""
        history, days = self.prepared.history, self.prepared.calendar.month(month)
        solar, known = all(isinstance(site, Pv) for site in sites), history.known_before(month)
        key = sites, month % YEAR_MONTHS if solar else 0
        if key not in self._errors or self._errors[key][0] != known:
            sample = history.sample([f"{s.name}.{part}" for part in ("forecast", "actual") for s in sites], month)
            past_mw = sample.reshape(2, len(sites), -1).sum(axis=1)
            if solar:
                dates, whole = history.sample_days(f"{sites[0].name}.actual", month), np.isfinite(past_mw).all(axis=0)
                past_mw = past_mw[:, in_season(dates, whole, days.first + days.count // 2, days.slots_per_day)]
            capacity_mw = sum(site.capacity_mw for site in sites)
            self._errors[key] = known, ErrorModel.fit(past_mw[0], past_mw[1], capacity_mw, solar)
        return self._errors[key][1]
