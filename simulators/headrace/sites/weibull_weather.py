"""The wind of a site that has a Weibull distribution and no record, drawn afresh for each path and month."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from headrace.arrays import Floats
from headrace.forecasting.renewables import forecast_of_whole_days
from headrace.randomness import mirrored, normals
from headrace.series.calendar import HOUR_S, Days, month_of
from headrace.sites.wind_power import weibull_speed_ms, wind_spells

_DAY_H = 24
_MOST_DEVIATIONS, _STEPS = 5.0, 8192
# Enough of the month before for its last spell to go on, and for the forecast to have learnt.
_LEAD_DAYS = 14


def speeds_on_grid(shape: float, scale_ms: float) -> Floats:
    """The speed at each of the standard normal values on which `WeibullWeather` looks up its tables."""
    return weibull_speed_ms(
        scipy.special.ndtr(np.linspace(_MOST_DEVIATIONS, -_MOST_DEVIATIONS, _STEPS)), shape, scale_ms
    )


@dataclass(frozen=True, eq=False)
class WeibullWeather:
    name: str
    output_mw: Floats
    """At each of `speeds_on_grid`."""
    speed_ms: Floats | None
    """Those speeds, where a study needs them."""
    foreseen: bool

    def hourly(self, seed: int, paths: Sequence[int], days: Days) -> Mapping[str, Floats]:
        month = int(month_of(days.numbers[0]))

        def spells(evens: list[int]) -> Floats:
            # A month's hours are drawn from its last to its first, so the next month need draw only a few.
            counts = {month - 1: _LEAD_DAYS, month: days.count}
            parts = [normals(seed, evens, f"{self.name} wind {m}", n * _DAY_H)[:, ::-1] for m, n in counts.items()]
            return wind_spells(np.concatenate(parts, axis=1))

        steps = (mirrored(paths, spells) + _MOST_DEVIATIONS) * ((_STEPS - 1) / (2 * _MOST_DEVIATIONS))
        steps = np.clip(np.rint(steps), 0, _STEPS - 1).astype(np.intp)
        output_mw = self.output_mw[steps]
        forecast_mw = output_mw
        if not self.foreseen:
            forecast_mw = forecast_of_whole_days(output_mw.reshape(len(paths), -1, _DAY_H)).reshape(len(paths), -1)
        tables = {"actual": output_mw, "forecast": forecast_mw}
        if self.speed_ms is not None:
            tables["speed"] = self.speed_ms[steps]
        # Counted from the end, where all the tables agree.
        hour = (days.day - days.count) * _DAY_H + days.slot * days.period_s // HOUR_S
        return {f"{self.name}.{part}": np.take(table, hour, axis=1) for part, table in tables.items()}
