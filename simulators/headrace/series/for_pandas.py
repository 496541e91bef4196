"""A data file's column as a pandas Series."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from headrace.errors import InputError
from headrace.series.calendar import local_times
from headrace.series.reader import read_column
from headrace.series.summary import facts
from headrace.study.messages import explain
from headrace.study.sources import SeriesFile

DataFile: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame


def read(file: DataFile, column: str | None = None, **keys: Any) -> pd.Series:
    """One column, in the file's own unit, by the start of each period. `keys` are those of a study's series.

    `attrs` has the `unit`, the `warnings`, and what was understood of the file.
    """
    reading = read_column(source_of(file, column, keys), Path(), "UTC")
    times = pd.DatetimeIndex(local_times(reading.series.start_s, reading.zone), name="time")
    # A study finds the unit in the name, as in any header.
    name = f"{column or 'value'} [{reading.unit}]" if reading.unit else column or "value"
    series = pd.Series(reading.series.values, times, name=name)
    assumed = ["the file names no zone, so its times were taken as UTC; give timezone if they are local"]
    warnings = [*reading.warnings, *assumed * reading.zone_assumed]
    series.attrs = facts(reading, reading.zone) | {"unit": reading.unit, "warnings": warnings}
    return series


def source_of(file: DataFile, column: str | None, keys: dict[str, Any]) -> SeriesFile:
    for key in keys.keys() & {"scale", "exchange_rate"}:
        raise InputError(f"{key} applies only in a study; multiply the result instead")
    stated = keys | {"column": column}
    try:
        return SeriesFile.model_validate(stated | {"file": file})
    except ValidationError as error:
        raise InputError(explain(error, stated)) from None
