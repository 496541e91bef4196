"""The ratio rule, the chance level, and the command that compares chance levels."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import headrace
from headrace.bidding.fast.ratio_rule import follow_ratios
from headrace.bidding.fast.work import work_for
from headrace.bidding.lakes.records import LAKE, Water
from headrace.bidding.problem import PLANT, Fleet, Fleets, Outcome, Outlook, State, Store, empty_schedule, plant_record
from headrace.bidding.problem import STORE as STORE_ROW
from headrace.experiments.chance import chance_cases
from headrace.forecasting.anfis import Anfis
from headrace.market.settlement import delivered_mw
from support import DAM, PRICE, STORE, SWITCHED, WIND, command, run_study, synthetic

MARKET = {"price": PRICE, "imbalance": {"rule": "dual", "beta": 0.3}}
RATIO = {"rule": "ratio"}


def store(generate_mw=10.0, pump_mw=10.0, energy_mwh=100.0, efficiency=1.0, least=0.0):
    known = {"generate_mw": generate_mw, "pump_mw": pump_mw, "energy_mwh": energy_mwh}
    known |= {"min_generate_mw": least * generate_mw, "min_pump_mw": least * pump_mw}
    known |= {"generate_efficiency": efficiency, "pump_efficiency": efficiency}
    return tuple(known.get(name, Store._field_defaults.get(name, 0.0)) for name in Store._fields)


def operate(stores, opening, planned, expected, seen, export=1e3, imports=1e3, there=1.0, plants=(), period_h=1.0):
    """One day of one path. Gives each unit's power and each store's level."""
    fleet = Fleet(np.array([plant_record(*plant) for plant in plants], dtype=PLANT), np.array(stores, dtype=STORE_ROW))
    planned, expected, seen = (np.array([part], dtype=float) for part in (planned, expected, seen))
    units, flat = planned.shape[1], np.ones_like(seen)
    limits = {"export_mw": export * flat, "import_mw": imports * flat}
    outlook = Outlook(
        np.array([0, seen.size]),
        period_h,
        flat,
        flat,
        *np.zeros((2, 1, 1)),
        0.0,
        np.zeros((1, 1)),
        np.zeros((1, 1)),
        expected,
        expected,
        expected[..., None],
        availability=np.ones((1, units, 1)),
        **limits,
    )
    outcome = Outcome(flat, seen, availability=np.ones((1, units, 1)) * np.reshape(there, (-1, 1)), **limits)
    state = State(np.array([opening], dtype=float), np.zeros((1, units), dtype=np.int64), flat.copy(), flat[..., None])
    out = empty_schedule(Fleets(fleet.plants[None], fleet.stores[None]), outlook)
    out.planned_mw[:], out.offer_mw[:] = planned, np.minimum(planned.sum(axis=1) + expected, export)
    # Lakes that never run dry.
    nothing = np.zeros((1, len(plants), seen.size))
    water = Water(np.zeros((1, len(plants)), LAKE), nothing, nothing, nothing, np.zeros((3, *nothing.shape)))
    water.lakes[["below", "held_hm3", "active_hm3", "flood_hm3"]] = (-1, 1e6, 1e6, 1e6)
    out.lake_day["mwh_per_hm3"] = 1
    out.lake_day["most_mw"][0, :, 0] = out.lake_day["unit_mw"][0, :, 0] = fleet.plants["max_mw"]
    follow_ratios(fleet, outlook, outcome, water, state, out, work_for(fleet, outlook), 0, 0)
    assert np.array_equal(state.stored_mwh[0], out.stored_mwh[0, :, -1])
    return out.power_mw[0], out.stored_mwh[0]


def test_a_day_worked_by_hand():
    # The plan pumps half of the sun, then all of it, and then generates half of the store and then the rest.
    plan, expected = [[-4, -4, 4, 4]], [8, 4, 0, 0]
    assert operate([store()], [0], plan, expected, [4, 3, 0, 0])[0][0] == pytest.approx([-2, -3, 2.5, 2.5])
    # The pump stops at 10 MW. The turbine's 5 MW leave in the basin what it cannot take.
    power, level = operate([store(generate_mw=5)], [0], plan, expected, [30, 6, 0, 0])
    assert power[0] == pytest.approx([-10, -6, 5, 5]) and level[0, -1] == pytest.approx(6)
    assert operate([store(energy_mwh=9)], [0], plan, expected, [16, 6, 0, 0])[0][0] == pytest.approx([-8, -1, 4.5, 4.5])


def test_power_that_the_plan_buys_is_kept_and_generation_yields_to_the_sun():
    assert operate([store()], [0], [[-10, -10]], [0, 4], [3, 1])[0][0] == pytest.approx([-10, -7])
    assert operate([store()], [50], [[6, 6]], [4, 4], [7, 30], export=10)[0][0] == pytest.approx([3, 0])


@pytest.mark.parametrize("seed", range(4))
def test_no_limit_is_broken_and_no_energy_is_lost_whatever_the_plan_and_the_outcome(seed):
    random = np.random.default_rng(seed)
    for _ in range(500):
        count, period_h = random.integers(1, 4), random.choice([1.0, 0.25])
        sizes = random.uniform(1, 30, (count, 3))
        rows = [store(*size, random.uniform(0.5, 1), random.choice([0, 0.3, 1])) for size in sizes]
        plants = [(20.0, random.choice([0.0, 8.0]), 0.0)] * random.integers(2)
        opening, units = sizes[:, 2] * random.choice([0, 1, random.random()], count), len(plants) + count
        planned = random.uniform(-35, 35, (units, 25)) * (random.random((units, 25)) < 0.7)
        planned[: len(plants)] = np.abs(planned[: len(plants)])
        expected, seen = random.uniform(0, 1, (2, 25)) * random.choice([0, 1e-6, 10, 200], (2, 25))
        export, imports, there = (
            random.choice([0, 15, 1e7]),
            random.choice([0, 5, 1e7]),
            random.choice([0, 0.5, 1], units),
        )
        power, level = operate(rows, opening, planned, expected, seen, export, imports, there, plants, period_h)
        for unit, (most, least, _) in enumerate(plants):
            assert np.all((power[unit] == 0) | (power[unit] >= least - 1e-6))
            assert np.all(power[unit] <= np.minimum(most * there[unit], planned[unit]) + 1e-9)
        for row, mw, mwh, start, share in zip(rows, power[len(plants) :], level, opening, there[-count:], strict=True):
            one, generated, pumped = Store(*row), np.maximum(mw, 0), np.maximum(-mw, 0)
            for load, least, most in (
                (generated, one.min_generate_mw, one.generate_mw),
                (pumped, one.min_pump_mw, one.pump_mw),
            ):
                assert np.all((load == 0) | ((load >= least - 1e-6) & (load <= most * share + 1e-9)))
            moved = np.cumsum(pumped * one.pump_efficiency - generated / one.generate_efficiency) * period_h
            assert np.allclose(mwh, start + moved, atol=1e-9, rtol=0) and 0 <= mwh.min() <= mwh.max() <= one.energy_mwh
        units_mw, paid = power.sum(axis=0), np.ones(25)
        delivery = delivered_mw(0 * paid, units_mw, seen, paid, paid, export * paid, imports * paid)
        curtailed = seen + units_mw - delivery
        assert np.all((delivery >= -imports - 1e-6) & (delivery <= export + 1e-6))
        assert np.all((curtailed >= -1e-6) & (curtailed <= seen + 1e-6))
        assert np.all((curtailed < 1e-6) | (delivery > export - 1e-6))


def test_with_no_error_the_rule_is_the_plan(tmp_path):
    tables = {"wind": [WIND | {"forecast": "perfect"}], "storage": [STORE | SWITCHED], "reservoir": [DAM]}
    tables["market"] = MARKET | {"grid_limit_mw": 120, "import_limit_mw": 0}
    periods = run_study(tmp_path, dispatch=RATIO, values={"market.price_forecast": "perfect"}, **tables).periods
    assert periods["pump.power_mw"].min() < -30 and periods["imbalance_cost"].abs().max() < 1e-4


@pytest.mark.parametrize(("engine", "import_mw"), [("fast", 0), ("fast", 50), ("exact", 0)])
def test_the_plan_is_the_published_linear_programme(tmp_path, engine, import_mw):
    data = synthetic().assign(price=lambda table: table["price"].clip(lower=5))
    market = MARKET | {"price_forecast": "perfect", "import_limit_mw": import_mw}
    basin = STORE | {"end_of_day": "initial", "pump_cost_per_mwh": 1, "generate_cost_per_mwh": 2}
    tables = {"market": market, "wind": [WIND | {"forecast": "perfect"}], "storage": [basin], "dispatch": RATIO}
    day = run_study(tmp_path, data, {"solver.engine": engine}, **tables).periods[:24]
    price, sun, power = day["price"], data.loc["2024-03-01", "wind"].to_numpy(), day["pump.power_mw"]
    level = np.hstack([np.tri(24) * 0.88, -np.tri(24) / 0.9])
    bounds = [(0, min(50, mw + import_mw)) for mw in sun] + [(0, 50)] * 24
    best = linprog(np.r_[price + 1, 2 - price], np.vstack([level, -level]), np.full(48, 150), level[-1:], [0], bounds)
    earned = price @ day["delivered_mw"] - np.where(power > 0, 2 * power, -power).sum()
    assert earned == pytest.approx(price @ sun - best.fun, rel=1e-6)


def test_the_rule_never_sees_a_later_period(tmp_path):
    data, tables = synthetic(), {"market": MARKET, "wind": [WIND], "storage": [STORE], "dispatch": RATIO}
    other = data.assign(wind=data["wind"].where(data.index < "2024-03-10 12:00+01:00", 3.0))
    first, second = (run_study(tmp_path, table, **tables).periods.set_index("time") for table in (data, other))
    assert first[:"2024-03-10 11:00"].equals(second[:"2024-03-10 11:00"])
    assert first["offer_mw"][:"2024-03-10"].equals(second["offer_mw"][:"2024-03-10"])
    assert not first["pump.power_mw"].equals(second["pump.power_mw"])


@pytest.mark.parametrize("level", [0.75, 0.95])
def test_the_chance_level_holds_for_wind_too(tmp_path, level):
    market = {"price": 50, "imbalance": MARKET["imbalance"]}
    periods = run_study(tmp_path, market=market, wind=[WIND], dispatch={"chance_level": level}).periods
    assert (periods["delivered_mw"] >= periods["offer_mw"]).mean() == pytest.approx(level, abs=0.05)


def test_the_example_runs_fast_and_trains_once_for_all_paths_and_cases(tmp_path, monkeypatch):
    fits, fit = [], Anfis.fit
    monkeypatch.setattr("headrace.sites.pv._learnt", {})
    monkeypatch.setattr(Anfis, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    small = ("--set", "horizon.months=2", "--set", "solver.audit_days=2", "--paths", 20)
    assert command("run", "pv-storage", "--out", tmp_path, *small).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["engine"] == "fast" and summary["audit"]["mean_gap"] < 1e-3
    done = command("chance", "pv-storage", "--alpha", "0.95,0.75", "--out", tmp_path, *small)
    assert done.code == 0 and "value at risk" in done.out and len(fits) == 2 * 5
    table = pd.read_csv(tmp_path / "chance.csv").set_index(["plant", "chance_level"])
    assert table.loc[("with storage", 0.75), "profit_mean"] == pytest.approx(summary["profit"]["mean"])
    gain = table.loc["with storage", "profit_mean"] - table.loc["without storage", "profit_mean"]
    assert gain.min() > 0 and gain.to_numpy() == pytest.approx(table.loc["with storage", "storage_gain_mean"])
    assert (table["profit_cvar95"] <= table["profit_var95"]).all()
    assert (tmp_path / "report.html").read_text().count("<img") == 4
    assert headrace.load("pv-storage").horizon.months >= 24


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--alpha", "75"), "between 0 and 1"),
        (("--alpha", "high"), "between 0 and 1"),
        (("--set", "market.bidding=none"), "is for offers"),
        (("--set", "pv=[]"), "add a [[pv]]"),
        (("--set", "dispatch.chance_level=95"), "less than 1"),
    ],
)
def test_bad_comparisons_are_refused(tmp_path, arguments, words):
    done = command("chance", "pv-storage", "--out", tmp_path / "out", *arguments)
    assert done.code == 2 and words in done.err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("setting", ["market.reserves.spinning=5", "market.bidding=stochastic"])
def test_what_the_rule_cannot_honour_is_refused(setting):
    done = command("check", "pv-storage", "--set", "pv.array.forecast=persistence", "--set", setting)
    assert done.code == 2 and "dispatch.rule" in done.err


def test_a_case_without_storage_sells_no_reserves():
    study = headrace.load("pv-storage", {"market.reserves.spinning": 5, "dispatch.rule": "replan"})
    alone, stored = (case.study for case in chance_cases(study, [0.75]))
    assert not alone.storage and alone.market.reserves is None and stored.market.reserves.spinning == 5
