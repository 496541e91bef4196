"""How much of the owner's capacity the system can spare on each day."""

from collections.abc import Sequence

import numpy as np

from headrace.arrays import Floats
from headrace.series.calendar import Days

_MOST_STEPS = 200_000
_HALVINGS = 50


class Adequacy:
    """A load, and the capacity that meets it: `firm_mw`, and `generators` of [count, MW, forced outage rate]."""

    def __init__(
        self, days: Days, load_mw: Floats, firm_mw: float, generators: Sequence[tuple[int, float, float]]
    ) -> None:
        self.days, self.load_mw, self.firm_mw = days, load_mw, firm_mw
        self.peak_mw = np.maximum.reduceat(load_mw, days.day_start[:-1])
        fallible_mw = sum(count * size_mw for count, size_mw, _ in generators)
        self.installed_mw = firm_mw + fallible_mw
        # A power of ten, so that round sizes fall on the table's steps.
        self._step_mw = 10.0 ** np.ceil(np.log10(max(fallible_mw, 1.0) / _MOST_STEPS))
        chances = np.ones(1)
        for count, size_mw, outage_rate in generators:
            none = np.zeros(round(size_mw / self._step_mw))
            for _ in range(count):
                chances = np.r_[chances * outage_rate, none] + np.r_[none, chances * (1 - outage_rate)]
        self._chance_below = np.r_[0.0, chances.cumsum()]

    def margin(self, out_mw: Floats) -> Floats:
        """[day]: capacity in service above the peak load, as a share of that peak."""
        return (self.installed_mw - out_mw) / np.maximum(self.peak_mw, 1e-9) - 1

    def lole_hours(self, out_mw: Floats) -> Floats:
        """[day]: expected hours in which the capacity in service is below the load."""
        steps = np.ceil((self.load_mw - self.firm_mw + out_mw[self.days.day]) / self._step_mw - 1e-6)
        chance = self._chance_below[steps.clip(0, len(self._chance_below) - 1).astype(int)]
        return np.add.reduceat(chance, self.days.day_start[:-1]) * self.days.period_h

    def room_by_margin_mw(self, margin: float) -> Floats:
        return np.maximum(self.installed_mw - (1 + margin) * self.peak_mw, 0.0)

    def room_by_lole_mw(self, daily_hours: float) -> Floats:
        """[day]: the most that may be out. Risk only grows with it, so halving finds it."""
        low, high = np.zeros(self.days.count), np.full(self.days.count, 2.0 * self.installed_mw)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            safe = self.lole_hours(middle) <= daily_hours
            low, high = np.where(safe, middle, low), np.where(safe, high, middle)
        return low
