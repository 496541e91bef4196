"""Day-ahead forecasts of irradiance and PV power: two ANFIS networks, and the plain methods that they must beat."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from headrace.arrays import Bools, Floats, Ints
from headrace.forecasting.anfis import Anfis, Samples
from headrace.forecasting.sun import Sun
from headrace.futures.drawn_days import YEAR_DAYS, daily_mean
from headrace.series.calendar import Days

LEAST_DAYS = 60
"""Whole days with sun that the networks need."""
FIFTHS = 5
UNSEEN_INDEX = 0.7
"""The clear-sky index that persistence assumes until it has seen a day."""
_RULES, _DEGREE = 4, 7
_SOLSTICE_DAY = -10
# Below this daily mean the sun hardly rises, and a ratio to it says nothing of the sky.
_LEAST_SUN_WM2 = 5.0
_MOST_INDEX = 1.5


def last_seen(by_day: Floats) -> Floats:
    """For each day, the last earlier day's row that is known."""
    return pd.DataFrame(by_day).ffill().shift().to_numpy().reshape(by_day.shape)


def persistence(values: Floats, clear: Floats, days: Days) -> Floats:
    """The clear-sky curve, times the share of it that the last whole day brought."""
    clear_mean = daily_mean(clear, days)
    index = daily_mean(values, days) / np.where(clear_mean > 0, clear_mean, np.nan)
    return clear * np.nan_to_num(last_seen(np.minimum(index, _MOST_INDEX)), nan=UNSEEN_INDEX)[days.day]


def climatology(values: Floats, clear: Floats, learnt: Bools) -> Floats:
    """The clear-sky curve, times the share of it that the `learnt` periods brought."""
    return clear * values[learnt].sum() / max(clear[learnt].sum(), 1e-12)


def day_features(ghi_wm2: Floats, air_c: Floats, sun: Sun, days: Days) -> Floats:
    """[day, 4]: G_avg as a share of the extraterrestrial mean, T_avg, TOD_max and NDD. NaN for a day with a gap."""
    top_wm2 = sun.extraterrestrial_wm2
    top_mean, features = daily_mean(top_wm2, days), np.full((days.count, 4), np.nan)
    features[:, 0] = daily_mean(ghi_wm2, days) / np.where(top_mean > _LEAST_SUN_WM2, top_mean, np.nan)
    features[:, 1] = daily_mean(air_c, days)
    for day in np.flatnonzero(np.isfinite(features[:, :2]).all(axis=1)).tolist():
        today = days.periods_of(day)
        lit = top_wm2[today] > 0
        top, seen, hour = top_wm2[today][lit], ghi_wm2[today][lit], sun.solar_hour[today][lit]
        features[day, 2:] = _roughness(hour, top - seen), _distance(top, seen)
    features[np.isnan(features).any(axis=1)] = np.nan
    return features


def _roughness(hour: Floats, lost_wm2: Floats) -> float:
    """TOD_max [W/m2/h3]. A short day has too few points for the full degree."""
    degree = min(_DEGREE, len(np.unique(hour.round(1))) - 1)
    return float(np.abs(Polynomial.fit(hour, lost_wm2, degree).deriv(3)(hour)).max()) if degree >= 3 else 0.0


def _distance(top_wm2: Floats, seen_wm2: Floats) -> float:
    """NDD: each curve is divided by its own peak."""
    return float(np.sqrt(np.mean((top_wm2 / top_wm2.max() - seen_wm2 / max(seen_wm2.max(), 1e-9)) ** 2)))


class Forecast(NamedTuple):
    """[period]; NaN on a day with no whole day before it."""

    ghi_wm2: Floats
    power_mw: Floats


@dataclass(frozen=True, eq=False)
class SolarRecord:
    """A site's record in the periods of whole market days."""

    days: Days
    sun: Sun
    ghi_wm2: Floats
    air_c: Floats
    power_mw: Floats
    clear_mw: Floats
    capacity_mw: float

    @cached_property
    def inputs(self) -> Floats:
        """[period, 6]: the features of the last whole day, then the day of the year and the hour."""
        level, air_c, roughness, distance = last_seen(day_features(self.ghi_wm2, self.air_c, self.sun, self.days)).T
        # TOD_max spans orders of magnitude, and the year's last day is next to its first.
        season = np.cos(2 * np.pi * (self.days.numbers - _SOLSTICE_DAY) / YEAR_DAYS)
        by_day = np.column_stack([level, air_c, np.log1p(roughness), distance, season])
        return np.column_stack([by_day[self.days.day], self.sun.solar_hour])

    @cached_property
    def daylight(self) -> Bools:
        """Periods in which a clear sky would give power."""
        return (self.clear_mw > 0) & (self.sun.half_sine_wm2 > 0)

    @cached_property
    def usable(self) -> Bools:
        """[day]: whole, with daylight, and after a whole day."""
        whole = np.isfinite(daily_mean(self.ghi_wm2 + self.power_mw + self.inputs.sum(axis=1), self.days))
        return whole & (daily_mean(self.daylight * 1.0, self.days) > 0)

    def fifths(self, known: Bools) -> Ints:
        """[day]: which fifth of the usable `known` days it is in or next to, in time order."""
        learnt = self.usable & known
        return np.maximum(np.cumsum(learnt) - 1, 0) * FIFTHS // max(int(learnt.sum()), 1)

    def periods(self, chosen: Bools) -> Bools:
        """The daylight of those `chosen` days that are usable."""
        return (chosen & self.usable)[self.days.day] & self.daylight

    def learn(self, training: Bools, checking: Bools) -> Forecast:
        """Train both networks on these days, and forecast every day.

        The first gives the cloudiness index that scales the half sine. From that, the second gives the share of the
        clear-sky power.
        """
        parts = self.periods(training), self.periods(checking)

        def network(inputs: Floats, target: Floats, scale: Floats) -> Floats:
            learnt, checked = (Samples(inputs[part], target[part], scale[part]) for part in parts)
            return np.clip(Anfis.fit(learnt, checked, _RULES)(inputs), 0.0, None)

        shape_wm2 = self.sun.half_sine_wm2
        index = np.minimum(network(self.inputs, self.ghi_wm2, shape_wm2), 1.0)
        share = network(np.column_stack([index, self.inputs[:, [1, 4, 5]]]), self.power_mw, self.clear_mw)
        return Forecast(index * shape_wm2, np.minimum(share * self.clear_mw, self.capacity_mw))

    def errors(self, forecast: Forecast, past: Bools, test: Bools) -> dict[str, tuple[float, float]]:
        """Each method's root mean square error in the `test` days' daylight, in W/m2 and in MW."""
        learnt, scored = self.periods(past), self.periods(test)
        pairs = (self.ghi_wm2, self.sun.clear_wm2), (self.power_mw, self.clear_mw)
        methods = {
            "ANFIS": list(forecast),
            "persistence": [persistence(*pair, self.days) for pair in pairs],
            "climatology": [climatology(*pair, learnt) for pair in pairs],
        }

        def rmse(error: Floats) -> float:
            return float(np.sqrt(np.mean(error[scored] ** 2)))

        return {
            name: (rmse(ghi - self.ghi_wm2), rmse(np.minimum(power, self.capacity_mw) - self.power_mw))
            for name, (ghi, power) in methods.items()
        }


def unseen_forecast(record: SolarRecord, fifth: Ints, known: Bools) -> Forecast:
    """Each fifth as it is forecast while it is the test part, with the one before it for checking and the other three
    for training. So the last fifth, and every day after the `known` ones, has the 60/20/20 split in time order."""
    turns = []
    for test in range(FIFTHS):
        checking = fifth == (test - 1) % FIFTHS
        turns.append(record.learn(known & (fifth != test) & ~checking, known & checking))
    return Forecast(*np.take_along_axis(np.array(turns), fifth[record.days.day][None, None], axis=0)[0])
