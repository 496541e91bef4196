"""A study's series, read and converted, with what was understood about each."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from headrace.errors import located
from headrace.series.calendar import time_text
from headrace.series.gaps import fill_short_gaps
from headrace.series.reader import read_column
from headrace.series.series import Series
from headrace.series.units import OWN_UNITS, Quantity, convert
from headrace.study.sources import SeriesFile


@dataclass
class Library:
    folder: Path
    zone: str
    currency: str
    understood: dict[str, str] = field(default_factory=dict)
    """A line on each series, by its place in the study."""
    warnings: list[str] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file read, by its path from the study file."""

    def series(self, source: float | SeriesFile, quantity: Quantity, place: str) -> Series:
        """The series in MW, m3/s or money per MWh, with its short gaps filled."""
        own_unit = OWN_UNITS[quantity].format(currency=self.currency)
        if not isinstance(source, SeriesFile):
            if source:
                self.understood[place] = f"constant, {source:g} {own_unit}"
            return Series.constant(source, place)
        with located(place):
            reading = read_column(source, self.folder, self.zone)
            raw = reading.series
            seconds = raw.end_s - raw.start_s
            with located(raw.label):
                values = convert(raw.values * source.scale, seconds, reading.unit, quantity, self.currency)
        series, filled, long_gaps = fill_short_gaps(Series(raw.start_s, raw.end_s, values, f"{place} ({raw.label})"))
        if filled:
            self.warnings.append(f"{place}: {filled} missing values in short gaps took the value before them")
        if long_gaps:
            self.warnings.append(f"{place}: {long_gaps} gaps were not filled, and their days are not used")
        for file in reading.files:
            self.hashes[os.path.relpath(file, self.folder)] = hashlib.sha256(file.read_bytes()).hexdigest()
        start_s, end_s = series.span_s
        self.understood[place] = (
            f"{raw.label} in {reading.unit}; {len(values):,} rows of {np.median(seconds) / 60:g} min, "
            f"{time_text(start_s, self.zone)} to {time_text(end_s, self.zone)}; "
            f"mean {series.mean_over(np.array([start_s, end_s]), 0)[0]:,.2f} {own_unit}"
        )
        return series
