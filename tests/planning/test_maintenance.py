"""Ranking, proposing and jointly planning maintenance windows."""

import itertools

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.errors import InputError
from headrace.experiments.maintenance import plan_maintenance
from headrace.planning.maintenance import Job, Limit, Problem, hourly_profit, propose, window_sums
from headrace.planning.maintenance_joint import plan_jointly
from headrace.planning.maintenance_limits import expected_load_mw
from headrace.planning.reliability import Adequacy
from headrace.series.calendar import Days, first_day, month_number
from headrace.series.series import Series
from support import DAM, SHARED, STORE, WIND, column, command, make_study, needs_shared, run_study, synthetic

TURBINES = {"name": "T", "asset": "ridge", "count": 4, "days": 5}


def example(**values):
    return plan_maintenance(headrace.load("wind-maintenance", {k.replace("__", "."): v for k, v in values.items()}))


def planned(folder, units=(TURBINES,), data=None, wind=WIND, values=None, **rules):
    return plan_maintenance(make_study(folder, data, values, wind=[wind], maintenance={"unit": list(units)} | rules))


def test_the_example_reproduces_the_published_window(tmp_path):
    finished = command("maintenance", "wind-maintenance", "--out", tmp_path)
    assert finished.code == 0
    assert [line.split()[2:4] for line in finished.out.splitlines() if line.startswith("  unit ")][1:] == [
        ["87", "92"]
    ] * 5
    plan = pd.read_csv(tmp_path / "plan.csv")
    assert plan["loss_mean"].tolist() == pytest.approx([-2056.9, -2187.0, -2349.9, -2488.5, -2625.8], abs=0.05)
    assert pd.read_csv(tmp_path / "windows.csv").groupby("unit").size().tolist() == [177] * 5
    assert (tmp_path / "report.html").read_text().count("<img") == 3


def test_hourly_profit_is_the_best_of_all_outputs():
    random = np.random.default_rng(0)
    price, available = random.uniform(-10, 60, 200), random.uniform(0, 12, 200)
    for a in (0.0, 0.9):
        power = np.linspace(np.minimum(2.4, available), available, 2001)
        best = (price * power - a * power**2 - 25 * power - 20).max(axis=0)
        assert hourly_profit(price, available, (a, 25, 20), 2.4, True) == pytest.approx(best, abs=1e-4)
        assert hourly_profit(price, available, (a, 25, 20), 2.4) == pytest.approx(np.maximum(best, 0), abs=1e-4)


def test_a_rejection_moves_a_unit_to_its_next_best_window():
    # Day 92 is the window's peak; this leaves room for four of the five units on it.
    peak_mw = 2850 * 0.75 * 0.93
    plan = example(maintenance__operator__firm_mw=1.15 * peak_mw - 10, maintenance__method="proposals")
    assert plan.units["first_day"].tolist()[:4] == [87] * 4
    log = plan.proposals.query("unit == 'unit 5'")
    ranking = plan.windows.query("unit == 'unit 5'")["first_day"].tolist()
    assert log["first_day"].tolist() == ranking[:2]
    assert log["verdict"].tolist() == ["rejected", "accepted"]
    assert "reserve_margin" in log["rejected_by"].iloc[0]
    assert plan.units["first_day"].iloc[4] == ranking[1]
    assert plan.days.query("units_out > 0")["reserve_margin"].min() >= 0.15


def test_the_operator_rejects_on_loss_of_load():
    operator = {"load": column("load", "MW", "rts79.csv"), "generators": [[208, 12, 0.05]], "daily_lole_hours": 1}
    free = example(maintenance__operator=operator)
    limit = 0.9 * free.days.query("units_out > 0")["lole_hours"].max()
    bound = example(maintenance__operator=operator | {"daily_lole_hours": limit})
    assert set(free.units["first_day"]) == {87}
    assert bound.days.query("units_out > 0")["lole_hours"].max() <= limit
    assert bound.total_loss > free.total_loss


def test_loss_of_load_is_that_of_every_combination_of_failures():
    days, load_mw = Days(0, 2, "UTC", 3600), np.random.default_rng(0).integers(20, 140, 48) * 1.0
    sizes, rates, expected = np.array([30, 30, 50.5]), np.array([0.1, 0.1, 0.2]), np.zeros(2)
    for up in itertools.product([0, 1], repeat=3):
        short = (25 - 5 + sizes @ up < load_mw).reshape(2, 24).sum(axis=1)
        expected += np.where(up, 1 - rates, rates).prod() * short
    adequacy = Adequacy(days, load_mw, 25, [(2, 30, 0.1), (1, 50.5, 0.2)])
    assert adequacy.lole_hours(np.full(2, 5.0)) == pytest.approx(expected)


@needs_shared
def test_the_examples_load_is_the_published_shape():
    plan = example()
    weekly, daily = (pd.read_csv(SHARED / f"data/reference/rts79_{n}.csv").iloc[:, 1] for n in ("weekly", "daily"))
    assert plan.days["peak_load_mw"].to_numpy() == pytest.approx(0.285 * np.outer(weekly[:26], daily).ravel(), abs=0.01)


def test_a_load_record_stands_for_other_years_by_season_and_weekday():
    record, wanted = (Days(first_day(month_number(month)), 366, "UTC", 3600) for month in ("2020-01", "2031-01"))
    load = Series(record.day_edges_s[:-1], record.day_edges_s[1:], record.numbers * 1.0, "load")
    borrowed = expected_load_mw(load, wanted)[0][::24]
    assert ((wanted.numbers - borrowed) % 7 == 0).all()
    assert np.abs((wanted.numbers - borrowed + 180) % 365.2425 - 180).max() < 7


@pytest.mark.parametrize("seed", range(40))
def test_the_joint_plan_equals_brute_force(seed):
    random, days = np.random.default_rng(seed), 10
    jobs = [Job(f"u{k}", n, window_sums(random.normal(5, 4, days), n)) for k, n in enumerate(random.integers(1, 5, 3))]
    jobs.append(Job("twin", jobs[0].days, jobs[0].loss))
    limits = [
        Limit.closing("dates", random.random(4) < 0.7, random.random(days) < 0.15),
        Limit("crews", random.integers(0, 3, 4) * 1.0, np.full(days, 2.0)),
        Limit("reserve", random.choice([10.0, 10.0, 17.5], 4), random.uniform(9, 45, days)),
    ]
    problem = Problem(jobs, limits, days)
    plans = np.array(list(itertools.product(*(range(len(job.loss)) for job in jobs))))
    day = np.arange(days)[:, None, None]
    out = (day >= plans) & (day < plans + [job.days for job in jobs])
    allowed = np.all([(out @ limit.use <= limit.room[:, None]).all(axis=0) for limit in limits], axis=0)
    if not allowed.any():
        with pytest.raises(InputError, match=r'"(u\d|twin)".*(dates|crews|reserve)'):
            plan_jointly(problem, propose(problem)[0])
        return
    starts = plan_jointly(problem, propose(problem)[0]).starts
    assert allowed[(plans == starts).all(axis=1)].all()
    assert problem.loss(starts) == pytest.approx(min(problem.loss(plan) for plan in plans[allowed]))


def test_crews_and_dates_are_kept_and_the_joint_plan_beats_proposals():
    plan = example(maintenance__crews=1, maintenance__forbidden=[["03-28", "04-01"], "2024-03-10"])
    assert plan.days["units_out"].max() == 1
    assert plan.days.set_index("date")["units_out"]["2024-03-28":"2024-04-01"].sum() == 0
    assert plan.days.set_index("date")["units_out"]["2024-03-10"] == 0
    assert plan.units["loss_mean"].sum() < plan.units["proposed_loss"].sum()


def test_losses_are_sums_over_true_hours(tmp_path):
    data = synthetic()
    windows = planned(tmp_path, values={"market.grid_limit_mw": 70}).windows.query("unit == 'T 1'")
    lost_mw = np.minimum(data["wind"], 70) - np.minimum(0.75 * data["wind"], 70)
    for row in windows.itertuples():
        assert row.loss_mean == pytest.approx((data["price"].clip(0) * lost_mw)[row.first_date : row.last_date].sum())


def test_no_work_on_windy_days_and_given_work_takes_its_crew(tmp_path):
    data = synthetic().assign(speed=5.0)
    data.loc["2024-03-06 12:00", "speed"] = data.loc["2024-03-20 23:00", "speed"] = 20
    units = [TURBINES, {"name": "G", "days": 5, "start": "03-07"}]
    wind = WIND | {"speed": column("speed", "m/s")}
    plan = planned(tmp_path, units, data, wind, max_wind_ms=12, crews=1)
    assert plan.days["ridge.windy_chance"].to_numpy().nonzero()[0].tolist() == [5]
    assert plan.days["units_out"].max() == 1
    assert plan.days["units_out"][5] == 0
    assert plan.units.query("unit == 'G'")["first_day"].tolist() == [7]


@pytest.mark.parametrize("history", ["replay", "resample"])
@pytest.mark.parametrize("speed_ms", [18, 9])
def test_a_run_warns_of_given_work_in_a_gale(tmp_path, history, speed_ms):
    values = {"market.price": 50, "market.bidding": "none", "monte_carlo": {"history": history, "paths": 1}}
    rules = {"max_wind_ms": 12, "unit": [{"name": "farm", "days": 5, "start": "03-10"}]}
    wind = {"name": "farm", "capacity_mw": 10, "speed": speed_ms}
    warnings = run_study(tmp_path, None, values, wind=[wind], maintenance=rules).summary["warnings"]
    assert any('max_wind_ms (12 at "farm") on 2024-03-10' in line for line in warnings) == (speed_ms > 12)


def test_synthetic_wind_prefers_no_day_for_its_luck(tmp_path):
    wind = {"name": "ridge", "capacity_mw": 12, "weibull": {"shape": 3, "scale_ms": 7}}
    windows = planned(tmp_path, wind=wind, values={"market.price": 40, "horizon.timezone": "UTC"}).windows
    assert np.ptp(windows["loss_mean"]) < 1e-6
    assert (windows["loss_q10"] < 0.95 * windows["loss_mean"]).all()


@pytest.mark.parametrize(("kind", "asset"), [("storage", STORE), ("reservoir", DAM)])
@pytest.mark.slow
def test_hydro_and_storage_losses_follow_those_of_full_runs(tmp_path, kind, asset):
    data = synthetic()
    data.loc["2024-03-11":"2024-03-20", "price"] *= 2
    values = {"market.price_forecast": "perfect", "horizon.months": 2}
    unit = {"name": asset["name"], "days": 5}
    plan = plan_maintenance(make_study(tmp_path, data, values, **{kind: [asset]}, maintenance={"unit": [unit]}))
    whole = run_study(tmp_path, data, values, **{kind: [asset]}).monthly["profit"].sum()
    windows, losses = plan.windows.iloc[[0, 20, 40, -1]], []
    for row in windows.itertuples():
        given = {"unit": [unit | {"start": row.first_date}]}
        profit = run_study(tmp_path, data, values, **{kind: [asset]}, maintenance=given).monthly["profit"].sum()
        losses.append(whole - profit)
    # A dam's estimate ignores later months, so its error is a share of the greatest loss and not of its own.
    allowed = {"rel": 0.04} if kind == "storage" else {"abs": 0.1 * max(losses)}
    assert windows["loss_mean"].tolist() == pytest.approx(losses, **allowed)
    assert losses == sorted(losses)


def test_a_plan_that_cannot_exist_names_its_units_and_limit(tmp_path):
    early = {"days": 6, "between": ["03-01", "03-10"]}
    units = [{"name": "free", "days": 2}, {"name": "a"} | early, {"name": "b"} | early]
    with pytest.raises(InputError, match=r'"a" and "b" cannot all .* maintenance.crews \(1\)') as error:
        planned(tmp_path, units, crews=1, max_units_out=2, forbidden=["03-30"])
    assert not any(word in str(error.value) for word in ("free", "max_units_out", "forbidden"))
    with pytest.raises(InputError, match=r'no window of 5 days is left for "T 1", .* by maintenance.forbidden;'):
        planned(tmp_path, crews=1, forbidden=[["03-04", "03-28"]])
    finished = command("run", "wind-maintenance", "--set", "maintenance.operator.firm_mw=0", "--out", tmp_path / "out")
    assert finished.code == 2
    assert '"unit 5" by maintenance.operator.reserve_margin (0.15)' in finished.err


def test_the_joint_plan_places_a_unit_that_proposals_strand(tmp_path):
    data = synthetic().assign(price=50.0)
    data.loc["2024-03-12":"2024-03-20", "price"] = 0
    units = [TURBINES | {"count": 2, "days": 15}]
    assert planned(tmp_path, units, data, crews=1).days["units_out"].sum() == 30
    with pytest.raises(InputError, match=r'every window of "T 2" is rejected by maintenance.crews .* "joint"'):
        planned(tmp_path, units, data, crews=1, method="proposals")


@pytest.mark.parametrize(
    ("unit", "rules", "message"),
    [
        ({"asset": "rige"}, {}, 'did you mean "ridge"'),
        ({"capacity_mw": 30}, {}, "need more than its 80 MW"),
        ({"days": 40}, {}, "do not fit in the horizon's 31"),
        ({"days": 0}, {}, "never out"),
        ({"start": "02-30"}, {}, "is not a date"),
        ({"start": "2030-01-01"}, {}, "no start date lies"),
        ({"between": ["2024-03-09", "2024-03-01"]}, {}, "is after"),
        ({}, {"max_wind_ms": 12}, "has no wind speed"),
        ({}, {"operator": {"load": 10}}, "no criterion"),
    ],
)
def test_bad_maintenance(tmp_path, unit, rules, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, [TURBINES | unit], **rules)


def test_names_stay_text(tmp_path):
    planned(tmp_path, [TURBINES | {"name": "=<b>$x^$"}], crews=1).kept().save(tmp_path / "out")
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert pd.read_csv(tmp_path / "out/plan.csv")["unit"].str.startswith("'=").all()
