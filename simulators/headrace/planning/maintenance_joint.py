"""The plan of least total loss under shared limits, and the reason where there is none."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Ints
from headrace.errors import InputError, SolveError
from headrace.planning.maintenance import SLACK, Job, Problem, propose
from headrace.programme import Programme

TIME_LIMIT_S = 60.0
_DIAGNOSIS_S, _TRIAL_S = 15.0, 3.0
_MOST_NAMES = 12


@dataclass(frozen=True)
class JointPlan:
    starts: Ints
    gap: float = 0.0
    """How much less the best plan could lose. Zero unless the solver ran out of time."""


def plan_jointly(problem: Problem, proposed: Ints) -> JointPlan:
    """`proposed` is the result of `propose`, which is kept unless another plan loses less."""
    windows = [problem.open_windows(job) for job in range(len(problem.jobs))]
    complete = bool((proposed >= 0).all())
    if not complete and (not all(allowed.any() for allowed in windows) or _cannot_fit(problem, TIME_LIMIT_S)):
        raise InputError(why_no_plan(problem))
    least = sum(job.loss[allowed].min() for job, allowed in zip(problem.jobs, windows, strict=True))
    known = problem.loss(proposed) - least if complete else np.inf
    tolerance = 1e-3 + 1e-9 * abs(least)
    if known <= tolerance:
        return JointPlan(proposed)
    programme, kinds = _programme(problem, TIME_LIMIT_S, everyone=True)
    try:
        solution = programme.solve()
    except SolveError:
        if complete:
            return JointPlan(proposed, known)
        raise SolveError(
            f"maintenance: in {TIME_LIMIT_S:g} s HiGHS neither found a plan nor ruled one out; ease "
            + _listing([limit.name for limit in problem.limits])
        ) from None
    starts: Ints = np.zeros(len(problem.jobs), dtype=np.int64)
    for jobs, chosen in kinds:
        counts, order = np.rint(solution[chosen]).astype(int), problem.jobs[jobs[0]].order
        starts[jobs] = np.repeat(order, counts[order])
    if known <= -solution.objective + tolerance:
        starts = proposed
    excess = problem.loss(starts) - least
    gap = min(excess + solution.bound, excess)
    return JointPlan(starts, gap if gap > tolerance + 1e-5 * excess else 0.0)


def _programme(problem: Problem, seconds: float, everyone: bool) -> tuple[Programme, list[tuple[list[int], Ints]]]:
    """Place `everyone` at least loss, or else as many jobs as fit. Jobs that are alike share integer variables."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for number, job in enumerate(problem.jobs):
        key = (job.days, job.loss.tobytes() if everyone else None, *(limit.use[number] for limit in problem.limits))
        alike.setdefault(key, []).append(number)
    programme, kinds = Programme(time_limit=seconds), []
    for jobs in alike.values():
        job, allowed = problem.jobs[jobs[0]], problem.open_windows(jobs[0])
        gain = job.loss[allowed].min() - job.loss if everyone else 1.0
        chosen = programme.variables(len(job.loss), high=allowed * len(jobs), gain=gain, integer=True)
        programme.rows(f'"{job.name}": one window', 1, [(1.0, chosen[None])], len(jobs) * everyone, len(jobs))
        kinds.append((jobs, chosen))
    for limit in problem.limits:
        tight = np.flatnonzero(limit.room + SLACK < limit.use.sum())
        if limit.closes or not len(tight):
            continue
        terms = []
        for jobs, chosen in kinds:
            start = tight[:, None] - np.arange(problem.jobs[jobs[0]].days)
            exists = (start >= 0) & (start < len(chosen))
            terms.append((limit.use[jobs[0]] * exists, chosen[start.clip(0, len(chosen) - 1)]))
        room, sizes = limit.room[tight] + SLACK, np.unique(limit.use[limit.use > 0])
        # Room for two and a half equal units is room for two, which the solver would be slow to find out.
        programme.rows(limit.name, len(tight), terms, high=room // sizes[0] * sizes[0] if len(sizes) == 1 else room)
    return programme, kinds


def _cannot_fit(problem: Problem, seconds: float) -> bool:
    """Whether it is proven, within about that time, that the jobs cannot all be placed."""
    lengths = np.array([job.days for job in problem.jobs])
    if any(limit.use @ lengths > (limit.room + SLACK).sum() for limit in problem.limits):
        return True
    packed = [Job(job.name, job.days, np.zeros_like(job.loss)) for job in problem.jobs]
    if (propose(replace(problem, jobs=packed))[0] >= 0).all():
        return False
    try:
        return _programme(problem, seconds, everyone=False)[0].solve().bound < len(packed) - 1e-3
    except SolveError:
        return False


def why_no_plan(problem: Problem) -> str:
    """Name units that cannot all be placed and the limits that stop them: as few as can be found in time."""
    alone: dict[tuple[int, str], list[str]] = {}
    for number, job in enumerate(problem.jobs):
        if not problem.open_windows(number).any():
            single = problem.only([number])
            for limit in problem.limits[::-1]:
                eased = replace(single, limits=[other for other in single.limits if other.name != limit.name])
                single = single if eased.open_windows(0).any() else eased
            alone.setdefault((job.days, _listing([limit.name for limit in single.limits])), []).append(job.name)
    if alone:
        return "\n".join(
            f"no window of {days} days is left for {_units(names)} by {limits}; ease that, or shorten the work"
            for (days, limits), names in alone.items()
        )
    deadline = time.monotonic() + _DIAGNOSIS_S

    def blocked(trial: Problem) -> bool:
        return time.monotonic() < deadline and _cannot_fit(trial, _TRIAL_S)

    for name in [limit.name for limit in problem.limits[::-1]]:
        eased = replace(problem, limits=[limit for limit in problem.limits if limit.name != name])
        problem = eased if blocked(eased) else problem
    jobs = list(range(len(problem.jobs)))
    for number in jobs[::-1]:
        fewer = [job for job in jobs if job != number]
        jobs = fewer if blocked(problem.only(fewer)) else jobs
    limits = _listing([limit.name for limit in problem.limits if limit.use[jobs].any()])
    work_days = sum(problem.jobs[job].days for job in jobs)
    return (
        f"{_units([problem.jobs[job].name for job in jobs])} cannot all have their {work_days} days of work under "
        f"{limits}; ease that, or shorten the work"
    )


def _units(names: Sequence[str]) -> str:
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > _MOST_NAMES:
        quoted[_MOST_NAMES - 1 :] = [f"{len(quoted) - _MOST_NAMES + 1} more up to {quoted[-1]}"]
    return _listing(quoted)


def _listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
