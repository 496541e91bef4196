"""Doubt about the long-run level: it widens the range, moves no mean, and is reported."""

import runpy

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.futures.long_run import LastingFactor
from headrace.preparation.prepare import prepare
from headrace.results.data.metrics import stderr
from headrace.results.report.run.range_parts import range_parts
from records import STEADY, monthly, monthly_study, prices, spells
from support import DAM, PRICE, ROOT, SHARED, STORE, WIND, column, make_study, needs_shared, synthetic

KNOWN = {"market.price_volatility": 0}


def mean_prices(study, numbers, seed=0):
    paths = prepare(study).history.paths(seed, numbers)
    return np.column_stack([paths.mean_price(month) for month in range(study.horizon.months)])


def test_the_factor_has_a_mean_of_one_and_a_spread_that_levels_off():
    factor = LastingFactor(0.04, 0.2).draw(0, range(8000), "price", 480)[:, [11, 59, 119, 479]]
    np.testing.assert_allclose(factor.mean(axis=0), 1, atol=0.02)
    np.testing.assert_allclose(np.log(factor).var(axis=0), 0.04 + 0.04 * np.array([1, 5, 10, 10]), rtol=0.06)


def test_the_mean_price_of_year_twenty_is_the_records(tmp_path):
    data = prices()
    last = mean_prices(monthly_study(tmp_path, data, 20, 1), range(2000))[:, -12:].mean(axis=1)
    assert abs(last.mean() - data["price"].mean()) < 2 * stderr(last, paired=True) < 0.04 * last.mean()
    assert np.log(last).std() > 0.6


def test_a_number_is_a_known_price_unless_the_study_doubts_it(tmp_path):
    study = monthly_study(tmp_path, prices(), 4, 1, {"market.price": 50})
    assert (mean_prices(study, range(4)) == 50).all()
    doubted = mean_prices(study.with_values({"market.price_volatility": 0.1}), range(2000))[:, -1]
    assert (doubted.mean(), np.log(doubted).std()) == pytest.approx((50, 0.2), rel=0.05)


def test_a_horizon_that_starts_long_after_the_record_starts_in_more_doubt(tmp_path):
    study = monthly_study(tmp_path, prices(), 1, 1)
    near, far = (
        np.log(mean_prices(study.with_values({"horizon.start": s}), range(600))) for s in ("2024-01", "2032-01")
    )
    assert far.var() - near.var() == pytest.approx(8 * 0.22**2, rel=0.3)


def test_spreads_reserve_prices_and_imbalance_prices_move_with_the_level(tmp_path):
    data = synthetic("2022-01-01", "2024-01-01").assign(
        short=lambda d: d["price"] + 20, reserve=lambda d: d["flow"] / 4
    )
    market = {
        "price": PRICE,
        "imbalance": {"rule": "prices", "short": column("short", "EUR/MWh"), "long": 5},
        "reserves": {"spinning": column("reserve", "EUR/MWh")},
    }
    study = make_study(tmp_path, data, {"monte_carlo": {}, "horizon.months": 60}, market=market, storage=[STORE])
    doubted, known = (prepare(each).history.paths(0, range(20)) for each in (study, study.with_values(KNOWN)))
    factor = doubted.mean_price(59) / known.mean_price(59)
    assert factor.max() > 2 * factor.min()
    for name, values in doubted.hourly(59).items():
        np.testing.assert_allclose(values, known.hourly(59)[name] * factor[:, None], err_msg=name)
    np.testing.assert_allclose(doubted.hourly(59)["price"].mean(axis=1), doubted.mean_price(59))


@pytest.mark.parametrize("first", [0, 2**31])
def test_a_path_depends_on_neither_its_block_nor_the_horizon_nor_other_assets(tmp_path, first):
    data = synthetic("2021-01-01", "2024-01-01")
    data[["wind", "flow"]] *= np.where(data.index.year == 2022, 0.7, 1.0)[:, None]
    made = {"name": "made", "capacity_mw": 9, "weibull": {"shape": 2, "scale_ms": 7}}
    values = {"monte_carlo": {}, "horizon.months": 30, "market.inflow_correlation": -0.4}
    study = make_study(tmp_path, data, values, wind=[WIND, made], reservoir=[DAM | {"inflow": column("flow", "m3/s")}])
    block = prepare(study).history.paths(5, range(first, first + 6))
    alone = prepare(study.with_values({"horizon.months": 14})).history.paths(5, [first + 3])
    for name, drawn in alone.hourly(13).items():
        np.testing.assert_array_equal(drawn[0], block.hourly(13)[name][3], err_msg=name)
    np.testing.assert_array_equal(alone.daily_flow_m3s("dam.inflow", 13)[0], block.daily_flow_m3s("dam.inflow", 13)[3])
    bare = prepare(make_study(tmp_path, data, values, storage=[STORE])).history.paths(5, [first + 3])
    np.testing.assert_array_equal(bare.hourly(13)["price"], alone.hourly(13)["price"])


def test_pairs_settle_the_mean_and_the_standard_error_knows_it(tmp_path):
    history = prepare(monthly_study(tmp_path, prices(), 5, 1)).history
    paths = history.paths(0, range(2**31, 2**31 + 6000))
    runs = np.mean([paths.mean_price(month) for month in range(60)], axis=0).reshape(-1, 20)
    stated, plain = (np.sqrt(np.mean([stderr(run, paired) ** 2 for run in runs])) for paired in (True, False))
    assert stated == pytest.approx(runs.mean(axis=1).std(), rel=0.12)
    assert stated < 0.65 * plain


def test_a_short_record_of_flow_leaves_its_mean_in_doubt(tmp_path):
    dam = DAM | {"inflow": column("flow", "m3/s")}
    data = monthly(5, flow=40 * np.exp(0.4 * spells(60)))
    study = monthly_study(tmp_path, data, 20, 1, {"market.price": 50}, reservoir=[dam])
    means = []
    for record_error in (True, False):
        paths = prepare(study.with_values({"monte_carlo.record_error": record_error})).history.paths(0, range(200))
        means.append(np.mean([paths.flow_m3s("dam.inflow", month) for month in range(240)], axis=0))
    assert means[0].mean() == pytest.approx(means[1].mean(), rel=0.01)
    # The mean of five years is twice as unsure as that of twenty, and the two doubts add. Dry runs may add more.
    assert 0.9 * 5**0.5 < means[0].std() / means[1].std() < 1.5 * 5**0.5


def test_the_report_says_where_the_range_comes_from(tmp_path):
    values = {"market.price": 50, "market.price_volatility": 0.1, "finance.discount_rate": 0}
    study = monthly_study(tmp_path, prices(), 3, 400, values)
    # A walk's mean over T years has a third of the variance of its end.
    spread = 50 * 8760 * 3 * 0.1
    capex = {"distribution": "norm", "loc": 1e6, "scale": spread / 3**0.5}
    result = headrace.run(study.with_values({"finance.capex": capex}), out=tmp_path / "out")
    expected = {"price_level": 0.75, "weather_and_water": 0, "uncertain_inputs": 0.25}
    assert result.summary["range_sources"] == pytest.approx(expected, abs=0.07)
    assert result.summary["npv"]["stderr"] == pytest.approx(stderr(result.totals["npv"], paired=True))
    np.testing.assert_allclose(result.column("mean_price")["2024-01-01"] * 744, result.column("revenue")["2024-01-01"])
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("long-run price level", "weather and water", "The range cannot know"))
    known = headrace.run(monthly_study(tmp_path, prices(), 1, 20, KNOWN))
    assert known.summary["range_sources"]["weather_and_water"] == 1


def test_a_store_alone_has_no_weather_in_its_range():
    shares = {"price_level": 0.9, "weather_and_water": 0.1, "uncertain_inputs": 0}
    (part,) = range_parts({"range_sources": shares, "study": {"storage": [STORE], "wind": []}})
    assert list(part.table["source"]) == ["the long-run price level", "dear and cheap spells"]
    assert "eather" not in part.text


@pytest.mark.parametrize(("paths", "noisy"), [(6, True), (200, False)])
def test_a_noisy_mean_is_flagged(tmp_path, paths, noisy):
    warnings = headrace.run(monthly_study(tmp_path, prices(), 3, paths)).summary["warnings"]
    assert any("still noisy" in line for line in warnings) == noisy


def test_a_replay_names_the_keys_that_it_cannot_use(tmp_path):
    study = make_study(tmp_path, None, {"market.price_volatility": 0.3}, wind=[STEADY])
    assert any("market.price_volatility changes nothing" in line for line in prepare(study).warnings)


@needs_shared
@pytest.mark.slow
def test_the_band_holds_what_came_in_real_markets():
    bench = runpy.run_path(str(ROOT / "benchmarks/range_backtest.py"))
    records = [bench["monthly"](str(file), "price") for file in sorted((SHARED / "data/long_prices").glob("*.csv"))]
    methods = {"known": bench["LEVEL_KNOWN"], "default": bench["Assumptions"]()}
    scores = bench["backtest"]("price", records, methods, [2, 4, 8], step_months=24, paths=200)
    table = scores.pivot_table(["covered", "crps"], "ahead", "method")
    assert table["covered", "default"].between(0.7, 0.9).all()
    assert (table["crps", "default"] < table["crps", "known"]).all()


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("price", "horizon"),
    [
        (
            {"file": "spain/energy_2015_2018_dates_repaired.csv", "column": "price day ahead", "unit": "EUR/MWh"},
            {"start": "2015-01", "months": 48, "timezone": "Europe/Madrid"},
        ),
        (
            {"file": "germany/smard_prices_hourly_2023_2024.csv", "column": "Deutschland/Luxemburg"},
            {"start": "2023-01", "months": 24, "timezone": "Europe/Berlin"},
        ),
    ],
)
def test_drawn_days_give_a_store_what_the_record_gives_it(tmp_path, price, horizon):
    market = {"price": price | {"file": str(SHARED / "data" / price["file"])}}
    replayed = make_study(tmp_path, pd.DataFrame(), horizon=horizon, market=market, storage=[STORE])
    drawn = replayed.with_values({"monte_carlo": {"paths": 60}} | KNOWN)
    profits = [headrace.run(study).totals["profit"].mean() for study in (drawn, replayed)]
    assert profits[0] == pytest.approx(profits[1], rel=0.04)
