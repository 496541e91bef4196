"""Each year's maintenance plan, made from what is known at that year's start."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import InputError, located
from headrace.futures.history import History, Record
from headrace.futures.replay import Replay
from headrace.futures.resampling import Assumptions, Resampling
from headrace.planning.maintenance import Job, Problem, Proposal, propose, window_sums
from headrace.planning.maintenance_joint import plan_jointly
from headrace.planning.maintenance_limits import after_given_work, counted_mw, expected_load_mw, given_work, limits_of
from headrace.planning.reliability import Adequacy
from headrace.preparation.outage_losses import DailyLosses, daily_losses
from headrace.preparation.planning_futures import PLANNING_FUTURES
from headrace.series.calendar import CLOCK_DAY_S, WEEK_DAYS, YEAR_MONTHS, Calendar, Days, day_text
from headrace.series.library import Library
from headrace.series.series import Series
from headrace.simulation.prepared import Prepared
from headrace.sites.wind import likely_outputs_mw
from headrace.study.assets.asset import place_of
from headrace.study.assets.renewables import Renewable
from headrace.study.assets.reservoir import Reservoir
from headrace.study.assets.storage import Storage
from headrace.study.machines import Machine, machines_of
from headrace.study.schema import Study, as_new

# Beyond the number of any path that is run, so that a plan never sees the future that it will meet.
_FIRST_FUTURE = 2**31
_LEAST_HISTORY_DAYS = 350
_WEEKS_A_YEAR = 52
_LIKELY_OUTPUTS = 16


@dataclass(frozen=True)
class YearPlan:
    days: Days
    machines: list[Machine]
    """All that have planned work. Those whose dates are chosen are the problem's jobs, in the same order."""
    at_work: Bools
    """[machine, day]"""
    problem: Problem
    starts: Ints
    """[job]"""
    proposed: Ints
    """[job]: the first proposal that was accepted, or -1."""
    proposals: list[Proposal]
    adequacy: Adequacy | None


class Planner:
    """Values days and plans work, a year at a time. Years count from the horizon's start."""

    def __init__(self, study: Study, prepared: Prepared, library: Library) -> None:
        assert study.maintenance is not None
        self.study, self.rules, self.prepared = study, study.maintenance, prepared
        self.machines = [machine for machine in machines_of(study) if machine.unit.days]
        self.chosen = [machine for machine in self.machines if machine.is_chosen]
        self.replayed = study.monte_carlo.history == "replay"
        self.warnings: list[str] = []
        operator = self.rules.operator
        self._load = library.series(operator.load, "power", "maintenance.operator.load") if operator else None
        self._likely_mw = {
            site.name: likely_outputs_mw(site, site.weibull, library, _LIKELY_OUTPUTS)
            for site in study.wind
            if site.weibull
        }
        length = self.calendar(0).days.count
        for machine in self.chosen:
            if machine.unit.days > length:
                raise InputError(
                    f'maintenance.unit "{machine.unit.name}": {machine.unit.days} days of work do not fit in the '
                    f"horizon's {length}; shorten the work, or raise horizon.months"
                )

    def calendar(self, year: int) -> Calendar:
        """A whole year, even where the horizon ends in it; but a horizon shorter than a year holds all its work."""
        whole = self.prepared.calendar
        return replace(whole, first_month=whole.first_month + YEAR_MONTHS * year, months=min(whole.months, YEAR_MONTHS))

    def expected(
        self,
        year: int,
        machines: Sequence[Machine],
        futures: int,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> DailyLosses | None:
        """Over futures drawn from what is known at the year's start; None where that is too little."""
        calendar, record, history = self.calendar(year), self.prepared.record, self.prepared.history
        if self.replayed:
            earlier = _before(record, int(calendar.month_edges_s[0]))
            if earlier is None:
                return None
            # Doubt about a level moves no day's expected loss, and would only add noise.
            assumed = Assumptions(self.study.monte_carlo.monthly_model, price_volatility=0.0, record_error=False)
            record, history = earlier, Resampling(earlier, calendar, assumed)
        numbers = range(_FIRST_FUTURE, _FIRST_FUTURE + futures)
        view = self._view(calendar, record, history)
        return daily_losses(view, machines, numbers, self._likely_mw, self.rules.max_wind_ms, progress)

    def recorded(self, year: int, machines: Sequence[Machine]) -> DailyLosses:
        """Over a replayed year as it happened."""
        calendar, record = self.calendar(year), self.prepared.record
        with located('maintenance.foresight = "perfect" needs each year whole'):
            view = self._view(calendar, record, Replay(record, calendar))
        return daily_losses(view, machines, [0], self._likely_mw, self.rules.max_wind_ms)

    def plan(self, year: int, losses: DailyLosses) -> YearPlan:
        days = self.calendar(year).days
        adequacy = self._adequacy(days)
        at_work = np.array([given_work(machine.unit, days) for machine in self.machines])
        limits = [
            after_given_work(limit, self.machines, at_work, days, self.warnings)
            for limit in limits_of(self.rules, self.machines, days, losses.windy_chance, adequacy)
        ]
        jobs = [
            Job(m.name, m.unit.days, window_sums(losses.loss[m.name].mean(axis=0), m.unit.days)) for m in self.chosen
        ]
        problem = Problem(jobs, limits, days.count)
        proposed, proposals = propose(problem)
        starts = proposed
        with located(f"maintenance from {day_text(days.first)} to {day_text(days.first + days.count - 1)}"):
            if self.rules.method == "joint" or (proposed < 0).any():
                joint = plan_jointly(problem, proposed)
                if self.rules.method != "joint":
                    raise InputError(_stranded(problem, proposed, proposals))
                starts = joint.starts
                if joint.gap:
                    self.warnings.append(
                        f"maintenance: the solver ran out of time, and the plan from {day_text(days.first)} may lose "
                        f"up to {joint.gap:,.0f} {self.study.currency} more than the best"
                    )
        rows = [row for row, machine in enumerate(self.machines) if machine.is_chosen]
        for row, job, start in zip(rows, jobs, starts, strict=True):
            at_work[row, start : start + job.days] = True
        return YearPlan(days, self.machines, at_work, problem, starts, proposed, proposals, adequacy)

    def notes(self) -> list[str]:
        """The sizes that the study left to be worked out."""
        return [
            f'maintenance.unit "{unit.name}": each is taken to be {machine.capacity_mw:g} MW of the '
            f'{machine.asset.rated_mw:g} MW of "{machine.asset.name}".'
            for unit, machine in {machine.unit: machine for machine in machines_of(self.study)}.items()
            if unit.capacity_mw is None
        ]

    def _view(self, calendar: Calendar, record: Record, history: History) -> Prepared:
        """The study over one year, with every asset as new and nothing out."""
        horizon = self.study.horizon.model_copy(update={"start": calendar.label(0), "months": calendar.months})
        solver = self.study.solver.model_copy(update={"audit_days": 0})
        study = as_new(self.study).model_copy(update={"horizon": horizon, "solver": solver, "maintenance": None})
        return replace(self.prepared, study=study, calendar=calendar, record=record, history=history)

    def _adequacy(self, days: Days) -> Adequacy | None:
        if self.rules.operator is None or self._load is None:
            return None
        load_mw, borrowed = expected_load_mw(self._load, days)
        if borrowed:
            self.warnings.append(
                "maintenance.operator.load: days outside the record take its load for the same season and weekday, "
                "without growth"
            )
        listed = machines_of(self.study)
        assets: tuple[Reservoir | Renewable | Storage, ...]
        assets = (*self.study.reservoir, *self.study.renewables, *self.study.storage)
        own_mw = sum(a.rated_mw for a in assets) - sum(machine.capacity_mw - counted_mw(machine) for machine in listed)
        return Adequacy(days, load_mw, self.rules.operator.firm_mw + own_mw, self.rules.operator.generators)


def with_planned_outages(prepared: Prepared, library: Library) -> Prepared:
    """Add each unit's days of planned work over the horizon. They are the same on every path."""
    study, days = prepared.study, prepared.calendar.days
    with located(study.file.name):
        planner = Planner(study, prepared, library)
        years = range(-(-prepared.calendar.months // YEAR_MONTHS) if planner.machines else 0)
        plans, losses = [], None
        for year in years:
            if planner.replayed or losses is None:
                losses = _known_at(planner, year)
                plans.append(planner.plan(year, losses))
            else:
                plans.append(planner.plan(year, _moved(losses, plans[0].days, planner.calendar(year).days)))
    planned = {
        machine.name: np.concatenate([plan.at_work[row] for plan in plans])[: days.count]
        for row, machine in enumerate(planner.machines)
    }
    chosen: dict[str, list[str]] = {machine.name: [] for machine in planner.chosen}
    for plan in plans:
        for job, start in zip(plan.problem.jobs, plan.starts, strict=True):
            chosen[job.name] += [day_text(plan.days.first + start)] * bool(plan.days.first + start <= days.numbers[-1])
    if any(unit.has_running_rules for unit in planner.rules.unit):
        planner.warnings.append("maintenance: cost_curve, min_mw and must_run rank windows, and are not in this profit")
    planner.warnings += _stalled(machines_of(study))
    unread = [warning for warning in library.warnings if warning not in prepared.warnings]
    return replace(
        prepared,
        planned_outages=planned,
        notes=[*prepared.notes, *planner.notes(), *_run_notes(planner)],
        warnings=[*prepared.warnings, *unread, *dict.fromkeys(planner.warnings)],
        findings=prepared.findings | ({"maintenance_starts": chosen} if chosen else {}),
    )


def _known_at(planner: Planner, year: int) -> DailyLosses:
    # Given work is not valued, but it must keep to the wind's limit too.
    speeds = planner.prepared.record.hourly if planner.rules.max_wind_ms else {}
    machines = [machine for machine in planner.machines if machine.is_chosen or f"{machine.asset.name}.speed" in speeds]
    if not machines:
        return DailyLosses({}, {})
    if planner.replayed and not planner.chosen:
        # Nothing is decided, so hindsight does no harm. The record may end within the year.
        with suppress(InputError):
            return planner.recorded(year, machines)
    elif planner.replayed and planner.rules.foresight == "perfect":
        return planner.recorded(year, machines)
    losses = planner.expected(year, machines, PLANNING_FUTURES)
    if losses is not None:
        return losses
    calendar = planner.calendar(year)
    if not planner.chosen:
        planner.warnings.append(f"maintenance: the record is too short to check max_wind_ms from {calendar.label(0)}")
        return DailyLosses({}, {})
    planner.warnings.append(
        f"maintenance: there is not a year of record before {calendar.label(0)} to value windows or judge the wind by, "
        'so work takes that year\'s first open days; give start dates, or set maintenance.foresight = "perfect"'
    )
    return DailyLosses({machine.name: np.zeros((1, calendar.days.count)) for machine in planner.chosen}, {})


def _run_notes(planner: Planner) -> Iterator[str]:
    if planner.chosen and planner.replayed and planner.rules.foresight == "perfect":
        yield "Maintenance windows are chosen with hindsight, so they lose less than real ones would."
    elif planner.chosen:
        source = "the record before that year" if planner.replayed else "the record, which no path shares"
        yield f"Each year's maintenance windows are chosen on futures drawn from {source}."


def _stalled(machines: Sequence[Machine]) -> Iterator[str]:
    """An asset's minimum load stays as it is while units are out, and so may stop the others too."""
    for machine in machines:
        asset, rated = machine.asset, {"min_generate_mw": machine.asset.rated_mw}
        if isinstance(asset, Storage):
            rated["min_pump_mw"] = asset.pump_mw
        for key, whole_mw in rated.items():
            least_mw, left_mw = getattr(asset, key, None) or 0.0, whole_mw * (1 - machine.share)
            if 1e-6 < left_mw < least_mw:
                yield (
                    f"{place_of(asset)}: {key} ({least_mw:g}) is above the {left_mw:g} MW left with one unit out, so "
                    "the others then stand still too; give the minimum load of a single unit"
                )


def _moved(losses: DailyLosses, source: Days, target: Days) -> DailyLosses:
    """The first year's expectations, on the nearest dates of a later year that fall on the same weekdays."""
    shift = (target.first - source.first + WEEK_DAYS // 2) % WEEK_DAYS - WEEK_DAYS // 2
    day = np.arange(target.count) + shift
    day += _WEEKS_A_YEAR * WEEK_DAYS * ((day < 0) * 1 - (day >= source.count))
    means: dict[str, Floats] = {name: daily.mean(axis=0)[None, day] for name, daily in losses.loss.items()}
    return DailyLosses(means, {site: chance[day] for site, chance in losses.windy_chance.items()})


def _before(record: Record, instant_s: int) -> Record | None:
    """The record up to an instant, or None if any of it is then too short to know the seasons by."""
    whole = (record.hourly | record.flows | record.plans).values()
    if any(instant_s - series.span_s[0] < _LEAST_HISTORY_DAYS * CLOCK_DAY_S for series in whole):
        return None

    def cut(group: dict[str, Series]) -> dict[str, Series]:
        parts = {}
        for name, series in group.items():
            past = slice(None) if series.is_constant else series.end_s <= instant_s
            parts[name] = replace(
                series, start_s=series.start_s[past], end_s=series.end_s[past], values=series.values[past]
            )
        return parts

    sites = {name: cut(site) for name, site in record.sites.items()}
    return replace(record, market=cut(record.market), sites=sites, flows=cut(record.flows), price_curve=None)


def _stranded(problem: Problem, proposed: Ints, proposals: Sequence[Proposal]) -> str:
    job = int(np.flatnonzero(proposed < 0)[0])
    limits = " or ".join(dict.fromkeys(proposal.rejected_by for proposal in proposals if proposal.job == job))
    return (
        f'after the units before it, every window of "{problem.jobs[job].name}" is rejected by {limits}; '
        'a plan exists, so set maintenance.method = "joint"'
    )
