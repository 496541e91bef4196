"""The folder of any command's results, as one workbook."""

import json
from pathlib import Path

import pandas as pd

from headrace.errors import InputError
from headrace.results.breakdown import breakdown_tables
from headrace.results.folder import from_text
from headrace.results.opening import open_result
from headrace.results.result import Result
from headrace.results.workbook import require_workbook_name, write_workbook

# Other files in the folder are the user's.
_TABLES = (
    "monthly", "totals", "periods", "sweep", "sensitivity", "runs", "trials", "chance",
    "offers", "separate_offers", "plan", "scenarios", "windows", "proposals", "days",
    "comparison", "outages", "broken_trades", "schedules", "risk",
)  # fmt: skip
# They hold users' names, of which "007" is not 7.
_NAME_COLUMNS = ("asset", "unit", "label", "key", "outage")


def export_folder(folder: Path, file: Path) -> list[str]:
    """Gives the names of the tables."""
    require_workbook_name(file)
    files = {name: folder / f"{name}.csv" for name in _TABLES if (folder / f"{name}.csv").is_file()}
    if not files:
        raise InputError(f"{folder}: there are no tables of results; give a folder that a command's --out named")
    described = [folder / name for name in ("summary.json", "optimum.json") if (folder / name).is_file()]
    try:
        summary = dict(json.loads(described[0].read_text(encoding="utf-8"))) if described else {}
        tables = {name: _read(table) for name, table in files.items()}
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{folder}: cannot read the results ({error}); run the command again") from None
    if summary.get("kind") == "run" and isinstance(result := open_result(folder), Result):
        tables = breakdown_tables(result) | tables
    write_workbook(summary, tables, file)
    return list(tables)


def _read(file: Path) -> pd.DataFrame:
    texts = dict.fromkeys(_NAME_COLUMNS, str)
    table = pd.read_csv(file, dtype=texts, keep_default_na=False, na_values=[""])
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(from_text)
    return table.rename(columns=from_text)
