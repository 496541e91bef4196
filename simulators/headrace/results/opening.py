"""Opening a folder of results again."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from headrace.errors import InputError
from headrace.folders import user_path
from headrace.results.data.run import FORMAT_VERSION, MONTHLY_FILE
from headrace.results.files.folder import from_text
from headrace.results.files.parquet import read_parquet
from headrace.results.optimum import Optimum
from headrace.results.result import Result
from headrace.results.sensitivity import Sensitivity
from headrace.results.sweep import Sweep
from headrace.results.tabled import Tabled


def open_result(folder: str | os.PathLike[str]) -> Result | Sweep | Sensitivity | Optimum | Tabled:
    """What a command on a study wrote in a folder."""
    readers: dict[str, Any] = {
        "run": _run,
        "sweep": Sweep.read,
        "sensitivity": Sensitivity.read,
        "optimise": Optimum.read,
    } | {kind._kind: kind._read for kind in Tabled.__subclasses__()}
    folder = user_path(folder)
    summary = read_summary(folder)
    if summary["kind"] not in readers:
        raise InputError(f"{folder}: this program knows no results of the kind {summary['kind']}; upgrade headrace")
    with whole(folder):
        return readers[summary["kind"]](summary, folder)


def read_summary(folder: Path) -> dict[str, Any]:
    """Every command writes one, with the `format_version` of its folder and its own name as `kind`."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder}: there is no summary.json; give the folder of a command that has finished")
    with whole(folder):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: format_version {summary['format_version']} is newer than this program reads; "
                "upgrade headrace"
            )
        return summary | {"kind": str(summary["kind"]), "study": dict(summary["study"])}


@contextmanager
def whole(folder: Path) -> Iterator[None]:
    """Turn a failure to read the folder's files into a message."""
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder}: these results are not whole ({error}); run the command again") from None


def _run(summary: dict[str, Any], home: Path) -> Result:
    periods = pd.read_csv(home / "periods.csv").rename(columns=from_text)
    times = pd.to_datetime(periods.pop("time"), utc=True).dt.tz_convert(summary["study"]["horizon"]["timezone"])
    periods = pd.concat([times, periods.astype(float)], axis=1)
    result = Result(summary, home / MONTHLY_FILE, periods, read_parquet(home / "totals.parquet").set_index("path"))
    if not (home / MONTHLY_FILE).is_file() or not result.columns:
        raise ValueError(f"{MONTHLY_FILE} is missing")
    return result
