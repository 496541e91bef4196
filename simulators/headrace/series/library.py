"""A study's series, read and converted, with what was understood about each."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError, located
from headrace.folders import name_from
from headrace.series.calendar import time_text
from headrace.series.gaps import fill_short_gaps
from headrace.series.prices import price_unit, reserve_hours
from headrace.series.reader import read_column
from headrace.series.series import Series
from headrace.series.summary import facts
from headrace.series.units import OWN_UNITS, Quantity, convert
from headrace.study.limits import LARGEST_NUMBER, LARGEST_PRICE, LARGEST_SIZE
from headrace.study.sources import SeriesFile

_LARGEST = {"price": LARGEST_PRICE, "reserve_price": LARGEST_PRICE, "money": LARGEST_NUMBER, "number": LARGEST_NUMBER}


def _require_reasonable(values: Floats, quantity: Quantity, unit: str) -> None:
    most = _LARGEST.get(quantity, LARGEST_SIZE)
    if len(beyond := values[np.abs(values) > most]):
        raise InputError(
            f"{beyond[0]:g} {unit} is beyond the limit of {most:g}; check the number, unit and scale, "
            "and list any mark for a missing value under missing"
        )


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
    years: tuple[int, int] | None = None
    """The first and last year that a typical year stands for: by default those of the first price read."""

    def record(self, file: Path) -> None:
        """Note a file that was read in another way."""
        self.hashes[name_from(self.folder, file)] = hashlib.sha256(file.read_bytes()).hexdigest()

    def series(self, source: float | SeriesFile, quantity: Quantity, place: str, sparse: bool = False) -> Series:
        """The series in the quantity's own unit, with its short gaps filled. A `sparse` one is meant to have others."""
        own_unit = OWN_UNITS[quantity].format(currency=self.currency)
        if not isinstance(source, SeriesFile):
            with located(place):
                _require_reasonable(np.array([source]), quantity, own_unit)
            if source:
                self.understood[place] = f"constant, {source:g} {own_unit}"
            return Series.constant(source, place)
        with located(place):
            is_price = quantity in ("price", "reserve_price")
            reading = read_column(source, self.folder, self.zone, is_price=is_price, years=self.years)
            raw, doubts = reading.series, list(reading.warnings)
            unit = price_unit(reading.unit, doubts) if quantity == "price" else reading.unit
            hours = reserve_hours(reading, source.scale, doubts) if quantity == "reserve_price" else 1.0
            with located(raw.label):
                seconds = raw.end_s - raw.start_s
                values = convert(
                    raw.values * source.scale / hours, seconds, unit, quantity, self.currency, source.exchange_rate
                )
                _require_reasonable(values, quantity, own_unit)
        series, filled, long_gaps = fill_short_gaps(Series(raw.start_s, raw.end_s, values, f"{place} ({raw.label})"))
        self.warnings += [f"{place}: {warning}" for warning in doubts]
        if reading.typical:
            self.warnings.append(f"{place}: a typical year repeats, so it has no link to prices and no bad years")
        if filled:
            self.warnings.append(f"{place}: {filled} missing values in short gaps took the value before them")
        if long_gaps and not sparse:
            self.warnings.append(f"{place}: {long_gaps} gaps were not filled, and their days are not used")
        self.hashes |= {name_from(self.folder, file): digest for file, digest in reading.hashes.items()}
        start_s, end_s = series.span_s
        if quantity == "price" and self.years is None and not reading.typical:
            self.years = int(time_text(start_s, self.zone)[:4]), int(time_text(end_s - 1, self.zone)[:4])
        said = facts(reading, self.zone)
        mean = f"{series.mean_over(np.array([start_s, end_s]), 0)[0]:,.2f} {own_unit}".strip()
        gaps = "" if sparse else f"{said['gaps']}; "
        self.understood[place] = (
            f"{raw.label}{f' in {unit}' if unit else ''}; {len(values):,} rows of {said['step']}, "
            f"{said['span']}; {gaps}mean {mean} ({said['format']}; {said['read as']})"
        )
        return series
