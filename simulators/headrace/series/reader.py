"""One column of a delimited text file, with the period of each row."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.errors import InputError, suggestion
from headrace.series.calendar import CLOCK_DAY_S, midnights_s
from headrace.series.series import Series
from headrace.series.units import unit_in_header
from headrace.study.sources import SeriesFile

_MISSING = ["", "-", "na", "n/a", "nan", "null", "n/e"]


@dataclass(frozen=True)
class Reading:
    """A column as the file has it."""

    series: Series
    unit: str | None
    files: tuple[Path, ...]


def read_column(source: SeriesFile, folder: Path, zone: str) -> Reading:
    file = folder / source.file
    table, separator = _table(file)
    for column, value in source.where:
        table = table[table[_header(table, column, file)].str.strip() == value]
    if len(table) < 2:
        raise InputError(f"{file.name}: fewer than two rows are left to read; check the file and any where")
    header = _header(table, source.column, file)
    values = _numbers(table[header], separator, file)
    start_s, end_s = _periods(table.iloc[:, 0], source.timezone or zone, file)
    series = Series(start_s, end_s, values, f'{file.name}, column "{header.strip()}"')
    return Reading(series, source.unit or unit_in_header(header), (file,))


def _table(file: Path) -> tuple[pd.DataFrame, str]:
    try:
        text = file.read_text(encoding="utf-8-sig")
        separator = max(",;\t", key=text.partition("\n")[0].count)
        table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, na_filter=False, index_col=False)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; file paths are relative to the study file") from None
    except (ValueError, csv.Error):
        raise InputError(f"{file.name}: this is not a table; save it as UTF-8 CSV with one header row") from None
    return table.set_axis(table.index + 2), separator


def _header(table: pd.DataFrame, wanted: str | None, file: Path) -> str:
    headers = list(table.columns)
    if wanted is None:
        if len(headers) != 2:
            raise InputError(f"{file.name}: set column to one of {', '.join(headers[1:])}")
        return headers[1]
    found = [h for h in headers if h.strip() == wanted.strip()] or [h for h in headers if wanted.lower() in h.lower()]
    if not found:
        raise InputError(f'{file.name}: no column "{wanted}"; {suggestion(wanted, headers)}')
    if len(found) > 1:
        raise InputError(f'{file.name}: "{wanted}" fits the columns {", ".join(found)}; give more of the header')
    return found[0]


def _numbers(cells: pd.Series, separator: str, file: Path) -> Floats:
    text = cells.str.strip()
    if separator == ";" and text.str.contains(",").any():
        text = text.str.replace(".", "").str.replace(",", ".")
    missing = text.str.lower().isin(_MISSING)
    values = pd.to_numeric(text.mask(missing), errors="coerce").to_numpy(dtype=float)
    wrong = ~np.isfinite(values) & ~missing.to_numpy()
    if wrong.any():
        line = cells.index[wrong][0]
        raise InputError(f'{file.name}, line {line}: "{cells[line]}" is not a number; correct it or leave it empty')
    if missing.all():
        raise InputError(f'{file.name}: column "{cells.name}" has no values; choose another')
    return values


def _periods(cells: pd.Series, zone: str, file: Path) -> tuple[Ints, Ints]:
    text = cells.str.strip()
    first = text.iloc[0]
    has_offset = bool(re.search(r":\d\d(\.\d+)?\s*(Z|[+-]\d\d:?\d\d)$", first))
    layout = "ISO8601"
    if re.match(r"\d\d\.\d\d\.\d{4}", first):
        layout = "%d.%m.%Y %H:%M" if ":" in first else "%d.%m.%Y"
    times = pd.to_datetime(text, format=layout, utc=True, errors="coerce")
    if times.isna().any():
        line = times.index[times.isna()][0]
        raise InputError(f'{file.name}, line {line}: "{cells[line]}" is not a time; write it as 2024-03-31 14:00')
    clock = pd.DatetimeIndex(times).tz_localize(None).as_unit("s")
    start_s = clock.to_numpy().astype(np.int64)
    if not has_offset and not (start_s % CLOCK_DAY_S).any():
        days = start_s // CLOCK_DAY_S
        ends = days + np.diff(days).min()
        if (clock.day == 1).all():
            months = clock.to_numpy().astype("datetime64[M]")
            ends = (months + np.diff(months).min()).astype("datetime64[D]").astype(np.int64)
        start_s, end_s = midnights_s(days, zone), midnights_s(ends, zone)
    else:
        if not has_offset:
            local = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent="NaT")
            if local.isna().any():
                line = cells.index[local.isna()][0]
                raise InputError(f"{file.name}, line {line}: {cells[line]} does not exist in {zone}; set timezone")
            start_s = local.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
        # A row lasts until the next, unless that step stands alone and is longer than the one before: a gap.
        step_s = np.diff(start_s)
        before, after = np.r_[step_s[1:2], step_s[:-1]][: len(step_s)], np.r_[step_s[1:], 0]
        if len(step_s) > 1:
            step_s = np.where((step_s > before) & (step_s != after), before, step_s)
        end_s = start_s + np.r_[step_s, step_s[-1]]
    backward = np.flatnonzero(np.diff(start_s) <= 0)
    if len(backward):
        line = cells.index[backward[0] + 1]
        raise InputError(
            f"{file.name}, line {line}: {cells[line]} does not follow the row before; sort the rows, or set where"
        )
    return start_s, end_s
