"""Plans that are built once, opened for each day of their shape, and rolled on from step to step."""

from collections.abc import Hashable

from headrace.network.models import Model
from headrace.network.outage_tree import tree_of
from headrace.network.parts.nodes import room_for
from headrace.network.plan import Plan
from headrace.network.plant import Action, Plant, View
from headrace.programme import Solution

_MOST_KEPT = 64
# Below this chance the solver's tolerance blurs what is best with no failure.
_LIKELY = 0.01


class Planner:
    """It may serve many days and paths, one after another. No answer depends on an earlier day."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._built: dict[Hashable, Plan] = {}
        self._last: tuple[Plan, Solution, Action] | None = None

    def plan(self, plant: Plant, view: View, spent: bool, done: Action | None) -> tuple[Action, bool]:
        """The first step if nothing more fails, and whether it is then the best dispatch already.

        It is unless risk is weighed, for dropping the other branches of an expectation changes nothing in this one.
        `done` is what was carried out in the step before.
        """
        model, last, self._last = self.model, self._last, None
        rolling = last and last[0].plant is plant and last[0].view.out == view.out
        # Only a failure spends the guard, so a plan that rolls on has kept it or never had it.
        guarded = bool(last[0].guards) if last and rolling and not spent else model.guards(plant, view, spent)
        if guarded and model.on_tree:
            plan, solution = model.solve(plant, view)
            averse = model.risk_weight > 0 and len(plan.tree.chance) > 1
            return plan.action(solution), not averse and plan.nodes.probability[0, 0] > _LIKELY
        view = model.feared(view)
        if last and rolling and guarded == bool(last[0].guards) and _rolled(*last, view, done):
            plan = last[0]
        else:
            plan = self._opened(plant, view, False, guarded)
        solution = model.solved(plan)
        if plan.wastes(solution):
            plan = self._opened(plant, view, True, guarded)
            return plan.action(model.solved(plan)), True
        self._last = plan, solution, plan.action(solution)
        return self._last[2], True

    def _opened(self, plant: Plant, view: View, exclusive: bool, guarded: bool) -> Plan:
        shape = (
            (view.length_h.tobytes(), view.period.tobytes(), plant.grid.lines_of(view.out), exclusive, guarded),
            (plant.grid, plant.site_mw.tobytes(), plant.stores, *(dam.shape for dam in plant.dams)),
            tuple(room_for(len(slope)) for slope, _ in (*plant.end_worth, *(dam.worth for dam in plant.dams))),
        )
        for other in self._built.values():
            # A tableau is large, and is of no use to a later opening.
            if other.lp.is_warm:
                other.lp.restart()
        if plan := self._built.pop(shape, None):
            plan.begin(plant, view)
        else:
            plan = Plan(plant, view, tree_of(view.period), exclusive, self.model.fast, guarded)
        self._built[shape] = plan
        if len(self._built) > _MOST_KEPT:
            del self._built[next(iter(self._built))]
        return plan


def _rolled(plan: Plan, solution: Solution, action: Action, view: View, done: Action | None) -> bool:
    """Bring the plan to this view, if that is of its own step or follows from its own action."""
    if view.position is plan.view.position:
        plan.show(view)
        return True
    if done is action and view.length_h.tobytes() == plan.view.length_h[1:].tobytes():
        plan.carry_out(solution, view)
        return True
    return False
