"""A column of a data file by the month, in the file's own unit."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.series.calendar import month_edges_s
from headrace.series.reader import read_column
from headrace.series.units import Quantity, convert
from headrace.study.sources import SeriesFile


@dataclass(frozen=True)
class MonthlyRecord:
    first_month: int
    values: Floats
    label: str
    meaning: str
    is_water: bool
    """A river knows no weekdays or Easter."""
    warnings: tuple[str, ...]


def monthly_record(source: SeriesFile) -> MonthlyRecord:
    """Volumes and energies are summed, and anything else is averaged. Part months at either end are left out."""
    reading = read_column(source, Path(), "UTC")
    series, kind, is_amount = reading.series, None, False
    quantities: tuple[Quantity, ...] = ("flow", "power")
    for quantity in quantities:
        with suppress(InputError):
            # An amount is a lower rate when it is spread over a longer time.
            short, long = convert(np.ones(2), np.array([1, 2]), reading.unit, quantity, "")
            kind, is_amount = quantity, bool(short != long)
    if is_amount:
        series = series.with_values(series.values / (series.end_s - series.start_s))
    first, values = series.monthly_means(reading.zone)
    if is_amount:
        values = values * np.diff(month_edges_s(first, len(values), reading.zone))
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        raise InputError(f"{series.label}: the record holds no whole month; give a longer one")
    meaning = f"monthly {'total' if is_amount else 'mean'}" + (f" [{reading.unit}]" if reading.unit else "")
    first, values = first + int(known[0]), values[known[0] : known[-1] + 1]
    return MonthlyRecord(first, values, series.label, meaning, kind == "flow", reading.warnings)
