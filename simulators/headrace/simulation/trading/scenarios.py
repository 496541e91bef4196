"""Forecasts of reserve prices, and each day's scenarios. Both rest on what each path has seen before the day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from headrace.arrays import Bools, Floats
from headrace.bidding.problem import Outlook
from headrace.bidding.tree.scenario_tree import Tree
from headrace.bidding.walk import Trading
from headrace.forecasting.prices import PriceForecaster
from headrace.forecasting.reduction import representatives
from headrace.forecasting.renewables import POINTS
from headrace.forecasting.wind_scenarios import LEAST_SAMPLES, NormalErrors, WeibullArma
from headrace.futures.drawn_days import by_slot
from headrace.futures.history import PRICE, History
from headrace.market.products import RESERVE_PRICES
from headrace.market.settlement import expected_prices
from headrace.randomness import stream
from headrace.series.calendar import WEEK_DAYS, Days
from headrace.simulation.trading.market_month import MarketMonth
from headrace.simulation.trading.outlooks import Forecasts
from headrace.study.assets.asset import place_of
from headrace.study.assets.pv import Pv
from headrace.study.assets.renewables import Renewable
from headrace.study.schema import Study

_ERROR_DAYS = 8 * WEEK_DAYS
# The forecasts of a record's first days say little about those to come.
_SETTLING_DAYS = 3
_DRAWS_A_SCENARIO, _LEAST_DRAWS, _MOST_DRAWS = 20, 400, 1000
_MEMORY_DAYS = 4
# The sum of a day's errors grows with the root of their memory in hours. Covering them takes this many times that.
_LASTING = 2.0


class PriceMemory:
    """Forecasts of some of a block's price series, and their errors so far. Months must come in order."""

    def __init__(self, forecasts: Forecasts, names: Sequence[str]) -> None:
        self.prepared, self.names = forecasts.prepared, names
        count, slots = len(forecasts.before[0][2]), self.prepared.calendar.month(0).slots_per_day
        self._forecasters = {n: PriceForecaster(count, slots) for n in names if n in self.prepared.record.market}
        self._errors, self._earlier = np.zeros((count, 0, len(names), slots)), 0
        for month in forecasts.before:
            self.month(*month)

    def month(self, days: Days, drivers: Mapping[str, Floats], price_forecast: Floats) -> Floats:
        """[path, name, period]; zero for a series that the study lacks."""
        forecast, error = np.zeros((2, len(self._errors), len(self.names), days.periods))
        for number, name in enumerate(self.names):
            if name == PRICE:
                forecast[:, number], error[:, number] = price_forecast, drivers[name] - price_forecast
            elif name in self._forecasters:
                actual = np.maximum(drivers[name], 0.0)
                forecast[:, number] = np.maximum(self._forecast(name, actual, days), 0.0)
                error[:, number] = actual - forecast[:, number]
        if PRICE in self.names:
            earlier = self._errors[:, -_ERROR_DAYS - _SETTLING_DAYS :]
            latest = np.stack([by_slot(error[:, number], days) for number in range(len(self.names))], axis=2)
            self._errors, self._earlier = np.concatenate([earlier, latest], axis=1), earlier.shape[1]
        return forecast

    def _forecast(self, name: str, actual: Floats, days: Days) -> Floats:
        if self.prepared.study.market.price_forecast == "perfect" or self.prepared.record.market[name].is_constant:
            return actual
        return self._forecasters[name].run(actual, days).price

    def errors_before(self, path: int, day: int) -> Floats:
        """[day, name, slot] on the whole days before this one of the month; one day of none if there are too few."""
        errors = self._errors[path, : self._earlier + day]
        errors = errors[np.isfinite(errors).all(axis=(1, 2))][_SETTLING_DAYS:][-_ERROR_DAYS:]
        return errors if len(errors) else np.zeros((1, *errors.shape[1:]))


@dataclass(frozen=True)
class Winds:
    """Scenarios of several sites on one day."""

    output_mw: Floats
    """[scenario, site, period]"""
    weight: Floats


class Scenarios:
    """The trees of one bidder's days, on a block of paths."""

    def __init__(self, forecasts: Forecasts, sites: Sequence[Renewable], numbers: Sequence[int]) -> None:
        prepared = forecasts.prepared
        self.prepared, self.sites, self.numbers = prepared, sites, numbers
        self.settings = prepared.study.market.tree
        self.prices = PriceMemory(forecasts, (PRICE, *RESERVE_PRICES))
        self.models: list[WeibullArma | NormalErrors | None] = []
        """By site; none where its forecast is taken as certain."""
        self.free_share: Floats | None = None
        """[path, period]: the share of the wind and sun that contracts leave to the offer. By default all."""
        self._memory = _MEMORY_DAYS * prepared.calendar.month(0).slots_per_day
        self._seen, self._fitted_for = self._outputs(forecasts.before[-1][1]), -1

    def open_month(self, month: MarketMonth) -> Floats:
        """Gives the forecast of the reserves' prices, as [path, product, period]."""
        self.month, history = month, self.prepared.history
        self._seen = np.concatenate([self._seen[..., -self._memory :], self._outputs(month.drivers)], axis=3)
        if self.sites and self._fitted_for != history.known_before(month.index):
            self._fitted_for = history.known_before(month.index)
            self._fit(history.sample(self._names(), month.index).reshape(len(self.sites), 2, -1))
        self._reserve_price = np.ascontiguousarray(
            self.prices.month(month.days, month.drivers, month.prices.price)[:, 1:]
        )
        return self._reserve_price

    def spread(self, month: Trading) -> Trading:
        """The month with the same models' quantiles of wind and sun, in place of the plain forecast's."""
        days, count = self.month.days, max(self.settings.wind_scenarios, POINTS) | 1
        scores = scipy.special.ndtri((np.arange(count) + 0.5) / count)
        windows = days.day_start[:-1, None] + np.arange(self._memory)
        outputs_mw = np.zeros((len(self.sites), len(self.numbers), days.periods, count))
        for site, model, seen, own_mw in zip(self.sites, self.models, self._seen, outputs_mw, strict=True):
            forecast_mw, solar = seen[1, :, self._memory :], isinstance(site, Pv)
            before = None if solar else seen[..., windows]
            own_mw[:] = model.quantiles_mw(forecast_mw, scores, days, before) if model else forecast_mw[..., None]
            if solar:
                own_mw *= forecast_mw[..., None] > 0
            if standing := self.month.availability.get(site.name):
                own_mw *= standing[0][:, days.day, None]
        spread_mw = outputs_mw.sum(axis=0)
        if len(self.sites) > 1:
            # Sites are not all at their worst at once, so the sum is as wide as their correlation makes it.
            widths, mean_mw = outputs_mw.std(axis=3), spread_mw.mean(axis=2, keepdims=True)
            joint = np.sqrt((np.einsum("sk,spt->kpt", self._mixing, widths) ** 2).sum(axis=0))
            spread_mw = mean_mw + (spread_mw - mean_mw) * (joint / np.maximum(widths.sum(axis=0), 1e-12))[..., None]
        if self.free_share is not None:
            spread_mw *= self.free_share[..., None]
        points_mw = np.ascontiguousarray(spread_mw[..., ((np.arange(POINTS) + 0.5) / POINTS * count).astype(int)])
        outlook = month.outlook._replace(renewable_mw=spread_mw[..., count // 2].copy(), renewable_points_mw=points_mw)
        memory = max((model.memory(days.slots_per_day) for model in self.models if model), default=1.0)
        lasting_h = _LASTING * float(np.sqrt(memory * days.period_h))
        fading = (memory - 1) / (memory + 1)
        return replace(month, outlook=outlook, spread_mw=spread_mw, lasting_h=lasting_h, fading=fading)

    def tree_of(self, outlook: Outlook, path: int, day: int) -> Tree:
        return self.tree(outlook, path, day, self.winds(path, day))

    def tree(self, outlook: Outlook, path: int, day: int, winds: Winds) -> Tree:
        today = self.month.days.periods_of(day)
        errors = self.prices.errors_before(path, day)[..., self.month.days.slot[today]]
        errors, chances = representatives(errors - errors.mean(axis=0), self.settings.price_scenarios)
        price, expected = outlook.price[path, today] + errors[:, 0], self._reserve_price[path, :, today]
        reserve_price = np.maximum(expected + errors[:, 1:], 0.0)
        reserve_price *= expected / np.maximum(np.average(reserve_price, 0, chances), 1e-12)
        margins = outlook.short_premium[path, day], outlook.long_discount[path, day]
        renewable_mw = winds.output_mw.sum(axis=1) * (1.0 if self.free_share is None else self.free_share[path, today])
        room = (
            np.broadcast_to(part[path, today], renewable_mw.shape) for part in (outlook.export_mw, outlook.import_mw)
        )
        short, long = expected_prices(price, outlook.beta, *margins)
        return Tree(
            price, short, long, reserve_price, renewable_mw, next(room), next(room), np.outer(chances, winds.weight)
        )

    def winds(self, path: int, day: int) -> Winds:
        """Many draws from each site's state at the end of the day before, reduced to a few."""
        days, count = self.month.days, self.settings.wind_scenarios
        start, end = days.day_start[day : day + 2].tolist()
        if not self.sites:
            return Winds(np.zeros((1, 0, end - start)), np.ones(1))
        draws = min(max(_DRAWS_A_SCENARIO * count, _LEAST_DRAWS), _MOST_DRAWS) if any(self.models) else 1
        seed, shape = self.prepared.study.monte_carlo.seed, (draws, self._memory + end - start)
        own = [
            stream(seed, self.numbers[path], f"{site.name}.scenarios.{days.first + day}").standard_normal(shape)
            for site in self.sites
        ]
        outputs = []
        for number, shocks in enumerate(np.tensordot(self._mixing, own, 1)):
            site, model = self.sites[number], self.models[number]
            before = self._seen[number, :, path, start : start + self._memory]
            forecast_mw = self._seen[number, 1, path, self._memory + start : self._memory + end]
            output_mw = np.tile(forecast_mw, (draws, 1))
            if model is not None:
                if np.isfinite(before).all() and not isinstance(site, Pv):
                    shocks[:, : self._memory] = model.innovations(*before)
                output_mw = model.outputs_mw(shocks, forecast_mw)
            if isinstance(site, Pv):
                output_mw = output_mw * (forecast_mw > 0)
            standing = self.month.availability.get(site.name)
            outputs.append(output_mw * (standing[0][path, day] if standing else 1.0))
        return Winds(*representatives(np.stack(outputs, axis=1), count))

    def _names(self) -> list[str]:
        return [f"{site.name}.{part}" for site in self.sites for part in ("actual", "forecast")]

    def _outputs(self, drivers: Mapping[str, Floats]) -> Floats:
        """[site, actual or forecast, path, period]"""
        return np.array([drivers[name] for name in self._names()]).reshape(len(self.sites), 2, *drivers[PRICE].shape)

    def _fit(self, sample: Floats) -> None:
        """Fit each site's model, and the correlation between their surprises."""
        self.models, surprises = [], np.zeros((len(self.sites), sample.shape[2]))
        for site, (actual_mw, forecast_mw), own in zip(self.sites, sample, surprises, strict=True):
            slots = self._memory // _MEMORY_DAYS
            model, known = wind_model(site, self.settings.wind_model, np.array([actual_mw, forecast_mw]), slots)
            self.models.append(model)
            if model is not None:
                own[known] = model.innovations(actual_mw[known], forecast_mw[known])
        moments = surprises @ surprises.T + 1e-6 * np.eye(len(self.sites))
        scale = np.sqrt(np.diag(moments))
        self._mixing = np.linalg.cholesky(moments / np.outer(scale, scale))


def wind_model(
    site: Renewable, kind: str, sample: Floats, slots: int
) -> tuple[WeibullArma | NormalErrors | None, Bools]:
    """From [actual or forecast, period]: none where the forecast is taken as certain. And the periods that it used."""
    known: Bools = np.isfinite(sample.sum(axis=0)) & (sample[1] > 0 if isinstance(site, Pv) else True)
    actual_mw, forecast_mw = sample[:, known]
    if kind == "forecast" or len(actual_mw) < LEAST_SAMPLES or np.array_equal(actual_mw, forecast_mw):
        return None, known
    if kind == "normal":
        return NormalErrors.fit(actual_mw, forecast_mw, site.capacity_mw), known
    # A forecast of wind from its own past adds nothing to the ARMA process.
    informed = site.forecast != "past" or isinstance(site, Pv)
    return WeibullArma.fit(actual_mw, forecast_mw if informed else None, slots), known


def fitted_notes(study: Study, history: History, slots: int) -> Iterator[str]:
    """The distribution that each site's scenarios really have as the horizon starts."""
    for site in study.renewables:
        sample = history.sample([f"{site.name}.actual", f"{site.name}.forecast"], 0)
        model = wind_model(site, study.market.stochastic.wind_model, sample, slots)[0]
        yield f"{place_of(site)}: scenarios are {model.description if model else 'its forecast, taken as certain'}."
