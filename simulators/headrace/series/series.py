"""A record in time, and its means over any other periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.series.calendar import clock_s, month_edges_s

_FOREVER_S = 2**40


@dataclass(frozen=True, eq=False)
class Series:
    """Values that each hold over a period. Periods are in order and do not overlap; a missing value is NaN."""

    start_s: Ints
    """Seconds since 1970 UTC."""
    end_s: Ints
    values: Floats
    label: str
    """How messages name it."""

    @classmethod
    def constant(cls, value: float, label: str) -> "Series":
        return cls(np.array([-_FOREVER_S]), np.array([_FOREVER_S]), np.array([float(value)]), label)

    @property
    def is_constant(self) -> bool:
        """Whether it is one number for all time, and so has no record to draw from."""
        return bool(self.end_s[-1] == _FOREVER_S)

    @property
    def span_s(self) -> tuple[int, int]:
        """From the start of the first value to the end of the last."""
        known = np.flatnonzero(np.isfinite(self.values))
        return int(self.start_s[known[0]]), int(self.end_s[known[-1]])

    def with_values(self, values: Floats) -> "Series":
        return replace(self, values=values)

    @cached_property
    def _running(self) -> tuple[Floats, Ints]:
        """The integral of the values, and the seconds that have one, before each row."""
        known = np.isfinite(self.values)
        seconds = (self.end_s - self.start_s) * known
        area = np.where(known, self.values, 0.0) * seconds
        return np.cumsum(np.r_[0.0, area[:-1]]), np.cumsum(np.r_[0, seconds[:-1]])

    def mean_over(self, edges_s: Ints, coverage: float = 1.0) -> Floats:
        """The mean between each pair of edges; NaN where values cover less than `coverage` of that time."""
        if self.is_constant:
            return np.full(len(edges_s) - 1, self.values[0])
        row = np.maximum(np.searchsorted(self.start_s, edges_s, side="right") - 1, 0)
        value = self.values[row]
        known = np.isfinite(value)
        inside_s = np.clip(edges_s - self.start_s[row], 0, self.end_s[row] - self.start_s[row]) * known
        area = np.diff(self._running[0][row] + np.where(known, value, 0.0) * inside_s)
        covered_s = np.diff(self._running[1][row] + inside_s)
        mean = area / np.maximum(covered_s, 1)
        # Within one row the value is taken as it is, free of the running sum's rounding.
        one_row = (edges_s[:-1] >= self.start_s[row[:-1]]) & (edges_s[1:] <= self.end_s[row[:-1]])
        return np.where(covered_s >= coverage * np.diff(edges_s), np.where(one_row, value[:-1], mean), np.nan)

    def monthly_means(self, zone: str, coverage: float = 0.8) -> tuple[int, Floats]:
        """The record's first month (since January 1970), and the mean of that and each later one."""
        start_s, end_s = self.span_s
        clock = clock_s(np.array([start_s, end_s - 1]), zone)
        first, last = clock.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64).tolist()
        return first, self.mean_over(month_edges_s(first, last - first + 1, zone), coverage)
