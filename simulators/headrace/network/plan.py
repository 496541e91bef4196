"""The plant's physics on a tree of nodes. All three models are this programme, with another tree or objective."""

from itertools import pairwise

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.network.guards import Guards
from headrace.network.outage_tree import NO_LINE, Tree
from headrace.network.parts.dams import Dams
from headrace.network.parts.demands import Demands
from headrace.network.parts.nodes import Nodes
from headrace.network.parts.stores import Stores
from headrace.network.plant import Action, Plant, View
from headrace.network.solving.kept import KeptProgramme
from headrace.programme import Programme, Solution, Term

ROUNDING_MW = 1e-6
# Breaking a fixed trade weighs this many times as much as shedding, so it is the last resort.
_LAST_RESORT = 100.0


def add_cvar(lp: Programme, profit: list[Term], chance: Floats, confidence: float, weight: float) -> None:
    """Add `weight` times the CVaR of each scenario's `profit` to the objective, in Rockafellar and Uryasev's form."""
    # Rounding must not make the tail more than the whole distribution, or the threshold would run off.
    tail = min(1.0 - confidence, float(chance.sum()) * (1 - 1e-12))
    threshold = lp.variables(1, low=-np.inf, gain=weight)
    below = lp.variables(len(chance), gain=-weight * chance / tail)
    lp.rows("the worst outcomes", len(chance), [*profit, (1, below), (-1, threshold)], low=0)


class Plan:
    """Variables are [node, ...]. It can be opened again for any day of the same shape.

    Without branches it also rolls on: `carry_out` fixes a step, and `show` gives it the next one's view.
    """

    def __init__(
        self,
        plant: Plant,
        view: View,
        tree: Tree,
        exclusive: bool = False,
        compiled: bool = False,
        guarded: bool = False,
    ) -> None:
        self.lp = lp = KeptProgramme(compiled)
        self.tree, self.nodes = tree, Nodes(lp, tree, view.length_h)
        nodes, grid = self.nodes, plant.grid
        self.output = nodes.variables(len(plant.site_mw))
        self.exchange = nodes.variables(len(grid.export_mw), -grid.import_mw, grid.export_mw)
        self.trade, self.missed = lp.variables(int(tree.trade.max()) + 1), nodes.variables(2)
        self._trade = self.trade[tree.trade]
        terms: list[Term] = [(1, self.exchange), (-1, self._trade), (np.array([1, -1]), self.missed)]
        lp.rows("the trade with the grid [MW]", nodes.count, terms, 0, 0)
        self.stores, self.demands, self.dams = (
            Stores(nodes, plant, exclusive),
            Demands(nodes, plant),
            Dams(nodes, plant),
        )
        self._add_network(plant, view)
        self.guards = Guards(self.stores, self.demands, self.dams, self._trade) if guarded else None
        self._bar, self._excess = lp.variables(1), nodes.variables(1)[:, 0]
        self._whole = np.c_[self.stores.on, self.dams.whole]
        self._state = np.c_[self.stores.level, self.stores.on, self.demands.power, self.dams.state]
        self._weight_h = nodes.probability * nodes.hours
        read = [self.exchange, self.output, self.stores.generate, self.stores.pump, self.stores.level]
        read += [self.demands.power, self.demands.shed, self.dams.power, self.dams.on]
        self._read, edges = np.c_[self._trade, *read], np.cumsum([1, *(part.shape[1] for part in read)]).tolist()
        self._parts = [slice(*pair) for pair in pairwise(edges)]
        self.begin(plant, view)

    def begin(self, plant: Plant, view: View) -> None:
        lp, nodes, tree, (sites, stores, dams) = self.lp, self.nodes, self.tree, plant.kinds
        lp.restart()
        nodes.money.clear()
        self.plant, self.first, self._price_cuts = plant, 0, np.zeros((0, 2), dtype=int)
        failures, failure = np.unique(tree.line, return_inverse=True)
        share = np.array([plant.shares(view.out | {line} - {NO_LINE}) for line in failures.tolist()])[failure]
        self._site_share = share[:, sites]
        nodes.earn(view.price[tree.step, None] * nodes.hours, self.exchange)
        lp.set_bounds(self.trade, -plant.import_mw, plant.export_mw)
        lp.set_bounds(self.missed, 0.0, 0.0)
        lp.set_gains(self.missed, 0.0)
        self.stores.begin(plant, view.position, share[:, stores])
        self.demands.begin(plant, view)
        if self.dams.count:
            self.dams.begin(plant, view.position, share[:, dams])
        if self.guards:
            self.guards.begin(plant, view)
        self.show(view)

    def show(self, view: View) -> None:
        """Take in all that can change within a day."""
        lp, nodes, first, later = self.lp, self.nodes, self.first, slice(self.first, None)
        self.view, step = view, self.tree.step if self.tree.branches else slice(None)
        due: slice | Ints = slice(first, first + int(view.period.searchsorted(1)))
        self.due = due = np.flatnonzero(view.period[step] == 0) if self.tree.branches else due
        lp.gain[self.exchange[later]] = view.price[step, None] * self._weight_h[later]
        lp.high[self.output[later]] = view.output_mw[step] * self._site_share[later]
        # A trade of zero can always be kept, by shedding and curtailing. Only a fixed one may have to be broken.
        if view.trade_mw is not None:
            soon = np.maximum(nodes.probability[due], 0.05) * np.where(self.tree.step[due, None] == first, 2, 1)
            lp.set_gains(self.missed[due], -_LAST_RESORT * self.plant.shed_penalty_per_mwh * nodes.hours[due] * soon)
            lp.set_bounds(self.missed[due], 0.0, np.inf)
            lp.set_bounds(self._trade[due], view.trade_mw, view.trade_mw)
        if self.tree.branches:
            self.stores.still_ties(self.due)
        self.demands.show(view, first)
        if self.dams.count:
            self.dams.show(view, later, first)
        if self.guards:
            self.guards.show(view, first)

    def solve(self) -> Solution:
        """On/off states are whole numbers in the period that is due, and shares in later ones."""
        whole = self._whole[self.due].ravel()
        # Most cuts can be found without the search for whole numbers.
        for integers in (whole[:0], whole) if self.guards and len(whole) else (whole,):
            solution = self.lp.solve_whole(integers)
            while self.guards and self.guards.cut(solution.values):
                solution = self.lp.solve_whole(integers)
        return solution

    def carry_out(self, solution: Solution, view: View) -> None:
        """Fix the first step as solved, and go on to the next one's `view`."""
        state = self._state[self.first]
        self.lp.low[state] = self.lp.high[state] = solution[state]
        if self.dams.count:
            self.dams.settle(self.first, view.position.held_mwh)
        self.first += 1
        self.show(view)

    def weigh_risk(self, confidence: float, weight: float) -> None:
        add_cvar(self.lp, list(self.nodes.money), self.tree.chance, confidence, weight)
        self.lp.gain[self.missed] *= 1 + weight

    def guard_price(self, deviation: Floats, periods: Floats, budget: float) -> None:
        """Subtract the most that prices `deviation` [step] off could cost, in `budget` of the steps' `periods`.

        This is Bertsimas and Sim's dual, on a tree with no branches. A step's two rows go once its price is known.
        """
        lp, nodes = self.lp, np.arange(self.nodes.count)
        if not len(self._price_cuts):
            lp.set_gains(self._bar, -budget)
            lp.set_gains(self._excess, -periods)
            factors = np.zeros((len(nodes), 2, len(lp.gain)))
            factors[..., self._bar] = factors[nodes, :, self._excess] = 1.0
            factors[nodes, :, self._trade] = np.outer(deviation * self.view.length_h / periods, (1, -1))
            self._price_cuts = lp.add_cuts(factors.reshape(2 * len(nodes), -1), np.zeros(2 * len(nodes))).reshape(-1, 2)
        lp.set_row_bounds(self._price_cuts[self.due], -np.inf, np.inf)

    def profits(self, solution: Solution) -> Floats:
        """[scenario], as the objective counts them, of a plan that has just been opened."""
        count, money = len(self.tree.chance), self.nodes.money
        return np.sum([(gain * solution[part]).reshape(count, -1).sum(axis=1) for gain, part in money], axis=0)

    def wastes(self, solution: Solution) -> bool:
        """Whether a store pumps and generates at once in the period that is due."""
        stores, due = self.stores, self.due
        return bool(
            np.count_nonzero(np.minimum(solution[stores.generate[due]], solution[stores.pump[due]]) > ROUNDING_MW)
        )

    def action(self, solution: Solution) -> Action:
        """In the first step, if nothing more fails."""
        values = solution[self._read[self.first]]
        values[np.abs(values) <= ROUNDING_MW / 10] = 0.0
        grid_mw, output_mw, generate_mw, pump_mw, level_mwh, *others = (values[part] for part in self._parts)
        stored_mwh = np.minimum(np.maximum(level_mwh, 0.0), self.stores.energy_mwh)
        return Action(values[0], grid_mw, output_mw, generate_mw - pump_mw, stored_mwh, *others)

    def _add_network(self, plant: Plant, view: View) -> None:
        rows = []
        for line in np.unique(self.tree.line).tolist():
            nodes = np.flatnonzero(self.tree.line == line)
            factors, low, high = plant.rules(view.out | {line} - {NO_LINE})
            rule = np.tile(np.arange(len(low)), len(nodes))
            rows.append((np.repeat(nodes, len(low)), factors[rule], low[rule], high[rule]))
        node, factors, low, high = (np.concatenate(parts) for parts in zip(*rows, strict=True))
        site, store, dam = (factors[:, kind] for kind in plant.kinds)
        demand, joint = np.split(factors[:, len(plant.asset_bus) :], [len(plant.grid.demands)], axis=1)
        terms: list[Term] = [
            (site, self.output[node]),
            (store, self.stores.generate[node]),
            (-store, self.stores.pump[node]),
            (dam, self.dams.power[node]),
            (-demand, self.demands.power[node]),
            (demand, self.demands.shed[node]),
            (-joint, self.exchange[node]),
        ]
        self.lp.rows("the network: a balance or a limit [MW]", len(node), terms, low, high)
