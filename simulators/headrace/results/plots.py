"""Figures of a study's result. Each function gives a Matplotlib figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from headrace.results.result import Result
from headrace.results.style import BLUE, GREY, ORANGE, date_axis, legend_above, literal, money_axis, new_figure


def profit_distribution(result: Result) -> Figure:
    """Each path's profit over the horizon."""
    profit = result.totals["profit"]
    size, unit = money_axis(profit.abs().max(), result.summary["currency"])
    figure, (axes,) = new_figure()
    # Paths that differ by rounding alone leave no room for bins.
    axes.hist((profit / size).round(9), bins=int(np.clip(np.sqrt(len(profit)) * 1.5, 5, 40)), color=BLUE, rwidth=0.92)
    axes.axvline(profit.mean() / size, color=ORANGE, linewidth=2, label="mean")
    axes.set(xlabel=f"profit over the horizon [{unit}]", ylabel="paths")
    legend_above(axes)
    return figure


def cash_flow(result: Result) -> Figure:
    """Monthly profit, and the net present value so far."""
    figure, panels = new_figure(2, 5.0, sharex=True)
    for axes, column, name in zip(panels, ("profit", "npv"), ("monthly profit", "NPV so far"), strict=True):
        table = result.column(column)
        size, unit = money_axis(max(table.max().max(), -table.min().min()), result.summary["currency"])
        _fan(axes, table, size)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel(f"{name}\n[{unit}]")
    legend_above(panels[0])
    return figure


def storage(result: Result) -> Figure:
    """Each reservoir's storage at the month's end; in a study with none, each store's level."""
    study = result.summary["study"]
    columns = [(lake["name"], "storage_hm3", "hm³") for lake in study["reservoir"]]
    columns = columns or [(store["name"], "stored_mwh", "MWh") for store in study["storage"]]
    figure, panels = new_figure(len(columns), 0.8 + 2.2 * len(columns), sharex=True)
    for axes, (name, key, unit) in zip(panels, columns, strict=True):
        _fan(axes, result.column(f"{name}.{key}"), 1.0)
        axes.set_ylabel(f"{literal(name)} [{unit}]")
        axes.set_ylim(bottom=0)
    legend_above(panels[0])
    return figure


def week_of_offers(result: Result) -> Figure:
    """Prices, offers and deliveries of path 0, in a week from the middle of the horizon."""
    periods = result.periods
    clock = periods["time"].dt.tz_localize(None)
    start = clock.iloc[len(clock) // 2].normalize()
    shown = (clock >= start) & (clock < start + pd.Timedelta(weeks=1))
    week, clock = periods[shown], clock[shown]
    figure, (top, bottom) = new_figure(2, 5.0, sharex=True, height_ratios=(2, 1))
    top.fill_between(clock, week["delivered_mw"], step="post", color=BLUE, alpha=0.45, linewidth=0, label="delivered")
    top.step(clock, week["offer_mw"], where="post", color="black", linewidth=1, label="offered")
    top.set_ylabel("power [MW]")
    bottom.step(clock, week["price"], where="post", color=ORANGE)
    bottom.set_ylabel(f"price [{literal(result.summary['currency'])}/MWh]")
    date_axis(bottom)
    legend_above(top)
    return figure


def _fan(axes: Axes, by_path: pd.DataFrame, size: float) -> None:
    table = by_path.T
    if table.shape[1] > 1:
        for low, high, alpha in ((10, 90, 0.18), (25, 75, 0.3)):
            band = np.percentile(table, [low, high], axis=1) / size
            axes.fill_between(
                table.index, *band, color=BLUE, alpha=alpha, linewidth=0, label=f"{low} to {high}% of paths"
            )
    marker = "o" if len(table) < 4 else ""
    axes.plot(
        table.index,
        np.median(table, axis=1) / size,
        color=BLUE,
        marker=marker,
        label="median" if table.shape[1] > 1 else "the one path",
    )
    date_axis(axes)
