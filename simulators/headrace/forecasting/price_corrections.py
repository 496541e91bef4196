"""The weights with which each slot's smoothed price is corrected, by ridge regression on earlier days.

The clues are: the gap between yesterday's last price and today's first; yesterday's error in that slot, over the day
and over the evening; how far a slower smoother's level and shape lie from this one's; the usual error on
that day of the week; Monday; and Friday.
"""

import numpy as np

from headrace.arrays import Floats

CLUES = 9
_DAY_H = 24
# What lasts of the gap at midnight, at once and then from each hour to the next.
_JOINED, _LASTING = 0.8, 0.9
# A slot also learns from those around it, less by this factor for each hour between them.
_SHARED = 0.6
_PENALTY, _HUBER, _ROUNDS = 10.0, 0.7, 3
_SETTLING_DAYS = 7


def joining_weights(slots: int) -> Floats:
    """[clue, slot]: with no history, days are only joined at midnight."""
    weights = np.zeros((CLUES, slots))
    weights[0] = _JOINED * _LASTING ** (np.arange(slots) * _DAY_H / slots)
    return weights


def fitted_weights(clues: Floats, error: Floats, miss: Floats) -> Floats:
    """From [day, clue, slot], the smoother's error [day, slot], and its usual miss [day], by which days count alike."""
    slots, whole = error.shape[1], np.isfinite(error).all(axis=1)
    prior = joining_weights(slots)
    usable = whole & (np.cumsum(whole) > _SETTLING_DAYS) & (miss > 1e-9)
    if not usable.any():
        return prior
    x = np.ascontiguousarray((clues[usable] / miss[usable, None, None]).transpose(2, 0, 1))
    y = (error[usable] / miss[usable, None]).T[..., None]
    hours = np.arange(slots) * _DAY_H / slots
    near = _SHARED ** np.abs(hours[:, None] - hours) * _DAY_H / slots
    # A spike is no more telling for its size, so large errors and large clues count less.
    leverage = 1 / np.maximum(np.abs(x).max(axis=2, keepdims=True) / 5, 1.0) ** 2
    trust = leverage
    for _ in range(_ROUNDS):
        trusted = (x * trust).transpose(0, 2, 1)
        moments, sums = (np.einsum("st,tij->sij", near, trusted @ part) for part in (x, y))
        weights = np.linalg.solve(moments + _PENALTY * np.eye(CLUES), sums + _PENALTY * prior.T[..., None])
        trust = leverage * _HUBER / np.maximum(np.abs(y - x @ weights), _HUBER)
    return np.ascontiguousarray(weights[..., 0].T)
