"""The folder of any command's results, as one workbook."""

from pathlib import Path

from headrace.results.data.run import yearly_tables
from headrace.results.files.contents import OPTIONAL, TABLES
from headrace.results.files.folder import read_csv
from headrace.results.opening import open_result, read_summary, whole
from headrace.results.report.run.breakdown import breakdown_tables
from headrace.results.report.workbook import require_workbook_name, write_workbook
from headrace.results.result import Result
from headrace.results.sweep import Sweep

# Worked out again, since the folder of an earlier release lacks them.
_DERIVED = ("yearly", "yields")


def export_folder(folder: Path, file: Path) -> list[str]:
    """Gives the names of the tables."""
    require_workbook_name(file)
    summary = read_summary(folder)
    with whole(folder):
        names = [name for name in TABLES[summary["kind"]] if name not in _DERIVED]
        names = [name for name in names if name not in OPTIONAL or (folder / f"{name}.csv").exists()]
        tables = {name: read_csv(folder / f"{name}.csv") for name in names}
    result = open_result(folder) if summary["kind"] in ("run", "sweep") else None
    if isinstance(result, Result):
        tables = breakdown_tables(result) | yearly_tables(result) | tables
    elif isinstance(result, Sweep):
        # Any key can be varied, and only the summary knows which of them hold text.
        tables["sweep"] = result.table.reset_index()
    write_workbook(summary, tables, file)
    return list(tables)
