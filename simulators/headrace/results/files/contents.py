"""What each command writes in its folder, and how it treats what is there already."""

import itertools
import json
import logging
import os
from collections.abc import Iterable
from pathlib import Path

from headrace.errors import InputError
from headrace.folders import patiently, user_path
from headrace.results.files.places import require_replaceable, require_writable

SUMMARY = "summary.json"
TABLES = {
    "run": ("yearly", "yields", "monthly", "totals", "periods"),
    "sweep": ("sweep",),
    "sensitivity": ("sensitivity", "runs"),
    "optimise": ("trials",),
    "chance": ("chance",),
    "bid": ("offers", "separate_offers", "unit_curves", "plan", "scenarios"),
    "maintenance": ("plan", "windows", "proposals", "days"),
    "vpp": ("comparison", "outages", "broken_trades", "schedules", "risk", "hours"),
    "break-even": ("trials",),
}
"""The CSV files of each kind of result."""
OPTIONAL = ("unit_curves", "hours")
"""Those that a folder may lack."""
WORKBOOK = "results.xlsx"

_PARQUET = {"run": ("monthly", "totals"), "sweep": ("totals",), "sensitivity": ("runs",)}

log = logging.getLogger("headrace")


def require_apart(folder: str | os.PathLike[str], kind: str, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which results of this kind would replace or move one of their own inputs."""
    home = user_path(folder)
    touched = [home / name for name in _names(kind) | _names(_kind_in(home)) if (home / name).exists()]
    for file, other in itertools.product(filter(Path.exists, inputs), touched):
        if file.samefile(other):
            raise InputError(f"{other} is an input, and the results would take its place; choose another folder")


def require_room(folder: str | os.PathLike[str], kind: str, inputs: Iterable[Path]) -> None:
    """Before the long work: results of this kind can be written in the folder, and harm none of their inputs."""
    home = user_path(folder)
    require_writable(folder)
    require_apart(home, kind, inputs)
    require_replaceable(home / name for name in sorted(_names(kind)))


def make_room(home: Path, draft: Path) -> None:
    """Before the draft's results move in. They replace their own kind, and anything else in their way is set aside."""
    summary = json.loads((draft / SUMMARY).read_text(encoding="utf-8"))
    kind, before = summary["kind"], _kind_in(home)
    require_apart(home, kind, (Path(summary["study_file"]).parent / name for name in summary["input_hashes"]))
    in_the_way = (_names(kind) | _names(before)) - (_names(kind) if before == kind else set())
    if found := sorted(name for name in in_the_way if os.path.lexists(home / name)):
        names = (f"earlier-{before or 'files'}{f'-{number}' * (number > 1)}" for number in itertools.count(1))
        aside = next(home / name for name in names if not os.path.lexists(home / name))
        aside.mkdir()
        for name in found:
            patiently(os.replace, home / name, aside / name)
        log.warning("%s held other results or files (%s); they are now in %s", home, ", ".join(found), aside)
    made_from = [home / WORKBOOK, *(replay.parent for replay in sorted(home.glob(f"path-*/{SUMMARY}")))]
    if before and (stale := [path.name for path in made_from if path.exists()]):
        log.warning("%s still holds %s, made from its earlier results", home, ", ".join(stale))


def _names(kind: str | None) -> set[str]:
    if kind is None:
        return set()
    tables = [f"{name}.csv" for name in TABLES[kind]] + [f"{name}.parquet" for name in _PARQUET.get(kind, ())]
    return {SUMMARY, "report.html", *tables}


def _kind_in(folder: Path) -> str | None:
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return summary["kind"] if summary["kind"] in TABLES and "format_version" in summary else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
