"""What the parts of a plan share: its programme, its tree and its money."""

import numpy as np
from numpy.typing import ArrayLike

from headrace.arrays import Floats, Ints
from headrace.network.outage_tree import Tree
from headrace.network.solving.kept import KeptProgramme

# A token cost on each MWh that a store moves or a dam spills, so that a tie goes to standing still.
TOKEN_COST = 1e-5


class Nodes:
    def __init__(self, lp: KeptProgramme, tree: Tree, length_h: Floats) -> None:
        self.lp, self.tree, self.count, self.length_h = lp, tree, len(tree.step), length_h
        self.hours, self.probability = length_h[tree.step, None], tree.probability[:, None]
        self.money: list[tuple[Floats, Ints]] = []
        """Each scenario's profit, with the penalties and the worth of what is left: terms of [scenario, ...]."""

    def variables(self, count: int, low: ArrayLike = 0.0, high: ArrayLike = np.inf) -> Ints:
        """[node, count]"""
        return self.lp.variables((self.count, count), low, high)

    def at_end(self, count: int) -> Ints:
        """Variables [scenario, count]."""
        return self.lp.variables((len(self.tree.chance), count))

    def before(self, variables: Ints) -> Ints:
        """Each node's parent's variables. Those before the first step are new, and are to be fixed."""
        return np.r_[variables, self.lp.variables((1, variables.shape[1]))][self.tree.parent]

    def earn(self, gain: ArrayLike, variables: Ints) -> None:
        money = np.broadcast_to(np.asarray(gain, dtype=float), variables.shape)
        self.lp.set_gains(variables, self.probability * money)
        self.money.append((money[self.tree.paths], variables[self.tree.paths]))

    def earn_at_end(self, gain: Floats | float, variables: Ints) -> None:
        self.lp.set_gains(variables, self.tree.chance[:, None] * gain)
        self.money.append((np.broadcast_to(gain, variables.shape), variables))

    def value_left(self, left: Ints, slope: Floats, length_mwh: Floats) -> None:
        """Give the pieces of a level at midnight their worth. Any that are spare stay empty."""
        pieces = np.zeros((2, left.shape[1]))
        pieces[:, : len(slope)] = slope, length_mwh
        self.earn_at_end(pieces[0], left)
        self.lp.set_bounds(left, 0.0, pieces[1])

    def over_day(self, variables: Ints) -> tuple[Floats, Ints]:
        """The term of each scenario's energy, for rows [scenario, ...]."""
        return self.length_h, variables[self.tree.paths].transpose(0, 2, 1)


def room_for(pieces: int) -> int:
    """A count that few days exceed, so that they can share a programme."""
    return 1 << (max(pieces, 1) - 1).bit_length()
