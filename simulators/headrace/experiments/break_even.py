"""The value of one key at which a result reaches a target, on common random numbers."""

import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy

from headrace.arrays import Floats
from headrace.errors import InputError, labelled, suggestion
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.cases import require_study
from headrace.experiments.execution.executors import kept_workers
from headrace.experiments.execution.running import Means
from headrace.experiments.monte_carlo import simulate
from headrace.experiments.ranges import Range, checked_range, own_value, resamples, steady
from headrace.results.data.finance import SOMETIMES_UNDEFINED
from headrace.results.data.metrics import QUANTILES, defined
from headrace.results.report.experiments.break_even_report import amount, break_even_answer, break_even_report, goal
from headrace.results.report.run.outcomes import require_outcome
from headrace.results.tabled import BreakEven
from headrace.study.schema import Study
from headrace.study.variation import lone_changes, unmoved

_STATISTICS = ("mean", *QUANTILES)
# Shares of the key's range, and of the result's change over it.
_NARROW, _CLOSE, _JUMP = 1e-4, 1e-4, 1e-2
_USUAL_RUNS, _MOST_RUNS = 8, 60


def break_even(
    study: Study,
    key: str,
    low: float,
    high: float,
    *,
    result: str = "npv",
    target: float = 0.0,
    statistic: str = "mean",
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> BreakEven:
    """The value of the dotted `key`, between `low` and `high`, at which `result` equals `target`.

    `statistic` is taken over the paths: "mean", "q50", "q10" (the P90 of a gain) or "q90". A rate is a fraction.
    """
    require_study(study)
    require_outcome(result)
    if statistic not in _STATISTICS:
        raise InputError(f'unknown statistic "{statistic}"; {suggestion(str(statistic), _STATISTICS)}')
    if not isinstance(target, Real) or not math.isfinite(target):
        raise InputError(f"the target should be a number, not {target}")
    base = steady(study)
    span = checked_range(base, key, [end.item() if isinstance(end, np.generic) else end for end in (low, high)])
    summary = heading("break-even", study) | {"key": key, "result": result, "statistic": statistic}
    summary |= {"target": float(target), "range": [span.low, span.high], "as_written": own_value(base, key)}
    search = _Search(base, span, summary, workers, progress or (lambda done, total: None))
    with kept_workers(workers):
        value = search.root()
    outcomes, run = search.runs[value]
    trials = pd.DataFrame({key: list(search.runs), result: [search.measured(each) for each in search.runs]})
    summary |= {
        "value": value,
        "stderr": search.stderr(value),
        "reached": search.measured(value),
        "paths": len(outcomes),
        "warnings": [*search.cautions(value), *run["warnings"]],
        **{name: run[name] for name in ("notes", "series")},
        **provenance(base, run["input_hashes"]),
    }
    summary["answer"] = break_even_answer(summary)
    search.progress(1, 1)
    return BreakEven(summary, {"trials": trials}, lambda: break_even_report(summary, trials))


class _Search:
    def __init__(
        self, study: Study, span: Range, asked: dict[str, Any], workers: int, progress: Callable[[int, int], None]
    ) -> None:
        self.study, self.span, self.asked, self.workers, self.progress = study, span, asked, workers, progress
        self.result, self.target = asked["result"], asked["target"]
        self.runs: dict[float, tuple[Floats, dict[str, Any]]] = {}
        """By the key's value: each path's result, and the run's summary."""

    def root(self) -> float:
        key, low, high, whole = self.span
        first, last = self.measured(low) - self.target, self.measured(high) - self.target
        if first * last > 0 or first == last:
            ends = " and ".join(f"{amount(self.asked, self.measured(end))} at {end:g}" for end in (low, high))
            cure = "vary another key"
            if first != last:
                near = low + (high - low) * first / (first - last)
                cure = f"widen the range: a straight line would cross near {near:.3g}"
            cure = next(unmoved(self.study, self.result, [key]), cure)
            raise InputError(
                f"the {goal(self.asked)} does not cross {amount(self.asked, self.target)} with {key} in this range: "
                f"it is {ends}; {cure}"
            )

        def gap(share: float) -> float:
            off = self.measured(self.span.value(share)) - self.target
            return 0.0 if abs(off) <= _CLOSE * abs(last - first) else off

        narrow = max(_NARROW, 0.5 / (high - low)) if whole else _NARROW
        scipy.optimize.brentq(gap, 0.0, 1.0, xtol=narrow, maxiter=_MOST_RUNS, disp=False)
        return min(self.runs, key=lambda value: abs(self.measured(value) - self.target))

    def measured(self, value: float) -> float:
        if value not in self.runs:
            with labelled(f"{self.span.key} = {value:g}"):
                done = simulate(self.study.with_values({self.span.key: value}), Means(self.workers))
            if done.totals[self.result].isna().all():
                raise InputError(
                    f"with {self.span.key} = {value:g}, {self.result} is undefined on every path: "
                    f"{SOMETIMES_UNDEFINED[self.result]}; narrow the range, or choose an NPV"
                )
            self.runs[value] = done.totals[self.result].to_numpy(), done.summary
            self.progress(len(self.runs), max(len(self.runs) + 1, _USUAL_RUNS))
        return self._statistic(self.runs[value][0])

    def stderr(self, value: float) -> float | None:
        """That of the statistic, over its slope. A run that is all but the same would give too rough a slope."""
        outcomes, width = self.runs[value][0], self.span.high - self.span.low
        other = min(
            (each for each in self.runs if abs(each - value) > 0.01 * width), key=lambda each: abs(each - value)
        )
        slope = (self.measured(other) - self.measured(value)) / (other - value)
        if len(outcomes) < 2 or not slope:
            return None
        again = [self._statistic(outcomes[pick]) for pick in resamples(self.study, len(outcomes))]
        return float(np.nanstd(again) / abs(slope))

    def cautions(self, value: float) -> Iterator[str]:
        key, values = self.span.key, np.array([self.measured(each) for each in sorted(self.runs)])
        yield from lone_changes(self.study, [key])
        change, steps = abs(values[-1] - values[0]), np.diff(values)
        if steps.min() < -_JUMP * change and steps.max() > _JUMP * change:
            yield f"the {goal(self.asked)} both rises and falls with {key}, so other values may reach the target too"
        if abs(self.measured(value) - self.target) > _JUMP * change:
            yield f"the {goal(self.asked)} jumps over the target here; it is {amount(self.asked, self.measured(value))}"
        if lacking := int(np.isnan(self.runs[value][0]).sum()):
            yield f"{self.result} is undefined on {lacking} paths, which are left out and may be the worst"

    def _statistic(self, outcomes: Floats) -> float:
        known, name = defined(outcomes), self.asked["statistic"]
        return (
            np.nan if not len(known) else float(known.mean() if name == "mean" else np.quantile(known, QUANTILES[name]))
        )
