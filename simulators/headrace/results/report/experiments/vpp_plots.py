"""Figures of a virtual power plant: its network, its schedules and its attitude to risk."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from headrace.arrays import Floats
from headrace.network.microgrid import Grid
from headrace.results.report.experiments.vpp_result import MODELS, Comparison
from headrace.results.report.style import BLUE, GREEN, GREY, ORANGE, RED, legend_above, literal, money_axis, new_figure

_LOOKS = dict(zip(MODELS, ((ORANGE, 3.2), (GREEN, 2.0), (BLUE, 1.2)), strict=True))
_MOST_LABELLED_LINES = 40


def network_figure(comparison: Comparison) -> Figure:
    grid, (figure, (axes,)) = comparison.grid, new_figure(height_in=5.5)
    place, drawn = _layout(grid), Counter[frozenset[int]]()
    for line, ends in zip(grid.lines, np.sort(grid.ends), strict=True):
        # Parallel lines bow to either side.
        earlier = drawn[frozenset(ends)]
        drawn[frozenset(ends)] += 1
        bow, (start, end) = 0.3 * ((earlier + 1) // 2) * (-1) ** earlier, place[ends]
        colour, dashes = (RED, "--") if line.name == comparison.outage else (GREY, "-")
        style: dict[str, Any] = {
            "arrowstyle": "-",
            "connectionstyle": f"arc3,rad={bow}",
            "color": colour,
            "linestyle": dashes,
        }
        axes.add_patch(FancyArrowPatch(start, end, linewidth=1.6, **style))
        if len(grid.lines) <= _MOST_LABELLED_LINES and np.isfinite(line.high_mw):
            x, y = (start + end) / 2 + bow / 2 * (end - start)[::-1] * (1, -1)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(x, y, f"{line.high_mw:.4g} MW", ha="center", va="center", size=8, color=colour, bbox=box)
    for bus, (name, (x, y)) in enumerate(zip(grid.buses, place, strict=True)):
        joined = bus in grid.connection_bus
        box = {"boxstyle": "round,pad=0.45", "facecolor": ORANGE if joined else "white", "edgecolor": BLUE}
        axes.text(x, y, literal(name), ha="center", va="center", weight="bold", bbox=box)
        held = ["main grid"] * joined + [literal(part) for part, at in grid.bus_of.items() if at == bus]
        way = _clearest_way(grid, place, bus)
        offset = way[0] * (12 + 3 * len(name)), way[1] * 14
        across, up = (int(np.sign(part)) + 1 for part in way.round(3))
        label: dict[str, Any] = {"ha": ("right", "center", "left")[across], "va": ("top", "center", "bottom")[up]}
        axes.annotate("\n".join(held), (x, y), offset, textcoords="offset points", size=9, color=BLUE, **label)
    axes.update_datalim([place.min(axis=0) - 0.4, place.max(axis=0) + 0.4])
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    return figure


def _clearest_way(grid: Grid, place: Floats, bus: int) -> Floats:
    """Of right, left, up and down, the direction that is farthest from the bus's lines."""
    ways = np.array([(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)])
    along = place[[other for ends in grid.ends if bus in ends for other in ends if other != bus]] - place[bus]
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    return ways[(ways @ along.T).max(axis=1, initial=-1.0).argmin()]


def _layout(grid: Grid) -> Floats:
    """[bus, x and y], with distances near the count of lines between buses: classical scaling, then majorisation."""
    from scipy.sparse.csgraph import shortest_path

    count = len(grid.buses)
    joined = np.zeros((count, count))
    joined[tuple(grid.ends.T)] = 1.0
    apart = shortest_path(joined, directed=False)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() + 1
    centre = np.eye(count) - 1 / count
    size, direction = np.linalg.eigh(-centre @ apart**2 @ centre / 2)
    # A little twist parts buses that the scaling puts on one spot.
    place = 0.05 * np.c_[np.cos(np.arange(count)), np.sin(np.arange(count))]
    place[:, :count] += (direction * np.sqrt(np.abs(size)))[:, ::-1][:, :2]
    for _ in range(100):
        pull = apart / np.maximum(np.linalg.norm(place[:, None] - place, axis=2), 1e-9)
        place = (np.diag(pull.sum(axis=1)) - pull) @ place / count
    return place


def schedule_figure(comparison: Comparison, outage: str) -> Figure:
    table = comparison.schedules[comparison.schedules["outage"] == outage]
    panels = {"delivered_mw": "to the grid [MW]", ".power_mw": "plants and\nstores [MW]"}
    panels |= {".stored_mwh": "stored [MWh]", ".served_mw": "demand\nserved [MW]"}
    panels = {key: label for key, label in panels.items() if table.columns.str.endswith(key).any()}
    figure, (*rows, last) = new_figure(len(panels) + 1, 1.5 * len(panels) + 1.8, sharex=True)
    for model, day in table.groupby("model"):
        colour, width = _LOOKS[str(model)]
        # A fixed offset keeps time running forward through a clock change.
        start = day["time"].iloc[0].tz_localize(None) + (day["time"] - day["time"].iloc[0])
        length = start.iloc[1] - start.iloc[0]
        edges = [*start, start.iloc[-1] + length]
        for axes, key in zip(rows, panels, strict=True):
            total = day.loc[:, (day.columns == key) if key[0] != "." else day.columns.str.endswith(key)].sum(axis=1)
            if key == ".stored_mwh":
                axes.plot(edges[1:], total, color=colour, linewidth=width)
            else:
                axes.step(edges, [*total, total.iloc[-1]], where="post", color=colour, linewidth=width, label=model)
        if (broken := day["undelivered_mw"] != 0).any():
            rows[0].plot(start[broken] + length / 2, day["offer_mw"][broken], "X", color=colour, markeredgecolor="k")
    last.step(edges, [*day["price"], day["price"].iloc[-1]], where="post", color=GREY)
    for axes, label in zip(rows, panels.values(), strict=True):
        axes.set_ylabel(label)
        if outage:
            axes.axvspan(start[day[f"line {outage}.out"] > 0].min(), edges[-1], color=RED, alpha=0.07, linewidth=0)
    last.set_ylabel(f"price\n[{literal(comparison.study.currency)}/MWh]")
    last.xaxis.set_major_locator(AutoDateLocator(maxticks=8))
    last.xaxis.set_major_formatter(DateFormatter("%H:%M"))
    legend_above(rows[0])
    return figure


def risk_figure(comparison: Comparison) -> Figure:
    risk, (figure, (top, bottom)) = comparison.risk, new_figure(2, 4.5, sharex=True)
    weights = [f"{weight:g}" for weight in risk["risk_weight"]]
    top.plot(weights, risk["profit_no_outage"], "o-", color=BLUE, label="no outage")
    top.plot(weights, risk["mean_profit_in_outages"], "s-", color=ORANGE, label="mean of all outages")
    top.set_ylabel(f"profit [{literal(comparison.study.currency)}]")
    bottom.plot(weights, risk["mean_shed_mwh"], "s-", color=ORANGE)
    bottom.set(ylabel="shed [MWh]", xlabel="risk weight")
    legend_above(top)
    return figure


def hours_figure(comparison: Comparison) -> Figure:
    figure, (axes,) = new_figure()
    size, unit = money_axis(comparison.hours["profit"].abs().max(), comparison.study.currency)
    for model, colour in zip(MODELS, (ORANGE, GREEN, BLUE), strict=True):
        rows = comparison.hours[comparison.hours["model"] == model]
        broken = rows[rows["infeasible"] > 0]
        axes.plot(rows["hour"], rows["profit"] / size, color=colour, label=model)
        axes.plot(broken["hour"], broken["profit"] / size, "x", color=colour)
    axes.set(xlabel="hour at which the line fails", ylabel=f"the day's profit [{unit}]", xticks=range(0, 24, 3))
    legend_above(axes)
    return figure
