"""Generated wind against its record, and scenario reduction."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from headrace.forecasting.reduction import forward_selection, representatives
from headrace.forecasting.wind_scenarios import Marginal, WeibullArma
from support import SHARED, needs_shared


def correlations(series):
    return np.array([np.corrcoef(series[:-lag], series[lag:])[0, 1] for lag in (1, 2, 3, 6, 12, 24)])


def generated_like(record_mw):
    model, hours = WeibullArma.fit(record_mw, None, 24), 300_000
    return model.outputs_mw(np.random.default_rng(1).standard_normal((1, hours)), np.zeros(hours))[0]


def assert_alike(generated_mw, record_mw):
    assert stats.ks_2samp(generated_mw, record_mw).statistic < 0.03
    np.testing.assert_allclose(correlations(generated_mw), correlations(record_mw), atol=0.07)
    for end_mw in (0.0, record_mw.max()):
        assert np.mean(generated_mw == end_mw) == pytest.approx(np.mean(record_mw == end_mw), abs=0.01)


def test_a_weibull_record_gives_back_its_parameters():
    fit = Marginal.fit(np.minimum(40 * np.random.default_rng(0).weibull(1.7, 20_000), 80))
    assert fit.is_weibull and (fit.shape, fit.scale_mw) == pytest.approx((1.7, 40), rel=0.03)


def test_calm_and_full_hours_are_kept():
    score = signal.lfilter([0.312], [1, -0.95], np.random.default_rng(0).standard_normal(20_000))
    record_mw = 100 * np.clip((stats.weibull_min.ppf(stats.norm.cdf(score), 2, scale=9) - 4) / 8, 0, 1) ** 2
    assert np.mean(record_mw == 0) > 0.15 and np.mean(record_mw == 100) > 0.12
    assert_alike(generated_like(record_mw), record_mw)


@needs_shared
@pytest.mark.parametrize("source", ["day_ahead", "real_time"])
@pytest.mark.parametrize("plant", ["309", "317", "303", "122"])
def test_generated_wind_is_like_the_record(source, plant):
    output_mw = pd.read_csv(SHARED / f"data/wind_pv/rts_gmlc_wind_{source}.csv")[f"{plant}_WIND_1"].to_numpy()
    record_mw = output_mw.reshape(8784, -1).mean(axis=1)
    assert_alike(generated_like(record_mw), record_mw)


def test_scenarios_start_from_the_last_hours_seen():
    score = signal.lfilter([0.312], [1, -0.95], np.random.default_rng(0).standard_normal(9000))
    model = WeibullArma.fit(100 * stats.norm.cdf(score), None, 24)
    shocks = np.random.default_rng(1).standard_normal((2000, 48))
    shocks[:, :24] = model.innovations(np.full(24, 100 * stats.norm.cdf(1.5)), np.zeros(24))
    median_mw = np.median(model.outputs_mw(shocks, np.zeros(24)), axis=0)
    np.testing.assert_allclose(median_mw, 100 * stats.norm.cdf(1.5 * 0.95 ** np.arange(1, 25)), atol=5)


def test_selection_finds_clusters_and_their_weights():
    centres = np.repeat([[0.0, 0], [10, 0], [0, 10]], [50, 30, 20], axis=0)
    picked, weights = forward_selection(centres + np.random.default_rng(0).normal(0, 0.1, (100, 2)), 3)
    assert sorted(zip(weights.round(9), centres[picked].tolist(), strict=True)) == [
        (0.2, [0, 10]),
        (0.3, [10, 0]),
        (0.5, [0, 0]),
    ]
    assert len(forward_selection(centres, 7)[0]) == 3


@pytest.mark.parametrize(("seed", "count"), list(itertools.product(range(3), (1, 22))))
def test_reduction_keeps_the_mean_and_nearly_all_of_the_spread(seed, count):
    samples = np.random.default_rng(seed).standard_normal((400, 24)).cumsum(axis=1)
    kept, weights = representatives(samples, count)
    np.testing.assert_allclose(weights @ kept, samples.mean(axis=0), atol=1e-9)
    assert count == 1 or (np.sqrt(weights @ (kept - weights @ kept) ** 2) > 0.93 * samples.std(axis=0)).all()
