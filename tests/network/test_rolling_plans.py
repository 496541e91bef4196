"""Kept plans, our simplex and the cuts, against programmes that HiGHS solves from nothing."""

import numpy as np
import pytest
from scipy.optimize import linprog

import headrace
from headrace.errors import SolveError
from headrace.network.planner import Planner
from headrace.network.solving import kept
from headrace.network.solving.kept import KeptProgramme
from headrace.preparation.prepare import prepare
from headrace.simulation.loop import simulate_block
from microgrids import CELL, RING, Case


def test_the_simplex_finds_the_optimum_after_each_change_without_highs(monkeypatch):
    monkeypatch.setattr(KeptProgramme, "_by_highs", lambda *_: None)
    random, solved = np.random.default_rng(1), 0
    for _ in range(25):
        columns, rows = random.integers(2, 14, 2)
        matrix = random.integers(-2, 3, (rows, columns)) * (random.random((rows, columns)) < 0.5)
        lp = KeptProgramme(compiled=True)
        x = lp.variables(columns)
        sums = lp.rows("sums", rows, [(matrix, np.tile(x, (rows, 1)))])
        lp.rows("size", 1, [(1, x[None])], high=2e4)
        cuts, floors, whole = np.zeros((0, columns)), np.zeros(0), x[:2]
        for turn in range(6):
            gain, low = random.integers(-3, 4, columns), -random.integers(0, 3, columns)
            high = np.where(random.random(columns) < 0.3, np.inf, random.integers(0, 5, columns))
            top = random.integers(-1, 9, rows) / 2
            lp.set_gains(x, gain), lp.set_bounds(x, low, high), lp.set_row_bounds(sums, -np.inf, top)
            cut, floor = random.normal(size=(1, columns)), -random.random(1)
            lp.add_cuts(cut, floor)
            cuts, floors = np.r_[cuts, cut], np.r_[floors, floor]
            given = np.r_[matrix, np.ones((1, columns)), -cuts], np.r_[top, 2e4, -floors]
            integers = whole if turn == 5 else whole[:0]
            best = linprog(
                -gain, *given, bounds=np.c_[low, high], integrality=np.isin(x, integers), options={"mip_rel_gap": 0}
            )
            found = lp.solve_whole(integers)
            assert (found is not None) == best.success
            if found:
                assert found.objective == pytest.approx(-best.fun, abs=0.011 if turn == 5 else 1e-6)
                assert (given[0] @ found.values <= given[1] + 1e-6).all()
                solved += 1
    assert solved > 75


def test_a_programme_with_no_answer_is_diagnosed_by_highs():
    lp = KeptProgramme(compiled=True)
    lp.rows("the rule", 1, [(1, lp.variables(1, high=1.0))], low=3)
    with pytest.raises(SolveError, match=r"the rule cannot be kept .* short by 2"):
        lp.solve()


SWITCHED = CELL | {"min_generate_mw": 2, "min_pump_mw": 3, "generate_start_cost": 7, "end_of_day": "valued"}
SHIFT = RING["demand"][0] | {"min_mw": [1] * 8 + [6] * 8 + [1] * 8, "max_mw": [4] * 8 + [9] * 16}


@pytest.mark.parametrize(
    ("values", "store"),
    [
        ({}, CELL),
        ({"solver.engine": "exact"}, SWITCHED),
        ({"network.model": "robust"}, CELL),
        ({"network.dispatch_minutes": 30, "network.demand": [SHIFT]}, SWITCHED),
        ({"market.price": -20}, CELL),
    ],
)
def test_each_step_of_a_kept_plan_is_as_good_as_that_of_a_new_one(tmp_path, monkeypatch, values, store):
    case, planning, gaps = (
        Case(tmp_path, {"network.model": "deterministic"} | values, storage=[store]),
        Planner.plan,
        [],
    )

    def checked(planner, plant, view, *more):
        action, settled = planning(planner, plant, view, *more)
        plan, best = planner.model.solve(plant, view)
        stores, demands = plan.stores, plan.demands
        for variables, mw in (
            (stores.generate, action.store_mw.clip(0)),
            (stores.pump, (-action.store_mw).clip(0)),
            (demands.power, action.demand_mw),
            (demands.shed, action.shed_mw),
            (plan.output, action.output_mw),
        ):
            plan.lp.set_bounds(variables[0], (mw - 1e-6).clip(0), mw + 1e-6)
        gaps.append(best.objective - plan.solve().objective)
        return action, settled

    monkeypatch.setattr(Planner, "plan", checked)
    case.roll(2, 13)
    assert len(gaps) >= 25
    assert max(gaps) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("values", [{}, {"network.dispatch_minutes": 30}])
def test_cuts_keep_every_trade_whatever_fails_and_whenever(tmp_path, values):
    case = Case(tmp_path, values)
    calm = case.roll()
    assert np.abs(calm.record.trade_mw).max() > 3
    for step in range(1, case.day.days.periods, case.day.days.periods // 4 + 1):
        assert not any(case.roll(failed, step).undelivered_mw.any() for failed in range(3))


def test_highs_takes_the_cuts_of_a_programme_too_large_for_the_tableau(tmp_path, monkeypatch):
    case = Case(tmp_path)
    ours = case.roll().profit
    monkeypatch.setattr(kept, "_MOST_ENTRIES", 0)
    assert case.roll().profit == pytest.approx(ours, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("rate_per_h", "share"), [(1e-4, 0.002), (1e-3, 0.01)])
def test_cuts_earn_what_the_whole_tree_does(tmp_path, rate_per_h, share):
    values = {"network.failure_rate_per_h": rate_per_h}
    cuts, tree = Case(tmp_path, values), Case(tmp_path, values | {"network.stochastic.failure_times": 24})
    assert (cuts.model.on_tree, tree.model.on_tree) == (False, True)
    assert cuts.roll().profit == pytest.approx(tree.roll().profit, rel=share)


def test_a_path_is_the_same_whatever_was_planned_before_it():
    values = {"network.days_per_month": 2, "network.failure_rate_per_h": 0.01}
    together = headrace.run(headrace.load("nine-bus", values))
    alone = simulate_block(prepare(headrace.load("nine-bus", values)), [2])
    assert alone.columns["profit"][0, 0] == together.monthly["profit"].iloc[2]
    assert together.summary["engine"] == "fast"
