"""A programme whose numbers are plain arrays, and which keeps its last basis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from headrace.arrays import Floats, Ints
from headrace.network.solving import simplex
from headrace.programme import Programme, Solution, Term, flat

# A larger tableau would be slower than HiGHS's sparse factors.
_MOST_ENTRIES = 4_000_000
_MOST_BRANCHES = 300
_WHOLE, _GAP = 1e-8, 1e-2
_NONE: Ints = np.zeros(0, dtype=np.int64)


class KeptProgramme(Programme):
    """With `compiled`, our own simplex solves it if it is small. HiGHS takes over whenever that has no proof.

    Cuts are rows that last until `restart`.
    """

    def __init__(self, compiled: bool = False) -> None:
        super().__init__(mip_rel_gap=0.0, mip_abs_gap=_GAP, mip_feasibility_tolerance=_WHOLE)
        self.gain, self.low, self.high, self.row_low, self.row_high = np.zeros((5, 0))
        self.compiled = compiled
        self.presolve = False
        """On a plan's linear programme it takes longer than it saves."""
        self._own_rows = 0
        self._sent = np.zeros((2, 0))
        """The rows' bounds as HiGHS has them."""
        self._rows: tuple[Ints, Ints, Floats] = np.zeros(1, dtype=np.int64), _NONE, np.zeros(0)
        self._tableau: simplex.Tableau | None = None
        self._known = 0

    def variables(
        self,
        shape: int | tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
        gain: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Ints:
        assert not integer, "solve_whole is told which variables are whole"
        more = np.zeros(int(np.prod(shape)))
        self.gain, self.low, self.high = (np.r_[part, more] for part in (self.gain, self.low, self.high))
        index = super().variables(shape, gain=gain)
        self.set_bounds(index, low, high)
        # NumPy indexes fastest with its own size of integer.
        return index.astype(np.intp)

    def rows(
        self,
        name: str,
        shape: int | tuple[int, ...],
        terms: Sequence[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> Ints:
        assert len(self.row_low) == self._own_rows, "rows come before cuts"
        index = super().rows(name, shape, terms, low, high)
        bounds = np.array([flat(low, index), flat(high, index)])
        self.row_low, self.row_high = np.c_[[self.row_low, self.row_high], bounds]
        self._sent, self._own_rows = np.c_[self._sent, bounds], len(self.row_low)
        return index.astype(np.intp)

    def set_gains(self, variables: Ints, gain: ArrayLike) -> None:
        self.gain[variables] = gain

    def set_bounds(self, variables: Ints, low: ArrayLike, high: ArrayLike) -> None:
        self.low[variables], self.high[variables] = low, high

    def set_row_bounds(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        self.row_low[rows], self.row_high[rows] = low, high

    def add_cuts(self, factors: Floats, low: Floats) -> Ints:
        """`factors` [cut, variable] times the variables are at least `low`."""
        row, column = np.nonzero(factors)
        ends = self._rows[0][-1] + np.cumsum(np.bincount(row, minlength=len(low)))
        self._keep(ends, column, factors[row, column])
        self.row_low = np.concatenate([self.row_low, low])
        self.row_high = np.concatenate([self.row_high, np.full(len(low), np.inf)])
        return np.arange(len(self.row_low) - len(low), len(self.row_low))

    @property
    def is_warm(self) -> bool:
        return self._tableau is not None

    def restart(self) -> None:
        """Forget the cuts and the basis, so that no answer depends on what was solved before."""
        count, (start, column, factor) = self._own_rows, self._rows
        self._rows = start[: count + 1], column[: start[count]], factor[: start[count]]
        self.row_low, self.row_high, self._tableau = self.row_low[:count], self.row_high[:count], None
        if (sent := self._sent.shape[1]) > count:
            self.highs.deleteRows(sent - count, np.arange(count, sent, dtype=np.int32))
            self._sent = self._sent[:, :count]
        self.highs.clearSolver()

    def solve(self, *_: Any, **__: Any) -> Solution:
        return self.solve_whole(_NONE)

    def solve_whole(self, whole: Ints) -> Solution:
        """The optimum at which these variables are whole numbers."""
        found = None
        if self.compiled and len(self.gain) * len(self.row_low) <= _MOST_ENTRIES:
            found = self._search(whole)
        return found or self._by_highs(whole)

    def _add_rows(self, name: str, matrix: Any, low: Floats, high: Floats) -> None:
        super()._add_rows(name, matrix, low, high)
        self._keep(self._rows[0][-1] + matrix.indptr[1:], matrix.indices, matrix.data)

    def _keep(self, ends: Ints, column: Ints, factor: Floats) -> None:
        start, columns, factors = self._rows
        self._rows = np.concatenate([start, ends]), np.concatenate([columns, column]), np.concatenate([factors, factor])

    def _search(self, whole: Ints) -> Solution | None:
        """Branch and bound, depth first. None if it is too long or meets a doubt."""
        if not len(whole):
            status, values = self._by_tableau()
            objective = float(self.gain @ values)
            return Solution(values, objective, objective) if status == simplex.OPTIMAL else None
        best, usual = None, (self.low[whole], self.high[whole])
        waiting = [usual]
        try:
            for _ in range(_MOST_BRANCHES):
                low, high = waiting.pop()
                self.set_bounds(whole, low, high)
                status, values = self._by_tableau()
                if status == simplex.UNSURE:
                    return None
                objective = float(self.gain @ values)
                if status == simplex.OPTIMAL and (best is None or objective > best.objective + _GAP):
                    off = values[whole] - np.rint(values[whole])
                    if abs(off[k := np.abs(off).argmax()]) <= _WHOLE:
                        best = Solution(values, objective, objective)
                    else:
                        above, below = low.copy(), high.copy()
                        above[k], below[k] = np.ceil(values[whole[k]]), np.floor(values[whole[k]])
                        waiting += [(above, high), (low, below)][:: 1 if off[k] > 0 else -1]
                if not waiting:
                    return best
            return None
        finally:
            self.set_bounds(whole, *usual)

    def _by_tableau(self) -> tuple[int, Floats]:
        columns, rows = len(self.gain), len(self.row_low)
        if self._tableau is None:
            self._tableau, self._known = simplex.tableau_for(columns, rows), 0
        elif rows > len(self._tableau.basic):
            self._tableau = simplex.tableau_for(columns, rows + rows // 2, self._tableau)
        bounds = np.concatenate([self.low, self.row_low]), np.concatenate([self.high, self.row_high])
        status = simplex.solve(self._tableau, self._known, *self._rows, self.gain, *bounds)
        values, cold, self._known = self._tableau.value[:columns].copy(), not self._known, rows
        if status == simplex.UNSURE:
            # Rounding gathers from pivot to pivot, so a new tableau may do.
            self._tableau = None
            if not cold:
                return self._by_tableau()
        return status, values

    def _by_highs(self, whole: Ints) -> Solution:
        from scipy.sparse import csr_matrix

        every, sent = np.arange(len(self.gain), dtype=np.int32), self._sent.shape[1]
        bounds = np.array([self.row_low, self.row_high])
        super().set_gains(every, self.gain)
        super().set_bounds(every, self.low, self.high)
        changed = np.flatnonzero((bounds[:, :sent] != self._sent).any(axis=0))
        super().set_row_bounds(changed, *bounds[:, changed])
        if sent < len(self.row_low):
            matrix = csr_matrix(self._rows[::-1], shape=(len(self.row_low), len(every)))
            super()._add_rows("a cut", matrix[sent:], *bounds[:, sent:])
        self._sent = bounds
        self.highs.setOptionValue("presolve", "on" if len(whole) or self.presolve else "off")
        self.set_whole(whole, True)
        try:
            return super().solve("the plan's rule {}".format, warm=not len(whole))
        finally:
            self.set_whole(whole, False)
