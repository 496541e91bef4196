"""Python does what the commands do."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.folders import examples
from support import STORE, WIND, command, make_study, synthetic

TREE = {"market.stochastic.price_scenarios": 2, "market.stochastic.wind_scenarios": 2}
SHORT = {"horizon.months": 1, "monte_carlo.paths": 2, "solver.audit_days": 0}
DERATED = {"wind.farm.derating": {"mean_error": 0.1, "sd_error": 0.05, "confidence": 0.95}}
CALLS = {
    "bid": lambda: headrace.bid(headrace.load("wind-storage", TREE), date(2024, 6, 1)),
    "chance": lambda: headrace.chance(headrace.load("pv-storage", SHORT), [0.75]),
    "maintenance": lambda: headrace.maintenance(headrace.load("wind-maintenance", DERATED)),
    "vpp": lambda: headrace.vpp(headrace.load("nine-bus"), hour=22, risk_weights=[]),
}
CHARTS = {
    "bid": "Offers by period",
    "chance": "The ANFIS forecast of array against its output",
    "maintenance": "With derating and without",
    "vpp": "Profit by the hour at which",
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", CALLS)
def test_a_function_gives_tables_whose_folder_opens_again(tmp_path, kind):
    made = CALLS[kind]()
    made.save(tmp_path / "first")
    opened = headrace.open_result(tmp_path / "first")
    assert (type(opened), opened.answer, opened.summary["kind"]) == (type(made), made.answer, kind)
    for file in (tmp_path / "first").glob("*.csv"):
        ours, theirs = (getattr(each, file.stem).reset_index(drop=True) for each in (made, opened))
        numbers = ours.select_dtypes("number").columns
        np.testing.assert_allclose(ours[numbers].astype(float), theirs[numbers].astype(float), atol=1e-8)
        assert ours.drop(columns=numbers).to_dict("list") == theirs.drop(columns=numbers).to_dict("list")
    opened.save(tmp_path / "second")
    page = (tmp_path / "second/report.html").read_text(encoding="utf-8")
    assert page == (tmp_path / "first/report.html").read_text(encoding="utf-8")
    assert CHARTS[kind] in page
    opened.to_excel(tmp_path / "book.xlsx")
    assert "<table>" in opened._repr_html_()
    if kind == "vpp":
        same = made.hours.query("hour == 22"), made.outages[made.outages["outage"] == made.summary["outage"]]
        assert same[0]["profit"].tolist() == same[1]["profit"].tolist()
    if kind == "maintenance":
        plain = headrace.maintenance(headrace.load("wind-maintenance")).windows
        both = made.windows.merge(plain, on=["unit", "first_day"])
        np.testing.assert_allclose(both["loss_without_derating"], both["loss_mean_y"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: headrace.bid("wind-storage"), "headrace.load"),
        (lambda: headrace.bid(headrace.load("wind-storage"), "June"), "not a date"),
        (lambda: headrace.chance(headrace.load("pv-storage"), 0.75), "between 0 and 1"),
        (lambda: headrace.vpp(headrace.load("nine-bus"), hour=24), "0 to 23"),
        (lambda: headrace.forecast("absent.csv", model="prophet"), "unknown model"),
        (lambda: headrace.forecast("absent.csv", back_tests=-1), "back_tests"),
        (lambda: headrace.break_even(headrace.load("battery"), 3, 0, 1), "dotted key"),
        (lambda: headrace.read("absent.csv", colum="a"), "colum"),
        (lambda: headrace.read("absent.csv", scale=2), "only in a study"),
        (lambda: headrace.load({"horizon": {"start": "2025-01"}}), "months"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(headrace.InputError, match=message):
        call()


def test_a_study_from_a_mapping_and_pandas_is_that_from_its_files(tmp_path, monkeypatch):
    from_file, data = make_study(tmp_path, wind=[WIND], storage=[STORE]), synthetic()
    monkeypatch.chdir(tmp_path)
    price = headrace.read("data.csv", "price", unit="EUR/MWh")
    assert (price.index == data.index).all()
    wind = WIND | {
        "actual": {"file": data, "column": "wind", "unit": "MW"},
        "forecast": data["expected"].rename("a [MW]"),
    }
    mapping = {
        "horizon": {"start": "2024-03", "months": np.int64(1), "timezone": "Europe/Madrid"},
        "monte_carlo": {"history": "replay"},
        "market": {"price": price},
        "wind": (wind,),
        "storage": [STORE],
    }
    result = headrace.run(headrace.load(mapping, {"solver.audit_days": 0}))
    pd.testing.assert_frame_equal(result.monthly, headrace.run(from_file).monthly)
    assert mapping["market"]["price"] is price
    assert "solver" not in mapping
    assert headrace.replay(result, 0).totals.equals(result.totals)


def test_a_series_by_year_is_a_price_curve():
    curve = pd.Series({2025: 80.0, 2027: 60.0}, name="price [EUR/MWh]")
    market = {"price": 50, "price_curve": curve, "bidding": "none"}
    study = {"horizon": {"start": "2025-01", "months": 36}, "monte_carlo": {"paths": 1}, "market": market}
    result = headrace.run(headrace.load(study | {"wind": [{"name": "ridge", "capacity_mw": 2, "actual": 1}]}))
    assert result.monthly["mean_price"].to_numpy() == pytest.approx(np.repeat([80, 70, 60], 12))


def test_a_forecast_is_the_command_s(tmp_path):
    file = examples()["portfolio"].with_name("synthetic_inflow.csv")
    table = headrace.forecast(headrace.read(file, "inflow"), months=6, model="stationary", back_tests=2)
    flags = "--column", "inflow", "--months", 6, "--model", "stationary", "--back-tests", 0
    assert command("forecast", file, "--out", tmp_path / "f.csv", *flags).code == 0
    np.testing.assert_allclose(table, pd.read_csv(tmp_path / "f.csv", index_col="time"))
    assert table.attrs["back_test"]["origins"] == 2


def test_a_copy_of_an_example_holds_the_data_that_it_shares(tmp_path):
    study = headrace.load(headrace.init("wind-contract", tmp_path / "own"))
    assert (tmp_path / "own" / study.market.price.file).resolve().parent == tmp_path / "own"
    done = command("check", tmp_path / "own")
    # The curve's years lie apart on purpose.
    assert (done.code, "gaps were not filled" in done.err) == (0, False)
