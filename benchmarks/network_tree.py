"""The first hour of the stochastic model, built by nodes, against a copy of every variable for each scenario.

python benchmarks/network_tree.py
"""

import time

import numpy as np

import headrace
from headrace.experiments.vpp import day_of
from headrace.network.outage_tree import Tree
from headrace.network.plan import Plan
from headrace.preparation.prepare import prepare
from headrace.simulation.trading.network_days import first_position, model_of

MARKET_PERIOD_S = 300
MORE_LINES = (18, 27, 36)


def first_hour(lines=9, failure_times=None):
    """The example's first plan. Further lines are weak ties between buses drawn at random."""
    study = headrace.load("nine-bus", {"network.stochastic.failure_times": failure_times or 24})
    own = [line.model_dump(exclude_none=True) for line in study.network.line]
    pairs = np.random.default_rng(0).permuted(np.tile(np.arange(1, 10), (lines - len(own), 1)), axis=1)[:, :2]
    ties = [{"from_bus": a, "to_bus": b, "reactance_pu": 0.5, "limit_mw": 10} for a, b in pairs.tolist()]
    study = study.with_values({"network.line": own + ties})
    prepared = prepare(study)
    day = day_of(prepared)
    view = day.view(0, frozenset(), first_position(study, prepared.grid))
    return day.plant, view, model_of(study, study.network).tree(day.plant, view)


def with_copies(plant, view, tree):
    """Every scenario has its own variables, and equations tie those that cannot yet be told apart."""
    shared, own = tree.paths.ravel(), np.arange(tree.paths.size).reshape(tree.paths.shape)
    parent = np.c_[np.full(len(own), -1), own[:, :-1]].ravel()
    plan = Plan(plant, view, Tree(own, tree.chance, tree.step[shared], parent, tree.line[shared], own.ravel()))
    operation = np.c_[plan.output, plan.stores.generate, plan.stores.pump, plan.demands.power, plan.demands.shed]
    for variables, group in ((operation, shared), (plan.trade[:, None], tree.trade[shared])):
        _, first, member = np.unique(group, return_index=True, return_inverse=True)
        copies = np.flatnonzero(first[member] != own.ravel())
        tied = variables[copies]
        plan.lp.rows("no foresight", tied.shape, [(1, tied), (-1, variables[first[member][copies]])], 0, 0)
    return plan


def timed(label, build, problem, presolve=False):
    """Seconds of processor time to build and solve."""
    start = time.process_time()
    plan = build(*problem)
    plan.lp.presolve = presolve
    profit = plan.tree.chance @ plan.profits(plan.lp.solve())
    seconds, size = time.process_time() - start, plan.lp.highs.getNumCol()
    print(
        f"{label:<28} {len(plan.tree.chance):>5} scenarios {size:>8,} variables {seconds:6.2f} s "
        f"({seconds / MARKET_PERIOD_S:.2%} of five minutes), objective {profit:,.2f}",
        flush=True,
    )
    return seconds


def main() -> None:
    problem = plant, view, _ = first_hour()
    Plan(plant, view, first_hour(failure_times=1)[2]).lp.solve()  # loads the libraries
    nodes_s = timed("by nodes", Plan, problem)
    # The copies need presolve, which finds much of what they share.
    copies_s = timed("with copies", with_copies, problem, presolve=True)
    print(f"copies / nodes: {copies_s / nodes_s:.1f}")
    timed("by nodes, 3 failure times", Plan, first_hour(failure_times=3))
    for lines in MORE_LINES:
        print(f"  {timed(f'by nodes, {lines} lines', Plan, first_hour(lines)) / nodes_s:.1f} times that of 9 lines")


if __name__ == "__main__":
    main()
