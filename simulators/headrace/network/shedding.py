"""The least demand that must be shed after each failure, and how that moves with what the plant has in hand.

Each case is one small programme: columns of power within their limits, under the rules of the network that is left.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.compiled import bundle, inlined, kernel
from headrace.network.solving.simplex import OPTIMAL, Tableau, optimise, tableau_for

LOW, HIGH = 0, 1
SHED, MISSED = 0, 1
MISS_MW = 1e-7
# A MW of the trade goes before this many of demand.
_TRADE_FIRST = 100.0


@bundle
class Failures(NamedTuple):
    """The last two columns are the two ways to miss the trade."""

    rate_per_h: Floats
    """[failure]"""
    share: Floats
    """[failure, column]: what is left of each rating."""
    rules: Ints
    """[failure]: the number of its rows."""
    factors: Floats
    """[failure, row, column]"""
    limits: Floats
    """[failure, LOW or HIGH, row]"""
    serving: Floats
    """[column]: 1 where it is demand that should not be shed."""
    gain: Floats
    bounds: Floats
    tableau: Tableau


def failures_of(rate_per_h: Floats, share: Floats, rules: list[tuple[Floats, Floats]], serving: Floats) -> Failures:
    """Each of `rules` is its factors and their limits."""
    counts, columns = np.array([len(factors) for factors, _ in rules], dtype=np.int64), len(serving)
    rows = int(counts.max(initial=0))
    factors, limits = np.zeros((len(rules), rows, columns)), np.zeros((len(rules), 2, rows))
    for failure, (count, own) in enumerate(zip(counts, rules, strict=True)):
        factors[failure, :count], limits[failure, :, :count] = own
    scratch = np.zeros(columns), np.zeros((2, columns + rows)), tableau_for(columns, rows)
    return Failures(rate_per_h, share, counts, factors, limits, serving, *scratch)


@inlined
def _load(own: Failures, failure: int) -> None:
    tableau, columns = own.tableau, len(own.gain)
    for k in range(columns):
        tableau.other[k], tableau.value[k], tableau.reduced[k], tableau.priced[k] = k, 0.0, 0.0, 0.0
    for i in range(own.rules[failure]):
        tableau.basic[i], tableau.value[columns + i] = columns + i, 0.0
        for side in range(2):
            own.bounds[side, columns + i] = own.limits[failure, side, i]
        for k in range(columns):
            tableau.table[k, i] = own.factors[failure, i, k]


@kernel
def weigh_failures(own: Failures, rating: Floats, reach: Floats, cases: Ints, amount: Floats, slope: Floats) -> bool:
    """Fill in `amount` [SHED or MISSED, case], and its `slope` against `reach`. False if a programme failed.

    A column keeps within both its `rating` and its `reach`, which are [case, LOW or HIGH, column]. What is shed is
    summed over the failures, times their rates. What the trade misses by is that of the worst.
    """
    tableau, columns, low, high = own.tableau, len(own.gain), own.bounds[LOW], own.bounds[HIGH]
    for failure in range(len(own.rules)):
        _load(own, failure)
        for case in cases:
            for k in range(columns):
                low[k] = max(rating[case, LOW, k] * own.share[failure, k], reach[case, LOW, k])
                high[k] = min(rating[case, HIGH, k] * own.share[failure, k], reach[case, HIGH, k])
            for aim in range(2):
                lost = 0.0
                for k in range(columns):
                    own.gain[k] = own.serving[k] * (aim == SHED)
                own.gain[columns - 2] = own.gain[columns - 1] = -_TRADE_FIRST if aim == SHED else -1.0
                if optimise(tableau, own.rules[failure], own.gain, low, high) != OPTIMAL:
                    return False
                for k in range(columns):
                    lost += (reach[case, HIGH, k] if own.gain[k] > 0.0 else 0.0) * own.gain[k]
                    lost -= tableau.value[k] * own.gain[k]
                weight = own.rate_per_h[failure] if aim == SHED else 1.0
                if lost > (MISS_MW if aim == SHED else max(amount[MISSED, case], MISS_MW)):
                    kept = 1.0 if aim == SHED else 0.0
                    amount[aim, case] = kept * amount[aim, case] + weight * lost
                    for k in range(columns):
                        slope[aim, case, LOW, k] *= kept
                        slope[aim, case, HIGH, k] = kept * (slope[aim, case, HIGH, k] + weight * own.serving[k])
                    for place in range(columns):
                        k, side = tableau.other[place], HIGH if tableau.reduced[place] > 0.0 else LOW
                        if k < columns and own.bounds[side, k] == reach[case, side, k]:
                            slope[aim, case, side, k] -= weight * tableau.reduced[place]
                if tableau.value[columns - 2] + tableau.value[columns - 1] <= MISS_MW:
                    break
    return True
