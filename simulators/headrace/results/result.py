"""What a run gives."""

import json
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from headrace.results.folder import replacing, write_csv
from headrace.results.metrics import by_month

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    summary: dict[str, Any]
    """As in summary.json."""
    monthly: pd.DataFrame
    """A row for each path and month."""
    periods: pd.DataFrame
    """Path 0 in every market period."""

    @property
    def totals(self) -> pd.DataFrame:
        """Each path's profit over the horizon, and its net present value."""
        return self.monthly.groupby("path").agg(profit=("profit", "sum"), npv=("npv", "last"))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result's files. Earlier ones stay whole until all the new ones are ready."""
        from headrace.results.report import study_report

        with replacing(folder) as draft:
            self.monthly.to_parquet(draft / "monthly.parquet", index=False)
            table = by_month(self.monthly).reset_index()
            write_csv(table.assign(month=table["month"].dt.strftime("%Y-%m")), draft / "monthly.csv")
            write_csv(self.periods, draft / "periods.csv")
            (draft / "report.html").write_text(study_report(self), encoding="utf-8")
            text = json.dumps(self.summary, indent=2, ensure_ascii=False, allow_nan=False)
            (draft / "summary.json").write_text(text + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {self.summary['paths']} paths of {self.summary['months']} months>"
