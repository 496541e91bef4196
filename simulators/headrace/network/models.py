"""The deterministic, robust and stochastic models."""

from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.network.failures import failure_chances, reduced
from headrace.network.outage_tree import Tree, tree_of
from headrace.network.plan import Plan
from headrace.network.plant import Plant, View
from headrace.programme import Solution
from headrace.study.sections.network import ModelName, Robust, Stochastic

# Beyond this, one plan takes gigabytes.
_MOST_NODES = 100_000


@dataclass(frozen=True)
class Model:
    name: ModelName
    period_h: float
    """Length of a decision period."""
    robust: Robust
    stochastic: Stochastic
    fast: bool = True

    @property
    def risk_weight(self) -> float:
        return self.stochastic.risk_weight if self.name == "stochastic" else 0.0

    @property
    def on_tree(self) -> bool:
        """Whether failures are weighed on the tree, and not by cuts."""
        return self.name == "stochastic" and (not self.fast or self.stochastic.needs_tree)

    def guards(self, plant: Plant, view: View, spent: bool) -> bool:
        """Once a line has failed today, the one failure of n-1 is `spent`."""
        return self.name == "stochastic" and not spent and bool(plant.failure_rates(view.out).any())

    def tree(self, plant: Plant, view: View) -> Tree:
        if not self.guards(plant, view, False):
            return tree_of(view.period)
        rate_per_h = plant.failure_rates(view.out)
        none, chances = failure_chances(rate_per_h, view.length_h, seen_first=view.trade_mw is not None)
        kept = reduced(chances, view.length_h, self.stochastic.failure_times)
        nodes = int((len(view.period) - np.nonzero(kept)[1]).sum())
        if nodes > _MOST_NODES:
            raise InputError(
                f"network: the stochastic tree would have {nodes:,} nodes, and {_MOST_NODES:,} is the most; give a "
                "small network.stochastic.failure_times, a longer outlook_minutes, or fewer lines a failure rate"
            )
        return tree_of(view.period, none, chances, kept)

    def solve(self, plant: Plant, view: View) -> tuple[Plan, Solution]:
        """The model as it is published, in a programme of its own for HiGHS."""
        tree = self.tree(plant, view)
        # Pumping and generating at once seldom pays, so the slower programme that forbids it is seldom needed.
        for exclusive in (False, True):
            plan = Plan(plant, self.feared(view), tree, exclusive)
            solution = self.solved(plan)
            if not plan.wastes(solution):
                break
        return plan, solution

    def feared(self, view: View) -> View:
        """The view on which it plans."""
        return replace(view, output_mw=self._worst_output_mw(view)) if self._is_robust else view

    def solved(self, plan: Plan) -> Solution:
        """With the model's own objective."""
        view = plan.view
        if self._is_robust:
            deviation = self.robust.price_interval * np.abs(view.price) * (view.period > 0)
            plan.guard_price(deviation, view.length_h / self.period_h, self.robust.budget_periods)
        if self.risk_weight and len(plan.tree.chance) > 1:
            plan.weigh_risk(self.stochastic.confidence, self.risk_weight)
        return plan.solve()

    @property
    def _is_robust(self) -> bool:
        return self.name == "robust" and self.robust.budget_periods > 0

    def _worst_output_mw(self, view: View) -> Floats:
        """Wind and sun at the foot of their interval, in the budget's count of periods where they are worth most."""
        periods = view.length_h / self.period_h * (view.period > 0)
        order = np.argsort(-view.output_mw.sum(axis=1) * np.maximum(view.price, 0.0), kind="stable")
        spent = np.diff(np.minimum(np.cumsum(periods[order]), self.robust.budget_periods), prepend=0.0)
        share = np.zeros(len(order))
        share[order] = spent / np.maximum(periods[order], 1e-12)
        return view.output_mw * (1 - self.robust.output_interval * share[:, None])
