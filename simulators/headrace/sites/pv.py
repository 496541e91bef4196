"""A PV plant's output and its day-ahead forecast, made once for a study from the weather and the sun's path."""

import hashlib
from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats
from headrace.errors import InputError
from headrace.forecasting import solar
from headrace.forecasting.solar import FIFTHS, LEAST_DAYS, SolarRecord
from headrace.forecasting.sun import Sun
from headrace.futures.drawn_days import days_spanned
from headrace.series.calendar import YEAR_MONTHS, Days, first_day, local_times, month_number, month_of
from headrace.series.library import Library
from headrace.series.series import Series
from headrace.sites.pv_weather import SiteWeather, check_clock, read_site_weather
from headrace.sites.solar_plant import layout, output_mw
from headrace.study.assets.asset import place_of
from headrace.study.assets.pv import Pv
from headrace.study.schema import Study

_KEPT_FORECASTS = 4


class _Learnt(NamedTuple):
    days: int
    forecast_mw: Floats | None
    """None where the days were too few."""
    scores: str


# The cases of a sweep mostly share their weather, and so their networks.
_learnt: dict[bytes, _Learnt] = {}


def pv_series(
    plant: Pv, measured: Series | None, study: Study, library: Library, price: Series, period_s: int
) -> tuple[Series, Series]:
    """The output, which is `measured` if there is such a series, and its forecast by "anfis" or "persistence".

    For any other kind of forecast the output comes back twice.
    """
    place, weather, actual = place_of(plant), None, measured
    if plant.weather:
        weather = read_site_weather(plant, plant.weather, library, _years(study, price), f"{place}: weather")
        if actual is None:
            actual = weather.series(output_mw(plant, weather.sun, weather.values))
            if not np.isfinite(actual.values).any():
                raise InputError(f"{actual.label}: there is no whole step of irradiance; give a fuller record")
            library.understood[f"{place}: output"] = _describe(plant, weather, actual)
        elif plant.forecast != "anfis":
            library.warnings.append(f'{place}: actual gives the output, and only forecast = "anfis" uses the weather')
        elif weather.is_typical:
            raise InputError(f"{place}: a typical year is not the weather that made actual; give that, or no actual")
    assert actual is not None
    if plant.forecast not in ("anfis", "persistence"):
        return actual, actual
    days = days_spanned([actual], study.horizon.timezone, period_s)
    record = solar_record(plant, actual, weather, days)
    if measured is not None:
        check_clock(record.power_mw, record.sun, measured.label, library)
    forecast_mw = np.minimum(solar.persistence(record.power_mw, record.clear_mw, days), plant.capacity_mw)
    line = f"persistence of the last whole day's clear-sky index, taken as {solar.UNSEEN_INDEX:g} until there is one"
    if plant.forecast == "anfis" and weather:
        replayed = study.monte_carlo.history == "replay" and not weather.is_typical
        learnt = _learnt_once(record, _known_days(days, study, weather.is_typical), weather.is_typical)
        part = "before the horizon" if replayed else "in the typical year" if weather.is_typical else "in the record"
        if learnt.forecast_mw is None:
            library.warnings.append(
                f"{place}: ANFIS needs {LEAST_DAYS} whole days with sun, and there are {learnt.days} {part}; "
                "clear-sky persistence makes the forecast instead"
            )
        else:
            forecast_mw = np.where(np.isfinite(learnt.forecast_mw), learnt.forecast_mw, forecast_mw)
            line = (
                f"ANFIS from {learnt.days:,} days {part}, split 60/20/20; no day is forecast by networks that saw it. "
                f"Root mean square error in the last fifth's daylight, as a share of capacity: {learnt.scores}"
            )
    library.understood[f"{place}: forecast"] = line
    return actual, Series(days.edges_s[:-1], days.edges_s[1:], forecast_mw, actual.label)


def solar_record(plant: Pv, actual: Series, weather: SiteWeather | None, days: Days) -> SolarRecord:
    edges_s = days.edges_s
    site = weather or plant
    sun = Sun.at(edges_s, site.latitude_deg or 0.0, site.longitude_deg or 0.0)
    ghi_wm2, air_c = (
        weather.series(weather.values[name]).mean_over(edges_s) if weather else np.full(days.periods, np.nan)
        for name in ("ghi", "temp_air")
    )
    clear_mw = output_mw(plant, sun, {"ghi": sun.clear_wm2})
    return SolarRecord(days, sun, ghi_wm2, air_c, actual.mean_over(edges_s), clear_mw, plant.capacity_mw)


def _years(study: Study, price: Series) -> range:
    """Where a typical year is wanted: around a replay's horizon, or else around the prices that it is drawn with."""
    first = month_number(study.horizon.start)
    months = [first, first + study.horizon.months - 1] if study.monte_carlo.history == "replay" else [first]
    years = [1970 + month // YEAR_MONTHS for month in months]
    if study.monte_carlo.history != "replay" and not price.is_constant:
        years = local_times(np.array(price.span_s) - [0, 1], study.horizon.timezone).year.tolist()
    # A year on either side covers the market's first and last days, whatever the file's clock.
    return range(years[0] - 1, years[-1] + 2)


def _known_days(days: Days, study: Study, typical: bool) -> Bools:
    """The days to learn from. A repeated year counts once."""
    if typical:
        year = month_of(days.numbers) // YEAR_MONTHS
        return year == year[len(year) // 2]
    if study.monte_carlo.history == "replay":
        return days.numbers < first_day(month_number(study.horizon.start))
    return np.ones(days.count, dtype=bool)


def _learnt_once(record: SolarRecord, known: Bools, typical: bool) -> _Learnt:
    digest = hashlib.sha256(repr((record.days, record.capacity_mw, typical)).encode())
    for part in (record.sun.zenith_deg, record.ghi_wm2, record.air_c, record.power_mw, record.clear_mw, known):
        digest.update(part.tobytes())
    key = digest.digest()
    if key not in _learnt:
        if len(_learnt) >= _KEPT_FORECASTS:
            del _learnt[next(iter(_learnt))]
        _learnt[key] = _learn(record, known, typical)
    return _learnt[key]


def _learn(record: SolarRecord, known: Bools, typical: bool) -> _Learnt:
    days, fifth, count = record.days, record.fifths(known), int((known & record.usable).sum())
    if count < LEAST_DAYS:
        return _Learnt(count, None, "")
    if typical:
        # Each copy of a day must go to the networks that did not see the original.
        time = local_times(days.day_edges_s[:-1], days.zone)
        date = (time.month * 100 + time.day).to_numpy()
        fifth = fifth[known][np.searchsorted(date[known], date)]
    forecast, test = solar.unseen_forecast(record, fifth, known), known & (fifth == FIFTHS - 1)
    errors = record.errors(forecast, known & ~test, test)
    scores = ", ".join(f"{name} {mw / record.capacity_mw:.1%}" for name, (_, mw) in errors.items())
    return _Learnt(count, forecast.power_mw, scores)


def _describe(plant: Pv, weather: SiteWeather, actual: Series) -> str:
    tilt_deg, azimuth_deg, dc_mw = layout(plant, weather.latitude_deg)
    assumed = [key for key in ("dc_mw", "tilt_deg", "azimuth_deg") if getattr(plant, key) is None]
    mean_mw = float(np.nanmean(actual.values))
    return (
        f"from the weather, for {dc_mw:g} MW of modules tilted {tilt_deg:g} degrees towards azimuth {azimuth_deg:g}"
        f"{' (assumed: ' + ', '.join(assumed) + ')' if assumed else ''}, with {plant.loss_share:.0%} losses; "
        f"mean {mean_mw:,.3g} MW, {mean_mw / plant.capacity_mw:.1%} of capacity"
    )
