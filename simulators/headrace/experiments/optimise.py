"""The best values of some study keys, found on common random numbers and checked on fresh paths."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.errors import InputError, suggestion
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.executors import kept_workers
from headrace.experiments.execution.running import Means
from headrace.experiments.monte_carlo import simulate
from headrace.experiments.ranges import Range, checked_range, own_value, resamples, steady
from headrace.experiments.searches import SEARCHES, TOLERANCE
from headrace.market.risk import cvar
from headrace.results.data.finance import SOMETIMES_UNDEFINED
from headrace.results.optimum import Optimum
from headrace.series.calendar import YEAR_MONTHS
from headrace.study.schema import Study
from headrace.study.variation import priced_sizes, unmoved

_OBJECTIVES: dict[str, Callable[[Floats], float]] = {
    "mean": lambda outcomes: float(outcomes.mean()),
    "cvar": lambda outcomes: cvar(outcomes, 0.95),
}
_MONEY = ("profit", "npv", "equity_npv")
"""The results to which the worth of the water left can be added."""
_RESULTS = (*_MONEY, "irr", "equity_irr", "debt", "min_dscr")
_RUNS_A_KEY, _LEAST_RUNS, _PATHS_FOR_CVAR = 40, 3, 100


class _OutOfRunsError(Exception):
    pass


def optimise(
    study: Study,
    ranges: Mapping[str, Any] | None = None,
    *,
    objective: str = "mean",
    result: str | None = None,
    method: str = "scipy",
    with_storage: bool = True,
    runs: int | None = None,
    fresh_paths: int | None = None,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Optimum:
    """Maximise the `objective` of each path's `result` over `ranges`, which give (low, high) for dotted keys.

    The result is by default the profit, or the NPV where a key sizes an asset whose capex follows its size.
    """
    if result is None:
        result = "npv" if priced_sizes(study, ranges or ()) else "profit"
    for name, word, known in (
        ("objective", objective, _OBJECTIVES),
        ("result", result, _RESULTS),
        ("method", method, SEARCHES),
    ):
        if word not in known:
            raise InputError(f'unknown {name} "{word}"; {suggestion(word, known)}')
    if runs is not None and runs < _LEAST_RUNS:
        raise InputError(f"a search needs at least {_LEAST_RUNS} runs, not {runs}")
    base, with_storage = steady(study), with_storage and result in _MONEY
    spans = [checked_range(base, key, bounds) for key, bounds in (ranges or _usual_ranges(study)).items()]
    if fresh_paths:
        # Refused now, and not after the search.
        base.with_values({"monte_carlo.paths": fresh_paths})
    most_runs = runs or _RUNS_A_KEY * len(spans)
    search = _Search(base, spans, _OBJECTIVES[objective], result, with_storage, workers, most_runs, progress)
    own = {span.key: own_value(base, span.key) for span in spans}
    start = [0.5 if (value := own[s.key]) is None else (value - s.low) / (s.high - s.low) for s in spans]
    settled = False
    with kept_workers(workers):
        with contextlib.suppress(_OutOfRunsError):
            SEARCHES[method](search.objective_at, np.clip(start, 0.0, 1.0))
            settled = True
        if not search.rows:
            raise InputError(
                f"no values that were tried make a valid study; narrow the ranges. The last: {search.refusal}"
            )
        trials = pd.DataFrame(search.rows)
        top = search.rows[int(trials["objective"].to_numpy().argmax())]
        best = {span.key: top[span.key] for span in spans}
        fresh, warnings = search.check(best, fresh_paths or base.monte_carlo.path_count)
    summary = {
        **heading("optimise", study),
        "paths": base.monte_carlo.path_count,
        "method": method,
        "objective": objective,
        "result": result,
        "with_storage": with_storage and bool(study.reservoir),
        "ranges": {span.key: [span.low, span.high] for span in spans},
        "best": best,
        "as_written": own,
        "search": {"value": top["objective"], "runs": len(trials), "settled": settled},
        "fresh": fresh,
        "notes": search.last["notes"],
        "series": search.last["series"],
        **provenance(base, search.last["input_hashes"]),
    }
    summary["warnings"] = [*_cautions(summary, search, trials), *warnings]
    if progress:
        progress(1, 1)
    return Optimum(summary, trials)


def _usual_ranges(study: Study) -> dict[str, tuple[float, float]]:
    """The one number that most shapes each reservoir's policy."""
    ranges = {}
    for lake in study.reservoir:
        if lake.release.policy == "share":
            ranges[f"reservoir.{lake.name}.release.share"] = (0.0, 1.0)
        elif lake.release.policy != "recorded":
            low_m, high_m = lake.level_m([lake.min_hm3, lake.max_hm3]).tolist()
            if high_m > low_m:
                ranges[f"reservoir.{lake.name}.min_level_m"] = (low_m, high_m - TOLERANCE * (high_m - low_m))
    if not ranges:
        raise InputError(f"{study.file.name} has no release policy to tune; name a key, as in --vary KEY=LOW,HIGH")
    return ranges


class _Search:
    def __init__(
        self,
        study: Study,
        spans: list[Range],
        measure: Callable[[Floats], float],
        result: str,
        with_storage: bool,
        workers: int,
        most_runs: int,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self.study, self.spans, self.measure, self.result = study, spans, measure, result
        self.with_storage, self.workers, self.most_runs, self.progress = with_storage, workers, most_runs, progress
        self.rows: list[dict[str, Any]] = []
        self.refusal = ""
        self.last: dict[str, Any] = {}
        """The summary of the latest run."""
        self._seen: dict[tuple[float, ...], float] = {}

    def objective_at(self, point: Floats) -> float:
        """Minus infinity where the keys together make no valid study."""
        values = {span.key: span.value(share) for span, share in zip(self.spans, point.tolist(), strict=True)}
        place = tuple(values.values())
        if place not in self._seen:
            if len(self.rows) >= self.most_runs:
                raise _OutOfRunsError
            try:
                case = self.study.with_values(values)
            except InputError as error:
                self.refusal = str(error)
                return -math.inf
            outcomes, parts, _ = self._outcomes(case)
            if np.isnan(outcomes).any():
                self.refusal = f"{self.result} is undefined where {SOMETIMES_UNDEFINED[self.result]}"
                self._seen[place] = -math.inf
                return -math.inf
            self._seen[place] = self.measure(outcomes)
            self.rows.append(values | {"objective": self._seen[place]} | parts)
            if self.progress:
                self.progress(len(self.rows), self.most_runs + 2)
        return self._seen[place]

    def check(self, best: Mapping[str, float], paths: int) -> tuple[dict[str, Any], list[str]]:
        """The best values beside the study as it is written, both on the paths of the next seed."""
        seed = self.study.monte_carlo.seed + 1
        fresh = self.study.with_values({"monte_carlo.seed": seed, "monte_carlo.paths": paths})
        (found, parts, warnings), (own, _, _) = self._outcomes(fresh.with_values(best)), self._outcomes(fresh)
        picks = resamples(fresh, paths)
        again = np.array([(self.measure(found[pick]), self.measure(own[pick])) for pick in picks])
        if np.isnan(found).any():
            warnings = [*warnings, f"with the best values, some fresh paths have no {self.result}"]
        entries = {
            "seed": seed,
            "paths": paths,
            "value": self.measure(found),
            "stderr": float(again[:, 0].std()),
            "as_written": self.measure(own),
            "gain": self.measure(found) - self.measure(own),
            "gain_stderr": float((again[:, 0] - again[:, 1]).std()),
        }
        return {key: None if np.isnan(value) else value for key, value in entries.items()} | parts, warnings

    def _outcomes(self, case: Study) -> tuple[Floats, dict[str, float], list[str]]:
        done = simulate(case, Means(self.workers))
        self.last = done.summary
        outcomes, stored = done.totals[self.result].to_numpy(), done.totals["storage_value"]
        parts = {f"{name}_mean": done.summary[name]["mean"] for name in ("profit", "npv")}
        if self.with_storage:
            own = self.result == "equity_npv" and case.finance.equity_rate is not None
            key = "equity_rate" if own else "discount_rate"
            rate = done.totals.get(f"finance.{key}", getattr(case.finance, key)) * (self.result != "profit")
            outcomes = outcomes + stored.to_numpy() / (1 + np.asarray(rate)) ** (case.horizon.months / YEAR_MONTHS)
        return outcomes, parts | {"storage_value_mean": float(stored.mean())}, done.summary["warnings"]


def _cautions(summary: Mapping[str, Any], search: _Search, trials: pd.DataFrame) -> Iterator[str]:
    yield from unmoved(search.study, summary["result"], summary["ranges"])
    if not summary["search"]["settled"]:
        yield f"the search used its {search.most_runs} runs before it settled; allow more with --runs"
    if np.ptp(trials["objective"]) <= 1e-12 * trials["objective"].abs().max():
        yield "every run gave the same result, so these keys do not matter within their ranges"
    else:
        for key, low, high, _ in search.spans:
            if min(summary["best"][key] - low, high - summary["best"][key]) <= TOLERANCE * (high - low):
                yield f"the best {key} lies at an end of its range, {low:g} to {high:g}; widen it if the key allows"
    if search.refusal:
        yield f"some values together make no valid study, and were passed over: {search.refusal}"
    if search.study.monte_carlo.history == "replay":
        yield (
            "a replay has no fresh inflows or prices, so the best values are tuned in hindsight; "
            'set monte_carlo.history = "resample" to check them'
        )
    elif summary["objective"] == "cvar" and summary["paths"] < _PATHS_FOR_CVAR:
        yield f"the worst 5% of {summary['paths']} paths are too few to steer by; use --paths {_PATHS_FOR_CVAR} or more"
