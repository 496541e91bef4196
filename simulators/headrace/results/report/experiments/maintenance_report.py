"""A maintenance plan's tables and report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from headrace.arrays import Floats
from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.page import Part, render_page
from headrace.results.report.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    date_axis,
    legend_above,
    literal,
    money_axis,
    new_figure,
)
from headrace.results.report.wording import counted, money
from headrace.results.tabled import Maintenance
from headrace.study.schema import Study

UNDERATED = "loss_without_derating"
_MOST_LABELS = 40


@dataclass(frozen=True)
class MaintenancePlan:
    """Day 1 is the horizon's first."""

    study: Study
    units: pd.DataFrame
    windows: pd.DataFrame
    proposals: pd.DataFrame
    days: pd.DataFrame
    total_loss: Floats
    """[future]"""
    hindsight: bool
    summary: dict[str, Any]
    """As in summary.json."""

    def kept(self) -> Maintenance:
        tables = {"plan": self.units, "windows": self.windows, "proposals": self.proposals, "days": self.days}
        return Maintenance(self.summary | {"answer": answer(self)}, tables, lambda: _report(self))


def answer(plan: MaintenancePlan) -> str:
    units, currency, loss = plan.units, plan.study.currency, float(plan.total_loss.mean())
    work = f"Work on {counted(units['unit'].nunique(), 'unit')}"
    if plan.hindsight:
        text = f"{work} {'saves' if loss < 0 else 'loses'} {money(abs(loss), currency)} on the record as it happened"
    else:
        low, high = (money(end) for end in np.quantile(plan.total_loss, [0.1, 0.9]))
        futures = counted(len(plan.total_loss), "future")
        text = f"{work} is expected to lose {money(loss, currency)} of profit ({low} to {high} in 80% of {futures})"
    text += f", against a loss of {money(units['mean_window_loss'].sum(), currency)} on average dates."
    if loss < 0:
        text += " A negative loss is a saving: the units would have run below cost."
    if "replayed_loss" in units:
        text += f" On the record as it happened, these dates lose {money(units['replayed_loss'].sum(), currency)}."
    return text


def proposals_sentence(plan: MaintenancePlan) -> str:
    chosen = plan.units[plan.units["rank"].notna()]
    if chosen.empty:
        return "All dates are given."
    rejected = int((plan.proposals["verdict"] == "rejected").sum())
    if not rejected:
        return "Every unit's first proposal is accepted."
    text = f"Proposed one unit at a time, {counted(rejected, 'window')} {'is' if rejected == 1 else 'are'} rejected"
    if stranded := int(chosen["proposed_loss"].isna().sum()):
        return f"{text}, which leaves {counted(stranded, 'unit')} without one. The joint plan places them all."
    if (chosen["proposed_first_day"] == chosen["first_day"]).all():
        return f"{text}."
    saving = chosen["proposed_loss"].sum() - chosen["loss_mean"].sum()
    return f"{text}. The joint plan loses {money(saving, plan.study.currency)} less than the accepted proposals."


def plan_table(plan: MaintenancePlan) -> pd.DataFrame:
    units = plan.units
    columns = {
        "unit": units["unit"],
        "first day": units["first_day"],
        "last day": units["last_day"],
        "from": units["first_date"],
        "to": units["last_date"],
        "rank": ["given" if pd.isna(rank) else rank for rank in units["rank"]],
        f"loss, {plan.study.currency}": units["loss_mean"].map(money),
    }
    if len(plan.total_loss) > 1:
        columns |= {"10%": units["loss_q10"].map(money), "90%": units["loss_q90"].map(money)}
    return pd.DataFrame(columns)


def _report(plan: MaintenancePlan) -> str:
    parts = warning_parts(plan.summary["warnings"])
    parts += [
        Part("The plan", "Rank 1 is a unit's least costly window. Both end days are included.", table=plan_table(plan)),
        Part("Calendar", figure=_calendar(plan)),
        Part(
            "Loss by first day",
            "Each cell is a window. A dot marks the one in the plan, and grey ones are closed by a limit.",
            figure=_heat_map(plan),
        ),
        Part("Proposals", proposals_sentence(plan), table=_proposals_table(plan) if len(plan.proposals) else None),
    ]
    if UNDERATED in plan.windows:
        text = "The loss of the first derated unit, by the day on which its work starts. A dot marks each one's least."
        parts.append(Part("With derating and without", text, _derating(plan)))
    if "reserve_margin" in plan.days:
        parts.append(Part("The system's reliability", "With this plan's units out.", figure=_reliability(plan)))
    parts += assumption_parts(plan.summary)
    return render_page(f"{plan.study.name}: maintenance", answer(plan), parts, plan.study.description)


def _proposals_table(plan: MaintenancePlan) -> pd.DataFrame:
    rows = []
    for name, log in plan.proposals.groupby("unit", sort=False):
        first, last, reasons = log.iloc[0], log.iloc[-1], log["rejected_by"][log["verdict"] == "rejected"]
        accepted = f"{last['first_day']} to {last['last_day']}" if last["verdict"] == "accepted" else "none"
        rows.append(
            (name, f"{first['first_day']} to {first['last_day']}", len(reasons), ", ".join(reasons.unique()), accepted)
        )
    return pd.DataFrame(rows, columns=["unit", "first proposal, days", "rejections", "by", "accepted, days"])


def _unit_rows(plan: MaintenancePlan) -> tuple[Figure, Axes, pd.Index, float]:
    """A figure with a row for each unit over the plan's dates, and the place of day 1 on its axis."""
    names = pd.Index(plan.windows["unit"].unique())
    figure, (axes,) = new_figure(height_in=1.4 + 0.22 * min(len(names), _MOST_LABELS))
    rows = np.arange(0, len(names), -(-len(names) // _MOST_LABELS))
    axes.set_yticks(rows, [literal(name) for name in names[rows]])
    origin = float(date2num(np.datetime64(plan.days["date"].iloc[0])))
    axes.set(xlim=(origin, origin + len(plan.days)), ylim=(len(names) - 0.5, -0.5))
    date_axis(axes)
    return figure, axes, names, origin


def _calendar(plan: MaintenancePlan) -> Figure:
    figure, axes, names, origin = _unit_rows(plan)
    units = plan.units
    rows, lengths = names.get_indexer(units["unit"]), units["last_day"] - units["first_day"] + 1
    given, proposed = units["rank"].isna().to_numpy(), units["proposed_first_day"].astype(float)
    for kind, first_day, label, look in (
        (~given, units["first_day"], "chosen", {"color": BLUE}),
        (given, units["first_day"], "given", {"color": GREY}),
        (proposed.notna() & (proposed != units["first_day"]), proposed, "by proposals", {"fill": False, "ec": ORANGE}),
    ):
        if kind.any():
            axes.barh(rows[kind], lengths[kind], 0.7, origin + first_day[kind] - 1, label=label, **look)
    legend_above(axes)
    return figure


def _heat_map(plan: MaintenancePlan) -> Figure:
    figure, axes, names, origin = _unit_rows(plan)
    windows = plan.windows
    # For each MW and day, or one large unit would leave all the others one colour.
    size = windows["capacity_mw"] * (windows["last_day"] - windows["first_day"] + 1)
    loss, closed = np.full((2, len(names), len(plan.days)), np.nan)
    cells = names.get_indexer(windows["unit"]), windows["first_day"] - 1
    loss[cells], closed[cells] = windows["loss_mean"] / size, np.where(windows["closed_by"] != "", 0.3, np.nan)
    extent = (origin, origin + len(plan.days), len(names) - 0.5, -0.5)
    picture = axes.imshow(loss, "viridis", aspect="auto", interpolation="nearest", extent=extent)
    axes.imshow(closed, "Greys", vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent)
    axes.scatter(origin + plan.units["first_day"] - 0.5, names.get_indexer(plan.units["unit"]), 22, "white", ec=RED)
    axes.grid(False)
    figure.colorbar(picture, label=literal(f"{plan.study.currency} per MW and day"))
    return figure


def _derating(plan: MaintenancePlan) -> Figure:
    derated = plan.units.loc[plan.units["asset"].isin([site.name for site in plan.study.wind if site.derating]), "unit"]
    name = next(iter(derated), plan.windows["unit"].iloc[0])
    windows = plan.windows[plan.windows["unit"] == name].sort_values("first_day")
    figure, (axes,) = new_figure()
    dates = pd.to_datetime(windows["first_date"])
    size, unit = money_axis(windows[UNDERATED].abs().max(), plan.study.currency)
    for key, colour, label in ((UNDERATED, ORANGE, "without derating"), ("loss_mean", BLUE, "with derating")):
        axes.plot(dates, windows[key] / size, color=colour, linewidth=1.2, label=label)
        axes.plot(dates.iloc[int(windows[key].argmin())], windows[key].min() / size, "o", color=colour)
    axes.set_ylabel(f"loss of {literal(name)} [{unit}]")
    date_axis(axes)
    legend_above(axes)
    return figure


def _reliability(plan: MaintenancePlan) -> Figure:
    assert plan.study.maintenance and plan.study.maintenance.operator
    operator, dates = plan.study.maintenance.operator, pd.to_datetime(plan.days["date"])
    criteria = [
        ("reserve margin, %", plan.days["reserve_margin"], operator.reserve_margin, 100),
        ("loss of load, hours a day", plan.days["lole_hours"], operator.daily_lole_hours, 1),
    ]
    criteria = [criterion for criterion in criteria if criterion[2] is not None]
    figure, panels = new_figure(len(criteria), 2.4 * len(criteria), sharex=True)
    at_work = plan.days["units_out"] > 0
    for axes, (label, values, limit, scale) in zip(panels, criteria, strict=True):
        axes.plot(dates, values * scale, color=GREY, linewidth=1)
        axes.plot(dates[at_work], values[at_work] * scale, "o", color=BLUE, markersize=4, label="days of work")
        axes.axhline((limit or 0.0) * scale, color=RED, linestyle="--", label="limit")
        axes.set_ylabel(label)
        date_axis(axes)
    legend_above(panels[0])
    return figure
