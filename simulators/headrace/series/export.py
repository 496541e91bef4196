"""A reading as plain CSV."""

from collections.abc import Iterator

import numpy as np

from headrace.series.calendar import CLOCK_DAY_S, HOUR_S, clock_s
from headrace.series.reader import Reading

_MOST_EMPTY_ROWS = 5_000_000


def csv_lines(reading: Reading) -> Iterator[str]:
    """`time,value` for each period: a date for whole days, and otherwise UTC. Rows that the file lacks are empty."""
    series = reading.series
    length_s = series.end_s - series.start_s
    whole_days = bool((length_s >= CLOCK_DAY_S - HOUR_S).all())
    gap_s = np.r_[series.start_s[1:] - series.end_s[:-1], 0]
    monthly = whole_days & (length_s > 27 * CLOCK_DAY_S)
    step_s = np.where(whole_days, np.rint(length_s / CLOCK_DAY_S).astype(np.int64) * CLOCK_DAY_S, length_s)
    usual_s = np.where(monthly, np.rint(length_s / (30.44 * CLOCK_DAY_S)) * 30.44 * CLOCK_DAY_S, step_s)
    absent = np.rint(gap_s / usual_s).astype(np.int64)
    if absent.sum() > _MOST_EMPTY_ROWS:
        absent[:] = 0
    row = np.repeat(np.arange(len(absent)), absent + 1)
    nth = np.arange(len(row)) - np.searchsorted(row, row)
    values = np.where(nth == 0, series.values[row], np.nan)
    shown_s = clock_s(series.start_s, reading.zone)
    if whole_days and not (shown_s % CLOCK_DAY_S > HOUR_S).any():
        first = (shown_s // CLOCK_DAY_S).astype("datetime64[D]")
        days = first[row] + np.rint(nth * usual_s[row] / CLOCK_DAY_S).astype(np.int64)
        if monthly.all() and (first == first.astype("datetime64[M]")).all():
            days = (days + 14).astype("datetime64[M]").astype("datetime64[D]")
        times = np.datetime_as_string(days)
    else:
        times = np.datetime_as_string((series.start_s[row] + nth * step_s[row]).astype("datetime64[s]"), timezone="UTC")
    yield "time,value\n"
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        yield f"{time},{'' if value != value else repr(value).removesuffix('.0')}\n"
