"""Stochastic dynamic programming of the dams on one river, over storage, month, inflow class and price class.

Each dam has its own programme. It takes the dams above at their mean release for each month and inflow class, and
is paid for its own release what that adds to the value of the dam below. A few passes up and down settle both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints

_MOST_YEARS = 60
_SETTLED = 1e-3
_YEARS_TO_FORGET_THE_START = 4
_PASSES = 2
_MOST_TRIAL_RELEASES = 15


class Moved(NamedTuple):
    """What a month does, in the shape of the storage, inflow and release that were tried."""

    storage_hm3: Floats
    release_hm3: Floats
    """With the spill."""
    mwh_per_hm3: Floats
    earned: Floats
    """With the price class as a further axis."""


@dataclass(frozen=True)
class Dam:
    storage_hm3: Floats
    """Evenly spaced, from the minimum to the maximum."""
    initial_hm3: float
    choices_hm3: Floats
    """Turbine releases to choose from, rising. A dam with a policy of its own has one, which `step` ignores."""
    local_hm3: Floats
    """[month, inflow class]"""
    step: Callable[[int, Floats, Floats, Floats], Moved]
    """Of the month, storage, inflow and turbine release."""
    below: int | None = None
    """The dam that gets the release. It comes later in the river's list."""


@dataclass(frozen=True)
class Future:
    inflow_moves: Floats
    """[last month's class, this month's]: chances."""
    price_moves: Floats
    discount: float = 1.0
    """Factor for one month."""
    adapts: bool = False
    """Whether the release follows the month's inflow and price as they come, or is set at its start."""
    repeats: bool = True
    """Whether the months repeat for ever, or end with no value left."""

    def expected(self, outcomes: Floats) -> Floats:
        """From [storage, this month's inflow class, ..., price class] to the same by last month's classes."""
        by_price = np.einsum("pq,...q->...p", self.price_moves, outcomes)
        return np.einsum("ij,sj...->si...", self.inflow_moves, by_price)


@dataclass(frozen=True)
class Policy:
    storage_hm3: Floats
    inflow_hm3: Floats
    """[month, inflow class], with the mean release from above."""
    release_hm3: Floats
    """[month, storage, last month's inflow class, last month's price class]"""
    opening_value: Floats
    """Price of a MWh above which generating beats keeping the water, at the month's start.

    [month, slice between two storages, this month's inflow class, this month's price class]"""
    closing_value: Floats
    """The same at the month's end."""


def plan_river(dams: Sequence[Dam], future: Future) -> list[Policy]:
    """A policy for each dam. They are listed upstream first."""
    programmes = [_Programme(dam, future) for dam in dams]
    for turn in range(_PASSES + 1 if len(dams) > 1 else 1):
        if turn:
            for programme in reversed(programmes):
                if programme.dam.below is not None:
                    programme.price_release(programmes[programme.dam.below])
                    programme.solve()
        for number, programme in enumerate(programmes):
            above = [other.mean_release_hm3 for other in programmes if other.dam.below == number]
            programme.receive(sum(above, programme.dam.local_hm3))
            programme.solve()
            if len(dams) > 1:
                programme.follow()
    return [programme.policy() for programme in programmes]


def between(points: Floats, values: Floats | float) -> tuple[Ints, Floats]:
    """The point below each value, and how far the value lies toward the next. Beyond the ends it stays at them."""
    place = np.interp(values, points, np.arange(len(points)))
    low = np.minimum(np.asarray(place, dtype=np.int64), max(len(points) - 2, 0))
    return low, place - low


def _read(table: Floats, points: Floats, values: Floats) -> Floats:
    """Interpolate [point, inflow class, price class] at `values`, which are [storage, inflow class, choice]."""
    (low, up), wet = between(points, values), np.arange(table.shape[1])[:, None]
    below = table[low, wet]
    return below + up[..., None] * (table[np.minimum(low + 1, len(points) - 1), wet] - below)


class _Programme:
    """One dam. Arrays of trials are [storage, inflow class, choice, price class]."""

    def __init__(self, dam: Dam, future: Future) -> None:
        self.dam, self.future, self.months = dam, future, len(dam.local_hm3)
        states = (len(dam.storage_hm3), len(future.inflow_moves), len(future.price_moves))
        self.value = np.zeros((self.months + 1, *states))
        self.choice = np.zeros((self.months, *states), dtype=np.int64)
        self.inflow_hm3: Floats = np.full_like(dam.local_hm3, np.nan)
        self.mean_release_hm3 = np.zeros_like(dam.local_hm3)
        self.storage_chance = np.zeros((self.months, *states[:2]))
        self.trial_releases_hm3 = np.array([0.0, 1.0])
        self.worth_below = np.zeros((self.months, 2, *states[1:]))

    def receive(self, inflow_hm3: Floats) -> None:
        if not np.array_equal(inflow_hm3, self.inflow_hm3):
            self.inflow_hm3 = inflow_hm3
            self.moves = [self._try(month, inflow) for month, inflow in enumerate(inflow_hm3)]

    def solve(self) -> None:
        """Go back through the months, and round again until the water's marginal worth stops changing."""
        now = [self._worth_now(month, moved) for month, moved in enumerate(self.moves)]
        for _ in range(_MOST_YEARS):
            for month in reversed(range(self.months)):
                worth: Floats = now[month] + self._worth_later(month, self.moves[month])
                worth = worth if self.future.adapts else self.future.expected(worth)
                self.choice[month], best = worth.argmax(axis=2), worth.max(axis=2)
                self.value[month] = self.future.expected(best) if self.future.adapts else best
            margin, last = np.diff(self.value[0], axis=0), np.diff(self.value[-1], axis=0)
            if not self.future.repeats or np.abs(margin - last).mean() <= _SETTLED * np.abs(margin).mean():
                return
            self.value[-1] = self.value[0] - self.value[0].min()

    def follow(self) -> None:
        """Carry the chances of each state forward under the policy, to find the usual storage and release."""
        future, points = self.future, self.dam.storage_hm3
        away = (points - max(self.dam.initial_hm3, points[0])) / (points[1] - points[0])
        start = np.maximum(1 - np.abs(away), 0.0)
        usual = [np.linalg.matrix_power(moves, 256).mean(axis=0) for moves in (future.inflow_moves, future.price_moves)]
        chance = np.einsum("s,i,p->sip", start, *usual)
        wet = np.arange(len(usual[0]))[:, None]
        for month in list(range(self.months)) * (_YEARS_TO_FORGET_THE_START if future.repeats else 1):
            moved, chosen = self.moves[month], self._chosen(month)
            held = chance[:, :, None] if future.adapts else chance[:, :, None] * chosen
            trial = np.einsum(
                "ij,sirq->sjrq", future.inflow_moves, np.einsum("pq,sirp->sirq", future.price_moves, held)
            )
            trial = trial * chosen if future.adapts else trial
            given_class = trial.sum(axis=3) / np.maximum(trial.sum(axis=(0, 2, 3)), 1e-300)[:, None]
            self.storage_chance[month] = given_class.sum(axis=2)
            self.mean_release_hm3[month] = (given_class * moved.release_hm3).sum(axis=(0, 2))
            low, up = between(points, moved.storage_hm3)
            chance = np.zeros_like(chance)
            np.add.at(chance, (low, wet), trial * (1 - up[..., None]))
            np.add.at(chance, (low + 1, wet), trial * up[..., None])

    def price_release(self, below: "_Programme") -> None:
        """Find what the dam below is worth in each month, for each of some releases from this one."""
        most_hm3 = max(1.0, *(moved.release_hm3.max() for moved in self.moves))
        choices_hm3 = self.dam.choices_hm3 if len(self.dam.choices_hm3) > 1 else np.linspace(0, most_hm3, 9)
        some = np.linspace(0, len(choices_hm3) - 1, _MOST_TRIAL_RELEASES).round().astype(int)
        self.trial_releases_hm3 = np.unique(np.round([*choices_hm3[some], most_hm3], 6))
        others_hm3 = below.inflow_hm3 - self.mean_release_hm3
        self.worth_below = np.array(
            [
                [below.worth_of(month, others_hm3[month] + release_hm3) for release_hm3 in self.trial_releases_hm3]
                for month in range(self.months)
            ]
        )

    def worth_of(self, month: int, inflow_hm3: Floats) -> Floats:
        """[inflow class, price class]: the value of a month with this inflow, from the usual storages."""
        moved = self._try(month, inflow_hm3)
        best = (self._worth_now(month, moved) + self._worth_later(month, moved)).max(axis=2)
        return (self.storage_chance[month, :, :, None] * best).sum(axis=0)

    def policy(self) -> Policy:
        future, points = self.future, self.dam.storage_hm3
        release_hm3: list[Floats] = []
        opening: list[Floats] = []
        closing: list[Floats] = []
        for month, moved in enumerate(self.moves):
            chosen_hm3 = self.dam.choices_hm3[self.choice[month]]
            release_hm3.append(future.expected(chosen_hm3) if future.adapts else chosen_hm3)
            rate = (self._chosen(month) * moved.mwh_per_hm3[..., None]).sum(axis=2)
            rate = np.maximum(rate[1:] + rate[:-1], 1e-9) / 2
            # Water that is released still earns below, so only the rest of its worth is lost.
            slopes = np.diff(self.worth_below[month], axis=0) / np.diff(self.trial_releases_hm3)[:, None, None]
            piece = between(self.trial_releases_hm3, self.mean_release_hm3[month])[0]
            passed_on = slopes[piece, np.arange(len(piece))]
            first = (self._worth_now(month, moved) + self._worth_later(month, moved)).max(axis=2)
            for table, value in ((opening, first), (closing, future.discount * self.value[month + 1])):
                table.append((np.diff(value, axis=0) / (points[1] - points[0]) - passed_on) / rate)
        return Policy(points, self.inflow_hm3, np.array(release_hm3), np.array(opening), np.array(closing))

    def _chosen(self, month: int) -> Floats:
        return (self.choice[month][:, :, None] == np.arange(len(self.dam.choices_hm3))[:, None]) * 1.0

    def _try(self, month: int, inflow_hm3: Floats) -> Moved:
        return self.dam.step(month, *np.meshgrid(self.dam.storage_hm3, inflow_hm3, self.dam.choices_hm3, indexing="ij"))

    def _worth_now(self, month: int, moved: Moved) -> Floats:
        return moved.earned + _read(self.worth_below[month], self.trial_releases_hm3, moved.release_hm3)

    def _worth_later(self, month: int, moved: Moved) -> Floats:
        return self.future.discount * _read(self.value[month + 1], self.dam.storage_hm3, moved.storage_hm3)
