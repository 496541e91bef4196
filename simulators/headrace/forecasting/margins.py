"""Day-ahead forecasts of imbalance prices, from their distance to the day-ahead price on earlier days."""

import numpy as np

from headrace.arrays import Floats
from headrace.futures.drawn_days import by_slot
from headrace.series.calendar import Days

_MARGIN_RATE = 0.05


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
