"""A PV plant's weather, read and checked, in even steps."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import InputError, located
from headrace.forecasting.sun import Sun
from headrace.series.calendar import HOUR_S, time_text
from headrace.series.files.containers import find_files
from headrace.series.gaps import fill_short_gaps
from headrace.series.library import Library
from headrace.series.series import Series
from headrace.series.weather import PLAUSIBLE, read_weather
from headrace.sites.solar_plant import USUAL_TEMPERATURE_C
from headrace.study.assets.pv import Pv, PvWeather

_FINEST_STEP_S = HOUR_S // 4
# With the sun this far down in the middle of an hour, none of that hour has sunshine.
_NIGHT_ZENITH_DEG = 98.0
_MOST_NIGHT_SHARE = 0.01
_MOST_SHIFT_H = 0.75
_MOST_IMPLAUSIBLE_SHARE = 0.5
_SAME_SITE_DEG = 1.0
_KEYS = {"ghi": "irradiance", "temp_air": "temperature", "wind_speed": "wind_speed"}


@dataclass(frozen=True, eq=False)
class SiteWeather:
    latitude_deg: float
    longitude_deg: float
    edges_s: Ints
    sun: Sun
    values: dict[str, Floats]
    """By pvlib's names. Irradiance is NaN in a gap by day; temperature and wind have no gaps."""
    is_typical: bool
    label: str

    def series(self, values: Floats) -> Series:
        return Series(self.edges_s[:-1], self.edges_s[1:], values, self.label)


def read_site_weather(plant: Pv, source: PvWeather, library: Library, years: range, place: str) -> SiteWeather:
    """A typical year is repeated in each of `years`."""
    found: dict[str, Series] = {}
    site, typical = (plant.latitude_deg, plant.longitude_deg), False
    if source.file is not None:
        found, site, typical = _from_file(plant, source.file, library, years, place)
    if source.irradiance is not None:
        found["ghi"] = library.series(source.irradiance, "irradiance", f"{place}.irradiance")
    if source.temperature is not None:
        found["temp_air"] = library.series(source.temperature, "temperature", f"{place}.temperature")
    if source.wind_speed is not None:
        found["wind_speed"] = library.series(source.wind_speed, "speed", f"{place}.wind_speed")
    if "temp_air" not in found:
        library.warnings.append(
            f"{place}: there is no temperature, so the air is taken to be {USUAL_TEMPERATURE_C:g} C"
        )
        found["temp_air"] = Series.constant(USUAL_TEMPERATURE_C, place)
    ghi = found["ghi"]
    step_s = int(np.median(ghi.end_s - ghi.start_s))
    if step_s > HOUR_S:
        raise InputError(f"{ghi.label}: its rows are {step_s / HOUR_S:g} hours long; give hourly or finer irradiance")
    step_s = max(step_s, _FINEST_STEP_S)
    edges_s = np.arange(ghi.start_s[0], ghi.end_s[-1] + 1, step_s)
    if len(edges_s) < 2:
        raise InputError(f"{ghi.label}: the record is only minutes long; give whole days")
    latitude_deg, longitude_deg = (float(degrees or 0.0) for degrees in site)
    sun = Sun.at(edges_s, latitude_deg, longitude_deg)
    values = {name: _on_steps(name, series, edges_s, library, place) for name, series in found.items()}
    check_clock(values["ghi"], sun, ghi.label, library)
    for name in values.keys() & {"ghi", "dni", "dhi"}:
        # A gap at night is no loss, and the value that fills a short one must not shine on after sunset.
        values[name] = np.where(sun.zenith_deg > _NIGHT_ZENITH_DEG, 0.0, np.maximum(values[name], 0.0))
    return SiteWeather(latitude_deg, longitude_deg, edges_s, sun, values, typical, ghi.label)


def check_clock(light: Floats, sun: Sun, label: str, library: Library) -> None:
    """Refuse light, or power, at night, and warn where it runs ahead of the sun or behind it."""
    known = np.isfinite(light)
    light, top = np.maximum(light[known], 0.0), sun.extraterrestrial_wm2[known]
    if not light.any():
        return
    cure = "check the series' timezone, latitude_deg and longitude_deg (west and south are negative)"
    night_share = light[sun.zenith_deg[known] > _NIGHT_ZENITH_DEG].sum() / light.sum()
    if night_share > _MOST_NIGHT_SHARE:
        raise InputError(f"{label}: {night_share:.0%} of its energy comes while the sun is down; {cure}")
    hour = sun.solar_hour[known]
    shift_h = light @ hour / light.sum() - top @ hour / max(top.sum(), 1e-9)
    if abs(shift_h) > _MOST_SHIFT_H:
        side = "later" if shift_h > 0 else "earlier"
        library.warnings.append(f"{label}: its days peak {abs(shift_h):.1f} hours {side} than the sun; {cure}")


def _from_file(
    plant: Pv, pattern: str, library: Library, years: range, place: str
) -> tuple[dict[str, Series], tuple[float, float], bool]:
    with located(place):
        files = find_files(pattern, library.folder)
        weather = read_weather(files)
    for file in files:
        library.record(file)
    found, leap_days = weather.series(years, f"{place} ({pattern})")
    latitude_deg = weather.latitude_deg if plant.latitude_deg is None else plant.latitude_deg
    longitude_deg = weather.longitude_deg if plant.longitude_deg is None else plant.longitude_deg
    where = f"{weather.latitude_deg:g} north, {weather.longitude_deg:g} east"
    if max(abs(latitude_deg - weather.latitude_deg), abs(longitude_deg - weather.longitude_deg)) > _SAME_SITE_DEG:
        library.warnings.append(f"{place}: the file is for {where}, far from latitude_deg and longitude_deg")
    if weather.is_typical:
        span = f"repeated from {years[0]} to {years[-1]}"
        library.warnings.append(
            f"{place}: a typical year has no dull or bright years and no link to the prices, so the spread of the "
            "results is too narrow, and sunny days are not the cheap ones"
        )
    else:
        span = " to ".join(time_text(edge, library.zone) for edge in (found["ghi"].start_s[0], found["ghi"].end_s[-1]))
        if leap_days:
            library.warnings.append(f"{place}: the file leaves out 29 February, which takes the weather of the 22nd")
    library.understood[place] = (
        f"{pattern}, {weather.kind} for {where}; {len(weather.table):,} rows of {weather.step_s / 60:g} min, {span}; "
        f"mean {weather.table['ghi'].where(weather.table['ghi'].between(*PLAUSIBLE['ghi'])).mean():,.2f} W/m2"
    )
    return found, (latitude_deg, longitude_deg), weather.is_typical


def _on_steps(name: str, series: Series, edges_s: Ints, library: Library, place: str) -> Floats:
    low, high = PLAUSIBLE[name]
    plausible = (series.values >= low) & (series.values <= high)
    if name not in _KEYS:
        # The split into beam and diffuse light is estimated wherever it is missing.
        return series.with_values(np.where(plausible, series.values, np.nan)).mean_over(edges_s)
    key, faults = _KEYS[name], int((~plausible).sum())
    if faults:
        fault = f"{place}: {faults:,} values of {key} are missing or outside {low:g} to {high:g}"
        if faults > _MOST_IMPLAUSIBLE_SHARE * len(plausible):
            raise InputError(f"{fault}; check the column and its unit")
        series, filled, _ = fill_short_gaps(series.with_values(np.where(plausible, series.values, np.nan)))
        library.warnings.append(f"{fault}; {filled:,} in short gaps took the value before them")
    values = series.mean_over(edges_s, 1.0 if name == "ghi" else 1e-9)
    known = np.isfinite(values)
    if name == "ghi" or known.all():
        return values
    if not known.any():
        raise InputError(f"{series.label}: the record shares no time with the irradiance; give one of the same days")
    library.warnings.append(f"{place}: {(~known).sum():,} steps have no {key}, and take the last known")
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]
