"""The physics and the three models of a virtual power plant, against known answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from headrace.market.risk import cvar
from headrace.network.failures import LineHistory, availability, failure_chances, reduced
from headrace.network.microgrid import Branch
from headrace.network.outage_tree import NO_LINE, tree_of
from headrace.network.plan import Plan, add_cvar
from headrace.programme import Programme
from headrace.series.calendar import Days
from microgrids import CELL, RING, SUN, Case, line
from support import SHARED, needs_shared


def test_three_bus_congestion(tmp_path):
    # A store with no losses, no worth left over and a running cost is a generator.
    big = CELL | {"generate_mw": 100, "energy_mwh": 2400, "initial_mwh": 2400, "generate_efficiency": 1}
    generators = [big | {"name": f"g{bus}", "generate_cost_per_mwh": c} for bus, c in ((1, 10), (2, 20), (3, 100))]
    network = {
        "buses": [1, 2, 3],
        "line": [line(1, 2, 100), line(2, 3, 100), line(1, 3, 10)],
        "demand": [{"name": "load", "bus": 3, "min_mw": 100, "max_mw": 100}],
        "place": {"g1": 1, "g2": 2, "g3": 3},
    }
    case = Case(tmp_path, pv=[], storage=generators, network=network)
    stores = tuple(store._replace(pump_mw=0.0) for store in case.day.plant.stores)
    plant = replace(case.day.plant, stores=stores, end_worth=((np.zeros(1), np.array([2400.0])),) * 3)
    accounts = case.roll(day=replace(case.day, plant=plant))
    np.testing.assert_allclose(accounts.record.store_mw, np.tile([0, 30, 70], (24, 1)), atol=1e-6)
    assert accounts.profit == pytest.approx(-7600 * 24)
    np.testing.assert_allclose(accounts.flow_mw[0], [-10, 20, 10], atol=1e-6)


@needs_shared
def test_nine_bus_flows_from_matpower_tables(tmp_path):
    tables = {f"{key}_table": str(SHARED / f"data/reference/case9_{key}.csv") for key in ("bus", "branch")}
    network = tables | {"grid": [{"bus": 1, "export_mw": 250}], "place": {"g2": 2, "g3": 3}, "model": "deterministic"}
    plants = [{"name": name, "capacity_mw": mw, "actual": mw} for name, mw in (("g2", 163), ("g3", 85))]
    accounts = Case(tmp_path, pv=plants, storage=[], network=network, market={"price": 30}).roll()
    expected = [67, 28.97, -61.03, 85, 23.97, -76.03, -163, 86.97, -38.03]
    np.testing.assert_allclose(accounts.flow_mw[0], expected, atol=0.005)
    assert accounts.served_mw[0].sum() == pytest.approx(315)


@pytest.mark.parametrize(("confidence", "cost"), [(0.5, 5.4), (0.0, 3.9)])
def test_linear_cvar_with_unequal_weights(confidence, cost):
    lp, profits = Programme(), -np.array([5.0, 4, 6, 2])
    add_cvar(lp, [(1, lp.variables(4, profits, profits))], np.array([0.1, 0.2, 0.3, 0.4]), confidence, 1.0)
    assert lp.solve().objective == pytest.approx(-cost)


def test_cvar_with_no_running_costs_is_that_of_the_scenarios(tmp_path):
    means, tails = [], []
    for weight in (0.0, 2.0):
        plan, solution = Case(tmp_path, {"network.stochastic.risk_weight": weight}).solve()
        profits, chance = plan.profits(solution), plan.tree.chance
        means.append(chance @ profits)
        tails.append(cvar(profits, 0.95, chance))
        assert solution.objective == pytest.approx(means[-1] + weight * tails[-1], abs=0.01)
    assert means[1] < means[0]
    assert tails[1] > tails[0]


def test_an_island_is_dispatched_alone(tmp_path):
    network = RING | {
        "line": [line("a", "b"), line("b", "c", 3)],
        "demand": [{"name": "works", "bus": "c", "min_mw": 5, "max_mw": 5}],
        "place": {"sun": "b"},
        "model": "deterministic",
    }
    case = Case(tmp_path, pv=[SUN | {"actual": 8}], storage=[], network=network, market={"price": 30})
    accounts = case.roll(failed=0, step=6)
    # Before: 3 MW reach the works and 5 are sold. After: the island curtails to 3, and one sale is broken.
    np.testing.assert_allclose(accounts.record.output_mw[:, 0], [8] * 6 + [3] * 18)
    np.testing.assert_allclose(accounts.undelivered_mw, [0] * 6 + [5] + [0] * 17)
    np.testing.assert_allclose(accounts.flow_mw[7], [0, 3], atol=1e-9)
    assert accounts.shed_mwh == pytest.approx([48])
    assert accounts.profit == pytest.approx(6 * 5 * 30)


def test_parallel_lines_share_by_reactance_and_fail_apart(tmp_path):
    network = {
        "buses": ["a", "b"],
        "line": [line("a", "b", 4, 0.1), line("a", "b", 7, 0.3)],
        "grid": RING["grid"],
        "place": {"sun": "b"},
        "model": "deterministic",
    }
    case = Case(tmp_path, pv=[SUN | {"actual": 8}], storage=[], network=network, market={"price": 30})
    assert [part.name for part in case.grid.lines] == ["a-b", "a-b #2"]
    # Losing the line that limits the pair raises the sale.
    np.testing.assert_allclose(case.roll(0, 6).flow_mw[[0, 7]], [[-4, -4 / 3], [0, -7]], atol=1e-6)


def test_an_angle_limit_caps_the_flow(tmp_path):
    network = {"buses": ["a", "b"], "line": [line("a", "b")], "grid": RING["grid"], "place": {"sun": "b"}}
    case = Case(tmp_path, {"network.angle_limit_deg": 0.2}, pv=[SUN | {"actual": 8}], storage=[], network=network)
    plan, solution = case.solve()
    assert plan.action(solution).trade_mw == pytest.approx(np.radians(0.2) * 100 / 0.1)


def angle_form(case, view, tree):
    """The expected profit of the textbook programme: angles at each bus, and every scenario written out."""
    index, bounds, equal, within, gains = {}, [], [], [], {}

    def x(key, low=0.0, high=None):
        if key not in index:
            index[key] = len(bounds)
            bounds.append((low, high))
        return index[key]

    steps, (slope, length) = len(view.price), case.day.plant.end_worth[0]
    failures = [(NO_LINE, steps)] + [(k, t) for k in range(3) for t in range(steps)]
    for (failed, start), chance in zip(failures, tree.chance, strict=True):
        level, was, drawn, earned = x("opening", 6, 6), None, [], []
        for t in range(steps):
            now, known = ((failed, start, t) if t >= start else t), ((failed, start, t) if t > start else t)
            trade, sun = x(("trade", known), -20, 20), x(("sun", now), 0, view.output_mw[t, 0])
            out, into, after = x(("out", now), 0, 4), x(("in", now), 0, 4), x(("level", now), 0, 12)
            demand, shed = x(("demand", now), 2, 9), x(("shed", now))
            buses = [[(trade, -1)], [(sun, 1), (out, 1), (into, -1)], [(demand, -1), (shed, 1)]]
            for k, (a, b, limit) in enumerate([(0, 1, 6), (1, 2, 6), (0, 2, 7)]):
                if not (k == failed and t >= start):
                    flow, angles = x(("flow", k, now), -limit, limit), [x(("angle", n, now), None) for n in (a, b)]
                    equal.append([(flow, 1), (angles[0], -1), (angles[1], 1)])
                    buses[a].append((flow, -1))
                    buses[b].append((flow, 1))
            equal += [*buses, [(after, 1), (level, -1), (out, 1 / 0.9), (into, -0.9)]]
            within.append(([(shed, 1), (demand, -1)], 0))
            if was is not None:
                within += [([(demand, 1), (was, -1)], 3), ([(demand, -1), (was, 1)], 2)]
            level, was = after, demand
            drawn.append((demand, -1))
            earned += [(trade, view.price[t]), (demand, 55), (shed, -10_055)]
        left = [x(("left", failed, start, k), 0, length[k]) for k in range(2)]
        equal.append([(level, -1), (left[0], 1), (left[1], 1)])
        within.append((drawn, case.opening.used_mwh[0] - 120))
        for variable, gain in [*earned, *zip(left, slope, strict=True)]:
            gains[variable] = gains.get(variable, 0) + chance * gain

    def dense(rows):
        matrix = np.zeros((len(rows), len(bounds)))
        for number, row in enumerate(rows):
            for variable, factor in row:
                matrix[number, variable] += factor
        return matrix

    rows, limits = zip(*within, strict=True)
    return -linprog(-dense([gains.items()])[0], dense(rows), limits, dense(equal), np.zeros(len(equal)), bounds).fun


def test_the_tree_equals_the_textbook_programme_with_angles(tmp_path):
    case = Case(tmp_path, {"network.stochastic.failure_times": 24, "network.failure_rate_per_h": 0.02})
    case.opening = case.opening._replace(used_mwh=np.array([90.0]))
    view = case.view(18)
    tree = case.model.tree(case.day.plant, view)
    plan = Plan(case.day.plant, view, tree)
    assert tree.chance @ plan.profits(plan.lp.solve()) == pytest.approx(angle_form(case, view, tree), abs=0.01)


def test_the_first_hour_has_217_scenarios_that_sum_to_one():
    none, chances = failure_chances(np.full(9, 1e-4), np.ones(24))
    tree = tree_of(np.arange(24), none, chances)
    assert (len(tree.chance), len(tree.step)) == (217, 24 + 9 * 300)
    np.testing.assert_allclose(np.bincount(tree.step, tree.probability), 1.0)
    fewer = reduced(chances, np.ones(24), 3)
    assert np.count_nonzero(fewer) == 27
    np.testing.assert_allclose(fewer.sum(axis=1), chances.sum(axis=1))


def branch(name, failure_rate_per_h, repair_rate_per_h=0.0):
    return Branch(name, "a", "b", 1.0, -1.0, 1.0, failure_rate_per_h, repair_rate_per_h)


def test_scenario_chances_agree_with_simulated_failures():
    rates, days = np.array([0.01, 0.03]), Days(0, 20_000, "UTC", 3600)
    out = np.array([LineHistory(branch(str(rate), rate), 1, 0, 0).out(days).reshape(-1, 24) for rate in rates])
    out = out[:, out[:, :, -1].sum(axis=0) <= 1]
    seen = np.diff(out.astype(int), prepend=0).mean(axis=1)
    none, chances = failure_chances(rates, np.ones(24))
    assert none + chances.sum() == pytest.approx(1.0)
    assert 1 - seen.sum() == pytest.approx(none, abs=0.015)
    assert (np.abs(seen - chances) < 4 * np.sqrt(chances / out.shape[1])).all()


def test_repairs_give_the_availability_of_the_formula_across_months():
    months = [Days(first, 30, "UTC", 300) for first in range(0, 1500, 30)]
    history = LineHistory(branch("x", 0.02, 0.06), 1, 0, 0)
    out = np.concatenate([history.out(month) for month in months])
    whole = LineHistory(branch("x", 0.02, 0.06), 1, 0, 0).out(Days(0, 1500, "UTC", 300))
    np.testing.assert_array_equal(out, whole)
    assert 1 - out.mean() == pytest.approx(availability(0.02, 0.06, 1e6), abs=0.03)
    later = 10 * 12
    assert 1 - out[later:][~out[:-later]].mean() == pytest.approx(availability(0.02, 0.06, 10), abs=0.02)


@pytest.mark.parametrize(
    "values", [{"network.failure_rate_per_h": 0}, {"network.model": "robust", "network.robust.budget_periods": 0}]
)
def test_with_nothing_to_guard_against_a_model_is_the_deterministic_one(tmp_path, values):
    plain = Case(tmp_path, {"network.model": "deterministic"}).roll(2, 6)
    for ours, theirs in zip(Case(tmp_path, values).roll(2, 6).record, plain.record, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_the_robust_objective_is_the_profit_at_the_worst_prices(tmp_path):
    case = Case(tmp_path, {"network.model": "robust", "network.robust.budget_periods": 3.5})
    (plan, solution), view = case.solve(), case.view()
    losses = np.sort((0.2 * np.abs(view.price * solution[plan.trade]))[1:])[::-1]
    assert solution.objective == pytest.approx(plan.profits(solution)[0] - losses[:3].sum() - losses[3] / 2, abs=0.01)
    cut = np.sort(1 - plan.view.output_mw[:, 0] / view.output_mw[:, 0])[::-1]
    np.testing.assert_allclose(cut[:5], [0.3, 0.3, 0.3, 0.15, 0], atol=1e-9)


@pytest.mark.parametrize("values", [{}, {"network.dispatch_minutes": 30, "network.stochastic.risk_weight": 1}])
@pytest.mark.slow
def test_no_decision_depends_on_what_has_not_been_seen(tmp_path, values):
    case = Case(tmp_path, values)
    day, size = case.day, case.day.period_steps
    step, end = 8 * size - 1, 8 * size
    later = np.arange(day.days.periods) > step
    changed = replace(day, price=day.price + 40 * later, output_mw=day.output_mw * ~later[:, None])
    calm, failed, other = case.roll(), case.roll(2, step), case.roll(0, end, changed)
    for mine, theirs, third in zip(calm.record, failed.record, other.record, strict=True):
        np.testing.assert_array_equal(mine[:step], theirs[:step])
        np.testing.assert_array_equal(mine[:end], third[:end])
    np.testing.assert_array_equal(calm.record.trade_mw[:end], failed.record.trade_mw[:end])
    assert not np.allclose(calm.record.trade_mw[end:], failed.record.trade_mw[end:])


def test_in_the_tree_scenarios_share_all_that_they_cannot_tell_apart():
    period = np.array([0, 0, 0, 1, 2, 3])
    tree = tree_of(period, *failure_chances(np.full(2, 0.1), np.ones(6)))
    failed = tree.line[tree.paths]
    for step in range(6):
        for ids, seen in ((tree.paths, step + 1), (tree.trade[tree.paths], np.argmax(period == period[step]))):
            alike = (failed[:, None, :seen] == failed[:, :seen]).all(axis=2)
            np.testing.assert_array_equal(ids[:, step, None] == ids[:, step], alike)


def test_the_stochastic_model_keeps_a_trade_that_the_deterministic_one_breaks(tmp_path):
    assert Case(tmp_path, {"network.model": "deterministic"}).roll(2, 0).undelivered_mw[0] != 0
    case = Case(tmp_path, {"network.stochastic.failure_times": 1})
    assert not any(case.roll(failed, 0).undelivered_mw.any() for failed in range(3))


@pytest.mark.parametrize(("decision", "dispatch", "day", "steps"), [(60, 15, 31, 92), (30, 30, 5, 48), (5, 5, 5, 288)])
@pytest.mark.slow
def test_every_rule_holds_at_each_period_length(tmp_path, decision, dispatch, day, steps):
    values = {"network.decision_minutes": decision, "network.dispatch_minutes": dispatch, "network.model": "robust"}
    case = Case(tmp_path, values, f"2024-03-{day:02}")
    accounts, hours = case.roll(1, steps // 2 + 1), dispatch / 60
    record, power_mw = accounts.record, accounts.record.store_mw[:, 0]
    assert len(power_mw) == steps
    assert np.ptp(record.trade_mw.reshape(-1, decision // dispatch), axis=1).max() == 0
    net_mw = record.output_mw[:, 0] + power_mw - accounts.served_mw[:, 0]
    np.testing.assert_allclose(net_mw, accounts.delivered_mw, atol=1e-5)
    moves = np.where(power_mw > 0, power_mw / 0.9, power_mw * 0.9) * hours
    np.testing.assert_allclose(record.stored_mwh[:, 0], 6 - np.cumsum(moves), atol=1e-5)
    assert (np.abs(accounts.flow_mw) <= np.array([6, 6, 7]) + 1e-6).all()
    assert (record.output_mw <= case.day.output_mw + 1e-6).all()
    rise = np.diff(record.demand_mw[:, 0]) / hours
    assert -2 - 1e-5 <= rise.min() < rise.max() <= 3 + 1e-5
    assert accounts.served_mw.sum() * hours + accounts.shed_mwh.sum() >= 120 - 1e-5


def test_a_full_store_at_a_negative_price_never_pumps_and_generates_at_once(tmp_path):
    values = {"market.price": -50, "storage.cell.initial_mwh": 12, "network.model": "deterministic"}
    record = Case(tmp_path, values).roll().record
    power_mw = record.store_mw[:, 0]
    moves = np.where(power_mw > 0, power_mw / 0.9, power_mw * 0.9)
    np.testing.assert_allclose(record.stored_mwh[:, 0], 12 - np.cumsum(moves), atol=1e-5)


def test_minimum_loads_hold_and_starts_are_paid(tmp_path):
    switched = CELL | {"min_generate_mw": 3, "min_pump_mw": 3.5, "generate_start_cost": 7, "pump_start_cost": 9}
    accounts = Case(tmp_path, {"network.model": "deterministic"}, storage=[switched]).roll()
    power_mw = accounts.record.store_mw[:, 0]
    assert power_mw[power_mw > 0].min() >= 3 - 1e-6
    assert power_mw[power_mw < 0].max() <= -3.5 + 1e-6
    earned = accounts.day.price @ accounts.record.trade_mw + 55 * accounts.served_mw.sum()
    assert accounts.profit == pytest.approx(earned - accounts.starts[:, 0] @ [7, 9])


def test_a_store_whose_energy_is_valued_is_not_emptied_at_midnight(tmp_path):
    values = {"market.price": 50, "storage.cell.end_of_day": "valued", "network.model": "deterministic"}
    assert Case(tmp_path, values).roll().record.stored_mwh[-1, 0] >= 6 - 1e-6


def test_a_power_limit_that_jumps_wins_over_the_ramp(tmp_path):
    shift = [0] * 8 + [6] * 8 + [0] * 8
    works = {"name": "works", "bus": "c", "min_mw": shift, "max_mw": shift, "ramp_up_mw_per_h": 1}
    accounts = Case(tmp_path, {"network.demand": [works], "network.model": "deterministic"}).roll()
    np.testing.assert_allclose(accounts.served_mw[:, 0], shift, atol=1e-6)
