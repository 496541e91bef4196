"""Maintenance windows ranked by lost profit, and proposed in that order.

After Allameh and Akbari Foroud (2024), doi 10.22075/jme.2023.31337.2498. Days count from the start of the plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from headrace.arrays import Bools, Floats, Ints

SLACK = 1e-9
"""A limit that is passed by less than this is kept."""


def hourly_profit(
    price: Floats,
    available_mw: Floats,
    cost_curve: tuple[float, float, float] = (0.0, 0.0, 0.0),
    min_mw: float = 0.0,
    must_run: bool = False,
) -> Floats:
    """A price taker's best profit in an hour. The least output gives way when the weather allows less."""
    a, b, c = cost_curve
    margin = price - b
    wanted_mw = margin / (2 * a) if a else np.where(margin > 0, available_mw, 0.0)
    power_mw = np.minimum(np.maximum(wanted_mw, min_mw), available_mw)
    profit = (margin - a * power_mw) * power_mw - c
    return profit if must_run else np.maximum(profit, 0.0)


def window_sums(daily: Floats | Bools, days: int) -> Floats:
    """[..., first day]: the sum over each run of `days` days, from one running total."""
    running = np.zeros((*daily.shape[:-1], daily.shape[-1] + 1))
    np.cumsum(daily, axis=-1, out=running[..., 1:])
    return running[..., days:] - running[..., :-days]


@dataclass(frozen=True, eq=False)
class Job:
    """One unit's work."""

    name: str
    days: int
    loss: Floats
    """[first day]: expected profit lost."""

    @cached_property
    def order(self) -> Ints:
        """First days from the least loss up. Of windows that differ only by rounding, the earlier leads."""
        return np.argsort(self.loss.round(4), kind="stable")


@dataclass(frozen=True, eq=False)
class Limit:
    """On each day, the jobs under way may together take no more than the room."""

    name: str
    use: Floats
    """[job]"""
    room: Floats
    """[day], never negative."""
    closes: bool = False
    """The owner knows these days to be closed, and proposes no window that holds one."""

    @classmethod
    def closing(cls, name: str, jobs: Bools, days: Bools) -> "Limit":
        return cls(name, jobs * 1.0, np.where(days, 0.0, np.inf), closes=True)

    def allows(self, job: int, days: int, taken: Floats | float = 0.0) -> Bools:
        """[first day]"""
        return window_sums((taken + self.use[job] > self.room + SLACK) & (self.use[job] > 0), days) == 0


@dataclass(frozen=True, eq=False)
class Problem:
    jobs: Sequence[Job]
    limits: Sequence[Limit]
    days: int

    def open_windows(self, job: int) -> Bools:
        """[first day]: the windows that the job could take if it were the only one."""
        allowed = np.ones(len(self.jobs[job].loss), dtype=bool)
        for limit in self.limits:
            if limit.use[job]:
                allowed &= limit.allows(job, self.jobs[job].days)
        return allowed

    def only(self, jobs: Sequence[int]) -> "Problem":
        limits = [replace(limit, use=limit.use[list(jobs)]) for limit in self.limits]
        return Problem([self.jobs[job] for job in jobs], limits, self.days)

    def loss(self, starts: Ints) -> float:
        return float(sum(job.loss[start] for job, start in zip(self.jobs, starts, strict=True)))


@dataclass(frozen=True)
class Proposal:
    job: int
    start: int
    rejected_by: str
    """The limit's name; empty where the window was accepted."""


def propose(problem: Problem) -> tuple[Ints, list[Proposal]]:
    """Each job in turn takes its best window that is not rejected. Gives the first days, -1 for none, and the log."""
    starts, log = np.full(len(problem.jobs), -1), []
    taken = np.zeros((len(problem.limits), problem.days))
    for number, job in enumerate(problem.jobs):
        candidates = np.ones(len(job.loss), dtype=bool)
        verdicts = []
        for limit, used in zip(problem.limits, taken, strict=True):
            if limit.use[number] and limit.closes:
                candidates &= limit.allows(number, job.days)
            elif limit.use[number]:
                verdicts.append((limit.name, limit.allows(number, job.days, used)))
        for start in job.order[candidates[job.order]].tolist():
            log.append(Proposal(number, start, next((name for name, allowed in verdicts if not allowed[start]), "")))
            if not log[-1].rejected_by:
                starts[number] = start
                taken[:, start : start + job.days] += np.array([limit.use[number] for limit in problem.limits])[:, None]
                break
    return starts, log
