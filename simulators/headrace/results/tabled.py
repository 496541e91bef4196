"""What `bid`, `chance`, `maintenance`, `vpp` and `break_even` give: a few tables, a summary and a report."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from headrace.results.files.contents import OPTIONAL, TABLES
from headrace.results.files.folder import read_csv, replacing, write_csv, write_json

_ROWS_SHOWN = 30


class Tabled:
    """Each table is the attribute with the name of its CSV file."""

    _kind: ClassVar[str]
    summary: dict[str, Any]
    """As in summary.json."""

    def __init__(
        self, summary: dict[str, Any], tables: Mapping[str, pd.DataFrame | None], report: Callable[[], str] | None
    ) -> None:
        self.summary, self._report = summary, report
        for name in TABLES[self._kind]:
            setattr(self, name, tables.get(name))

    @property
    def answer(self) -> str:
        """In words. Empty for a folder of version 0.1."""
        return self.summary.get("answer", "")

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result's files. Earlier ones stay whole until all the new ones are ready."""
        with replacing(folder) as draft:
            for name, table in self._tables().items():
                write_csv(table, draft / f"{name}.csv")
            write_json(self.summary, draft / "summary.json")
            (draft / "report.html").write_text((self._report or self._plain_report)(), encoding="utf-8")

    def to_excel(self, file: str | os.PathLike[str]) -> None:
        """Write the summary, the tables and the study as the sheets of an xlsx file."""
        from headrace.results.report.workbook import write_workbook

        write_workbook(self.summary, self._tables(), file)

    @classmethod
    def _read(cls, summary: dict[str, Any], folder: Path) -> Self:
        files = {name: folder / f"{name}.csv" for name in TABLES[cls._kind]}
        tables = {name: read_csv(file) for name, file in files.items() if name not in OPTIONAL or file.exists()}
        for table in tables.values():
            if "time" in table:
                table["time"] = pd.to_datetime(table["time"], utc=True).dt.tz_convert(
                    summary["study"]["horizon"]["timezone"]
                )
        # The report's figures rest on more than the tables hold, so the page itself is kept.
        page = (folder / "report.html").read_text(encoding="utf-8") if (folder / "report.html").is_file() else ""
        return cls(summary, tables, (lambda: page) if page else None)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in TABLES[self._kind] if (table := getattr(self, name)) is not None}

    def _first_table(self) -> pd.DataFrame:
        return next(iter(self._tables().values())).head(_ROWS_SHOWN).map(_short)

    def _plain_report(self) -> str:
        from headrace.results.report.assumptions import assumption_parts, warning_parts
        from headrace.results.report.page import Part, render_page

        parts = [*warning_parts(self.summary["warnings"]), Part(TABLES[self._kind][0], table=self._first_table())]
        return render_page(self.summary["name"], self.answer, [*parts, *assumption_parts(self.summary)])

    def _repr_html_(self) -> str:
        from headrace.results.report.page import render_card

        return render_card(self.summary["name"], self.answer, self._first_table(), None)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary['name']!r}: {', '.join(self._tables())}>"


def _short(cell: Any) -> Any:
    if isinstance(cell, float):
        return f"{cell + 0.0:,.0f}" if abs(cell) >= 1e4 else f"{cell + 0.0:.5g}"
    return cell


class Bid(Tabled):
    """One day's offers, joint beside separate."""

    _kind = "bid"
    offers: pd.DataFrame
    separate_offers: pd.DataFrame
    unit_curves: pd.DataFrame | None
    plan: pd.DataFrame
    scenarios: pd.DataFrame


class Chance(Tabled):
    """Profit and risk at several chance levels."""

    _kind = "chance"
    chance: pd.DataFrame


class Maintenance(Tabled):
    """The dates of a year's work, and every window's loss."""

    _kind = "maintenance"
    plan: pd.DataFrame
    windows: pd.DataFrame
    proposals: pd.DataFrame
    days: pd.DataFrame


class Vpp(Tabled):
    """A virtual power plant's day under each model and outage."""

    _kind = "vpp"
    comparison: pd.DataFrame
    outages: pd.DataFrame
    broken_trades: pd.DataFrame
    schedules: pd.DataFrame
    risk: pd.DataFrame
    hours: pd.DataFrame | None


class BreakEven(Tabled):
    """The value of a key at which a result reaches its target."""

    _kind = "break-even"
    trials: pd.DataFrame

    @property
    def value(self) -> float:
        return self.summary["value"]
