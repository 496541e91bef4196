"""Day-ahead forecasts of prices, by exponential smoothing of earlier days.

The weights are fixed and not fitted, so nothing of a later day can reach an earlier forecast.
"""

import numpy as np

from headrace.arrays import Floats
from headrace.forecast.days import by_period, by_slot
from headrace.series.calendar import Days, weekday_of

_KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])
_KINDS = 3
_LEVEL_RATE, _SHAPE_RATE, _KIND_RATE, _OFFSET_RATE, _MARGIN_RATE = 0.25, 0.2, 0.3, 0.15, 0.05
# How much of yesterday's departure from the usual level lasts for one day, and for two.
_LASTING = (0.6, 0.35)


class PriceForecaster:
    """A day's price is a level, a shape by the clock, and what weekdays, Saturdays and Sundays each add to it."""

    def __init__(self, paths: int, slots: int) -> None:
        self._seen = np.zeros(_KINDS, dtype=int)
        self._level, self._last_level = np.zeros((2, paths, 1))
        self._shape = np.zeros((paths, slots))
        self._kind_shape = np.zeros((_KINDS, paths, slots))
        self._kind_offset = np.zeros((_KINDS, paths, 1))

    def run(self, price: Floats, days: Days) -> tuple[Floats, Floats]:
        """Forecast each day and the day after it, then learn from it. Gives both as [path, period].

        A day with a missing price is passed over. Before any day is seen the forecast is zero.
        """
        table = by_slot(price, days)
        means = table.mean(axis=2, keepdims=True)
        kinds = _KIND_OF_WEEKDAY[weekday_of(np.arange(days.first, days.first + days.count + 1))]
        forecasts = np.empty((2, *table.shape))
        for day in range(days.count):
            for ahead, lasting in enumerate(_LASTING):
                kind = kinds[day + ahead]
                level = self._level + lasting * (self._last_level - self._level) + self._kind_offset[kind]
                forecasts[ahead, :, day] = level + self._shape + self._kind_shape[kind]
            if np.isfinite(means[0, day, 0]):
                self._learn(means[:, day], table[:, day] - means[:, day], kinds[day])
        return by_period(forecasts[0], days), by_period(forecasts[1], days)

    def _learn(self, mean: Floats, shape: Floats, kind: int) -> None:
        first = not self._seen.any()
        self._seen[kind] += 1
        if kind and not first:
            rate = max(_OFFSET_RATE, 1 / (self._seen[kind] + 1))
            self._kind_offset[kind] += rate * (mean - self._level - self._kind_offset[kind])
            self._kind_shape[kind] += _KIND_RATE * (shape - self._shape - self._kind_shape[kind])
        self._last_level = mean - self._kind_offset[kind]
        # The first days count as a plain mean, so that the empty start is forgotten at once.
        self._level += max(_LEVEL_RATE, 1 / self._seen.sum()) * (self._last_level - self._level)
        self._shape += max(_SHAPE_RATE, 1 / self._seen.sum()) * (shape - self._kind_shape[kind] - self._shape)


class MarginForecaster:
    """The usual gap between an imbalance price and the day-ahead price, never taken to favour an imbalance."""

    def __init__(self, paths: int) -> None:
        self._margin, self._seen = np.zeros(paths), 0

    def run(self, margin: Floats, days: Days) -> Floats:
        """[path, day], from the days before each."""
        means = by_slot(margin, days).mean(axis=2)
        forecast = np.empty_like(means)
        for day in range(days.count):
            forecast[:, day] = np.maximum(self._margin, 0.0)
            if np.isfinite(means[0, day]):
                self._seen += 1
                self._margin += max(_MARGIN_RATE, 1 / self._seen) * (means[:, day] - self._margin)
        return forecast


class LinkedPriceForecaster:
    """An imbalance price as a straight line in the day-ahead price, fitted on earlier days, the recent ones most."""

    def __init__(self, paths: int) -> None:
        self._moments, self._seen = np.zeros((4, paths, 1)), 0

    def run(self, price: Floats, linked: Floats, days: Days) -> Floats:
        """[path, period]. Before any day is seen it is the day-ahead price."""
        table, margin = by_slot(price, days), by_slot(linked - price, days)
        moments = np.array([table, margin, table * table, table * margin]).mean(axis=3, keepdims=True)
        forecast = price.copy()
        for day in range(days.count):
            mean, mean_margin, square, product = self._moments
            slope = (product - mean * mean_margin) / (square - mean**2 + 1e-9 * (1 + square))
            forecast[:, days.periods_of(day)] += mean_margin + slope * (price[:, days.periods_of(day)] - mean)
            if np.isfinite(moments[1, 0, day, 0]):
                self._seen += 1
                self._moments += max(_MARGIN_RATE, 1 / self._seen) * (moments[:, :, day] - self._moments)
        return forecast
