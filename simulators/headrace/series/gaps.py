"""Filling short gaps."""

import numpy as np

from headrace.series.calendar import CLOCK_DAY_S, HOUR_S
from headrace.series.series import Series

SHORT_GAP_S = 6 * HOUR_S
SHORT_DAILY_GAP_S = 3 * CLOCK_DAY_S + HOUR_S
MOST_FILLED_SHARE = 0.05
ALWAYS_FEW_GAPS = 3


def fill_short_gaps(series: Series) -> tuple[Series, int, int]:
    """The series with a few short gaps filled, the number of values filled, and the number of gaps left.

    A gap takes the value before it: interpolation would let a replay see what came after.
    """
    known = np.isfinite(series.values)
    start_s, end_s, values = series.start_s[known], series.end_s[known].copy(), series.values[known]
    step_s = (end_s - start_s)[:-1]
    gap_s = start_s[1:] - end_s[:-1]
    short = (gap_s > 0) & (gap_s <= np.where(step_s >= CLOCK_DAY_S - HOUR_S, SHORT_DAILY_GAP_S, SHORT_GAP_S))
    if short.sum() > ALWAYS_FEW_GAPS and gap_s[short].sum() > MOST_FILLED_SHARE * (end_s[-1] - start_s[0]):
        short[:] = False
    filled = int(np.maximum(np.rint(gap_s[short] / step_s[short]), 1).sum())
    end_s[:-1][short] = start_s[1:][short]
    return Series(start_s, end_s, values, series.label), filled, int(((gap_s > 0) & ~short).sum())
