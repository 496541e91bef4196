"""What the searches share: a key's range, a study whose runs compare, and the bootstrap."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from headrace.arrays import Ints
from headrace.errors import InputError, located
from headrace.results.data.metrics import LEAST_PAIRED_PATHS
from headrace.study.schema import Study
from headrace.study.uncertain import value_at

_NOT_DECISIONS = ("format_version", "horizon.", "monte_carlo.", "solver.", "uncertain.")
_USUAL_PATHS, _RESAMPLES = 100, 500


class Range(NamedTuple):
    key: str
    low: float
    high: float
    whole: bool

    def value(self, share: float) -> float:
        value = self.low + share * (self.high - self.low)
        # Six figures of the range are more than a search resolves, and can be typed back in.
        rounded = round(value) if self.whole else round(value, 5 - math.floor(math.log10(self.high - self.low)))
        return min(max(rounded, self.low), self.high)


def steady(study: Study) -> Study:
    """The study with the same paths in every run, and no audit."""
    values: dict[str, Any] = {"solver.audit_days": 0}
    if study.monte_carlo.target_stderr is not None:
        values |= {"monte_carlo.target_stderr": None, "monte_carlo.paths": study.monte_carlo.paths or _USUAL_PATHS}
    return study.with_values(values)


def own_value(study: Study, key: str) -> float | None:
    value = value_at(study.model_dump(mode="json"), key)
    return value if isinstance(value, int | float) else None


def checked_range(study: Study, key: str, bounds: Any) -> Range:
    if not isinstance(key, str):
        raise InputError(f'give a dotted key as text, such as "finance.capex", not {key!r}')
    pair = list(bounds) if isinstance(bounds, list | tuple) else []
    numbers = len(pair) == 2 and all(isinstance(n, int | float) and not isinstance(n, bool) for n in pair)
    if not numbers or not -math.inf < pair[0] < pair[1] < math.inf:
        raise InputError(f"{key}: give its range as two numbers, the lower first, as in --vary {key}=0.1,0.5")
    if key.startswith(_NOT_DECISIONS):
        raise InputError(f"{key} changes how the study is run, not the plant; compare its values with headrace sweep")
    for end in pair:
        with located(f"{key} = {end:g}"):
            changed = study.with_values({key: end})
    return Range(key, pair[0], pair[1], isinstance(own_value(changed, key), int))


def resamples(study: Study, paths: int) -> Iterator[Ints]:
    """Whole paths, drawn again. Mirrored ones stay together."""
    random = np.random.default_rng(study.monte_carlo.seed)
    size = 2 if study.pairs_paths and paths >= LEAST_PAIRED_PATHS else 1
    groups = np.arange(paths - paths % size).reshape(-1, size)
    return (groups[random.integers(len(groups), size=len(groups))].ravel() for _ in range(_RESAMPLES))
