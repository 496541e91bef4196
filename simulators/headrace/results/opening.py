"""Opening a folder of results again."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from headrace.errors import InputError
from headrace.results.folder import from_text
from headrace.results.result import FORMAT_VERSION, MONTHLY_FILE, Result
from headrace.results.sensitivity import Sensitivity
from headrace.results.sweep import Sweep


def open_result(folder: str | os.PathLike[str]) -> Result | Sweep | Sensitivity:
    """What `run`, `sweep` or `sensitivity` wrote in a folder."""
    home = Path(folder)
    if not (home / "summary.json").is_file():
        raise InputError(f"{folder}: there is no summary.json; give the folder of a run that has finished")
    try:
        summary = json.loads((home / "summary.json").read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: format_version {summary['format_version']} is newer than this program reads; "
                "upgrade headrace"
            )
        if summary["kind"] == "sweep":
            return Sweep.read(summary, home)
        if summary["kind"] == "sensitivity":
            return Sensitivity.read(summary, home)
        return _run(summary, home)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: these are not the whole results of a run, sweep or sensitivity analysis ({error})"
        ) from None


def _run(summary: dict[str, Any], home: Path) -> Result:
    periods = pd.read_csv(home / "periods.csv").rename(columns=from_text)
    times = pd.to_datetime(periods.pop("time"), utc=True).dt.tz_convert(summary["study"]["horizon"]["timezone"])
    periods = pd.concat([times, periods.astype(float)], axis=1)
    result = Result(summary, home / MONTHLY_FILE, periods, pd.read_parquet(home / "totals.parquet").set_index("path"))
    if not (home / MONTHLY_FILE).is_file() or not result.columns:
        raise ValueError(f"{MONTHLY_FILE} is missing")
    return result
