"""Flexible demands in a plan."""

import numpy as np

from headrace.network.parts.nodes import Nodes
from headrace.network.plant import Plant, View
from headrace.programme import Term


class Demands:
    def __init__(self, nodes: Nodes, plant: Plant) -> None:
        lp, demands = nodes.lp, plant.grid.demands
        self.nodes, self.power, self.shed = nodes, nodes.variables(len(demands)), nodes.variables(len(demands))
        self.before = nodes.before(self.power)
        lp.rows("demand: shedding [MW]", self.power.shape, [(1, self.power), (-1, self.shed)], low=0)
        rates = np.array([[d.ramp_up_mw_per_h, d.ramp_down_mw_per_h] for d in demands], dtype=float).reshape(-1, 2)
        self._ramped = ramped = np.flatnonzero(~np.isnan(rates).all(axis=1))
        self._usual_mw = np.nan_to_num(rates, nan=np.inf).T[:, None] * nodes.length_h[:, None]
        now = self.power[:, ramped]
        self._ramps = lp.rows("demand: ramp [MW]", now.shape, [(1, now), (-1, self.before[:, ramped])])
        self.daily_mwh = np.array([demand.min_daily_mwh for demand in demands], dtype=float)
        self._owing = owing = np.flatnonzero(self.daily_mwh)
        self._unmet = nodes.at_end(len(owing))
        terms: list[Term] = [nodes.over_day(self.power[:, owing]), (1, self._unmet)]
        self._daily = lp.rows("demand: daily energy [MWh]", self._unmet.shape, terms)

    def begin(self, plant: Plant, view: View) -> None:
        nodes, lp, step, penalty = self.nodes, self.nodes.lp, self.nodes.tree.step, plant.shed_penalty_per_mwh
        lp.set_bounds(self.power, view.low_mw[step], view.high_mw[step])
        lp.set_bounds(self.before[0], *[np.nan_to_num(view.position.demand_mw)] * 2)
        nodes.earn(view.utility_per_mwh[step] * nodes.hours, self.power)
        nodes.earn(-(view.utility_per_mwh[step] + penalty) * nodes.hours, self.shed)
        # Energy never asked for is shed too. It weighs a little more, so that shedding shows in its own period.
        nodes.earn_at_end(-1.01 * penalty, self._unmet)
        self.owed_mwh = self.daily_mwh - view.position.used_mwh
        lp.set_row_bounds(self._daily, self.owed_mwh[self._owing], np.inf)
        # Where a power limit moves faster than the ramp allows, the limit wins.
        self.ramp_mw = self._usual_mw.copy()
        """[up or down, step, demand]"""
        self.ramp_mw[:, 1:] = np.maximum(self.ramp_mw[:, 1:], np.diff([view.low_mw, -view.high_mw], axis=1))
        self._jumps = np.r_[True, np.diff([view.low_mw, view.high_mw], axis=1).any(axis=(0, 2))].tolist()
        up_mw, down_mw = self.ramp_mw[:, step][..., self._ramped]
        lp.set_row_bounds(self._ramps, -down_mw, up_mw)

    def show(self, view: View, first: int) -> None:
        """The ramp of step `first`, from the power before it. The first step of all has none."""
        if not self._jumps[first]:
            return
        was_mw, usual_mw = view.position.demand_mw, self._usual_mw[:, first]
        ramp_mw = np.maximum(usual_mw, (view.low_mw[0] - was_mw, was_mw - view.high_mw[0]))
        self.ramp_mw[:, first] = ramp_mw = np.fmin(ramp_mw, np.inf)
        rows = self._ramps[self.nodes.tree.step == first]
        self.nodes.lp.set_row_bounds(rows, -ramp_mw[1, self._ramped], ramp_mw[0, self._ramped])
