"""The one way to call HiGHS: a programme of named blocks, built once and re-solved with new numbers."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from headrace.arrays import Floats, Ints
from headrace.errors import SolveError

Term = tuple[ArrayLike, Ints]
"""Coefficients and the variables that they multiply."""

MOST_SOLVE_S = 1800.0
"""A solve that has no time limit of its own fails after this long."""
_QUICK_ENTRIES = 50_000
_POLL_S, _STOPPING_S = 0.2, 2.0
_TOO_LARGE = "check the study for a price, cost or size that is far too large"


@dataclass(frozen=True)
class Solution:
    values: Floats
    objective: float
    bound: float
    """No answer is better than this. It equals `objective` once optimality is proven."""

    def __getitem__(self, variables: Ints) -> Floats:
        return self.values[variables]


class Programme:
    """A linear or mixed-integer programme, to maximise.

    `variables` and `rows` give arrays of indices, of any shape, by which numbers are later changed and read.
    """

    def __init__(self, **options: Any) -> None:
        self.highs: Any = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, **options}.items():
            self.highs.setOptionValue(name, value)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._named_rows: list[tuple[str, Ints]] = []
        self._mixed = False
        self._has_own_limit = bool(np.isfinite(options.get("time_limit", np.inf)))

    def variables(
        self,
        shape: int | tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
        gain: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Ints:
        count = int(np.prod(shape))
        index = (self.highs.getNumCol() + np.arange(count, dtype=np.int32)).reshape(shape)
        _require(self.highs.addVars(count, flat(low, index), flat(high, index)), "a limit")
        self.set_gains(index, gain)
        if integer:
            self.set_whole(index, True)
        return index

    def set_whole(self, variables: Ints, whole: bool) -> None:
        """To undo it, give all the whole variables at once."""
        if variables.size:
            self._mixed, kinds = whole, np.full(variables.size, whole, dtype=np.uint8)
            self.highs.changeColsIntegrality(variables.size, np.ravel(variables).astype(np.int32), kinds)

    def rows(
        self,
        name: str,
        shape: int | tuple[int, ...],
        terms: Sequence[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> Ints:
        """Add `low <= sum of terms <= high`. A term's axes beyond `shape` are summed; lesser ones are broadcast.

        The name says whose rule it is, as in 'storage "pump": energy balance'.
        """
        from scipy.sparse import coo_matrix

        count = int(np.prod(shape))
        local = np.arange(count, dtype=np.int32).reshape(shape)
        entries = []
        for coefficients, variables in terms:
            row = local.reshape(local.shape + (1,) * max(np.ndim(variables) - local.ndim, 0))
            entries.append([part.ravel() for part in np.broadcast_arrays(coefficients, row, variables)])
        value, row, column = (np.concatenate(parts) for parts in zip(*entries, strict=True))
        matrix = coo_matrix((value.astype(float), (row, column)), shape=(count, self.highs.getNumCol())).tocsr()
        matrix.eliminate_zeros()
        index = local + self.highs.getNumRow()
        self._add_rows(name, matrix, flat(low, index), flat(high, index))
        self._named_rows.append((name, index))
        return index

    def _add_rows(self, name: str, matrix: Any, low: Floats, high: Floats) -> None:
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _require(self.highs.addRows(len(low), low, high, *entries), name)

    def set_gains(self, variables: Ints, gain: ArrayLike) -> None:
        _require(self.highs.changeColsCost(variables.size, np.ravel(variables), flat(gain, variables)), "a price")

    def set_bounds(self, variables: Ints, low: ArrayLike, high: ArrayLike) -> None:
        bounds = flat(low, variables), flat(high, variables)
        _require(self.highs.changeColsBounds(variables.size, np.ravel(variables), *bounds), "a limit")

    def set_row_bounds(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        for row, below, above in zip(np.ravel(rows).tolist(), flat(low, rows), flat(high, rows), strict=True):
            _require(self.highs.changeRowBounds(row, below, above), "a limit")

    def solve(self, period_name: Callable[[int], str] = "period {}".format, warm: bool = False) -> Solution:
        """The optimum, or the best answer found within a limit on time or nodes.

        Without an answer, the error names the rule that cannot be kept, and its period by the rule's first axis.
        A cold start makes the answer independent of what was solved before, even among equal optima.
        """
        if not warm:
            self.highs.clearSolver()
        self._run()
        status, info = self.highs.getModelStatus(), self.highs.getInfo()
        limits = highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit
        stopped = status in limits and info.primal_solution_status == 2
        if status != highspy.HighsModelStatus.kOptimal and not stopped:
            raise SolveError(self._diagnosis(period_name) or f"HiGHS stopped: {self.highs.modelStatusToString(status)}")
        objective = info.objective_function_value
        bound = info.mip_dual_bound if self._mixed else np.inf if stopped else objective
        return Solution(np.array(self.highs.getSolution().col_value), objective, bound)

    def _run(self) -> None:
        if not self._has_own_limit:
            # HiGHS' clock runs on from one solve to the next.
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + MOST_SOLVE_S)
        quick = not self._mixed and self.highs.getNumNz() < _QUICK_ENTRIES
        status = _run_alone(self.highs) if quick else _run_interruptibly(self.highs)
        if self.timed_out and not self._has_own_limit:
            raise SolveError(f"HiGHS found no optimum in {MOST_SOLVE_S:g} s; {_TOO_LARGE}, or make it smaller")
        if status == highspy.HighsStatus.kError:
            raise SolveError(
                f"HiGHS failed: {self.highs.modelStatusToString(self.highs.getModelStatus())}; {_TOO_LARGE}"
            )

    @property
    def timed_out(self) -> bool:
        """Whether the last solve stopped at its time limit, with or without an answer."""
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit)

    def _diagnosis(self, period_name: Callable[[int], str]) -> str | None:
        """Break the rules as little as possible, and name the one that is broken most."""
        statuses = highspy.HighsModelStatus
        if self.highs.getModelStatus() not in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return None
        elastic = Programme()
        elastic.highs.passModel(self.highs.getModel())
        elastic.set_gains(np.arange(self.highs.getNumCol(), dtype=np.int32), 0.0)
        count = self.highs.getNumRow()
        row = np.arange(count, dtype=np.int32)
        for sign in (1.0, -1.0):
            ones = np.ones(count)
            elastic.highs.addCols(count, -ones, 0 * ones, np.inf * ones, count, row, row, sign * ones)
        elastic._mixed = self._mixed
        elastic._run()
        if elastic.highs.getModelStatus() != statuses.kOptimal:
            return None
        shortfall = np.array(elastic.highs.getSolution().col_value)[-2 * count :].reshape(2, count).sum(axis=0)
        worst = int(shortfall.argmax())
        name, index = next((named for named in self._named_rows if worst in named[1]), ("a cut", np.array(worst)))
        period = period_name(int(np.argwhere(np.atleast_1d(index) == worst)[0, 0]))
        return f"{name} cannot be kept in {period}; it falls short by {shortfall[worst]:.6g}"


def _require(status: Any, what: str) -> None:
    """HiGHS leaves out what it refuses, and would solve the rest."""
    if status == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}; {_TOO_LARGE}")


def _run_alone(highs: Any) -> Any:
    """A thread's first solve fixes the number of HiGHS' threads, and any that asks for another number then fails."""
    highs.resetGlobalScheduler(True)
    try:
        return highs.run()
    finally:
        highs.resetGlobalScheduler(True)


def _run_interruptibly(highs: Any) -> Any:
    """Python sees Ctrl-C only between its own steps, so it waits while another thread solves."""
    outcome: list[Any] = []
    done = threading.Event()

    def solve() -> None:
        try:
            outcome.append(_run_alone(highs))
        except BaseException as error:
            outcome.append(error)
        done.set()

    try:
        threading.Thread(target=solve, daemon=True).start()
        # On Windows a wait without an end cannot be interrupted.
        while not done.wait(_POLL_S):
            pass
    except KeyboardInterrupt:
        # Only now, since these calls slow a search by a sixth.
        for check in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            check.subscribe(lambda event: event.interrupt())
        done.wait(_STOPPING_S)
        raise
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


def flat(numbers: ArrayLike, index: Ints) -> Floats:
    return np.broadcast_to(np.asarray(numbers, dtype=float), np.shape(index)).ravel()
