"""Dams on a network, and plants that fail on one."""

import numpy as np
import pytest

import headrace
from headrace.series.calendar import Days
from headrace.simulation.outages import UnitHistory
from headrace.study.machines import machines_of
from microgrids import Case, line
from support import DAM, make_study

SPUR = {"buses": ["a", "b"], "line": [line("a", "b")], "grid": [{"bus": "a", "export_mw": 500}]}
FARM = {"name": "farm", "capacity_mw": 8, "actual": 8}
MARKET = {"price": 30, "imbalance": {"rule": "dual", "beta": 0.5}}


def units(count, **more):
    return {
        "unit": [{"name": "unit", "asset": "farm", "count": count, "forced_outage_rate": 0.2, "repair_days": 2} | more]
    }


def farm(folder, count, values=None):
    network = SPUR | {"place": {"farm": "b"}, "model": "deterministic"}
    study = make_study(folder, wind=[FARM], market=MARKET, network=network, maintenance=units(count))
    return study.with_values({"horizon.months": 2, "horizon.timezone": "UTC"} | (values or {}))


def test_a_failure_is_not_known_before_it_comes(tmp_path):
    periods = headrace.run(farm(tmp_path, 1)).periods
    power_mw, offer_mw = periods["farm.power_mw"].to_numpy(), periods["offer_mw"].to_numpy()
    failed = np.flatnonzero(np.diff(power_mw) < 0) + 1
    assert len(set(failed % 24)) > 2
    np.testing.assert_allclose(offer_mw[failed], 8)
    np.testing.assert_allclose(offer_mw[failed + 1], 0)
    assert periods["imbalance_cost"].sum() == pytest.approx(len(failed) * 8 * 15)


def test_a_unit_is_out_for_its_stated_share_of_the_time(tmp_path):
    (machine,), days = machines_of(farm(tmp_path, 1)), Days(0, 20_000, "UTC", 3600)
    assert UnitHistory(machine, 1, 0, days).out(days).mean() == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize(
    ("values", "sold_mw"), [({}, 6), ({"solver.engine": "exact"}, 6), ({"network.stochastic.plant_failures": False}, 8)]
)
def test_the_stochastic_model_sells_what_survives_the_loss_of_a_unit(tmp_path, values, sold_mw):
    network = SPUR | {"place": {"farm": "b"}}
    case = Case(tmp_path, values, pv=[], storage=[], wind=[FARM], market=MARKET, network=network, maintenance=units(4))
    accounts = case.roll(3, 10)
    np.testing.assert_allclose(accounts.record.trade_mw, [sold_mw] * 11 + [sold_mw - 2] * 13, atol=1e-6)
    assert accounts.undelivered_mw.sum() == pytest.approx(sold_mw - 6)


def test_a_lone_unit_that_bars_all_sales_is_warned_of(tmp_path):
    result = headrace.run(farm(tmp_path, 1, {"network.model": "stochastic", "horizon.months": 1}))
    assert result.monthly["energy_revenue"].sum() == 0
    assert any("plant_failures = false" in warning for warning in result.summary["warnings"])


def on_bus(folder, dam, values=None, **more):
    network = SPUR | {"place": {"dam": "b"}, "model": "deterministic"}
    return make_study(folder, **{"reservoir": [dam], "network": network} | more).with_values(values or {})


CURVE = {"units": 2, "efficiency_curve": [[0.3, 0.7], [0.5, 0.75], [0.8, 0.92], [1.0, 0.9]], "start_cost": 100}
POND = {"min_hm3": 0, "max_hm3": 0.5, "initial_hm3": 0.2, "release": {"policy": "rule_curve"}}


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"min_flow_m3s": 5, "withdrawal_m3s": 2}, CURVE])
def test_behind_a_wide_line_a_dam_earns_what_it_does_in_the_hourly_market(tmp_path, more):
    ours = headrace.run(on_bus(tmp_path, DAM | more))
    theirs = headrace.run(make_study(tmp_path, reservoir=[DAM | more]))
    month, other = ours.monthly.iloc[0], theirs.monthly.iloc[0]
    assert month["undelivered_mwh"] == 0
    assert month["dam.turbined_hm3"] == pytest.approx(other["dam.turbined_hm3"], rel=0.02)
    # It sees each period's price before it trades, which an offer does not.
    assert 0.99 < month["profit"] / other["profit"] < 1.1
    assert (ours.periods["dam.turbined_m3s"] + ours.periods["dam.spill_m3s"]).min() >= more.get(
        "min_flow_m3s", 0
    ) - 1e-6


def test_a_dam_keeps_within_its_line_and_serves_its_island(tmp_path):
    town = {"name": "town", "bus": "b", "min_mw": 2, "max_mw": 2}
    network = SPUR | {"place": {"dam": "b"}, "model": "deterministic", "line": [line("a", "b", 5)], "demand": [town]}
    case = Case(tmp_path, pv=[], storage=[], reservoir=[DAM], network=network)
    accounts = case.roll(0, 12)
    assert np.abs(accounts.flow_mw).max() == pytest.approx(5)
    np.testing.assert_allclose(accounts.record.dam_mw[12:], 2)
    assert accounts.shed_mwh == pytest.approx([0])
    np.testing.assert_array_equal(case.roll(0, 12).record.dam_mw, accounts.record.dam_mw)
