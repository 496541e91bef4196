"""One day of a virtual power plant under each model, each line outage and each risk weight."""

import math
import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from headrace.errors import InputError, suggestion
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.cases import require_study
from headrace.futures.escalation import Escalated
from headrace.market.risk import cvar
from headrace.network.accounts import Accounts
from headrace.network.models import Model
from headrace.network.notices import planning_notes, run_warnings
from headrace.network.plant import Position
from headrace.network.rolling import Day, RollingDay
from headrace.preparation.prepare import prepare
from headrace.results.report.experiments.vpp_report import kept
from headrace.results.report.experiments.vpp_result import NO_OUTAGE, Comparison
from headrace.results.tabled import Vpp
from headrace.series.calendar import day_as_text, day_text, local_times, month_of
from headrace.simulation.assets.portfolio import Portfolio
from headrace.simulation.models.composition import Composition
from headrace.simulation.prepared import Prepared
from headrace.simulation.trading.network_days import first_position, model_of
from headrace.simulation.trading.network_market import NetworkMarket
from headrace.simulation.water.reservoirs import lakes_of
from headrace.study.schema import Study, as_new
from headrace.study.sections.network import Stochastic
from headrace.study.uncertain import held

_MOST_RISK_WEIGHT = 1000


@dataclass(frozen=True)
class _Trial:
    """One model's day with no outage, and with each line's."""

    days: dict[str, Accounts]
    outage: str
    hours: dict[int, Accounts]
    """With that line out from each hour."""
    planned_mean: float
    planned_cvar: float


def vpp(
    study: Study,
    day: str | date | None = None,
    *,
    hour: int = 6,
    outage: str | None = None,
    risk_weights: Sequence[float] = (0, 1, 10),
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Vpp:
    """A day of a virtual power plant under the three models, with each line in turn failing at `hour`.

    `outage` names the line to look at closely, by default the deterministic model's worst.
    """
    require_study(study)
    if hour not in range(24):
        raise InputError(f"hour should be a whole number from 0 to 23, not {hour}")
    told = progress or (lambda done, total: None)
    return kept(compare(study, day_as_text(day) or None, hour, outage, risk_weights, workers, told))


def compare(
    study: Study,
    day: str | None = None,
    hour: int = 6,
    outage: str | None = None,
    risk_weights: Sequence[float] = (),
    workers: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Each line in turn fails at `hour` on the clock. `outage` is by default the deterministic model's worst."""
    if study.network is None:
        raise InputError(f'{study.file.name}: the study has no [network] section; see "headrace init nine-bus DIR"')
    for weight in risk_weights:
        if not (math.isfinite(weight) and 0 <= weight <= _MOST_RISK_WEIGHT):
            raise InputError(f"--risk-weights: {weight:g} is not between 0 and {_MOST_RISK_WEIGHT}")
    prepared = prepare(study, plan_outages=False)
    today = day_of(prepared, day)
    grid, model = today.plant.grid, model_of(study, study.network)
    lines = [line.name for line in grid.lines]
    if outage is not None and outage not in lines:
        raise InputError(f'--outage: no line is named "{outage}"; {suggestion(outage, lines)}')
    stated = model.stochastic
    weighed = {
        weight: replace(model, name="stochastic", stochastic=_with_weight(stated, weight))
        for weight in sorted({stated.risk_weight, *risk_weights})
    }
    models = [replace(model, name="deterministic"), replace(model, name="robust"), *weighed.values()]
    progress(0, len(models))
    work = partial(_try, today, first_position(study, grid), hour, stated.risk_weight)
    trials = {models[0]: work(outage, models[0])}
    outage = trials[models[0]].outage
    for tried, trial in zip(models[1:], _mapped(partial(work, outage), models[1:], workers), strict=True):
        trials[tried] = trial
        progress(len(trials), len(models))
    main = {tried.name: trials[tried] for tried in (*models[:2], weighed[stated.risk_weight])}
    cases = pd.concat([_cases(trial.days).assign(model=name) for name, trial in main.items()], ignore_index=True)
    cases.insert(0, "model", cases.pop("model"))
    periods = pd.concat(_periods(study, main), ignore_index=True)
    broken = periods.loc[periods["undelivered_mw"] != 0, ["model", "outage", "time", "offer_mw", "undelivered_mw"]]
    return Comparison(
        study=study,
        grid=grid,
        day=day_text(today.days.first),
        hour=hour,
        outage=outage,
        cases=cases,
        broken_trades=broken,
        schedules=periods[periods["outage"].isin([NO_OUTAGE, outage])],
        risk=pd.DataFrame([_risk_row(weight, trials[tried]) for weight, tried in weighed.items()]),
        hours=pd.concat([_hours(name, trial) for name, trial in main.items()], ignore_index=True),
        summary={
            **heading("vpp", study),
            "day": day_text(today.days.first),
            "hour": hour,
            "outage": outage,
            "warnings": list(_warnings(prepared)),
            "notes": [*prepared.history.notes, *planning_notes(study), *_notes(study)],
            "series": prepared.series,
            **provenance(study, prepared.hashes),
        },
    )


def day_of(prepared: Prepared, text: str | None = None) -> Day:
    """A day of path 0, by default the horizon's first, with forecasts that have learnt from the days before it."""
    study, calendar, horizon = prepared.study, prepared.calendar, prepared.calendar.days
    assert study.network and prepared.grid
    try:
        number = horizon.first if text is None else (date.fromisoformat(text) - date(1970, 1, 1)).days
    except ValueError:
        raise InputError(f'--day: "{text}" is not a date; write it as {day_text(horizon.first)}') from None
    if not 0 <= number - horizon.first < horizon.count:
        span = f"{day_text(horizon.first)} to {day_text(horizon.first + horizon.count - 1)}"
        raise InputError(f"--day: {text} is outside the horizon, {span}; choose a day within it, or move the horizon")
    paths = prepared.history.paths(study.monte_carlo.seed, [0])
    if study.finance.price_escalation:
        paths = Escalated(paths, prepared.record.market, study.finance.price_escalation)
    last, new = int(month_of(np.array(number))) - calendar.first_month, replace(prepared, study=as_new(study))
    models, market = (
        Composition(prepared.models.unconnected, study.monte_carlo.seed, [0]),
        NetworkMarket(new, paths, [0]),
    )
    for index in range(last):
        market.forecasts.prices(index, paths.hourly(index))
    equipment = Portfolio(new, models).open_month(np.ones(1))
    month = market.open_month(last, lakes_of(new, paths, models), {}, equipment)
    days, lakes = month.market.days, month.market.water.lakes
    # The month's earlier days are taken to have had their even share of the water.
    for key in ("budget_hm3", "required_hm3"):
        lakes[key] *= 1 - (number - days.first) / days.count
    return month.day(0, number - days.first)


def _with_weight(stochastic: Stochastic, weight: float) -> Stochastic:
    return stochastic.model_copy(update={"risk_weight": weight})


def _mapped(work: Callable[[Model], _Trial], models: list[Model], workers: int) -> Iterator[_Trial]:
    if workers == 1:
        yield from map(work, models)
        return
    with ProcessPoolExecutor(min(workers, len(models)), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, models)


def _try(day: Day, opening: Position, hour: int, main_weight: float, outage: str | None, model: Model) -> _Trial:
    """With no `outage` given, it is this model's worst."""
    rolling, names = RollingDay(day, model, opening), [line.name for line in day.plant.grid.lines]

    def failing(name: str, at: int) -> Accounts:
        out = np.maximum.accumulate(day.hour >= at)[:, None] & np.array([line == name for line in names], dtype=bool)
        return Accounts(day, opening, out, rolling.run(out)[0])

    days = {name: failing(name, hour) for name in (NO_OUTAGE, *names)}
    if outage is None:
        order = _cases(days).iloc[1:].round(4)
        order = order.sort_values(["undelivered_mwh", "shed_mwh", "profit"], ascending=[False, False, True])
        outage = next(iter(order["outage"]), NO_OUTAGE)
    shown = model.name != "stochastic" or model.risk_weight == main_weight
    hours = {at: failing(outage, at) for at in (np.unique(day.hour).tolist() if shown else ())}
    opening = day.lakes.begin(opening) if day.lakes else opening
    plan, solution = model.solve(day.plant, day.view(0, frozenset(), opening))
    profits, chance = plan.profits(solution) - day.plant.worth(opening.stored_mwh), plan.tree.chance
    profits -= sum(dam.worth_at(dam.held_mwh) for dam in day.plant.dams)
    return _Trial(days, outage, hours, float(chance @ profits), cvar(profits, model.stochastic.confidence, chance))


def _cases(days: Mapping[Any, Accounts], label: str = "outage") -> pd.DataFrame:
    return pd.DataFrame(
        {
            label: name,
            "profit": accounts.profit,
            "shed_mwh": accounts.shed_mwh.sum(),
            "undelivered_mwh": np.abs(accounts.undelivered_mw).sum() * accounts.day.days.period_h,
            "stored_change_mwh": (accounts.record.stored_mwh[-1] - accounts.opening.stored_mwh).sum(),
            "infeasible": int(accounts.undelivered_mw.any()),
        }
        for name, accounts in days.items()
    )


def _hours(model: str, trial: _Trial) -> pd.DataFrame:
    table = _cases(trial.hours, "hour")
    table.insert(0, "model", model)
    return table


def _periods(study: Study, trials: dict[Any, _Trial]) -> Iterator[pd.DataFrame]:
    names = [[asset.name for asset in assets] for assets in (study.renewables, study.storage, study.reservoir)]
    for model, trial in trials.items():
        for outage, accounts in trial.days.items():
            time = local_times(accounts.day.days.edges_s[:-1], accounts.day.days.zone)
            yield pd.DataFrame({"model": model, "outage": outage, "time": time} | accounts.periods(*names))


def _risk_row(weight: float, trial: _Trial) -> dict[str, float]:
    cases = _cases(trial.days)
    failed = cases.iloc[1:] if len(cases) > 1 else cases
    return {
        "risk_weight": weight,
        "profit_no_outage": cases["profit"].iloc[0],
        "mean_profit_in_outages": failed["profit"].mean(),
        "mean_shed_mwh": failed["shed_mwh"].mean(),
        "planned_mean": trial.planned_mean,
        "planned_cvar": trial.planned_cvar,
    }


def _warnings(prepared: Prepared) -> Iterator[str]:
    of_a_run = list(run_warnings(prepared.study))
    yield from (warning for warning in prepared.warnings if warning not in of_a_run)
    yield from held(prepared.study.uncertain)
    if prepared.study.maintenance:
        yield "maintenance: only lines fail in this comparison; headrace run applies the outages of plants and stores"


def _notes(study: Study) -> Iterator[str]:
    yield "The day is that of path 0. Stores and lakes start it as the study does; every asset is new and in service."
    yield (
        "Profit is the demands' utility, plus sales, less purchases, wear, starts and imbalance costs. It holds "
        "neither the penalty on shedding, nor the worth of a change in stored energy or water, nor any monthly "
        "cost or revenue."
    )
    yield "An infeasible day goes on: what the trade lacks is settled by market.imbalance."
    yield (
        "The stochastic model guards against one failure a day. After it, it plans as the deterministic one does, "
        "so an outage that does little harm can raise its profit."
    )
