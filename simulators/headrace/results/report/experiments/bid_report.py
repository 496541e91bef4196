"""The tables and the report of one day's offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from headrace.arrays import Floats
from headrace.results.files.contents import TABLES
from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.page import Part, render_page
from headrace.results.report.style import BLUE, GREEN, GREY, ORANGE, SKY, legend_above, literal, money_axis, new_figure
from headrace.results.report.wording import counted, money
from headrace.results.tabled import Bid

_WINDS = {"weibull_arma": "Weibull-ARMA", "normal": "normal"}
_LABELS = {
    "wind": "wind alone",
    "pv": "PV alone",
    "reservoir": "reservoirs alone",
    "storage": "storage alone",
    "separate": "their sum",
    "joint": "joint",
}


@dataclass(frozen=True)
class BidResult:
    summary: dict[str, Any]
    offers: pd.DataFrame
    separate_offers: pd.DataFrame
    plan: pd.DataFrame
    scenarios: pd.DataFrame
    price: Floats
    """[price scenario, period]"""
    renewable_mw: Floats
    """[wind scenario, period]"""
    unit_curves: pd.DataFrame | None = None

    def kept(self) -> Bid:
        tables = {name: getattr(self, name) for name in TABLES["bid"]}
        return Bid(self.summary | {"answer": answer(self.summary)}, tables, lambda: _report(self))


def answer(summary: dict[str, Any]) -> str:
    joint, separate = (summary["profit"][key]["mean"] for key in ("joint", "separate"))
    gain = joint - separate
    share = f" ({abs(gain) / separate:.1%})" if separate > 0 else ""
    beside = f"{money(abs(gain))}{share} {'more' if gain > 0 else 'less'} than" if abs(gain) >= 0.5 else "the same as"
    return (
        f"On {summary['day']}, joint offers are expected to earn {money(joint, summary['currency'])}, "
        f"{beside} separate ones, over {counted(summary['price_scenarios'] * summary['wind_scenarios'], 'scenario')}."
    )


def outcome_table(summary: dict[str, Any]) -> pd.DataFrame:
    worst = 100 * (1 - summary["study"]["market"]["stochastic"]["cvar_confidence"])
    rows = [
        [_LABELS[kind], *(money(outcome[key]) for key in ("mean", "deviation", "cvar"))]
        for kind, outcome in summary["profit"].items()
    ]
    columns = [f"profit [{summary['currency']}]", "expected", "standard deviation", f"mean of worst {worst:.3g}%"]
    return pd.DataFrame(rows, columns=columns)


def sentences(summary: dict[str, Any]) -> Iterator[str]:
    currency, stochastic = summary["currency"], summary["value_of_stochastic_solution"]
    for made, row in summary.get("wind_models", {}).items():
        earned = (
            f"{'nothing sure' if mean is None else money(mean, currency)} on {_WINDS[kind]} ones"
            for kind, mean in row.items()
        )
        yield f"Offers made on {_WINDS[made]} scenarios earn {', and '.join(earned)}."
    if stochastic is None:
        yield "Offers made for the mean scenario could not be kept in every scenario."
    else:
        yield f"Value of the stochastic solution: {money(stochastic, currency)} over offers made for the mean scenario."
    if summary["gap"] is None:
        yield "The published quadratic rule is not concave, so there is no bound and no value of perfect information."
        return
    yield f"Value of perfect information: {money(summary['value_of_perfect_information'], currency)}."
    more = " For a tighter bound, add --prove 0.02." if summary["gap"] > 0.02 else ""
    yield f"Proven gap: no offers on this tree are more than {np.ceil(summary['gap'] * 1e4) / 1e4:.2%} better.{more}"


def _report(result: BidResult) -> str:
    summary, profit = result.summary, result.summary["profit"]
    streams = [
        [name.replace("_", "-"), *(money(profit[key]["streams"][name]) for key in ("separate", "joint"))]
        for name in profit["joint"]["streams"]
    ]
    offers = result.offers.assign(time=result.offers["time"].dt.strftime("%H:%M")).round(1)
    curves = " The chart shows the mean of what each curve sells." if "from_price" in offers else ""
    parts = warning_parts(summary["warnings"])
    parts += [
        Part("Offers", f"Power below zero is bought. Thin lines are scenarios.{curves}", _offer_chart(result)),
        Part(
            "Joint beside separate",
            figure=_risk_chart(result),
            table=outcome_table(summary),
            items=list(sentences(summary)),
        ),
        Part(
            "Expected profit by source", table=pd.DataFrame(streams, columns=[summary["currency"], "separate", "joint"])
        ),
        Part("Offers by period", table=offers.rename(columns=_heading)),
        *assumption_parts(summary),
    ]
    return render_page(summary["name"], answer(summary), parts, summary["study"]["description"])


def _heading(column: str) -> str:
    return column.replace("_mw", " [MW]").replace("non_", "non-").replace("_", " ")


def _offer_chart(result: BidResult) -> Figure:
    plan, reserves = result.plan, result.offers.drop_duplicates("time")
    sells = bool(result.summary["study"]["market"].get("reserves"))
    figure, panels = new_figure(2 + sells, 4.4 + 1.6 * sells, sharex=True)
    edges = np.arange(len(plan) + 1)

    def thin(axes: Axes, rows: Floats, colour: str, label: str) -> None:
        for number, row in enumerate(rows):
            axes.stairs(row, edges, baseline=None, color=colour, alpha=0.5, lw=0.6, label=None if number else label)

    if result.renewable_mw.any():
        thin(panels[0], result.renewable_mw, SKY, "wind and sun")
    panels[0].stairs(plan["offer_mw"], edges, baseline=None, color=BLUE, lw=2.2, label="energy offered")
    panels[0].axhline(0, color=GREY, lw=0.6)
    if sells:
        spinning, total = reserves["spinning_mw"], reserves["spinning_mw"] + reserves["non_spinning_mw"]
        panels[1].stairs(spinning, edges, fill=True, color=GREEN, label="spinning reserve")
        panels[1].stairs(total, edges, baseline=spinning, fill=True, color=ORANGE, label="non-spinning reserve")
    for axes in panels[:-1]:
        axes.set_ylabel("power [MW]")
        legend_above(axes)
    thin(panels[-1], result.price, GREY, "price")
    panels[-1].set_ylabel(literal(f"price [{result.summary['currency']}/MWh]"))
    ticks = edges[: -1 : max(round(len(plan) / 8), 1)]
    panels[-1].set_xticks(ticks, plan["time"].iloc[ticks].dt.strftime("%H:%M"))
    panels[-1].set_xlim(0, len(plan))
    return figure


def _risk_chart(result: BidResult) -> Figure:
    figure, (axes,) = new_figure()
    table = result.scenarios
    size, unit = money_axis(table["joint_profit"].abs().max(), result.summary["currency"])
    for kind, colour in (("separate", ORANGE), ("joint", BLUE)):
        axes.ecdf(table[f"{kind}_profit"] / size, table["probability"].to_numpy(), color=colour, label=kind)
    axes.set(xlabel=f"the day's profit [{unit}]", ylabel="chance of earning no more")
    legend_above(axes)
    return figure
