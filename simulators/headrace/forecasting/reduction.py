"""A few weighted scenarios that stand for many."""

import numpy as np

from headrace.arrays import Floats, Ints


def forward_selection(samples: Floats, count: int, weights: Floats | None = None) -> tuple[Ints, Floats]:
    """Pick up to `count` rows, each the one that most shortens the mean distance to the nearest picked.

    Gives their numbers, and the weight of the rows nearest to each. Rows that are alike are picked once.
    """
    from scipy.spatial.distance import cdist

    flat = samples.reshape(len(samples), -1)
    weights = np.full(len(flat), 1 / len(flat)) if weights is None else weights
    distance, nearest = cdist(flat, flat), np.full(len(flat), np.inf)
    picked: list[int] = []
    while len(picked) < count and (nearest[weights > 0] > 1e-9).any():
        picked.append(int((np.minimum(distance, nearest) @ weights).argmin()))
        nearest = np.minimum(nearest, distance[picked[-1]])
    return np.array(picked), np.bincount(distance[picked].argmin(axis=0), weights, len(picked)).astype(float)


def representatives(samples: Floats, count: int, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Up to `count` scenarios and their weights, with the samples' mean in every column and most of their spread.

    Selection favours middling rows, which would understate the risk. So in each column the picked rows keep their
    order, and take the mean of the samples over their own share of the probability.
    """
    weights = np.full(len(samples), 1 / len(samples)) if weights is None else weights
    picked, chances = forward_selection(samples, count, weights)
    flat = samples.reshape(len(samples), -1)
    kept = np.empty((len(picked), flat.shape[1]))
    for number, column in enumerate(flat.T):
        order, ranks = np.argsort(column, kind="stable"), np.argsort(column[picked], kind="stable")
        below = np.r_[0.0, np.cumsum(weights[order])], np.r_[0.0, np.cumsum((weights * column)[order])]
        kept[ranks, number] = np.diff(np.interp(np.r_[0.0, np.cumsum(chances[ranks])], *below)) / chances[ranks]
    kept = kept.clip(flat.min(axis=0), flat.max(axis=0))
    return kept.reshape(len(picked), *samples.shape[1:]), chances / chances.sum()
