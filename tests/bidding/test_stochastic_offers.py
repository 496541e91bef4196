"""Stochastic offers in a run, on both engines."""

import logging
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import headrace
from headrace.bidding.tree.scenario_tree import Tree
from headrace.bidding.tree.solver import best_bid
from headrace.experiments.execution.cases import Case
from headrace.experiments.execution.running import Experiment, Means
from headrace.experiments.single_day import single_day
from headrace.preparation.prepare import prepare
from headrace.simulation.trading.scenarios import Scenarios
from support import STORE, SWITCHED, WIND, command, make_study, run_study, synthetic

STOCHASTIC = {"market.bidding": "stochastic"}
# Wind is uniform on 20 to 80 MW. A shortfall costs 30 a MWh beyond the price and a surplus 10, past what a lossless
# 10 MW store covers. So 30 * (offer - 10 - 20) = 10 * (80 - offer - 10), and the best offer is 40 MW.
UNIFORM = STOCHASTIC | {"market.price": 50, "market.imbalance": {"rule": "prices", "short": 80, "long": 40}}
LOSSLESS = STORE | {"generate_mw": 10, "pump_mw": 10, "energy_mwh": 2000, "initial_mwh": 1000}
LOSSLESS |= {"generate_efficiency": 1.0, "pump_efficiency": 1.0}


def uniform():
    data = synthetic("2023-03-01")
    return data.assign(wind=np.random.default_rng(0).uniform(20, 80, len(data)), expected=50.0)


@pytest.mark.parametrize(("stores", "best_mw"), [([LOSSLESS], 40), ([], 35)], ids=["store", "alone"])
def test_the_offer_allows_for_what_a_store_covers(tmp_path, stores, best_mw):
    result = run_study(tmp_path, uniform(), UNIFORM, wind=[WIND], storage=stores)
    assert result.summary["engine"] == "fast"
    assert result.periods["offer_mw"][:96].mean() == pytest.approx(best_mw, abs=1.5)


def test_in_the_tree_a_plain_store_chooses_its_direction_on_the_day(tmp_path):
    day = single_day(make_study(tmp_path, uniform(), UNIFORM, wind=[WIND], storage=[LOSSLESS]), date(2024, 3, 1)).day
    day = replace(day, terms=replace(day.terms, offer_mw=np.zeros(1)))
    output_mw, one, room = np.linspace(20.5, 79.5, 60)[:, None], np.ones((1, 1)), np.full((60, 1), 1e7)
    tree = Tree(50 * one, 80 * one, 40 * one, np.zeros((1, 2, 1)), output_mw, room, room, np.full((1, 60), 1 / 60))
    assert best_bid(day, tree).offers.energy_mw[0, 0] == pytest.approx(40, abs=0.51)


def test_the_tree_audits_the_fast_offers_and_the_fit_is_named(tmp_path):
    values = STOCHASTIC | {"market.imbalance": {"rule": "dual", "beta": 0.5}, "solver.audit_days": 24}
    summary = run_study(tmp_path, None, values, wind=[WIND], storage=[STORE | SWITCHED]).summary
    assert summary["audit"]["days"] == 4 and 0 <= summary["audit"]["mean_gap"] < 0.03
    assert any('wind "ridge": scenarios are ARMA' in line for line in summary["notes"])


def test_a_path_is_the_same_in_any_block(tmp_path):
    values = STOCHASTIC | {"market.imbalance": {"rule": "dual", "beta": 0.5}, "monte_carlo": {"paths": 3}}
    study = make_study(
        tmp_path, None, values, wind=[WIND, WIND | {"name": "other", "forecast": "past"}], storage=[STORE]
    )
    assert headrace.run(study).totals.equals(headrace.run(study, block_paths=1).totals)


def test_what_only_the_tree_can_weigh_is_named(tmp_path):
    values = STOCHASTIC | {"market.stochastic": {"cvar_weight": 0.5, "price_scenarios": 1, "wind_scenarios": 2}}
    summary = run_study(tmp_path, None, values, wind=[WIND]).summary
    assert summary["engine"] == "exact"
    assert any("cannot weigh market.stochastic.cvar_weight" in line for line in summary["warnings"])


def test_settings_of_a_tree_that_no_run_uses_are_named(tmp_path):
    warnings = prepare(make_study(tmp_path, None, {"market.stochastic.wind_scenarios": 5}, wind=[WIND])).warnings
    assert any("market.stochastic is used only by headrace bid" in line for line in warnings)


def test_a_long_run_says_so_before_it_reads_anything(caplog):
    slow = {"market.bidding": "stochastic", "solver.engine": "exact"}
    with caplog.at_level(logging.INFO, "headrace"):
        for values in ({}, slow):
            Experiment([Case(headrace.load("portfolio", values))], Means())
    (said,) = [line for line in caplog.messages if "may take" in line]
    assert "days" in said and 'solver.engine = "fast"' in said
    assert "may take" in command("check", "portfolio", "--engine", "exact").err


@pytest.mark.parametrize(("reserve_price", "keeps_some"), [(1, True), (200, False)])
def test_reserve_is_kept_back_where_covering_the_wind_pays_more(tmp_path, reserve_price, keeps_some):
    values = UNIFORM | {"market.reserves.spinning": reserve_price}
    periods = run_study(tmp_path, uniform(), values, wind=[WIND], storage=[LOSSLESS]).periods
    # Only what is not sold lets the store cover a shortfall, which saves 20 a MWh on average.
    headroom_mw = 10 - periods["spinning_mw"].mean()
    assert (headroom_mw > 3) == keeps_some


def test_operation_that_learns_from_a_lasting_error_earns_more(tmp_path, monkeypatch):
    data = synthetic("2023-03-01")
    lasting = np.convolve(np.random.default_rng(3).normal(0, 4, len(data) + 15), np.ones(16), "valid")
    data = data.assign(wind=(data["expected"] + lasting).clip(0, 80))
    values = STOCHASTIC | {
        "market.imbalance": {"rule": "dual", "beta": 0.9},
        "horizon.start": "2024-01",
        "horizon.months": 4,
    }

    def profit():
        return run_study(tmp_path, data, values, wind=[WIND], storage=[STORE | SWITCHED]).monthly["profit"].sum()

    learning, spread = profit(), Scenarios.spread
    monkeypatch.setattr(Scenarios, "spread", lambda *given: replace(spread(*given), fading=0.0))
    assert learning > profit()
