"""The day-ahead forecast of prices."""

import numpy as np
import pytest

import headrace
from support import SHARED, STORE, WIND, column, needs_shared, run_study, synthetic


def error(result):
    return (result.periods["price"] - result.periods["price_forecast"]).abs()


def wandering():
    data = synthetic("2023-06-01")
    return data.assign(price=100 + np.random.default_rng(1).normal(0, 2, len(data)).cumsum())


def test_days_join_at_midnight(tmp_path):
    joined, plain = (
        error(run_study(tmp_path, wandering(), {"market.price_forecast": kind}, storage=[STORE]))[: 30 * 24 : 24].mean()
        for kind in ("past", "smoothed")
    )
    # The best forecast of a random walk misses by one step.
    assert joined < 1.3 * 2 * np.sqrt(2 / np.pi) < plain / 2


def test_wind_counts_where_it_moves_the_price_and_only_there(tmp_path):
    data = synthetic("2023-06-01")
    data["apart"] = synthetic("2023-06-01", seed=4)["expected"]
    apart = WIND | {"actual": column("apart", "MW"), "forecast": column("apart", "MW")}
    alone, linked, unlinked = (
        error(run_study(tmp_path, data, storage=[STORE], wind=wind)).mean() for wind in ([], [WIND], [apart])
    )
    # All that is left is the noise of 6.
    assert linked < 1.2 * 6 * np.sqrt(2 / np.pi) < alone
    assert unlinked == pytest.approx(alone, rel=0.02)


@pytest.mark.parametrize("day", ["2024-03-01", "2024-04-01", "2024-04-13"])
def test_neither_the_forecast_nor_its_fit_sees_the_day(tmp_path, day):
    data, changed = synthetic("2023-06-01"), synthetic("2023-06-01")
    changed.loc[day:, ["price", "wind"]] *= 0.5
    first, second = (
        run_study(tmp_path, own, {"horizon.months": 2}, wind=[WIND]).periods.set_index("time")["price_forecast"]
        for own in (data, changed)
    )
    assert first[:day].equals(second[:day])
    assert not first.equals(second)


def test_a_given_forecast_is_shown_as_it_is(tmp_path):
    result = run_study(tmp_path, None, {"market.price_forecast": column("expected", "EUR/MWh")}, storage=[STORE])
    np.testing.assert_array_equal(result.periods["price_forecast"], synthetic().loc["2024-03", "expected"])


@needs_shared
def test_the_error_on_real_prices():
    study = headrace.load(SHARED / "studies/ebro.toml", {"wind": [], "pv": [], "reservoir": []})
    year = {"horizon.start": "2018-01", "horizon.months": 12, "monte_carlo": {"history": "replay"}}
    result = headrace.run(study.with_values(year | {"solver": {"audit_days": 0, "hindsight_months": 0}}))
    assert error(result)[168:].mean() < 0.55 * result.periods["price"].diff(168).abs().mean()
