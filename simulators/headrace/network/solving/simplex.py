"""A dual simplex on a full tableau, to maximise.

A rolling day solves a small programme again and again, with two or three pivots each time. HiGHS then spends nearly
all its time on setting up. Variables are the columns and then the rows' sums, and each has two bounds.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.compiled import bundle, inlined, inner, kernel

OPTIMAL, INFEASIBLE, UNSURE = 0, 1, 2
_FEASIBLE, _FLAT, _SLACK, _PIVOT, _ZERO = 1e-8, 1e-7, 1e-8, 1e-7, 1e-12
_CERTAIN = 1e-6
# A whole column in vector instructions costs about as much as one entry in this many.
_LANES = 16
_FIRST_REACH, _REACHES = 1e3, 8


@bundle
class Tableau(NamedTuple):
    table: Floats
    """[column, row]: each basic variable as a sum of the others. Columns are read far more often than rows."""
    basic: Ints
    other: Ints
    """[column]: the variables that are not basic."""
    value: Floats
    """[variable]"""
    reduced: Floats
    """[column]: what a unit more of each of the others gains."""
    priced: Floats
    """The gains that `reduced` holds."""
    place: Ints
    picks: Ints
    pivot_row: Floats
    spare: Floats


def tableau_for(columns: int, rows: int, old: Tableau | None = None) -> Tableau:
    """With room for so many rows, and all that `old` holds."""
    count = columns + rows
    new = Tableau(
        np.zeros((columns, rows)),
        np.arange(columns, count, dtype=np.int64),
        np.arange(columns, dtype=np.int64),
        np.zeros(count),
        np.zeros(columns),
        np.zeros(columns),
        np.zeros(count, dtype=np.int64),
        np.zeros(columns, dtype=np.int64),
        np.zeros(columns),
        np.zeros(count),
    )
    for mine, theirs in zip(new, old or (), strict=False):
        mine[..., : theirs.shape[-1]] = theirs
    return new


@inner
def _move(own: Tableau, rows: int, k: int, step: float) -> None:
    own.value[own.other[k]] += step
    for i in range(rows):
        if own.table[k, i]:
            own.value[own.basic[i]] += own.table[k, i] * step


@inlined
def _tidy(entry: float) -> float:
    return entry if abs(entry) > _ZERO else 0.0


@inner
def _exchange(own: Tableau, rows: int, r: int, k: int) -> None:
    entering, inverse, touched, count = own.table[k], 1.0 / own.pivot_row[k], own.place, 0
    for i in range(rows):
        touched[count] = i
        count += entering[i] != 0.0
    sparse = count * _LANES < rows
    for j in range(len(own.other)):
        if own.pivot_row[j] and j != k:
            column, factor = own.table[j], -own.pivot_row[j] * inverse
            for n in range(count if sparse else 0):
                column[touched[n]] = _tidy(column[touched[n]] + factor * entering[touched[n]])
            for i in range(0 if sparse else rows):
                column[i] = _tidy(column[i] + factor * entering[i])
            column[r] = factor
            own.reduced[j] += factor * own.reduced[k]
    for i in range(rows):
        entering[i] *= inverse
    entering[r] = inverse
    own.reduced[k] *= inverse
    own.basic[r], own.other[k] = own.other[k], own.basic[r]


@inner
def _entering(own: Tableau, rows: int, gap: float, count: int, low: Floats, high: Floats) -> int:
    """Of the `count` picks, the one that closes the gap most cheaply. Cheaper ones go to their other bound."""
    picks, row = own.picks, own.pivot_row
    while True:
        # Harris's two passes: among costs that are all but equal, the largest pivot.
        limit, best, size = np.inf, 0, 0.0
        for pick in range(count):
            limit = min(limit, (abs(own.reduced[picks[pick]]) + _SLACK) / abs(row[picks[pick]]))
        for pick in range(count):
            entry = abs(row[picks[pick]])
            if entry > size and abs(own.reduced[picks[pick]]) <= limit * entry:
                best, size = pick, entry
        k = picks[best]
        variable = own.other[k]
        step = (high[variable] if gap * row[k] > 0.0 else low[variable]) - own.value[variable]
        if count == 1 or abs(step) * size >= abs(gap) - _FEASIBLE:
            return int(k)
        _move(own, rows, k, step)
        gap -= step * row[k]
        count -= 1
        picks[best] = picks[count]


@inner
def _restore(own: Tableau, rows: int, low: Floats, high: Floats) -> int:
    """Bring each basic variable within its bounds, the worst first."""
    for _ in range(20 * rows + 50):
        r, worst, bound = -1, _FEASIBLE, 0.0
        for i in range(rows):
            variable = own.basic[i]
            nearest = min(max(own.value[variable], low[variable]), high[variable])
            if abs(nearest - own.value[variable]) > worst:
                r, worst, bound = i, abs(nearest - own.value[variable]), nearest
        if r < 0:
            return OPTIMAL
        leaving, count, barred = own.basic[r], 0, False
        gap = bound - own.value[leaving]
        for k in range(len(own.other)):
            own.pivot_row[k] = own.table[k, r]
        for k in range(len(own.other)):
            if abs(own.pivot_row[k]) > _PIVOT:
                variable, way = own.other[k], 1.0 if gap * own.pivot_row[k] > 0.0 else -1.0
                if way * ((high[variable] if way > 0.0 else low[variable]) - own.value[variable]) > _ZERO:
                    barred |= way * own.reduced[k] > _FLAT
                    own.picks[count] = k
                    count += way * own.reduced[k] <= _FLAT
        if not count:
            return UNSURE if barred or worst < _CERTAIN else INFEASIBLE
        k = _entering(own, rows, gap, count, low, high)
        _move(own, rows, k, (bound - own.value[leaving]) / own.pivot_row[k])
        own.value[leaving] = bound
        _exchange(own, rows, r, k)
    return UNSURE


@inner
def optimise(own: Tableau, rows: int, gain: Floats, low: Floats, high: Floats) -> int:
    """From the last basis. Any will do, once each of the others stands at the bound that its gain favours."""
    columns = len(own.other)
    for k in range(columns):
        if own.other[k] < columns:
            own.reduced[k] += gain[own.other[k]] - own.priced[own.other[k]]
    for i in range(rows):
        change = gain[own.basic[i]] - own.priced[own.basic[i]] if own.basic[i] < columns else 0.0
        for k in range(columns if change else 0):
            own.reduced[k] += change * own.table[k, i]
    for k in range(columns):
        own.priced[k] = gain[k]
    # A bound that is far off, or is none, is approached by ever longer steps.
    reach, status = _FIRST_REACH, UNSURE
    for attempt in range(_REACHES):
        moved = False
        for k in range(columns):
            variable = own.other[k]
            pull = 0.0 if abs(own.reduced[k]) <= _FLAT else reach if own.reduced[k] > 0.0 else -reach
            wanted = min(max(own.value[variable] + pull, low[variable]), high[variable])
            if abs(wanted - own.value[variable]) > _ZERO:
                _move(own, rows, k, wanted - own.value[variable])
                own.value[variable], moved = wanted, True
        if attempt and not moved:
            return status
        status, reach = _restore(own, rows, low, high), 10.0 * reach
        if status == INFEASIBLE:
            return status
    return UNSURE


@kernel
def solve(
    own: Tableau, known: int, start: Ints, column: Ints, factor: Floats, gain: Floats, low: Floats, high: Floats
) -> int:
    """Take in the sparse rows after the `known` ones, and optimise. An optimum is proven on the rows as given."""
    columns, rows, largest = len(own.other), len(start) - 1, 0.0
    if known < rows:
        for k in range(columns):
            own.place[own.other[k]] = -1 - k
        for i in range(known):
            own.place[own.basic[i]] = i
    for i in range(known, rows):
        for entry in range(start[i], start[i + 1]):
            place = own.place[column[entry]]
            own.value[columns + i] += factor[entry] * own.value[column[entry]]
            if place < 0:
                own.table[-1 - place, i] += factor[entry]
            for k in range(0 if place < 0 else columns):
                own.table[k, i] += factor[entry] * own.table[k, place]
    status = optimise(own, rows, gain, low, high)
    if status != OPTIMAL:
        return status
    for variable in range(columns + rows):
        own.spare[variable] = -gain[variable] if variable < columns else 0.0
        largest = max(largest, abs(own.spare[variable]))
    for k in range(columns):
        own.spare[own.other[k]] += own.reduced[k]
    for i in range(rows):
        total, size = -own.value[columns + i], 0.0
        for entry in range(start[i], start[i + 1]):
            total += factor[entry] * own.value[column[entry]]
            size += abs(factor[entry] * own.value[column[entry]])
            own.spare[column[entry]] += factor[entry] * own.spare[columns + i]
        if not abs(total) <= _CERTAIN + _ZERO * size:
            return UNSURE
    for variable in range(columns):
        if not abs(own.spare[variable]) <= _CERTAIN + _ZERO * largest:
            return UNSURE
    return OPTIMAL
