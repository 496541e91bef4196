"""Profit against risk for several chance levels, with a study's stores and without them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.cases import require_study
from headrace.experiments.execution.executors import kept_workers
from headrace.experiments.execution.running import Means
from headrace.experiments.monte_carlo import simulate
from headrace.results.data.metrics import spread
from headrace.results.report.experiments.chance import ALONE, WITH_STORAGE, ChanceResult
from headrace.results.report.run.forecast_parts import FORECASTS
from headrace.results.tabled import Chance
from headrace.study.machines import machines_of
from headrace.study.schema import Study

_TAIL = 0.05


@dataclass(frozen=True)
class Case:
    plant: str
    level: float
    study: Study


def chance(
    study: Study,
    levels: Sequence[float] = (0.25, 0.5, 0.75, 0.95),
    *,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Chance:
    """Profit and value at risk at each chance level, with the study's stores and without them."""
    require_study(study)
    if np.ndim(levels) != 1 or not len(levels) or not all(isinstance(n, Real) and 0 < n < 1 for n in levels):
        raise InputError("levels should be numbers between 0 and 1, as in [0.75, 0.95]")
    cases = chance_cases(study, [float(level) for level in levels])
    with kept_workers(workers):
        return compare_chances(cases, workers, progress or (lambda done, total: None)).kept()


def chance_cases(study: Study, levels: Sequence[float]) -> list[Case]:
    """Every case, checked before any of them runs."""
    if not study.renewables:
        raise InputError(f"{study.file.name}: a chance level is for wind and sun; add a [[pv]] or [[wind]] table")
    if study.market.bidding == "none":
        raise InputError(f'{study.file.name}: a chance level is for offers; set market.bidding = "day_ahead"')
    # Cases that stopped at different paths could not be compared path by path.
    same = {} if study.monte_carlo.target_stderr is None else {"monte_carlo.target_stderr": None}
    if same and study.monte_carlo.paths is None:
        raise InputError(f"{study.file.name}: all cases run the same paths, whatever target_stderr; add --paths")
    plants: dict[str, dict[str, Any]] = {ALONE: _without_stores(study)}
    if study.storage:
        plants[WITH_STORAGE] = {}
    return [
        Case(plant, level, study.with_values(same | values | {"dispatch.chance_level": level}))
        for plant, values in plants.items()
        for level in sorted(set(levels))
    ]


def _without_stores(study: Study) -> dict[str, Any]:
    """The values that remove the stores, and with them their reserves, outages and uncertain inputs."""
    gone = {machine.unit.name for machine in machines_of(study) if machine.asset in study.storage}
    units = [unit for unit in (study.maintenance.unit if study.maintenance else ()) if unit.name not in gone]
    # Setting a key drops the distributions below it, so those of the units that stay are put back.
    dropped = ("storage.", "market.reserves.", *(f"maintenance.unit.{name}." for name in gone))
    dropped += () if units else ("maintenance.",)
    values: dict[str, Any] = {"storage": [], "market.reserves": None}
    if gone:
        kept = [unit.model_dump(mode="json", exclude_none=True) for unit in units]
        values |= {"maintenance.unit": kept} if kept else {"maintenance": None}
    drawn = {key: draw.model_dump() for key, draw in study.uncertain if not key.startswith(dropped)}
    return values | {"uncertain": drawn}


def _daily_sales(periods: pd.DataFrame) -> pd.Series:
    """What the energy market pays on each day of path 0."""
    time = periods["time"]
    period_h = (time.iloc[1] - time.iloc[0]) / pd.Timedelta(hours=1)
    return (
        (periods["price"] * periods["delivered_mw"] * period_h - periods["imbalance_cost"]).groupby(time.dt.date).sum()
    )


def compare_chances(
    cases: Sequence[Case], workers: int = 1, progress: Callable[[int, int], None] = lambda done, total: None
) -> ChanceResult:
    """The cases share their random numbers, so their differences are sharper than their standard errors suggest."""
    rows, warnings = [], []
    alone: dict[float, Floats] = {}
    for number, case in enumerate(cases):

        def advance(done: int, total: int, number: int = number) -> None:
            progress(number * total + done, len(cases) * total)

        result = simulate(case.study, Means(workers, progress=advance))
        profit = result.totals["profit"].to_numpy()
        paired = case.study.pairs_paths
        totals, gain = spread(profit, paired), spread(profit - alone.setdefault(case.level, profit), paired)
        rows.append(
            {
                "plant": case.plant,
                "chance_level": case.level,
                "profit_mean": totals["mean"],
                "profit_stderr": totals["stderr"],
                "profit_var95": float(np.quantile(profit, _TAIL)),
                "profit_cvar95": totals["cvar95"],
                "month_var95": float(result.monthly["profit"].quantile(_TAIL)),
                "day_var95": float(_daily_sales(result.periods).quantile(_TAIL)),
                "imbalance_cost_mean": float(result.monthly["imbalance_cost"].sum()) / len(profit),
                "storage_gain_mean": gain["mean"],
                "storage_gain_stderr": gain["stderr"],
            }
        )
        warnings += result.summary["warnings"]
    last = result.summary
    summary = {
        **heading("chance", case.study),
        **{key: last[key] for key in ("paths", "months", "notes", "series")},
        "findings": {key: found for key, found in last["findings"].items() if key == FORECASTS},
        "warnings": list(dict.fromkeys(warnings)),
        **provenance(case.study, last["input_hashes"]),
    }
    return ChanceResult(pd.DataFrame(rows), summary)
