"""Networked studies as users meet them: `headrace vpp`, `headrace run`, and bad input."""

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.errors import InputError
from headrace.preparation.prepare import prepare
from headrace.simulation.loop import connect
from headrace.simulation.models.composition import Composition
from headrace.simulation.trading.network_market import NetworkMarket
from support import DAM, command, make_study

SPUR = {
    "buses": ["a", "b"],
    "line": [{"from_bus": "a", "to_bus": "b", "reactance_pu": 0.1}],
    "grid": [{"bus": "a", "export_mw": 20}],
    "demand": [{"name": "works", "bus": "b", "min_mw": 3, "max_mw": 3, "utility_per_mwh": 70}],
    "place": {"sun": "b"},
    "model": "deterministic",
    "days_per_month": 1,
}
SUN = {"name": "sun", "capacity_mw": 8, "actual": 8}
CELL = {"name": "cell", "generate_mw": 4, "pump_mw": 4, "energy_mwh": 40, "initial_mwh": 30, "end_of_day": 10}
CELL |= {"generate_efficiency": 0.9, "pump_efficiency": 0.9}
STUDY = """
horizon = { start = "2024-03", months = 1 }
market = { price = 30, imbalance = { rule = "dual", beta = 0.5 } }
pv = [{ name = "<b>$sun$", capacity_mw = 8, actual = 8 }]
[network]
buses = ["a", "b"]
line = [{ name = "=spur", from_bus = "a", to_bus = "b", reactance_pu = 0.1, failure_rate_per_h = 1e-4 }]
grid = [{ bus = "a", export_mw = 20 }]
place = { "<b>$sun$" = "b" }
"""


def spur(folder, values=None, **tables):
    return make_study(folder, **{"pv": [SUN], "network": SPUR, "market": {"price": 30}} | tables).with_values(
        values or {}
    )


def test_vpp_reports_a_broken_trade_with_its_period_outage_and_power(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    done = command("vpp", tmp_path, "--out", tmp_path / "out", "--day", "2024-03-05", "--risk-weights", "0")
    assert done.code == 0, done.err
    assert 'deterministic: in the period from 2024-03-05 06:00, with line "=spur" out, 8 MW of a sale' in done.out
    table = pd.read_csv(tmp_path / "out/comparison.csv").set_index(["case", "model"])
    assert table.loc[("no outage", "deterministic"), "profit"] == pytest.approx(8 * 24 * 30)
    assert table.loc[("'=spur out from 06:00", "robust"), "profit"] == pytest.approx(8 * 6 * 30 - 8 * 15)
    # Nothing sold over a single line survives its loss.
    assert (table.xs("stochastic", level="model")[["profit", "infeasible"]] == 0).all(axis=None)
    assert pd.read_csv(tmp_path / "out/broken_trades.csv")["undelivered_mw"].tolist() == [8, 8]
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert "so the stochastic model makes none" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nine-bus", "--outage", "8-7"], 'no line is named "8-7"'),
        (["nine-bus", "--day", "2031-01-01"], "outside the horizon, 2025-08-01 to"),
        (["nine-bus", "--day", "soon"], "is not a date"),
        (["nine-bus", "--risk-weights", "1,-2"], "-2 is not between"),
        (["nine-bus", "--risk-weights", "high"], "write numbers"),
        (["portfolio"], "has no [network] section"),
    ],
)
def test_vpp_refuses_bad_arguments(tmp_path, arguments, message):
    done = command("vpp", *arguments, "--out", tmp_path / "out")
    assert (done.code, message in done.err, (tmp_path / "out").exists()) == (2, True, False), done.err


def test_a_representative_day_fills_the_ledger_and_says_so(tmp_path):
    result = headrace.run(spur(tmp_path, {"horizon.timezone": "UTC"}))
    month, hours = result.monthly.iloc[0], 31 * 24
    assert month["energy_revenue"] == pytest.approx(5 * 30 * hours)
    assert month["profit"] == pytest.approx((5 * 30 + 3 * 70) * hours)
    assert (len(result.periods), result.periods["simulated"].sum()) == (hours, 24)
    assert any("representative days" in warning for warning in result.summary["warnings"])


def test_a_store_moves_to_its_target_once_however_many_days_are_stood_for(tmp_path):
    network = SPUR | {"place": {"sun": "b", "cell": "b"}}
    month = headrace.run(spur(tmp_path, storage=[CELL], network=network)).monthly.iloc[0]
    assert month["cell.stored_mwh"] == pytest.approx(10)
    assert month["cell.generated_mwh"] / 0.9 - month["cell.pumped_mwh"] * 0.9 == pytest.approx(20)
    assert month["cell.revenue"] == pytest.approx(20 * 0.9 * 30)


def test_random_outages_cost_money_are_reported_and_belong_to_their_path(tmp_path):
    values = {"network.failure_rate_per_h": 0.2, "network.repair_rate_per_h": 0.3, "monte_carlo.paths": 3}
    result = headrace.run(spur(tmp_path, values | {"horizon.timezone": "UTC"}))
    monthly, periods = result.monthly, result.periods
    np.testing.assert_allclose(monthly["energy_revenue"], 150 * (31 * 24 - monthly["line_outage_h"]) - lost(monthly))
    assert monthly["line_outage_h"].nunique() > 1
    assert (periods["delivered_mw"][periods["line a-b.out"] == 1] == 0).all()
    assert any('with line "a-b" out, 5 MW of a sale' in warning for warning in result.summary["warnings"])
    alone = headrace.run(spur(tmp_path, values | {"horizon.timezone": "UTC", "monte_carlo.paths": 1}))
    pd.testing.assert_frame_equal(alone.monthly, monthly.iloc[:1])


def lost(monthly):
    """A repair is seen only after its period's trade is fixed at zero, so the sun is curtailed once more."""
    return 30 * (monthly["sun.curtailed_mwh"] - 5 * monthly["line_outage_h"])


@pytest.mark.slow
def test_a_month_of_every_day_runs_through_a_clock_change(tmp_path):
    result = headrace.run(spur(tmp_path, network={k: v for k, v in SPUR.items() if k != "days_per_month"}))
    assert result.monthly["works.served_mwh"].iloc[0] == pytest.approx(3 * 743)
    assert "simulated" not in result.periods
    assert not any("representative" in warning for warning in result.summary["warnings"])


def one_line(**changes):
    return {"network.line": [SPUR["line"][0] | changes]}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (one_line(to_bus="bb"), 'network.line "a-bb": unknown bus "bb"; choose from "a", "b"'),
        (one_line(reactance_pu=0), 'network.line "a-b": the reactance is zero'),
        (one_line(to_bus="a"), 'both ends are at bus "a"'),
        ({"network.place.sun": "z"}, 'network.place.sun: unknown bus "z"'),
        ({"network.demand.works.bus": 7}, 'network.demand "works": unknown bus "7"'),
        ({"network.place": {}}, '"sun" is on no bus'),
        ({"network.place.son": "a"}, 'no asset is named "son"; choose from "sun"'),
        ({"network.buses": ["a", "b", "a"]}, '2 buses are named "a"'),
        ({"network.demand.works.name": "sun"}, '2 assets or demands are named "sun"'),
        ({"network.demand.works.min_daily_mwh": 100}, "more than a day at max_mw gives"),
        ({"network.demand.works.max_mw": [3, 3]}, "24"),
        ({"network.decision_minutes": 15, "network.dispatch_minutes": 30}, "longer than a trade"),
        ({"network.branch_table": "none.csv"}, "network.branch_table: none.csv: cannot be read"),
        ({"market.operation": "separate"}, "market.operation: a network"),
        ({"market.bidding": "none"}, "market.bidding: a network"),
        ({"market.reserves.spinning": 5}, "market.reserves: a network"),
        ({"dispatch.rule": "ratio"}, "dispatch.rule: a network"),
        ({"reservoir": [DAM]}, 'days_per_month: the water of reservoir "dam"'),
        ({"reservoir": [DAM | {"reserve_mw": 1}]}, 'reservoir "dam": reserve_mw: on a network'),
        ({"reservoir": [DAM | {"downstream": "b"}, DAM | {"name": "b"}]}, '"dam": downstream: on a network'),
    ],
)
def test_bad_networks_are_refused_by_name(tmp_path, values, message):
    with pytest.raises(InputError) as error:
        prepare(spur(tmp_path, values))
    assert message in str(error.value)


def from_table(folder, text):
    (folder / "branch.txt").write_text(text)
    network = {"buses": [1, 2], "branch_table": "branch.txt", "place": {"sun": 2}}
    return prepare(spur(folder, network=network)).grid.lines


def test_a_table_with_no_header_is_read_by_position(tmp_path):
    rows = "% fbus tbus r x ...\n 1 2 0 0.1 0 0 0 0 2 0 1 -1 2;\n1\t2 0 0.2 0 9 0 0 0 0 0 -360 360;\n"
    (line,) = from_table(tmp_path, rows)
    assert (line.mw_per_rad, line.low_mw, line.high_mw) == pytest.approx((500, *500 * np.radians([-1, 2])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fbus,tbus,x\n1,2,0\n", 'row 2: line "1-2": the reactance is zero'),
        ("F_BUS,T_BUS,BR_X\n1,3,0.1\n", 'unknown bus "3"'),
        ("fbus,tbus,x,angle\n1,2,0.1,5\n", "phase shifters"),
        ("fbus,tbus\n1,2\n", 'no column "x"'),
        ("fbus;tbus;x\n1;2;0,1\n", 'row 2: x is "0,1"'),
        ("", "no rows"),
    ],
)
def test_bad_tables_are_refused_by_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_table(tmp_path, text)


def test_a_tree_too_large_for_memory_is_refused_at_once(tmp_path):
    values = ("decision_minutes=5", "outlook_minutes=5", "stochastic.failure_times=288")
    done = command("run", "nine-bus", "--out", tmp_path, *(f"--set=network.{value}" for value in values))
    assert (done.code, "failure_times" in done.err) == (2, True), done.err


def test_a_plant_that_is_half_out_of_service_gives_half(tmp_path):
    prepared = prepare(spur(tmp_path))
    half = np.full((1, 31), 0.5)
    equipment = connect(prepared, Composition(prepared.models, 0, [0]))[0].open_month(np.ones(1))
    market = NetworkMarket(prepared, prepared.history.paths(0, [0]), [0])
    sales = market.month(0, [], {"sun": (half, half)}, equipment)
    np.testing.assert_allclose(sales.periods["sun.power_mw"], 4)
