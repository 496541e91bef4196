"""The table, chart and report of profit against value at risk."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.page import Part, render_page
from headrace.results.report.run.forecast_parts import forecast_parts
from headrace.results.report.style import BLUE, ORANGE, legend_above, money_axis, new_figure
from headrace.results.report.wording import counted, duration, money
from headrace.results.tabled import Chance

ALONE, WITH_STORAGE = "without storage", "with storage"
LEAST_PATHS = 20
"""With fewer, no path stands for the worst 5%, and risk is read from the months."""
_COLOURS = {ALONE: ORANGE, WITH_STORAGE: BLUE}


@dataclass(frozen=True, eq=False)
class ChanceResult:
    table: pd.DataFrame
    """A row for each plant and chance level, as in chance.csv."""
    summary: dict[str, Any]
    """Of the last case, with the warnings of all."""

    @property
    def risk(self) -> tuple[str, str]:
        """The column that stands for risk, and what it means."""
        if self.summary["paths"] >= LEAST_PATHS:
            return "profit_var95", "profit that 95% of paths reach"
        return "month_var95", "profit that 95% of months reach"

    def answer(self) -> str:
        table, currency = self.table, self.summary["currency"]
        full = table[table["plant"] == table["plant"].iloc[-1]]
        keys = "profit_mean", self.risk[0], "day_var95"
        best, safest, steadiest = (full.iloc[int(full[key].argmax())] for key in keys)
        text = (
            f"Of the chance levels tried, {best['chance_level']:g} earns most: "
            f"{money(best['profit_mean'], currency)} over {duration(self.summary['months'])}."
        )
        if best["plant"] == WITH_STORAGE:
            gain = best["storage_gain_mean"]
            text += f" Storage {'adds' if gain >= 0 else 'loses'} {money(abs(gain), currency)} at that level."
        return (
            f"{text} The {self.risk[1]} is highest at {safest['chance_level']:g}, "
            f"and a bad day pays best at {steadiest['chance_level']:g}."
        )

    def shown(self) -> pd.DataFrame:
        table = self.table
        amounts = {"expected profit": "profit_mean", "value at risk": self.risk[0]}
        amounts |= {"a bad day": "day_var95", "imbalances": "imbalance_cost_mean"}
        cells = {f"in {self.summary['currency']}": table["plant"], "alpha": table["chance_level"].map("{:g}".format)}
        cells |= {title: table[key].map(money) for title, key in amounts.items()}
        if (stored := table["plant"] == WITH_STORAGE).any():
            cells["storage adds"] = table["storage_gain_mean"].map(money).where(stored, "")
        return pd.DataFrame(cells)

    def legend(self) -> str:
        return (
            f"Value at risk is the {self.risk[1]}, so higher is safer. A bad day is the energy sales, net of "
            "imbalances, that 95% of the first path's days reach. Profit is before capex, and every case pays the "
            f"study's whole fixed cost. All cases share {counted(self.summary['paths'], 'path')}."
        )

    def chart(self, column: str, meaning: str) -> Figure:
        """A panel for each plant, since a large store would squeeze the other's points into one."""
        plants = self.table.groupby("plant", sort=False)
        figure, panels = new_figure(len(plants), 2.8 * len(plants))
        for axes, (plant, rows) in zip(panels, plants, strict=True):
            (x_size, x_unit), (y_size, y_unit) = (
                money_axis(rows[key].abs().max(), self.summary["currency"]) for key in (column, "profit_mean")
            )
            risk, profit = rows[column] / x_size, rows["profit_mean"] / y_size
            axes.plot(risk, profit, "o-", color=_COLOURS[str(plant)], label=plant)
            # Neighbours are labelled on opposite sides.
            for number, (x, y, level) in enumerate(sorted(zip(risk, profit, rows["chance_level"], strict=True))):
                offset = 0, -15 if number % 2 else 7
                axes.annotate(f"{level:g}", (x, y), xytext=offset, textcoords="offset points", ha="center")
            axes.set(xlabel=f"value at risk: {meaning} [{x_unit}]", ylabel=f"expected profit\n[{y_unit}]")
            axes.ticklabel_format(useOffset=False)
            axes.margins(0.2)
            legend_above(axes)
        return figure

    def bars(self) -> Figure:
        figure, (axes,) = new_figure()
        size, unit = money_axis(self.table["profit_mean"].abs().max(), self.summary["currency"])
        for side, (plant, rows) in zip((-0.2, 0.2), self.table.groupby("plant", sort=False), strict=True):
            places = [number + side for number in range(len(rows))]
            axes.bar(places, rows["profit_mean"] / size, 0.4, color=_COLOURS[str(plant)], label=plant)
        axes.set_xticks(range(len(rows)), [f"{level:g}" for level in rows["chance_level"]])
        axes.set(xlabel="chance level alpha", ylabel=f"expected profit [{unit}]")
        legend_above(axes)
        return figure

    def kept(self) -> Chance:
        return Chance(self.summary | {"answer": self.answer()}, {"chance": self.table}, self.report)

    def report(self) -> str:
        summary = self.summary
        parts = warning_parts(summary["warnings"])
        text = f"Each point is marked with its chance level. {self.legend()}"
        parts.append(Part("Expected profit against value at risk", text, self.chart(*self.risk), self.shown()))
        text = "Forecast errors average out over years, so a cautious plan shows its worth day by day."
        parts.append(Part("Expected profit against a bad day", text, self.chart("day_var95", "sales on a bad day")))
        if (self.table["plant"] == WITH_STORAGE).any():
            parts.append(Part("Without storage and with it", figure=self.bars()))
        parts += [*forecast_parts(summary), *assumption_parts(summary, " of the last case")]
        return render_page(summary["name"], self.answer(), parts, summary["study"]["description"])
