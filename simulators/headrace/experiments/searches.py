"""Searches for the peak of a costly function on the unit cube. The function itself keeps the best point."""

from collections.abc import Callable

import numpy as np

from headrace.arrays import Floats

Objective = Callable[[Floats], float]

TOLERANCE = 0.002
"""Share of each range within which a search has settled."""
_ADJUSTMENT_STEPS = 2.0
_FIRST_REACH = 0.25


def climb(objective: Objective, start: Floats) -> None:
    """Hill climbing: each key moves by (target - actual) / adjustment time, toward a nearby target that is better."""
    actual, reach = start.copy(), np.full(len(start), _FIRST_REACH)
    while np.abs(reach).max() > TOLERANCE:
        for key in np.flatnonzero(np.abs(reach) > TOLERANCE):
            for step in (reach[key], -reach[key]):
                target = actual.copy()
                target[key] = np.clip(actual[key] + step, 0.0, 1.0)
                if objective(target) > objective(actual):
                    moved = actual + (target - actual) / _ADJUSTMENT_STEPS
                    # Where the way to the target dips, or all but the last step is done, go straight there.
                    far = abs(target[key] - actual[key]) > TOLERANCE
                    actual, reach[key] = moved if far and objective(moved) > objective(actual) else target, step
                    break
            else:
                reach[key] /= 2


def scan_and_refine(objective: Objective, start: Floats) -> None:
    """Look over the whole cube, then refine its best point with SciPy's Nelder-Mead."""
    from scipy.optimize import minimize
    from scipy.stats import qmc

    count = len(start)
    points = [start, np.ones(count), *qmc.Sobol(count, scramble=False).random_base2(3 if count == 1 else 4)]
    best = max(points, key=objective)
    if not np.isfinite(objective(best)):
        return

    def loss(point: Floats) -> float:
        # SciPy's own bounds flatten a simplex that touches them; folding the space at the faces does not.
        return -objective(np.abs((point + 1) % 2 - 1))

    simplex = [best, *(best + np.eye(count) * np.where(best > 0.5, -1, 1) / (16 if count == 1 else 6))]
    options = {"initial_simplex": simplex, "xatol": TOLERANCE, "fatol": np.inf}
    with np.errstate(invalid="ignore"):
        minimize(loss, best, method="Nelder-Mead", options=options)


SEARCHES = {"scipy": scan_and_refine, "hill-climbing": climb}
