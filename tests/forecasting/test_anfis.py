"""The fuzzy network, and the solar forecasts made with it."""

from dataclasses import replace

import numpy as np
import pytest

from headrace.forecasting.anfis import Anfis, Rules, Samples
from headrace.forecasting.renewables import ErrorModel, in_season
from headrace.forecasting.solar import SolarRecord, day_features, persistence, unseen_forecast
from headrace.forecasting.sun import Sun
from headrace.series.calendar import Days


def samples(function, count, seed, noise=0.0):
    random = np.random.default_rng(seed)
    inputs = random.uniform(-1, 1, (count, 2))
    return Samples(inputs, function(*inputs.T) + random.normal(0, noise, count), np.ones(count))


def wave(x, y):
    return np.sin(np.pi * x) * np.cos(np.pi * y / 2)


def test_it_fits_a_known_function_and_the_gradient_steps_help():
    training, checking, test = (samples(wave, count, seed) for seed, count in enumerate((600, 200, 200)))
    errors = [
        np.std(Anfis.fit(training, checking, rules=12, epochs=epochs, patience=30)(test.inputs) - test.target)
        for epochs in (0, 200)
    ]
    assert errors[1] < 0.01 and errors[1] < errors[0] / 2


def test_least_squares_recover_a_plane():
    training, test = (samples(lambda x, y: 3 + 2 * x - y, 100, seed) for seed in (0, 1))
    inside = 0.8 * test.inputs
    assert Anfis.fit(training, test, rules=3)(inside) == pytest.approx(3 + inside @ [2, -1], abs=1e-4)


def test_the_gradient_matches_finite_differences():
    random = np.random.default_rng(0)
    rules = Rules(random.normal(size=(4, 3)), random.normal(0, 0.3, (4, 3)), random.normal(size=(4, 4)))
    data = Samples(random.normal(size=(50, 3)), random.normal(size=50), random.uniform(0.5, 2, 50))
    for name, gradient in zip(("centres", "log_widths"), rules.gradient(data), strict=True):
        for index in np.ndindex(gradient.shape):
            nudge = np.zeros_like(gradient)
            nudge[index] = 1e-5
            up, down = (replace(rules, **{name: getattr(rules, name) + s * nudge}).loss(data) for s in (1, -1))
            assert gradient[index] == pytest.approx((up - down) / 2e-5, abs=1e-8)


def test_learning_stops_early_and_keeps_the_best_epoch():
    training, checking = samples(wave, 60, 0, noise=0.4), samples(wave, 200, 1, noise=0.4)
    inside = Samples(*(part[np.abs(checking.inputs).max(axis=1) < 0.8] for part in checking))
    network = Anfis.fit(training, inside, rules=8, epochs=500, patience=5)
    losses = network.checking_losses
    assert len(losses) == np.argmin(losses) + 6 < 500
    assert np.mean((network(inside.inputs) - inside.target) ** 2) == pytest.approx(min(losses))


def test_a_constant_input_and_a_far_one_give_finite_answers():
    training = samples(wave, 100, 0)
    training.inputs[:, 1] = 20.0
    assert np.abs(Anfis.fit(training, training, rules=4)(np.array([[1e6, -1e6], [0.0, 20.0]]))).max() < 2


def cloudy_record(count=150):
    days = Days(19_000, count, "Europe/Madrid", 3600)
    sun, random = Sun.at(days.edges_s, 40.0, -3.0), np.random.default_rng(0)
    ghi = sun.clear_wm2 * (0.6 + 0.3 * np.sin(np.arange(count) / 3))[days.day] * random.uniform(0.9, 1.1, days.periods)
    return SolarRecord(days, sun, ghi, random.normal(15, 3, days.periods), ghi / 1000, sun.clear_wm2 / 1000, 1.0)


def test_the_features_of_a_day_with_a_cubic_loss():
    record = cloudy_record(3)
    top, hour = record.sun.extraterrestrial_wm2, record.sun.solar_hour
    cubic = day_features(top - 0.5 * hour**3, record.air_c, record.sun, record.days)
    assert cubic[:, 2] == pytest.approx(3.0)
    level, air, _, distance = day_features(0.4 * top, record.air_c, record.sun, record.days).T
    assert level == pytest.approx(0.4) and distance == pytest.approx(0, abs=1e-12)
    assert air == pytest.approx(record.air_c.reshape(3, -1).mean(axis=1))


def test_the_half_sine_is_the_sun_s_own_curve_at_an_equinox():
    sun = Sun.at(Days(19_071, 1, "UTC", 900).edges_s, 40.0, 0.0)
    assert sun.half_sine_wm2 == pytest.approx(sun.extraterrestrial_wm2, abs=20)


def test_persistence_carries_the_last_whole_day_s_index():
    record = cloudy_record(4)
    clear, days = record.sun.clear_wm2, record.days
    seen = clear * np.array([0.3, np.nan, 0.9, 0.1])[days.day]
    assert persistence(seen, clear, days) == pytest.approx(clear * np.array([0.7, 0.3, 0.3, 0.9])[days.day])


@pytest.mark.parametrize("day", [10, 70, 135])
def test_no_forecast_uses_its_own_day(day):
    record, every = cloudy_record(), np.ones(150, dtype=bool)
    dark = np.where(record.days.day == day, 0.2, 1.0)
    other = replace(record, ghi_wm2=record.ghi_wm2 * dark, power_mw=record.power_mw * dark, air_c=record.air_c * dark)
    before, after = (np.array(unseen_forecast(one, record.fifths(every), every)) for one in (record, other))
    today, tomorrow = record.days.periods_of(day), record.days.periods_of(day + 1)
    assert np.array_equal(before[:, today], after[:, today])
    assert not np.allclose(before[:, tomorrow], after[:, tomorrow])


def test_the_networks_learn_spells_of_weather():
    record, every = cloudy_record(), np.ones(150, dtype=bool)
    fifth = record.fifths(every)
    errors = record.errors(unseen_forecast(record, fifth, every), fifth < 4, fifth == 4)
    assert np.all(np.array(errors["ANFIS"]) < 0.7 * np.array(errors["climatology"]))


def test_relative_errors_give_the_quantile_of_a_known_distribution():
    random = np.random.default_rng(0)
    forecast = np.r_[np.zeros(1000), random.uniform(0, 50, 40_000)]
    model = ErrorModel.fit(forecast, forecast * random.uniform(0.5, 1.5, len(forecast)), 100.0, relative=True)
    planned, _ = model.outputs(np.array([0.0, 0.1, 40.0]), 0.025, 5)
    assert planned == pytest.approx([0.0, 0.0525, 21.0], rel=0.01)


def test_a_season_is_the_nearest_third_of_the_year():
    dates = np.arange(3 * 365.0)
    chosen = in_season(dates, np.ones(len(dates), dtype=bool), 0, 1)
    assert chosen[[0, 55, 310, 365, 1090]].all() and not chosen[[70, 180, 290]].any()
