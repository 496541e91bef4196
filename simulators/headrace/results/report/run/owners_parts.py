"""The report's sections on the owners, the lender, the yearly statement and the plants' yield."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from headrace.results.data.finance import DSCR_ROUNDING
from headrace.results.data.run import RunData
from headrace.results.data.yields import EXCEEDED
from headrace.results.report.page import Part
from headrace.results.report.run.outcomes import is_financed
from headrace.results.report.style import BLUE, GREY, ORANGE, RED, legend_above, money_axis, new_figure
from headrace.results.report.wording import in_one_scale, money, percent

_HEADINGS = {"ebitda": "EBITDA", "debt_balance": "debt", "equity_cash": "equity cash"}


def lender_sentence(result: RunData) -> str:
    summary = result.summary
    debt, currency = summary["study"]["finance"].get("debt"), summary["currency"]
    if not debt or not summary["debt"]["mean"]:
        return ""
    size, least, several = summary["debt"], summary["min_dscr"], summary["paths"] > 1
    text = f"The loan is {money(size['mean'], currency)}{' on average' * (size['q10'] != size['q90'])}."
    if least["mean"] is not None:
        basis = "after tax" if debt["cover"] == "after_tax" else "on EBITDA"
        text += f" Its least yearly DSCR, {basis}, is {least['q50']:.2f}{' on the median path' * several}"
        text += f", and its P90 is {least['q10']:.2f}." if several else "."
    for level, key in ((1.0, "chance_below_1"), (debt.get("target_dscr", debt.get("dscr")), "chance_below_target")):
        if several and least[key] is not None:
            below = f"below {'its target of ' * (key == 'chance_below_target')}{level:.3g}"
            years = (result.yearly["dscr"].dropna() * (1 + DSCR_ROUNDING) < level).mean()
            often = f"in some year on {percent(least[key])} of paths, and in {percent(years)} of all years"
            text += f" It falls {below} {often if least[key] else 'on no path'}."
    if owed := summary["debt_outstanding"]["mean"]:
        text += f" As the horizon ends, {money(owed, currency)} is outstanding."
    return text


def owners_parts(result: RunData) -> list[Part]:
    summary = result.summary
    if not is_financed(summary):
        return []
    finance = summary["study"]["finance"]
    drawn = {"finance.equity_rate", "finance.discount_rate" * ("equity_rate" not in finance)}
    rate = f"{100 * finance.get('equity_rate', finance['discount_rate']):.4g}% a year"
    rate = "each path's own rate" if drawn & set(summary["study"]["uncertain"]) else rate
    text = (
        f"Equity cash is what tax and the loan leave of the project's cash, and its NPV is taken at {rate}. "
        f"The owners pay in whatever a year lacks. {lender_sentence(result)}"
    )
    return [Part("The owners and the lender" if "debt" in finance else "The owners", text, equity(result))]


def equity(result: RunData) -> Figure:
    """The owners' cash in each year and so far, and the DSCR where there is a loan."""
    cash, dscr = (result.yearly.pivot(index="path", columns="year", values=key) for key in ("equity_cash", "dscr"))
    has_loan = bool(dscr.notna().to_numpy().any())
    figure, panels = new_figure(2 + has_loan, 0.75 + 1.75 * (2 + has_loan), 0.2, sharex=True)
    # The outlay would flatten the years after it, and shows in the sum.
    earning = result.yearly.loc[result.yearly["revenue"] != 0, "year"]
    tables = {"equity cash": cash.loc[:, earning.min() if len(earning) else 0 :], "sum so far": cash.cumsum(axis=1)}
    for axes, (name, table) in zip(panels, tables.items(), strict=False):
        size, unit = money_axis(np.abs(table.to_numpy()).max(), result.summary["currency"])
        _fan(axes, table / size)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel(f"{name}\n[{unit}]")
    if has_loan:
        debt = result.summary["study"]["finance"].get("debt", {})
        _fan(panels[2], dscr.dropna(axis=1, how="all"))
        lines = [panels[2].axhline(1, color=RED, linewidth=1, linestyle="--", label="break-even")]
        if target := debt.get("target_dscr", debt.get("dscr")):
            lines.append(panels[2].axhline(target, color=ORANGE, linewidth=1.2, linestyle=":", label="target"))
        panels[2].legend(handles=lines, loc="upper right", frameon=False)
        panels[2].set_ylabel("DSCR")
    panels[-1].set_xlabel("project year")
    panels[-1].locator_params(axis="x", integer=True)
    legend_above(panels[0])
    return figure


def _fan(axes: Any, by_path: pd.DataFrame) -> None:
    years, several = by_path.columns.to_numpy(dtype=float), len(by_path) > 1
    for low, high, alpha in ((10, 90, 0.18), (25, 75, 0.3)) if several else ():
        bottom, top = np.nanpercentile(by_path, [low, high], axis=0)
        label = f"{low} to {high}%" + " of paths" * (low == 10)
        # Bars, since a year is one figure and a band needs two.
        axes.bar(years, top - bottom, 0.8, bottom, color=BLUE, alpha=alpha, linewidth=0, label=label)
    axes.plot(years, by_path.median(), color=BLUE, marker=".", label="median" if several else "the one path")
    axes.use_sticky_edges = False
    axes.locator_params(axis="y", nbins=5)


def statement_parts(result: RunData) -> list[Part]:
    """The project's rows and the owners' are two tables, which each fit the page."""
    summary, means = result.summary, result.yearly.drop(columns="path").groupby("year").mean()
    written, unit = in_one_scale(means.drop(columns=["energy_mwh", "dscr"]).abs().max().max(), summary["currency"])

    def amounts(*keys: str) -> dict[str, list[str]]:
        return {_HEADINGS.get(key, key): [*map(written, means[key])] for key in keys if means[key].abs().max() >= 0.5}

    years, energy = {"year": means.index.astype(str)}, {"MWh": [f"{round(mwh):,}" for mwh in means["energy_mwh"]]}
    text = (
        f"In {unit}{', as the mean of all paths' * (summary['paths'] > 1)}. Year 0 is the start of "
        f"{summary['study']['horizon']['start']}, and year 1 the twelve months from then."
        + " The last year is cut short."
        * bool(summary["months"] % 12)
    )
    project = years | energy | amounts("revenue", "cost", "ebitda", "investment", "salvage")
    parts = [Part("Yearly statement", text, table=pd.DataFrame(project))]
    if is_financed(summary):
        owners = amounts("depreciation", "tax", "borrowed", "interest", "principal", "debt_balance", "equity_cash")
        if means["dscr"].notna().any():
            owners["DSCR"] = ["" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in means["dscr"]]
        parts.append(
            Part("Tax and debt by year", f"In {unit}. Debt is at the year's end.", table=pd.DataFrame(years | owners))
        )
    return parts


def yield_parts(result: RunData) -> list[Part]:
    table, per_mwh = result.yields, f"{result.summary['currency']}/MWh"
    rows = {
        f"{name}_{span}_mwh": (f"{name.upper()} of {words} [MWh a year]", "{:,.0f}")
        for span, words in (("year", "one year"), ("ten_years", "ten years"))
        for name in EXCEEDED
    }
    rows |= {
        "capacity_factor": ("capacity factor", "{:.1%}"),
        "capture_price": (f"capture price [{per_mwh}]", "{:,.2f}"),
        "capture_rate": ("capture rate", "{:.1%}"),
    }
    if result.summary["study"].get("contract"):
        rows["earned_price"] = f"price with contracts [{per_mwh}]", "{:,.2f}"
    cells = [
        [label, *("n/a" if np.isnan(value) else form.format(value) for value in table[key])]
        for key, (label, form) in rows.items()
        if table[key].notna().any()
    ]
    text = (
        "P90 is the low tail: 90% of outcomes lie above it, and 99% above P99. Energy is what was delivered in the "
        "first ten years in service. The capture price is the day-ahead price weighted by that energy, and the capture "
        "rate is that over the plain mean price."
    )
    if result.summary["paths"] < 100:
        text += " With fewer than 100 paths the tails are rough."
    shown = pd.DataFrame(cells, columns=["", *table["asset"]])
    return [Part("Yield and price by asset", text, table=shown)] if cells else []
