"""Stores in a plan."""

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.exact.store_rules import balance_energy, keep_one_mode, limit_load, link_starts
from headrace.bidding.problem import GENERATING, PUMPING
from headrace.network.parts.nodes import TOKEN_COST, Nodes, room_for
from headrace.network.plant import Plant, Position

_SIDES = {"generate": GENERATING, "pump": PUMPING}


class Stores:
    """With `exclusive`, every store has on/off states, and not only those that need them."""

    def __init__(self, nodes: Nodes, plant: Plant, exclusive: bool) -> None:
        lp, of, count = nodes.lp, plant.of_stores, len(plant.stores)
        self.nodes, self.energy_mwh = nodes, of("energy_mwh")
        self.power_mw = np.array([of(f"{side}_mw") for side in _SIDES])
        self.generate, self.pump, self.level = (nodes.variables(count) for _ in range(3))
        self.before = nodes.before(self.level)
        drawn, added = (1 / of("generate_efficiency"), self.generate), (of("pump_efficiency"), self.pump)
        balance_energy(lp, "storage", self.level, self.before, [drawn], [added], nodes.hours)
        self._left = [nodes.at_end(room_for(len(slope))) for slope, _ in plant.end_worth]
        for level, left in zip(self.level[nodes.tree.paths[:, -1]].T, self._left, strict=True):
            lp.rows("storage: energy left [MWh]", len(level), [(1, level), (-1, left)], 0, 0)
        self._switched = switched = np.flatnonzero(exclusive | (of("min_generate_mw") + of("min_pump_mw") > 0))
        self._starts: list[tuple[str, Ints, Ints]] = []
        on = [nodes.variables(len(switched)) for _ in _SIDES]
        self.on = np.hstack(on)
        if not len(switched):
            return
        keep_one_mode(lp, "storage", *on)
        for side, power, state in zip(_SIDES, (self.generate, self.pump), on, strict=True):
            limits = of(f"min_{side}_mw")[switched], of(f"{side}_mw")[switched]
            limit_load(lp, "storage", power[:, switched], state, *limits)
            if of(f"{side}_start_cost")[switched].any():
                starts, was_on = nodes.variables(len(switched)), nodes.before(state)
                link_starts(lp, "storage", starts, state, was_on)
                self._starts.append((side, starts, was_on[0]))

    def begin(self, plant: Plant, position: Position, share: Floats) -> None:
        """`share` [node, store] of each one's power is there."""
        nodes, lp = self.nodes, self.nodes.lp
        self._costs = [plant.of_stores(f"{side}_cost_per_mwh") * nodes.hours for side in _SIDES]
        for power, most_mw, cost in zip((self.generate, self.pump), self.power_mw, self._costs, strict=True):
            lp.set_bounds(power, 0.0, most_mw * share)
            nodes.earn(-cost, power)
            lp.gain[power] -= TOKEN_COST * nodes.probability
        lp.set_bounds(self.level, 0.0, self.energy_mwh)
        lp.set_bounds(self.before[0], position.stored_mwh, position.stored_mwh)
        lp.set_bounds(self.on, 0.0, 1.0)
        for left, worth in zip(self._left, plant.end_worth, strict=True):
            nodes.value_left(left, *worth)
        for side, starts, was_on in self._starts:
            nodes.earn(-plant.of_stores(f"{side}_start_cost")[self._switched], starts)
            lp.set_bounds(was_on, *[position.mode[self._switched] == _SIDES[side]] * 2)

    def still_ties(self, due: Ints | slice) -> None:
        """Let the token cost count in full on these nodes, however unlikely they are."""
        for power, cost in zip((self.generate, self.pump), self._costs, strict=True):
            self.nodes.lp.set_gains(power[due], -(self.nodes.probability * cost)[due] - TOKEN_COST)
