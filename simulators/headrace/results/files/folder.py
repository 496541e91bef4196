"""Writing result files without harming earlier ones."""

import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.csv

from headrace.errors import HeadraceError
from headrace.folders import patiently, user_path
from headrace.results.files.contents import SUMMARY, make_room
from headrace.results.files.lock import locked
from headrace.results.files.places import require_writable

_DECIMALS = 9
_DRAFT = ".headrace-draft-"
_HEAD_BYTES = 65536
# They hold users' names, of which "007" is not 7.
_TEXT_COLUMNS = ("asset", "unit", "label", "key", "outage", "closed_by", "rejected_by")

log = logging.getLogger("headrace")


@contextmanager
def writing(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Make the folder and keep other runs out of it. A failure to write becomes a message."""
    require_writable(folder)
    home = user_path(folder)
    try:
        home.mkdir(parents=True, exist_ok=True)
        with locked(home):
            yield home
    except OSError as error:
        raise HeadraceError(
            f"{error.filename or folder}: cannot write the results: {error.strerror or error}"
        ) from None


@contextmanager
def replacing(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a draft folder, whose files move into `folder` once all are written. Other files there are left alone."""
    with (
        writing(folder) as home,
        tempfile.TemporaryDirectory(prefix=_DRAFT, dir=home, ignore_cleanup_errors=True) as name,
    ):
        yield Path(name)
        files = sorted(Path(name).iterdir())
        for file in files:
            # A file that a spreadsheet holds open must fail now, and not with half of the files replaced.
            if (home / file.name).exists():
                (home / file.name).open("ab").close()
            flush_to_disk(file)
        if {SUMMARY, "report.html"} <= {file.name for file in files}:
            make_room(home, Path(name))
            _tell_of_accents(files, home)
        for file in files:
            patiently(os.replace, file, home / file.name)


def _tell_of_accents(files: list[Path], home: Path) -> None:
    """The mark that tells Excel of UTF-8 would become part of the first name in many programs."""
    for file in files:
        if file.suffix == ".csv":
            with file.open("rb") as table:
                if not table.read(_HEAD_BYTES).isascii():
                    log.info("Excel garbles some names in the CSV files. For a workbook: headrace export %s", home)
                    return


def remove_drafts(folder: Path) -> None:
    """Clear what a killed run left half written. Only the holder of the folder may."""
    for draft in folder.glob(f"{_DRAFT}*"):
        shutil.rmtree(draft, ignore_errors=True)


def flush_to_disk(file: Path) -> None:
    """Without this, a power cut after a rename can leave an empty file under the new name."""
    if file.is_file():
        with file.open("ab") as output:
            os.fsync(output.fileno())


def write_json(document: Any, file: Path) -> None:
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    # The bytes of a path that is not UTF-8 become escapes, from which JSON gives the same path again.
    file.write_text(text, encoding="utf-8", errors="backslashreplace")


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def from_text(cell: Any) -> Any:
    """Undo `as_text`."""
    return cell[1:] if isinstance(cell, str) and as_text(cell[1:]) == cell != cell[1:] else cell


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Write a table without its index. Times with a zone are ISO 8601 with their offset."""
    cells, has_text = {}, False
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            cells[as_text(name)] = with_offsets(column)
        elif pd.api.types.is_numeric_dtype(column):
            cells[as_text(name)] = column.round(_DECIMALS) + 0
        else:
            cells[as_text(name)], has_text = column.map(as_text), True
    plain = pd.DataFrame(cells)
    plain.head(len(plain) if has_text else 0).to_csv(file, index=False, lineterminator="\n")
    if not has_text:
        # Ten times as fast as pandas, but it cannot quote only the cells that need it.
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        with file.open("ab") as output:
            pyarrow.csv.write_csv(pyarrow.Table.from_pandas(plain, preserve_index=False), output, options)


def read_csv(file: Path) -> pd.DataFrame:
    """Undo `write_csv`, but for times, which stay text."""
    table = pd.read_csv(file, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].fillna("").map(from_text)
    return table.rename(columns=from_text)


def with_offsets(times: pd.Series) -> pd.Series:
    clock = times.dt.tz_localize(None)
    minutes = (clock - times.dt.tz_convert(None)) // pd.Timedelta(minutes=1)
    offsets = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.unique()}
    return np.datetime_as_string(clock.to_numpy(), unit="s").astype(object) + minutes.map(offsets)
