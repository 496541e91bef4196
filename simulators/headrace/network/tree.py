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
    line: Ints
    """[node]: the line that has failed, or `NO_LINE`."""
    trade: Ints
    """[node]: the trade that it must keep. Nodes share one if they agree on the failures before its period."""

    @property
    def step(self) -> Ints:
        """[node]"""
        return self._by_node(np.arange(self.paths.shape[1]))

    @property
    def parent(self) -> Ints:
        """[node]: the node before it; -1 in the first step."""
        return self._by_node(np.c_[np.full(len(self.paths), -1), self.paths[:, :-1]])

    @property
    def probability(self) -> Floats:
        """[node]"""
        return np.bincount(self.paths.ravel(), np.repeat(self.chance, self.paths.shape[1]))

    def _by_node(self, values: Ints) -> Ints:
        nodes = np.empty(len(self.line), dtype=int)
        nodes[self.paths] = values
        return nodes


def tree_of(period: Ints, no_failure: float = 1.0, chances: Floats | None = None) -> Tree:
    """`period` [step] numbers each step's trade, and `chances` [line, step] are those of the failures."""
    steps = np.arange(len(period))
    chances = np.zeros((0, len(period))) if chances is None else chances
    lines, starts = np.nonzero(chances)
    # A scenario leaves the trunk in the step of its failure, and its trades do so one period later.
    own = np.r_[np.ones((1, len(steps)), dtype=bool), steps >= starts[:, None]]
    paths = np.where(own, np.cumsum(own).reshape(own.shape) - 1, steps)
    scenario, step = np.nonzero(own)
    informed = period[step] > np.r_[period[-1], period[starts]][scenario]
    trade = np.unique(informed * scenario * len(steps) + period[step], return_inverse=True)[1]
    return Tree(paths, np.r_[no_failure, chances[lines, starts]], np.r_[NO_LINE, lines][scenario], trade)
