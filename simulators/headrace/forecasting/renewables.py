"""Day-ahead forecasts of wind and sun, and how wrong they tend to be."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Bools, Floats
from headrace.futures.drawn_days import by_period, by_slot, days_apart, days_spanned, on_clock
from headrace.futures.filters import filtered
from headrace.series.calendar import Days
from headrace.series.series import Series

POINTS = 5
"""Equally likely outputs that stand for a period's uncertainty."""
_BANDS = 8
_LEVELS = np.linspace(0.0, 1.0, 101)
_LEAST_SAMPLES = 48
_SEASON_SHARE, _LEAST_SEASON_DAYS = 1 / 3, 90
_PROFILE_RATE, _YESTERDAY_WEIGHT = 0.15, 0.35


def forecast_from_past(actual: Series, zone: str, period_s: int, replayed: bool) -> Series:
    """For a plant with no forecast: yesterday's output blended with that of recent days, slot by slot.

    The record's first day is forecast as nothing in a replay, and otherwise as the record's mean.
    """
    if actual.is_constant:
        return actual
    days = days_spanned([actual], zone, period_s)
    table = on_clock(actual.mean_over(days.edges_s), days)
    forecast = np.full_like(table, np.nan)
    known = np.isfinite(table)
    forecast[0] = 0.0 if replayed else np.where(known, table, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    usual = np.full(days.slots_per_day, np.nan)
    for day in range(days.count - 1):
        seen = np.where(np.isfinite(table[day]), table[day], usual)
        usual = np.where(np.isfinite(usual), usual + _PROFILE_RATE * (seen - usual), seen)
        forecast[day + 1] = usual + _YESTERDAY_WEIGHT * (seen - usual)
    forecast = np.where(np.isfinite(forecast), forecast, forecast[0])
    return Series(days.edges_s[:-1], days.edges_s[1:], forecast[days.day, days.slot], actual.label)


def forecast_of_whole_days(table: Floats) -> Floats:
    """The same blend for [path, day, slot] with no gaps. It gives every day but the first."""
    first = table[:, :1]
    usual = first + filtered([_PROFILE_RATE], [1.0, _PROFILE_RATE - 1], (table - first).swapaxes(1, 2)).swapaxes(1, 2)
    return (usual + _YESTERDAY_WEIGHT * (table - usual))[:, :-1]


class NextDayForecaster:
    """The same blend a day further on: tomorrow's output, from the forecasts of today and of earlier days."""

    def __init__(self, paths: int, slots: int) -> None:
        self._usual_mw = np.full((paths, slots), np.nan)

    def run(self, forecast_mw: Floats, days: Days) -> Floats:
        """[path, period], for the same period a day later."""
        table = by_slot(forecast_mw, days)
        expected_mw = np.empty_like(table)
        for day in range(days.count):
            change_mw = np.nan_to_num(table[:, day] - self._usual_mw)
            self._usual_mw = np.where(
                np.isnan(self._usual_mw), table[:, day], self._usual_mw + _PROFILE_RATE * change_mw
            )
            expected_mw[:, day] = self._usual_mw + _YESTERDAY_WEIGHT * (1 - _PROFILE_RATE) * change_mw
        return by_period(np.nan_to_num(expected_mw), days)


def in_season(dates: Floats, known: Bools, date: int, slots_per_day: int) -> Bools:
    """The third of the `known` periods that lies nearest to `date` in the year, or 90 days of them if that is more."""
    wanted = int(max(_SEASON_SHARE * known.sum(), _LEAST_SEASON_DAYS * slots_per_day))
    if wanted >= known.sum():
        return known
    distance = days_apart(dates.astype(np.int64), date)
    return known & (distance <= np.partition(distance[known], wanted)[wanted])


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Quantiles of actual output, for each band of the forecast. Zero has a band of its own."""

    capacity_mw: float
    quantiles: Floats
    """[band, level]: actual less forecast, in MW or else as a share of the forecast."""
    relative: bool = False
    """Whether errors grow with the forecast, as those of the sun do from dawn."""

    @classmethod
    def fit(cls, forecast_mw: Floats, actual_mw: Floats, capacity_mw: float, relative: bool = False) -> "ErrorModel":
        """With too few samples the forecast is taken as it is."""
        known = np.isfinite(forecast_mw) & np.isfinite(actual_mw)
        errors, bands = (actual_mw - forecast_mw)[known], _band(forecast_mw[known], capacity_mw)
        if relative:
            errors /= _error_unit_mw(forecast_mw[known])
        quantiles = np.zeros((_BANDS + 1, len(_LEVELS)))
        for band in range(_BANDS + 1):
            # A thin band borrows from its neighbours. Night never does, or it would offer sunshine.
            for reach in range(_BANDS if band else 1):
                sample = errors[(np.abs(bands - band) <= reach) & ((bands > 0) == (band > 0))]
                if len(sample) >= _LEAST_SAMPLES:
                    quantiles[band] = np.interp(_LEVELS * (len(sample) - 1), np.arange(len(sample)), np.sort(sample))
                    break
        return cls(capacity_mw, quantiles, relative)

    def outputs(self, forecast_mw: Floats, level: Floats | float, points: int) -> tuple[Floats, Floats]:
        """Output at the quantile `level`, and `points` equally likely outputs on a further axis."""
        band = _band(forecast_mw, self.capacity_mw)
        steps = len(_LEVELS) - 1
        if isinstance(level, float):
            at_level = np.take([np.interp(level, _LEVELS, row) for row in self.quantiles], band)
        else:
            at_level = np.take(self.quantiles, band * len(_LEVELS) + np.rint(level * steps).astype(int))
        middles = np.rint((np.arange(points) + 0.5) / points * steps).astype(int)
        spread = np.take(self.quantiles[:, middles], band, axis=0)
        if self.relative:
            unit_mw = _error_unit_mw(forecast_mw)
            at_level *= unit_mw
            spread *= unit_mw[..., None]
        spread += forecast_mw[..., None]
        return np.clip(forecast_mw + at_level, 0.0, self.capacity_mw), spread.clip(0.0, self.capacity_mw, out=spread)


def _error_unit_mw(forecast_mw: Floats) -> Floats:
    """An error on a forecast of nothing stays in MW."""
    return np.where(forecast_mw > 0, forecast_mw, 1.0)


def _band(forecast_mw: Floats, capacity_mw: float) -> np.ndarray:
    return np.minimum(np.ceil(forecast_mw * (_BANDS / capacity_mw)), _BANDS).astype(np.intp)
