"""What a run's report opens with: the figures to decide on, and the cash of each year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from headrace.results.data.run import RunData
from headrace.results.report.page import Part
from headrace.results.report.run.outcomes import invested, is_financed, shown
from headrace.results.report.style import BLUE, GREY, ORANGE, RED, money_axis, new_figure
from headrace.results.report.wording import money, percent


def headlines(summary: Mapping[str, Any]) -> dict[str, str]:
    financed, several = is_financed(summary), summary["paths"] > 1
    npv, rate = (summary["equity_" * financed + name] for name in ("npv", "irr"))
    found = {f"{'expected ' * several}{'equity ' * financed}NPV, {summary['currency']}": money(npv["mean"])}
    if several:
        found |= {"10% of paths below (P90)": money(npv["q10"]), "10% of paths above": money(npv["q90"])}
        found["chance of loss"] = (
            percent(npv["chance_of_loss"]) if npv["chance_of_loss"] else f"0 of {summary['paths']:,}"
        )
    if invested(summary) and rate["q50"] is not None:
        found[f"{'median ' * several}{'equity ' * financed}IRR"] = f"{shown('irr', rate['q50'])}%"
    if (least := summary.get("min_dscr", {}).get("q10")) is not None:
        found[f"{'P90 of the ' * several}least DSCR"] = shown("min_dscr", least)
    return found


def cash_part(result: RunData) -> Part:
    whose = "The owners' cash, after tax and debt" if is_financed(result.summary) else "Profit less investment"
    spread = " Bars are medians, and whiskers and the band hold eight in ten paths." * (len(result.totals) > 1)
    return Part("Cash by year", f"{whose}, undiscounted.{spread}", yearly_cash(result))


def yearly_cash(result: RunData) -> Figure:
    """The owners' cash in each year, and its sum so far."""
    cash = result.yearly.pivot(index="path", columns="year", values="equity_cash")
    figure, panels = new_figure(2, 3.3, 0.15, sharex=True)
    years = cash.columns.to_numpy(dtype=float)
    for axes, table in zip(panels, (cash, cash.cumsum(axis=1)), strict=True):
        low, middle, high = np.quantile(table, [0.1, 0.5, 0.9], axis=0)
        size, unit = money_axis(np.abs([low, high]).max(), result.summary["currency"])
        if table is cash:
            axes.bar(years, middle / size, color=np.where(middle < 0, RED, BLUE).tolist())
            axes.vlines(years, low / size, high / size, color=GREY, linewidth=1)
        else:
            axes.fill_between(years, low / size, high / size, color=ORANGE, alpha=0.25, linewidth=0)
            axes.plot(years, middle / size, color=ORANGE)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel(f"{'in the year' if table is cash else 'sum so far'}\n[{unit}]", fontsize=9)
        axes.locator_params(axis="y", nbins=4)
    panels[1].set_xlabel("project year")
    panels[1].locator_params(axis="x", integer=True)
    return figure
