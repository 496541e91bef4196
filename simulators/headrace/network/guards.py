"""The stochastic model without its tree: each failure in each step is tried on the plan, and answers with cuts.

A failure is weighed twice. In its own period the trade must be kept, and demand may have to be shed for it. Over the
rest of the day, taken as one block, demand may fall short of its daily energy. Both are convex in the state before the
step, so Benders' cuts hold for the day, until that step's own weather is seen.
"""

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import SolveError
from headrace.network.parts.dams import Dams
from headrace.network.parts.demands import Demands
from headrace.network.parts.stores import Stores
from headrace.network.plant import Plant, View
from headrace.network.shedding import HIGH, LOW, MISSED, SHED, Failures, failures_of, weigh_failures

_NOW, _REST = 0, 1
_KEPT_MW, _LATER_KEPT_MW = 1e-6, 1e-3
# A cut on shedding must be worth this share of what the demands' greatest power costs in the step.
_WORTH_A_CUT = 1e-4
_SHED_ROUNDS, _MOST_ROUNDS = 30, 1000
_LAST_RESORT = 5.0


class Guards:
    """Columns: the assets, the demands' least and further power, the connections, the trade and its two misses."""

    def __init__(self, stores: Stores, demands: Demands, dams: Dams, trade: Ints) -> None:
        self.nodes, self.stores, self.demands, self.dams, self.trade = stores.nodes, stores, demands, dams, trade
        self.cost = self.nodes.variables(2).T
        """[SHED or MISSED, step]: the expected penalty, and the most that a trade misses by."""
        self._failures: dict[bytes, Failures] = {}

    def begin(self, plant: Plant, view: View) -> None:
        lp, grid, assets = self.nodes.lp, plant.grid, len(plant.asset_bus)
        count, steps = len(grid.demands), len(view.length_h)
        self.plant, self._least, self._more = plant, *(slice(k, k + count) for k in (assets, assets + count))
        self.failures = self._failures_of(plant, view)
        self._cuts, self._cut_steps = np.zeros((2, 0), dtype=int)
        lp.set_gains(self.cost, [[-1.0], [0.0]])
        lp.set_bounds(self.cost[MISSED], 0.0, 0.0)
        self._rating = rating = np.zeros((steps, 2, 2, len(self.failures.serving)))
        """[step, _NOW or _REST, LOW or HIGH, column]"""
        (_, stores, dams), self._hours = plant.kinds, np.zeros((steps, 2, 1))
        self._hours[:, _REST, 0] = np.cumsum(view.length_h[::-1])[::-1]
        rating[..., LOW, stores], rating[..., HIGH, stores] = -self.stores.power_mw[1], self.stores.power_mw[0]
        rating[..., HIGH, dams] = plant.dam_mw
        self._low_mw, self._high_mw = (np.stack([mw, self._rest(mw, view)], 1) for mw in (view.low_mw, view.high_mw))
        rating[..., HIGH, self._least] = rating[..., HIGH, self._more] = self._high_mw
        rating[..., LOW, self._more.stop : -2] = -np.r_[grid.import_mw, plant.import_mw]
        rating[..., HIGH, self._more.stop :] = np.r_[grid.export_mw, plant.export_mw, np.inf, np.inf]
        rating[:, _NOW, :, -3] = -np.inf, np.inf
        self._reach = np.zeros_like(rating) + np.array([[-np.inf], [np.inf]])
        self._tried = np.full_like(rating, np.nan)
        self._amount, self._slope = np.zeros((2, steps, 2)), np.zeros((2, *rating.shape))
        self._drawn = 1 / plant.of_stores("generate_efficiency")
        self._added = plant.of_stores("pump_efficiency")
        self._made = np.array([dam.shape.curve[-1][1] / max(dam.shape.curve[-1][0], 1e-9) for dam in plant.dams])
        self._small = _WORTH_A_CUT * view.length_h * view.high_mw.sum(axis=1) * max(np.abs(view.price).mean(), 1.0)
        self._earlier_h = np.tril(np.ones((steps, steps)), -1) * view.length_h

    def show(self, view: View, first: int) -> None:
        """The steps of the period that is due are tried anew."""
        lp, (sites, _, dams), later = self.nodes.lp, self.plant.kinds, slice(first, None)
        due = int(np.count_nonzero(view.period == 0))
        self.first, self._rounds, self._due = first, 0, first + due
        self._tried[first : self._due], was_mw = np.nan, self._rating[first : self._due].copy()
        # A trade must be kept to the end of its period.
        rating, hours = self._rating[later, :, HIGH], self._hours[later, _NOW, 0]
        rating[:, _NOW, sites], rating[:, _REST, sites] = view.output_mw, self._rest(view.output_mw, view)
        rating[:due, _NOW, sites] = np.minimum.accumulate(view.output_mw[due - 1 :: -1])[::-1]
        hours[:], hours[:due] = view.length_h, np.cumsum(view.length_h[due - 1 :: -1])[::-1]
        rating[0, _NOW, dams], self._inflow_mw = view.dam_mw, np.maximum(view.inflow_mw, 0.0)
        # With no more power than was expected, the cuts so far still hold.
        if self.plant.dams or (self._rating[first : self._due] > was_mw + 1e-9).any():
            lp.set_row_bounds(self._cuts[self._cut_steps < self._due], -np.inf, np.inf)
        self._weight = self.plant.shed_penalty_per_mwh * self.nodes.length_h[:, None] * self._hours[..., 0]
        if view.trade_mw is not None:
            # The first step has been seen to bring no failure.
            self.first += 1
            missed = self.cost[MISSED, self.first : self._due]
            lp.set_bounds(missed, 0.0, np.inf)
            lp.set_gains(missed, -_LAST_RESORT * self.plant.shed_penalty_per_mwh * hours[1:due])

    def cut(self, values: Floats) -> bool:
        """Add the cuts that this solution breaks, and say whether there were any."""
        self._rounds += 1
        if self._rounds > _MOST_ROUNDS:
            raise SolveError('no trade was found that survives every failure; set solver.engine = "exact"')
        ramped, owing, open_above = self._try(values)
        amount = np.array([(self._amount[SHED] * self._weight).sum(axis=1), self._amount[MISSED, :, _NOW]])
        excess = amount - values[self.cost]
        excess[SHED] -= self._small + 1e-6 if self._rounds <= _SHED_ROUNDS else np.inf
        excess[MISSED] -= np.where(np.arange(len(self.trade)) < self._due, _KEPT_MW, _LATER_KEPT_MW)
        aim, step = np.nonzero(excess[:, self.first :] > 0)
        if not len(aim):
            return False
        step += self.first
        weight = np.where(aim[:, None] == SHED, self._weight[step], (1.0, 0.0))
        slope = self._slope[aim, step] * weight[..., None, None]
        (_, stores, dams), hours, cut = self.plant.kinds, self._hours[step], np.arange(len(aim))[:, None]
        up, down, rise = slope[:, :, HIGH], slope[:, :, LOW], np.zeros((len(aim), len(values)))
        by_level = (up[..., stores] / self._drawn + down[..., stores] / self._added) / hours
        rise[cut, self.stores.before[step]] = by_level.sum(axis=1)
        rise[cut, self.dams.before[step]] = (up[..., dams] * self._made / hours).sum(axis=1)
        rise[cut[:, 0], self.trade[step]] = up[:, _NOW, -3] + down[:, _NOW, -3]
        by_most = up[..., self._more] * open_above[step]
        by_least = up[..., self._least] - by_most
        by_owed = by_least[:, _REST] * owing[step] / hours[:, _REST]
        rise[:, self.demands.power] = -self._earlier_h[step][..., None] * by_owed[:, None]
        rise[cut, self.demands.before[step]] += by_least[:, _NOW] * ramped[LOW][step]
        rise[cut, self.demands.before[step]] += by_most[:, _NOW] * ramped[HIGH][step]
        rise[np.abs(rise) < 1e-9] = 0.0
        low = amount[aim, step] - rise @ values
        rise[cut[:, 0], self.cost[aim, step]] = -1.0
        self._cuts = np.concatenate([self._cuts, self.nodes.lp.add_cuts(-rise, low)])
        self._cut_steps = np.concatenate([self._cut_steps, step])
        return True

    def _try(self, values: Floats) -> tuple[tuple[Bools, Bools], Bools, Bools]:
        """Weigh the failures wherever the state has moved. Gives where that state, and not a limit, binds a demand."""
        (_, stores, dams), reach, hours, demands = self.plant.kinds, self._reach, self._hours, self.demands
        level_mwh = values[self.stores.before][:, None]
        reach[:, :, HIGH, stores] = np.maximum(level_mwh, 0.0) / self._drawn / hours
        reach[:, :, LOW, stores] = np.minimum(level_mwh - self.stores.energy_mwh, 0.0) / self._added / hours
        held_mwh = np.maximum(values[self.dams.before][:, None], 0.0)
        reach[:, :, HIGH, dams] = (held_mwh / hours + self._inflow_mw) * self._made
        reach[:, _NOW, :, -3] = values[self.trade][:, None]
        was_mw, least_mw, most_mw = values[demands.before], self._low_mw.copy(), self._high_mw.copy()
        highest_mw, lowest_mw = was_mw + demands.ramp_mw[0], was_mw - demands.ramp_mw[1]
        owed_mw = (demands.owed_mwh - self._earlier_h @ values[demands.power]) / hours[:, _REST]
        ramped, owing = (lowest_mw > least_mw[:, _NOW], highest_mw < most_mw[:, _NOW]), owed_mw > least_mw[:, _REST]
        np.maximum(least_mw[:, _NOW], lowest_mw, out=least_mw[:, _NOW])
        np.maximum(least_mw[:, _REST], owed_mw, out=least_mw[:, _REST])
        np.minimum(most_mw[:, _NOW], highest_mw, out=most_mw[:, _NOW])
        reach[:, :, HIGH, self._least], reach[:, :, HIGH, self._more] = least_mw, np.maximum(most_mw - least_mw, 0.0)
        later = slice(self.first, None)
        moved = np.zeros(reach.shape[:2], dtype=bool)
        moved[later] = (reach[later] != self._tried[later]).any(axis=(2, 3))
        self._tried[later], self._amount[:, moved], self._slope[:, moved] = reach[later], 0.0, 0.0
        cases = (moved.size, *reach.shape[2:])
        found = self._amount.reshape(2, -1), self._slope.reshape(2, *cases)
        given = self._rating.reshape(cases), reach.reshape(cases), np.flatnonzero(moved)
        if not weigh_failures(self.failures, *given, *found):
            raise SolveError('the effect of a failure could not be found; set solver.engine = "exact"')
        return ramped, owing, most_mw > least_mw - 1e-9

    def _rest(self, power_mw: Floats, view: View) -> Floats:
        """The mean from each step to the day's end."""
        energy_mwh = np.cumsum((power_mw * view.length_h[:, None])[::-1], axis=0)[::-1]
        return energy_mwh / self._hours[-len(power_mw) :, _REST]

    def _failures_of(self, plant: Plant, view: View) -> Failures:
        rates, assets, demands = plant.failure_rates(view.out), len(plant.asset_bus), len(plant.grid.demands)
        outages = [view.out | {failed} for failed in np.flatnonzero(rates).tolist()]
        shares = np.array([plant.shares(out) for out in outages]).reshape(len(outages), assets)
        if (key := rates.tobytes() + shares.tobytes()) not in self._failures:
            joints, rules = len(plant.grid.export_mw), []
            columns = assets + 2 * demands + joints + 3
            trade = np.r_[np.zeros(assets + 2 * demands), np.ones(joints), -1.0, 1.0, -1.0]
            for out in outages:
                factors, low, high = plant.rules(out)
                made, drawn, sold = np.split(factors, [assets, assets + demands], axis=1)
                rows = np.c_[made, -drawn, -drawn, -sold, np.zeros((len(low), 3))]
                rules.append((np.vstack([rows, trade]), np.c_[[low, high], [0.0, 0.0]]))
            serving, share = np.zeros(columns), np.ones((len(outages), columns))
            serving[self._least], share[:, :assets] = 1.0, shares
            self._failures = {key: failures_of(rates[rates > 0], share, rules, serving)}
        return self._failures[key]
