"""The n-1 scenarios as a tree, in which shared history is one set of nodes."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints

NO_LINE = -1


@dataclass(frozen=True, eq=False)
class Tree:
    """A node is one step, with the failures up to and including it. Scenario 0 has none, and holds the first nodes."""

    paths: Ints
    """[scenario, step]: the node."""
    chance: Floats
    """[scenario]"""
    step: Ints
    """[node]"""
    parent: Ints
    """[node]: the node before it; -1 in the first step."""
    line: Ints
    """[node]: the line or unit that has failed, or `NO_LINE`."""
    trade: Ints
    """[node]: the trade that it must keep. Nodes share one if they agree on the failures before its period."""

    @property
    def branches(self) -> bool:
        return len(self.step) > self.paths.shape[1]

    @property
    def probability(self) -> Floats:
        """[node]"""
        chances = np.repeat(self.chance, self.paths.shape[1])
        return np.bincount(self.paths.ravel(), chances, len(self.step)).astype(float)


def tree_of(period: Ints, no_failure: float = 1.0, chances: Floats | None = None, kept: Floats | None = None) -> Tree:
    """`period` [step] numbers each step's trade, and `chances` [line, step] are those of the failures.

    `kept` are the chances after a reduction. A failure that it drops leaves a single node, in no scenario: its later
    steps no longer count, but the trade of its own step must still be kept.
    """
    steps = np.arange(len(period))
    chances = np.zeros((0, len(period))) if chances is None else chances
    kept = chances if kept is None else kept
    lines, starts = np.nonzero(kept)
    dropped_line, dropped_step = np.nonzero((chances > 0) & (kept == 0))
    # A scenario leaves the trunk in the step of its failure, and its trades do so one period later.
    own = np.r_[np.ones((1, len(steps)), dtype=bool), steps >= starts[:, None]]
    paths = np.where(own, np.cumsum(own).reshape(own.shape) - 1, steps)
    scenario, step = np.nonzero(own)
    informed = period[step] > np.r_[period[-1], period[starts]][scenario]
    trades = np.r_[informed * scenario * len(steps) + period[step], period[dropped_step]]
    return Tree(
        paths=paths,
        chance=np.r_[no_failure, kept[lines, starts]],
        step=np.r_[step, dropped_step],
        parent=np.r_[np.where(step > 0, paths[scenario, step - 1], -1), dropped_step - 1],
        line=np.r_[np.r_[NO_LINE, lines][scenario], dropped_line],
        trade=np.unique(trades, return_inverse=True)[1],
    )
