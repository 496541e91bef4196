"""Risk measures."""

import numpy as np
from numpy.typing import ArrayLike


def cvar(profits: ArrayLike, confidence: float, weights: ArrayLike | None = None) -> float:
    """Mean of the worst `1 - confidence` of the outcomes. One that straddles the edge counts in part."""
    outcomes = np.asarray(profits, dtype=float)
    chances = np.ones(len(outcomes)) if weights is None else np.asarray(weights, dtype=float)
    order = np.argsort(outcomes)
    counted = np.diff(np.minimum(np.cumsum(chances[order]) / chances.sum(), 1.0 - confidence), prepend=0.0)
    return float((counted * outcomes[order]).sum() / counted.sum())
