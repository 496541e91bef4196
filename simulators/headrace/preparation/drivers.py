"""Reading a study's series, each under the name of its driver."""

import numpy as np

from headrace.errors import InputError
from headrace.futures.history import LONG_PRICE, PRICE, PRICE_FORECAST, SHORT_PRICE, Record
from headrace.market.products import PRODUCTS, RESERVE_PRICES
from headrace.series.calendar import HOUR_S
from headrace.series.library import Library
from headrace.series.series import Series
from headrace.sites.output import SiteOutput
from headrace.sites.pv import pv_series
from headrace.sites.wind import kept_share, weibull_weather, wind_series
from headrace.study.assets.asset import place_of
from headrace.study.assets.pv import Pv
from headrace.study.assets.renewables import Renewable
from headrace.study.assets.reservoir import RecordedRelease
from headrace.study.assets.wind import Wind
from headrace.study.schema import Study
from headrace.study.sections.market import PriceImbalance
from headrace.study.sources import SeriesFile

_PERIODS_S = (HOUR_S, HOUR_S // 2, HOUR_S // 4)


def read_record(study: Study, library: Library) -> tuple[Record, int]:
    """The record, and the length of a market period in seconds."""
    market = study.market
    price = library.series(market.price, "price", "market.price")
    shortest_s = int((price.end_s - price.start_s).min())
    period_s = next((length for length in _PERIODS_S if length <= shortest_s), _PERIODS_S[-1])
    if market.period_minutes:
        period_s = market.period_minutes * 60
    if study.network:
        period_s = study.network.dispatch_s(market)
    record = Record({PRICE: price})
    if market.price_curve is not None:
        record.price_curve = library.series(market.price_curve, "price", "market.price_curve", sparse=True)
    if not isinstance(market.price_forecast, str):
        record.market[PRICE_FORECAST] = library.series(market.price_forecast, "price", "market.price_forecast")
    if isinstance(market.imbalance, PriceImbalance):
        record.market[SHORT_PRICE] = library.series(market.imbalance.short, "price", "market.imbalance.short")
        record.market[LONG_PRICE] = library.series(market.imbalance.long, "price", "market.imbalance.long")
    record.market |= _reserve_prices(study, library)
    for site in study.renewables:
        record.sites[site.name] = _site(site, study, library, price, period_s)
        record.capacities_mw[site.name] = site.capacity_mw * (kept_share(site) if isinstance(site, Wind) else 1.0)
    for farm in study.wind:
        if farm.weibull and farm.capacity_mw and study.monte_carlo.history != "replay":
            record.made[farm.name] = weibull_weather(farm, farm.weibull, study, library)
    for reservoir in study.reservoir:
        name, place = reservoir.name, place_of(reservoir)
        record.flows[f"{name}.inflow"] = _flow(library, reservoir.inflow, f"{place}: inflow")
        record.flows[f"{name}.evaporation"] = _flow(library, reservoir.evaporation, f"{place}: evaporation")
        if isinstance(reservoir.release, RecordedRelease):
            record.plans[f"{name}.turbine"] = _flow(library, reservoir.release.turbine, f"{place}: release.turbine")
            record.plans[f"{name}.bypass"] = _flow(library, reservoir.release.bypass, f"{place}: release.bypass")
    return record, period_s


def _flow(library: Library, source: float | SeriesFile, place: str) -> Series:
    series = library.series(source, "flow", place)
    if np.nanmean(series.values) < 0:
        raise InputError(f"{place}: the flow is negative on the whole; give it as a positive number")
    return series


def _site(site: Renewable, study: Study, library: Library, price: Series, period_s: int) -> dict[str, Series]:
    if not site.capacity_mw:
        return {f"{site.name}.{part}": Series.constant(0.0, place_of(site)) for part in ("actual", "forecast")}
    output = SiteOutput(site, study, library, period_s)
    if isinstance(site, Wind):
        return wind_series(site, study, library, output)
    if isinstance(site, Pv) and site.follows_the_sun:
        measured = None if site.actual is None else output.read(site.actual, "actual")
        actual, modelled = pv_series(site, measured, study, library, price, period_s)
    else:
        actual = modelled = output.read(site.actual, "actual")
    return {f"{site.name}.actual": actual, f"{site.name}.forecast": output.forecast(actual, modelled)}


def _reserve_prices(study: Study, library: Library) -> dict[str, Series]:
    """The series of the reserves that the study sells, by the name of their driver."""
    found = {}
    for product, name in zip(PRODUCTS, RESERVE_PRICES, strict=True):
        source, place = getattr(study.market.reserves, product, None), f"market.reserves.{product}"
        if source is not None:
            found[name] = library.series(source, "reserve_price", place)
            if negative := int(np.sum(found[name].values < 0)):
                library.warnings.append(f"{place}: {negative:,} negative values count as zero")
    return found
