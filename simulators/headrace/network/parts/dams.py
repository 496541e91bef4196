"""Dams in a plan. Water is in MWh at the day's head and the best efficiency, as in the hourly market."""

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.exact.store_rules import link_starts
from headrace.network.parts.nodes import TOKEN_COST, Nodes, room_for
from headrace.network.plant import Plant, Position, View


class Dams:
    def __init__(self, nodes: Nodes, plant: Plant) -> None:
        lp, dams, hours = nodes.lp, plant.dams, nodes.hours
        self.nodes, self.count = nodes, len(dams)
        self.power, self.on, self.flow, self.spill, self.lacking, self.inflow, self.level, self._starts = (
            nodes.variables(self.count) for _ in range(8)
        )
        self.before, self._was_on, shape = nodes.before(self.level), nodes.before(self.on), self.power.shape
        self.whole = self.on[:, [dam.shape.machines.least_mw > 0 for dam in dams]]
        if not dams:
            return
        for number, dam in enumerate(dams):
            # So many units run at each point of the curve.
            flow_mw, power_mw = np.array(dam.shape.curve).T
            units = nodes.variables(len(flow_mw))
            for factor, total in ((1.0, self.on), (flow_mw, self.flow), (power_mw, self.power)):
                lp.rows("reservoir: its units", nodes.count, [(factor, units), (-1, total[:, number])], 0, 0)
        link_starts(lp, "reservoir", self._starts, self.on, self._was_on)
        moves = [(hours, self.flow), (hours, self.spill), (-hours, self.inflow), (-hours, self.lacking)]
        lp.rows("reservoir: water balance [MWh]", shape, [(1, self.level), (-1, self.before), *moves], 0, 0)
        self._least = lp.rows("reservoir: least flow [MW]", shape, [(1, self.flow), (1, self.spill)])
        last, self._under = self.level[nodes.tree.paths[:, -1]], nodes.at_end(self.count)
        self._cap = lp.rows("reservoir: water [MWh]", last.shape, [nodes.over_day(self.flow)])
        self._floor = lp.rows("reservoir: water kept [MWh]", last.shape, [(1, last), (1, self._under)])
        self._left = [nodes.at_end(room_for(len(dam.worth[0]))) for dam in dams]
        for level, left in zip(last.T, self._left, strict=True):
            lp.rows("reservoir: water left [MWh]", len(level), [(1, level), (-1, left)], 0, 0)

    def begin(self, plant: Plant, position: Position, share: Floats) -> None:
        """`share` [node, dam] of each one's power is there."""
        nodes, lp, dams = self.nodes, self.nodes.lp, plant.dams

        def of(key: str) -> Floats:
            return np.array([getattr(dam, key) for dam in dams], dtype=float)

        self._most_mw, self._least_mw = plant.dam_mw * share, of("least_mw")
        lp.set_bounds(self.on, 0.0, np.ceil(share * [dam.shape.machines.units for dam in dams] - 1e-6))
        lp.set_bounds(self.flow, 0.0, np.inf)
        lp.set_bounds(self.level, 0.0, np.maximum(of("top_mwh"), position.held_mwh))
        lp.set_bounds(self.before[0], position.held_mwh, position.held_mwh)
        lp.set_bounds(self._was_on[0], position.running, position.running)
        lp.set_row_bounds(self._least, self._least_mw, np.inf)
        lp.set_row_bounds(self._cap, -np.inf, np.maximum(of("cap_mwh") - position.turbined_mwh, 0.0))
        lp.set_row_bounds(self._floor, of("floor_mwh"), np.inf)
        nodes.earn([-dam.shape.start_cost for dam in dams], self._starts)
        # Water that is not there must not look like a way to avoid shedding.
        nodes.earn(-2 * np.maximum(of("steep"), plant.shed_penalty_per_mwh) * nodes.hours, self.lacking)
        nodes.earn_at_end(-of("steep"), self._under)
        lp.set_gains(self.spill, -TOKEN_COST * nodes.probability)
        for left, dam in zip(self._left, dams, strict=True):
            nodes.value_left(left, dam.worth[0], np.r_[dam.worth[1][:-1], np.inf])

    def show(self, view: View, later: slice, first: int) -> None:
        """The inflow is taken to stay as it is."""
        lp, now = self.nodes.lp, (self.nodes.tree.step == first)[later, None]
        lp.set_bounds(self.inflow[later], view.inflow_mw, view.inflow_mw)
        lp.set_bounds(self.lacking[later], 0.0, np.maximum(self._least_mw - view.inflow_mw, 0.0))
        lp.set_bounds(self.power[later], 0.0, np.minimum(self._most_mw[later], np.where(now, view.dam_mw, np.inf)))

    def settle(self, node: int, held_mwh: Floats) -> None:
        """Put the lake's true level in place of the fixed one. The step's inflow makes up the difference."""
        lp, level, inflow = self.nodes.lp, self.level[node], self.inflow[node]
        inflow_mw = lp.low[inflow] + (held_mwh - lp.low[level]) / self.nodes.hours[node]
        lp.set_bounds(inflow, inflow_mw, inflow_mw)
        lp.set_bounds(level, held_mwh, held_mwh)

    @property
    def state(self) -> Ints:
        return np.c_[self.level, self.on, self.flow]
