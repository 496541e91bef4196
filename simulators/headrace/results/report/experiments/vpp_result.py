"""The three models of a virtual power plant on one day, side by side."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from headrace.network.accounts import broken_trade_text
from headrace.network.microgrid import Grid
from headrace.results.report.wording import counted, money
from headrace.study.schema import Study

MODELS = ("deterministic", "robust", "stochastic")
NO_OUTAGE = ""


@dataclass(frozen=True, eq=False)
class Comparison:
    study: Study
    grid: Grid
    day: str
    hour: int
    outage: str
    """The line that is looked at closely; `NO_OUTAGE` in a network without lines."""
    cases: pd.DataFrame
    """A row for each model and outage."""
    broken_trades: pd.DataFrame
    """A row for each model, outage and period in which the trade was not kept."""
    schedules: pd.DataFrame
    """A row for each model and period, with no outage and with the chosen one."""
    risk: pd.DataFrame
    """A row for each risk weight."""
    hours: pd.DataFrame
    """A row for each model and hour at which the chosen line fails."""
    summary: dict[str, Any]
    """As in summary.json."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model with no outage, with the chosen one, and on average over all."""
        cases, at = self.cases, f"{self.hour:02}:00"
        groups = {"no outage": cases["outage"] == NO_OUTAGE}
        if self.outage:
            groups[f"{self.outage} out from {at}"] = cases["outage"] == self.outage
            groups[f"mean of all outages from {at}"] = cases["outage"] != NO_OUTAGE
        means = dict.fromkeys(("profit", "shed_mwh", "undelivered_mwh", "stored_change_mwh"), "mean")
        tables = {
            name: cases[rows].groupby("model").agg(means | {"infeasible": "sum"}) for name, rows in groups.items()
        }
        return pd.concat(tables, names=["case"]).reset_index()

    def answer(self) -> str:
        table, currency = self.table, self.study.currency
        calm = table.iloc[: len(MODELS)].set_index("model")["profit"]
        text = (
            f"On {self.day} with no outage, the stochastic model earns {money(calm['stochastic'], currency)}, the "
            f"deterministic one {money(calm['deterministic'])} and the robust one {money(calm['robust'])}."
        )
        if not self.outage:
            return text
        broken = table.iloc[-len(MODELS) :].set_index("model")["infeasible"]
        return (
            f"{text} Of {counted(len(self.grid.lines), 'line outage')} at {self.hour:02}:00, those that break a fixed "
            f"trade number {broken['stochastic']} for the stochastic model, {broken['deterministic']} for the "
            f"deterministic one and {broken['robust']} for the robust one."
        )

    def broken_trade_lines(self) -> list[str]:
        return [
            f"{row.model}: "
            + broken_trade_text(
                f"{row.time:%Y-%m-%d %H:%M}",
                f'line "{row.outage}" out' if row.outage else "no line out",
                row.undelivered_mw,
            )
            for row in self.broken_trades.itertuples()
        ]

    def shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table as people read it."""
        cells = {}
        for name, column in table.items():
            key = str(name)
            if key.endswith("_mwh"):
                cells[f"{key.removesuffix('_mwh')} [MWh]"] = column.map(lambda mwh: f"{round(mwh, 1) + 0.0:,.1f}")
            elif "profit" in key or key.startswith("planned"):
                cells[f"{key} [{self.study.currency}]"] = column.map(money)
            else:
                cells[key] = column.map(lambda cell: f"{cell:g}" if isinstance(cell, float) else cell)
        return pd.DataFrame(cells).rename(columns=lambda key: key.replace("_", " ").replace("cvar", "CVaR"))
