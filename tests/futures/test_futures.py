"""Futures are like the record."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import headrace
from headrace.forecasting.prices import PriceForecaster
from headrace.futures.levels import fit_levels
from headrace.preparation.prepare import prepare
from support import SHARED, STORE, WIND, column, make_study, needs_shared, run_study, synthetic

STUDIES = ["portfolio", pytest.param(SHARED / "studies/ebro.toml", marks=needs_shared, id="ebro")]


def lag_one(values):
    return np.corrcoef(values[..., :-1].ravel(), values[..., 1:].ravel())[0, 1]


def traits(price, wind, sun, wind_forecast):
    """Of hourly [day, hour] tables."""
    return {
        "mean price": price.mean(),
        "price spread": price.std(),
        "spikes": np.quantile(price, 0.999),
        "daily range": np.ptp(price, axis=1).mean(),
        "mean wind": wind.mean(),
        "mean sun": sun.mean(),
        "forecast error": np.abs(wind - wind_forecast).mean(),
        "wind with price": np.corrcoef(wind.ravel(), price.ravel())[0, 1],
        "price from day to day": lag_one(price.mean(axis=1)),
    }


@pytest.mark.parametrize("name", STUDIES)
def test_drawn_days_keep_the_records_traits(name):
    prepared = prepare(headrace.load(name).with_values({"market.price_volatility": 0}))
    names = ("price", "ridge.actual", "plain.actual", "ridge.forecast")
    record = [prepared.history.pools[0].tables[key] for key in names]
    paths = prepared.history.paths(1, range(60))
    months = [paths.hourly(month) for month in range(60, 72)]
    drawn = [np.concatenate([month[key] for month in months], axis=1).reshape(-1, 24) for key in names]
    assert traits(*drawn) == pytest.approx(traits(*record), rel=0.2)
    assert np.corrcoef(drawn[0].mean(axis=0), record[0].mean(axis=0))[0, 1] > 0.9
    assert months[6]["plain.actual"].mean() > 1.5 * months[0]["plain.actual"].mean()


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("driver", ["price", "dam.inflow"])
def test_levels_stay_plausible_for_thirty_years(name, driver):
    prepared = prepare(headrace.load(name))
    model, start = prepared.history.models[driver], prepared.calendar.first_month
    _, record = (prepared.record.market | prepared.record.flows)[driver].monthly_means("Europe/Madrid")
    late = model.levels(model.draw_anomalies(0, range(300), driver, start, 360), start)[:, 240:]
    np.testing.assert_allclose(late.reshape(-1, 12).mean(axis=0), record.reshape(-1, 12).mean(axis=0), rtol=0.06)
    # A sample's own spread about its seasonal means is too small by this factor, which the model corrects.
    years = len(record) / 12
    assert 0.9 < late.std() / record.std() < 1.05 * (years / (years - 1)) ** 0.5
    assert lag_one(late) == pytest.approx(lag_one(record), abs=0.12)
    assert 0 < late.min() < late.max() < 4 * record.max()


def test_fitting_recovers_persistence_and_starts_from_the_last_month():
    anomalies = lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal(600))
    anomalies[-1] = 2.5
    model = fit_levels(0, 100 * np.exp(0.3 * anomalies + np.cos(np.arange(600) * np.pi / 6)))
    assert model.memory == pytest.approx(0.8, abs=0.06)
    first = model.draw_anomalies(0, range(2000), "x", 600, 1)
    assert first.mean() == pytest.approx(0.8 * model.anomalies[-1], abs=0.2)


@pytest.mark.parametrize("record", [np.full(60, 7.0), np.zeros(60), np.tile([0.0, 0, 3, 9, 1, 0], 10) * np.arange(60)])
def test_odd_records_give_finite_levels_that_are_never_negative(record):
    model = fit_levels(0, record)
    levels = model.levels(model.draw_anomalies(0, range(200), "x", 60, 120), 60)
    assert levels.min() >= 0
    assert levels.mean() == pytest.approx(record.mean(), rel=0.1)


def test_a_short_record_runs_and_says_that_risk_is_understated(tmp_path):
    values = {"monte_carlo": {"paths": 3}, "horizon.months": 6}
    result = run_study(tmp_path, None, values, storage=[STORE])
    assert any("too few" in line for line in result.summary["warnings"])
    assert any("lacks some seasons" in line for line in result.summary["warnings"])
    assert result.totals["profit"].nunique() == 3


def test_days_in_a_long_gap_are_never_drawn(tmp_path):
    data = synthetic("2022-01-01", "2024-01-01")
    data.loc["2023-03-05":"2023-03-25", "wind"] = np.nan
    result = run_study(tmp_path, data, {"monte_carlo": {"paths": 20}}, wind=[WIND])
    assert np.isfinite(result.monthly["profit"]).all()
    assert any("not filled" in line for line in result.summary["warnings"])


def test_records_that_do_not_overlap_are_drawn_apart(tmp_path):
    synthetic("2010-01-01", "2011-01-01").to_csv(tmp_path / "old.csv")
    wind = WIND | {"actual": column("wind", "MW", "old.csv"), "forecast": "past"}
    study = make_study(tmp_path, synthetic("2023-01-01", "2024-01-01"), {"monte_carlo": {"paths": 2}}, wind=[wind])
    assert any("drawn apart" in line for line in headrace.run(study).summary["warnings"])


@needs_shared
def test_the_price_forecast_beats_yesterday_and_last_week():
    prepared = prepare(headrace.load(SHARED / "studies/arbitrage.toml"))
    days = prepared.calendar.days
    price = pd.Series(prepared.record.market["price"].mean_over(days.edges_s))
    forecast = PriceForecaster(1, 24).run(price.to_numpy()[None], days)[0][0]
    errors = [(price - other)[168:].abs().mean() for other in (forecast, price.shift(24), price.shift(168))]
    assert errors[0] < 0.9 * min(errors[1:])
