"""Sweeps and sensitivity analysis."""

import math

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace import plots
from headrace.experiments.designs import Design, Factor
from headrace.results.report.experiments.sensitivity_report import sensitivity_answer
from headrace.study.cases import parse_grid, read_cases
from support import DAM, PRICE, STORE, WIND, command, make_study

QUICK = ("--paths", 3, "--set", "horizon.months=2", "--set", "market.bidding=none")
SHARE = "reservoir.dam.release.share"


@pytest.fixture
def study(tmp_path):
    market = {"price": PRICE, "imbalance": {"rule": "dual", "beta": 0.3}}
    tables = {"reservoir": [DAM], "wind": [WIND], "storage": [STORE], "market": market}
    return make_study(tmp_path, monte_carlo={"paths": 5, "seed": 2}, **tables)


@pytest.fixture
def linear(tmp_path):
    """January at 10 MW: npv = 7,440 price - capex - fixed cost / 12."""
    tables = {
        "horizon": {"start": "2025-01", "months": 1},
        "market": {"price": 50, "bidding": "none"},
        "wind": [{"name": "ridge", "capacity_mw": 10, "actual": 10, "forecast": 10}],
    }
    return make_study(tmp_path, finance={"capex": 1e5}, **tables)


def never(done, total):
    pytest.fail("a case ran")


def test_a_case_equals_the_study_run_alone(study, tmp_path):
    vary = {SHARE: np.array([0.1, 0.3]), "market.operation": ["joint", "separate"]}
    sweep = headrace.sweep(study, vary, block_paths=2, out=tmp_path / "out")
    base = headrace.run(study).totals
    for case, row in sweep.table.iterrows():
        alone = headrace.run(study.with_values(row[list(vary)].to_dict()))
        assert sweep.totals.loc[case].equals(alone.totals)
        assert row["profit_mean"] == alone.summary["profit"]["mean"]
        paired = alone.totals["npv"] - base["npv"]
        assert (row["npv_diff"], row["npv_diff_stderr"]) == pytest.approx((paired.mean(), paired.sem()))
    assert sweep.table.loc[4, "npv_diff_stderr"] < sweep.table.loc[4, "npv_stderr"] / 5
    assert (sweep.table.loc[3, "npv_diff"], sweep.base["profit_mean"]) == (0, base["profit"].to_numpy().mean())
    again = headrace.open_result(tmp_path / "out")
    assert again.table.equals(sweep.table)
    assert again.totals.equals(sweep.totals)


def test_cases_fit_their_models_once(monkeypatch):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    study = headrace.load("portfolio", {"horizon.months": 1, "monte_carlo.paths": 1, "market.bidding": "none"})
    headrace.run(study)
    monkeypatch.setattr(SARIMAX, "fit", lambda *arguments, **options: pytest.fail("fitted again"))
    assert headrace.sweep(study, {SHARE: [0.1, 0.2]}).table["profit_mean"].nunique() == 2


def test_a_table_of_cases_keeps_the_study_where_it_has_gaps(linear):
    cases = pd.DataFrame({"label": ["dear", "long"], "market.price": [60.5, None], "horizon.months": [None, 2]})
    table = headrace.sweep(linear, cases=cases).table
    assert table["npv_diff"].tolist() == pytest.approx([7440 * 10.5, 6720 * 50])
    assert table[["market.price", "horizon.months"]].to_numpy().tolist() == [[60.5, 1], [50, 2]]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"storage.pump.enrgy_mwh": [1]}, 'did you mean "energy_mwh"'),
        ({"storage.pump.energy_mwh": [400, 100]}, r"case 2 \(storage.pump.energy_mwh = 100\).*initial_mwh"),
        ({"market.price.column": ["price", "cost"]}, 'case 2.*"cost"'),
        ({SHARE: []}, "one or more values"),
        ({}, "nothing to vary"),
    ],
)
def test_an_invalid_case_is_refused_before_any_runs(study, tmp_path, vary, words):
    with pytest.raises(headrace.InputError, match=words):
        headrace.sweep(study, vary, out=tmp_path / "out", progress=never)
    assert not (tmp_path / "out").exists()


def test_values_split_only_at_their_own_commas():
    grid = parse_grid(['a=1, 2.5,x y,"p,q",[[0,1],[2,3]],{ r = "dual", b = 0.1 },2025-01,true'])
    assert grid == {"a": [1, 2.5, "x y", "p,q", [[0, 1], [2, 3]], {"r": "dual", "b": 0.1}, "2025-01", True]}


def test_the_sweep_command_writes_its_table_and_plots(tmp_path):
    done = command(
        "sweep", "portfolio", *QUICK, "--out", tmp_path, "--vary", f"{SHARE}=0.1,0.3", "--vary", "finance.capex=0,1e6"
    )
    assert done.code == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table[[SHARE, "finance.capex"]].to_numpy().tolist() == [[0.1, 0], [0.1, 1e6], [0.3, 0], [0.3, 1e6]]
    assert table["npv_mean"][0] - table["npv_mean"][1] == pytest.approx(1e6)
    assert table["profit_mean"][0] < table["profit_mean"][2]
    assert (tmp_path / "report.html").read_text().count("<img") == 3


def test_labels_from_a_file_stay_text(tmp_path):
    (tmp_path / "cases.csv").write_text(f"label;{SHARE}\n=1+<b>$x$;0.2\nsame;\n", encoding="utf-8-sig")
    assert command("sweep", "portfolio", *QUICK, "--out", tmp_path, "--cases", tmp_path / "cases.csv").code == 0
    assert pd.read_csv(tmp_path / "sweep.csv")["label"].tolist() == ["'=1+<b>$x$", "same"]
    assert "<b>" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_sobol_indices_of_the_ishigami_function(seed):
    design = Design("sobol", [Factor(key, (-math.pi, math.pi)) for key in ("x1", "x2", "x3")], 2048, seed)
    x = pd.DataFrame(design.runs())
    y = np.sin(x["x1"]) + 7 * np.sin(x["x2"]) ** 2 + 0.1 * x["x3"] ** 4 * np.sin(x["x1"])
    found = design.indices(y.to_numpy()[:, None], np.zeros(1)).sort_index()
    for name, known in (("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert (abs(found[name] - known) <= found[f"{name}_conf"]).all()
        assert (found[f"{name}_conf"] < 0.07).all()


RANGES = {"market.price": (40, 60), "finance.capex": (0, 74_400), "wind.ridge.capacity_mw": (10, 20)}


def test_a_tornado_of_a_linear_study(linear):
    table = headrace.sensitivity(linear, RANGES).table
    assert list(table.index) == list(RANGES)
    assert table[["low", "high"]].to_numpy() == pytest.approx(np.array([[-74_400, 74_400], [1e5, 25_600], [0, 0]]))


def test_morris_effects_of_a_linear_study(linear):
    table = headrace.sensitivity(linear, RANGES, method="morris", samples=4).table
    assert table["mu"].tolist() == pytest.approx([148_800, -74_400, 0], abs=1e-6)
    assert table["sigma"].max() < 1e-6


def test_sobol_indices_of_a_study_s_own_distributions(linear, tmp_path):
    price, capex = {"distribution": "norm", "loc": 50, "scale": 2}, {"distribution": "norm", "loc": 1e6, "scale": 7440}
    study = linear.with_values({"market.price": price, "finance.capex": capex})
    found = headrace.sensitivity(study, method="sobol", samples=32, out=tmp_path / "out")
    assert (abs(found.table["total"] - [0.8, 0.2]) <= found.table["total_conf"]).all()
    assert found.summary["runs"] == len(found.runs) == 1 + 32 * 4
    assert headrace.open_result(tmp_path / "out").table.equals(found.table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"vary": {"finance.capex": (1e5, 1e6)}, "result": "payback_years"},
            "payback_years is undefined on path 0 of run.*never pays back",
        ),
        ({"vary": {"wind.ridge.capacity_mw": (10, 20)}}, "same in every run"),
    ],
)
def test_indices_that_do_not_exist_are_a_message(linear, options, words):
    with pytest.raises(headrace.InputError, match=words):
        headrace.sensitivity(linear, method="sobol", samples=4, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"finance.capx": (0, 1)}}, 'did you mean "capex"'),
        ({"vary": {"finance.discount_rate": (0, 2)}}, "run 2.*discount_rate"),
        ({"vary": {"finance.capex": (2, 1)}}, "must be below"),
        ({"vary": {"finance.capex": (1, 2, 3)}}, "two numbers"),
        ({"method": "sobel"}, 'did you mean "sobol"'),
        ({"method": "sobol", "samples": 100}, "64 or 128"),
        ({"result": "nvp"}, 'did you mean "npv"'),
    ],
)
def test_a_bad_analysis_is_refused_before_any_run(linear, options, words):
    with pytest.raises(headrace.InputError, match=words):
        headrace.sensitivity(linear, progress=never, **options)


def test_a_range_that_the_data_refuse_is_found_before_any_run(study):
    with pytest.raises(headrace.InputError, match=r"run \d+.*over twice capacity_mw"):
        headrace.sensitivity(study, {"wind.ridge.actual.scale": (1, 9)}, method="morris", progress=never)


@pytest.mark.parametrize(("capex", "doubted"), [(7440, True), (1e6, False)])
def test_a_close_second_is_named(linear, capex, doubted):
    vary = {"market.price": (50, 51), "finance.capex": (0, capex)}
    found = headrace.sensitivity(linear, vary, method="sobol", samples=32)
    assert ("may matter as much" in sensitivity_answer(found)) == doubted


def test_the_command_says_how_many_runs_before_it_starts(tmp_path):
    done = command("sensitivity", "portfolio", *QUICK, "--out", tmp_path, "--vary", f"{SHARE}=0.1,0.5")
    assert done.code == 0
    assert done.err.index("3 runs, each of 3 paths") < done.err.index("simulating")
    assert pd.read_csv(tmp_path / "sensitivity.csv").loc[0, "swing_conf"] > 0
    assert "<img" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Label;a;b;;\r\nx;0,04;750.000;;\r\n", {"label": "x", "a": 0.04, "b": 750_000}),
        ("sep=;\na;b\n1,125;2E+06\n", {"a": 1.125, "b": 2e6}),
        ("a;b\n1.234.567,5;2,5E+06\n", {"a": 1_234_567.5, "b": 2.5e6}),
        ("a;b\n1.125;0.04\n", {"a": 1.125, "b": 0.04}),
        ('a,b\n1.125,"750,000"\n', {"a": 1.125, "b": 750_000}),
        ("a\tb\n0,5\t[1,2]\n", {"a": 0.5, "b": [1, 2]}),
        ("a;b\n1;750.000\n", None),
        ("a\tb\n1\t750,000\n", None),
    ],
)
def test_cases_are_read_as_a_spreadsheet_wrote_them(tmp_path, text, values):
    (tmp_path / "cases.csv").write_bytes(text.encode())
    if values:
        assert read_cases(tmp_path / "cases.csv") == [values]
    else:
        with pytest.raises(headrace.InputError, match=r"two ways; write 750000 or 750\.0000"):
            read_cases(tmp_path / "cases.csv")


@pytest.mark.parametrize("experiment", [headrace.sweep, headrace.sensitivity])
def test_keys_without_values_are_a_message(linear, experiment):
    with pytest.raises(headrace.InputError, match="vary should give each key"):
        experiment(linear, ["finance.capex"])


def test_a_capacity_that_adds_no_output_is_told(linear):
    def warned(**more):
        sweep = headrace.sweep(linear, {"wind.ridge.capacity_mw": [20]} | more)
        return "only limits the output" in str(sweep.summary["warnings"])

    assert warned() and not warned(**{"wind.ridge.actual": [20]})


def test_the_base_shows_a_distribution_s_parameter(linear):
    study = linear.with_values({"finance.capex": {"distribution": "uniform", "loc": 5, "scale": 7}})
    assert headrace.sweep(study, {"finance.capex.scale": [9]}).base["finance.capex.scale"] == 7


def test_a_varied_name_stays_text_in_the_workbook(tmp_path):
    command("sweep", "portfolio", *QUICK, "--vary", 'name="007","1e3"', "--out", tmp_path)
    assert command("export", tmp_path).code == 0
    assert list(pd.read_excel(tmp_path / "results.xlsx", "sweep", dtype=object, engine="openpyxl")["name"]) == [
        "007",
        "1e3",
    ]


def test_a_scale_that_leaves_its_forecast_behind_is_told(study):
    scale, drawn = "wind.ridge.actual.scale", {"distribution": "uniform", "loc": 0.5, "scale": 0.4}
    one = study.with_values({"monte_carlo.paths": 1})
    assert "without wind.ridge.forecast" in str(headrace.sweep(one, {scale: [0.7]}).summary["warnings"])
    together = headrace.sweep(one, cases=[{scale: 0.7, "wind.ridge.forecast.scale": 0.7}])
    assert "varies without" not in str(together.summary["warnings"])
    result = headrace.run(one.with_values({scale: drawn}))
    told = str(result.summary["warnings"])
    assert "without wind.ridge.forecast" in told and f"drew {scale} = {result.totals[scale][0]:g}" in told


def test_a_key_that_holds_a_table_in_the_base(study, tmp_path):
    with pytest.raises(headrace.InputError, match=r"vary market\.price\.scale"):
        headrace.sensitivity(study, {"market.price": (40, 80)}, progress=never)
    cost = "reservoir.dam.start_cost"
    drawn = study.with_values({cost: {"distribution": "uniform", "loc": 100, "scale": 800}, "monte_carlo.paths": 1})
    headrace.sensitivity(drawn, {cost: (100, 900)}, out=tmp_path / "out")
    np.testing.assert_equal(headrace.open_result(tmp_path / "out").runs[cost].to_numpy(), [np.nan, 100, 900])


def test_a_sweep_over_pandas_series(linear):
    price = pd.Series(60.0, pd.date_range("2024-12-01", "2025-02-01", freq="h", tz="UTC"), name="price [EUR/MWh]")
    profits = headrace.sweep(linear, {"market.price": [price, 2 * price]}).table["profit_mean"]
    assert list(profits) == pytest.approx([7440 * 60, 7440 * 120])


def test_a_key_of_the_modules_beside_a_record_is_told(linear):
    study = linear.with_values({"pv": [{"name": "sun", "capacity_mw": 5, "actual": 1, "forecast": 1}]})
    assert "nothing reads" not in str(headrace.run(study).summary["warnings"])
    assert "nothing reads loss_share" in str(headrace.sweep(study, {"pv.sun.loss_share": [0.5]}).summary["warnings"])


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda study: plots.sweep_lines(headrace.run(study)), "draws a Sweep, not a Result"),
        (lambda study: plots.week_of_offers(result=headrace.run(study), start="01/02/2025"), "write it as 2024-06-01"),
        (headrace.load, "an example's name or a mapping"),
        (lambda study: study.with_values("finance.capex=1"), "dictionary of dotted keys"),
        (lambda study: headrace.replay("results", 1), "open_result"),
    ],
)
def test_a_slip_in_python_is_a_message(linear, slip, words):
    with pytest.raises(headrace.InputError, match=words):
        slip(linear)
