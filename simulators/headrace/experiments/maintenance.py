"""The maintenance plan of a study's first year, with every window's loss."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.errors import InputError, SolveError, located
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.cases import require_study
from headrace.planning.maintenance import window_sums
from headrace.planning.maintenance_limits import counted_mw
from headrace.preparation.outage_losses import DailyLosses
from headrace.preparation.outage_plans import Planner, YearPlan
from headrace.preparation.planning_futures import PLANNING_FUTURES
from headrace.preparation.prepare import prepare
from headrace.results.data.metrics import stderr
from headrace.results.report.experiments.maintenance_report import UNDERATED, MaintenancePlan
from headrace.results.tabled import Maintenance
from headrace.series.library import Library
from headrace.study.assets.renewables import Renewable
from headrace.study.machines import machines_of
from headrace.study.schema import Study
from headrace.study.uncertain import held


def maintenance(study: Study, *, progress: Callable[[int, int], None] | None = None) -> Maintenance:
    """The windows of work that lose the least profit in the study's first year."""
    require_study(study)
    return plan_maintenance(study, progress or (lambda done, total: None)).kept()


def plan_maintenance(study: Study, progress: Callable[[int, int], None] = lambda done, total: None) -> MaintenancePlan:
    if not any(machine.unit.days for machine in machines_of(study)):
        raise InputError(
            f"{study.file.name}: there is no work to plan; add a [[maintenance.unit]] table with name, asset and days"
        )
    prepared = prepare(study, plan_outages=False)
    library = Library(study.file.parent, study.horizon.timezone, study.currency)
    with located(study.file.name):
        planner = Planner(study, prepared, library)
        recorded = planner.recorded(0, planner.machines) if planner.replayed else None
        expected = None
        if recorded is None or planner.rules.foresight == "past":
            expected = planner.expected(0, planner.machines, study.monte_carlo.paths or PLANNING_FUTURES, progress)
            if expected is None:
                planner.warnings.append(
                    "maintenance: there is not a year of record before the horizon, so windows are chosen with "
                    "hindsight, on the record as it happened"
                )
        losses = expected or recorded
        assert losses is not None
        plan = planner.plan(0, losses)
    happened = recorded if expected else None
    parts = [losses.loss[machine.name] @ out for machine, out in zip(plan.machines, plan.at_work, strict=True)]
    # Units that were valued on fewer futures repeat them, about their own mean.
    spread = [np.resize(part, max(map(len, parts))) for part in parts]
    totals = np.sum([each - each.mean() + part.mean() for each, part in zip(spread, parts, strict=True)], axis=0)
    notes = [note for note in prepared.notes if not (expected and note in prepared.history.notes and planner.replayed)]
    warnings = [*prepared.warnings, *library.warnings, *held(study.uncertain), *dict.fromkeys(planner.warnings)]
    summary = {
        **heading("maintenance", study),
        "warnings": warnings,
        "notes": [*notes, *planner.notes(), *_departures(planner, len(totals) if expected else 0)],
        "series": prepared.series | library.understood,
        **provenance(study, prepared.hashes | library.hashes),
    }
    return MaintenancePlan(
        study=study,
        units=_units(plan, losses, happened),
        windows=_with_underated(study, _windows(plan, losses)),
        proposals=_proposals(plan),
        days=_days(plan, losses),
        total_loss=totals,
        hindsight=expected is None,
        summary=summary,
    )


def _with_underated(study: Study, windows: pd.DataFrame) -> pd.DataFrame:
    """Beside each window's loss, that on the same futures with no wind derated."""
    values: dict[str, Any] = {f"wind.{site.name}.derating": None for site in study.wind if site.derating}
    if not values:
        return windows
    try:
        other = plan_maintenance(study.with_values(values)).windows
    except SolveError:
        # The comparison is no reason to withhold the plan that was asked for.
        return windows
    keys = ["unit", "first_day"]
    return windows.merge(other[[*keys, "loss_mean"]].rename(columns={"loss_mean": UNDERATED}), "left", keys)


def _departures(planner: Planner, futures: int) -> list[str]:
    notes = [
        "Losses are of day-ahead sales and any readiness payment, with each unit valued as if it were the only one out."
    ]
    if futures:
        source = "the record before the horizon" if planner.replayed else "the record"
        notes.append(
            f"Windows are chosen and valued on the same futures, drawn from {source}. A real year will save less, and "
            "the more so the shorter the record and the fewer the futures."
        )
    if futures not in (0, PLANNING_FUTURES):
        notes.append(f"headrace run chooses its windows on {PLANNING_FUTURES} futures, so its dates may differ.")
    if not all(isinstance(machine.asset, Renewable) for machine in planner.machines):
        notes.append("Hydro and storage losses are estimated from a run with nothing out.")
    if planner.study.network:
        notes.append("Wind and PV are valued at the market's price, without the network's limits or its demand.")
    if planner.study.uncertain:
        notes.append("Uncertain inputs are not drawn for this plan.")
    return notes


def _dates(plan: YearPlan, days: Ints) -> np.ndarray:
    return np.datetime_as_string(plan.days.numbers.astype("datetime64[D]"))[days]


def _spread(losses: Floats) -> dict[str, Floats]:
    """Over the first axis, which is the futures'."""
    q10, q90 = np.quantile(losses, [0.1, 0.9], axis=0)
    # Taking futures by pairs is right whether or not they mirror each other.
    error = np.apply_along_axis(stderr, 0, losses, paired=True) if len(losses) > 1 else np.full_like(q10, np.nan)
    return {"loss_mean": losses.mean(axis=0), "loss_stderr": error, "loss_q10": q10, "loss_q90": q90}


def _units(plan: YearPlan, losses: DailyLosses, happened: DailyLosses | None) -> pd.DataFrame:
    """A row for each spell of work."""
    jobs = {job.name: number for number, job in enumerate(plan.problem.jobs)}
    rows = []
    for machine, at_work in zip(plan.machines, plan.at_work, strict=True):
        for first, end in np.flatnonzero(np.diff(np.r_[0, at_work, 0])).reshape(-1, 2):
            first_date, last_date = _dates(plan, np.array([first, end - 1]))
            row = {
                "unit": machine.name, "asset": machine.asset.name, "first_day": first + 1, "last_day": end,
                "first_date": first_date, "last_date": last_date, "rank": np.nan,
                **{key: float(value) for key, value in _spread(losses.loss[machine.name][:, first:end].sum(1)).items()},
                "mean_window_loss": window_sums(losses.loss[machine.name].mean(axis=0), end - first).mean(),
                "proposed_first_day": np.nan, "proposed_loss": np.nan,
            }  # fmt: skip
            if machine.name in jobs:
                job, proposed = plan.problem.jobs[jobs[machine.name]], plan.proposed[jobs[machine.name]]
                row["rank"] = np.flatnonzero(job.order == first)[0] + 1
                if proposed >= 0:
                    row |= {"proposed_first_day": proposed + 1, "proposed_loss": job.loss[proposed]}
            if happened:
                row["replayed_loss"] = happened.loss[machine.name][0, first:end].sum()
            rows.append(row)
    if not rows:
        raise InputError("maintenance: no start date lies in the horizon's first year; remove start to have it chosen")
    return pd.DataFrame(rows).astype({"rank": "Int64", "proposed_first_day": "Int64"})


def _windows(plan: YearPlan, losses: DailyLosses) -> pd.DataFrame:
    """Every window of every unit, from the least loss up."""
    jobs = {job.name: number for number, job in enumerate(plan.problem.jobs)}
    spreads: dict[tuple[int, int], dict[str, Floats]] = {}
    tables = []
    for machine in plan.machines:
        daily, length = losses.loss[machine.name], min(machine.unit.days, plan.days.count)
        if (id(daily), length) not in spreads:
            spreads[id(daily), length] = _spread(window_sums(daily, length))
        spread = spreads[id(daily), length]
        order: Ints = np.argsort(spread["loss_mean"].round(4), kind="stable")
        closed_by = np.full(len(order), "", dtype=object)
        if machine.name in jobs:
            order = plan.problem.jobs[jobs[machine.name]].order
            for limit in plan.problem.limits[::-1]:
                closed_by[~limit.allows(jobs[machine.name], length)] = limit.name
        columns = {
            "unit": machine.name, "capacity_mw": machine.capacity_mw, "rank": np.arange(len(order)) + 1,
            "first_day": order + 1, "last_day": order + length,
            "first_date": _dates(plan, order), "last_date": _dates(plan, order + length - 1),
        }  # fmt: skip
        ranked = {key: values[order] for key, values in (spread | {"closed_by": closed_by}).items()}
        tables.append(pd.DataFrame(columns | ranked))
    return pd.concat(tables, ignore_index=True)


def _proposals(plan: YearPlan) -> pd.DataFrame:
    jobs = plan.problem.jobs
    rows = [
        (jobs[p.job].name, p.start + 1, p.start + jobs[p.job].days, jobs[p.job].loss[p.start], p.rejected_by)
        for p in plan.proposals
    ]
    table = pd.DataFrame(rows, columns=["unit", "first_day", "last_day", "loss_mean", "rejected_by"])
    table.insert(1, "proposal", table.groupby("unit").cumcount() + 1)
    table.insert(5, "verdict", np.where(table["rejected_by"] == "", "accepted", "rejected"))
    return table


def _days(plan: YearPlan, losses: DailyLosses) -> pd.DataFrame:
    days = np.arange(plan.days.count)
    columns = {
        "day": days + 1,
        "date": _dates(plan, days),
        "units_out": plan.at_work.sum(axis=0),
        "crews": np.array([machine.unit.crews for machine in plan.machines]) @ plan.at_work,
        "out_mw": np.array([machine.capacity_mw for machine in plan.machines]) @ plan.at_work,
    }
    if adequacy := plan.adequacy:
        out_mw = np.array([counted_mw(machine) for machine in plan.machines]) @ plan.at_work
        columns |= {
            "peak_load_mw": adequacy.peak_mw,
            "reserve_margin": adequacy.margin(out_mw),
            "lole_hours": adequacy.lole_hours(out_mw),
        }
    return pd.DataFrame(columns | {f"{site}.windy_chance": chance for site, chance in losses.windy_chance.items()})
