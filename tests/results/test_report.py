"""What the report says, its figures as functions, and results in a notebook."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import headrace
from headrace import plots
from headrace.dynamics.outline import PAGE_VARIABLES, outline
from headrace.dynamics.parsing import read_model
from headrace.dynamics.sketch import sketch_of
from headrace.results.report.experiments.operation import joint_gains
from headrace.results.report.experiments.sweep_report import sweep_report
from headrace.results.report.run.breakdown import asset_table, stream_table
from headrace.results.report.run.digest import answer, audit_sentence
from headrace.results.report.run.study_report import study_report
from support import DAM, ROOT, STORE, SWITCHED, WIND, column, make_study, run_study, synthetic

RECORD = synthetic("2021-01-01", "2024-01-01")
DRAWN = {"monte_carlo": {"paths": 5}, "horizon": {"start": "2025-02", "months": 3, "timezone": "Europe/Madrid"}}
LAKE = DAM | {"inflow": column("flow", "m3/s"), "start_cost": 200}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    assets = {"reservoir": [LAKE], "wind": [WIND], "storage": [STORE | SWITCHED | {"generate_cost_per_mwh": 2}]}
    finance = {"capex": 1e6, "fixed_cost_per_year": 1.2e6}
    values = {"market.imbalance": {"rule": "dual", "beta": 0.3}}
    return run_study(
        tmp_path_factory.mktemp("run"), RECORD, values, name="<b>x</b>", finance=finance, **assets, **DRAWN
    )


def test_the_report_has_every_section_and_setting(result):
    page = study_report(result)
    titles = [html.unescape(title) for title in re.findall("<h2>(.*)</h2>", page)]
    wanted = {"Revenue and cost by stream", "Revenue and cost by asset", "Cash flow", "Storage", "Cash by year"}
    wanted |= {"A week of offers and deliveries", "The futures beside the record", 'The model "reservoir"', "Data"}
    assert wanted <= set(titles)
    assert ("Audit" in titles, "No day was audited" in page) == (False, True)
    assert page.index(answer(result)) < page.index("<h2>")
    # One that the study states, one default, and one within a table.
    assert all(f"<span>{fact}</span>" in page for fact in ("pump_mw = 50", "discount_rate = 0", "release.share = 0.3"))
    assert page == study_report(result)


def test_streams_and_assets_each_sum_to_the_profit(result):
    streams, assets = stream_table(result).set_index("stream"), asset_table(result).set_index("asset")
    profit = result.summary["profit"]["mean"]
    assert streams["amount"].sum() == pytest.approx(profit) == assets["profit"].sum()
    assert streams.loc["fixed cost", "amount"] == pytest.approx(-3e5)
    assert not streams.index.str.startswith("other").any()
    assert assets.loc["ridge", "revenue"] == pytest.approx(result.monthly["ridge.revenue"].sum() / 5)
    assert assets.loc["not by asset", "cost"] == pytest.approx(3e5 - streams.loc["imbalances", "amount"])


def test_the_record_beside_the_futures_is_the_record(result):
    price, inflow, shape = result.summary["findings"]["futures"]
    for found, name in ((price, "price"), (inflow, "flow")):
        months = RECORD[name].resample("MS").mean()
        np.testing.assert_allclose(found["record"]["mean"], months.groupby(months.index.month).mean(), rtol=1e-4)
        assert found["futures"]["at"] == [2, 3, 4]
        np.testing.assert_allclose(found["futures"]["mean"], found["record"]["mean"][1:4], rtol=0.05)
    spring = RECORD["price"][RECORD.index.month.isin([2, 3, 4])]
    np.testing.assert_allclose(shape["record"]["q90"], spring.groupby(spring.index.hour).quantile(0.9), rtol=1e-4)
    np.testing.assert_allclose(shape["futures"]["mean"], shape["record"]["mean"], atol=3)


@pytest.mark.parametrize(("losses", "words"), [(0, "none ends"), (1, "under 1% (1) end"), (999, "over 99% (999) end")])
def test_a_rare_loss_is_not_rounded_away(result, losses, words):
    totals = pd.DataFrame({"npv": np.where(np.arange(1000) < losses, -1.0, 1.0)})
    many = headrace.Result(result.summary | {"paths": 1000}, result.monthly, result.periods, totals)
    assert f"{words} in a loss" in answer(many)


@pytest.mark.parametrize(
    ("tables", "values", "reason"),
    [
        ({"storage": [STORE]}, {}, "audit_days is 0"),
        ({"wind": [WIND]}, {"solver.audit_days": 3}, "the study has neither"),
        ({"reservoir": [DAM]}, {"solver.audit_days": 3, "market.bidding": "none"}, "no offers are made"),
    ],
)
def test_the_audit_says_why_it_has_no_day(tmp_path, tables, values, reason):
    assert reason in audit_sentence(run_study(tmp_path, None, values, **tables).summary)


def test_joint_stands_beside_separate(tmp_path):
    study = make_study(
        tmp_path, RECORD, {"market.imbalance": {"rule": "dual", "beta": 0.9}}, wind=[WIND], storage=[STORE], **DRAWN
    )
    sweep = headrace.sweep(study, {"market.operation": ["separate"]})
    joint, separate = (headrace.run(study.with_values({"market.operation": how})) for how in ("joint", "separate"))
    (gain,) = joint_gains(sweep)["gain"]
    assert gain == pytest.approx((joint.totals["npv"] - separate.totals["npv"]).mean())
    assert "Joint beside separate" in sweep_report(sweep)


def test_an_outline_keeps_every_stock_and_flow():
    whole = sketch_of(read_model(ROOT / "sd_models/ledger.xmile"))
    short = outline(whole)
    assert len(short.kinds) <= PAGE_VARIABLES < len(whole.kinds)
    assert {"npv", "revenue", "fixed_cost"} | set(whole.pipes) <= set(short.kinds)
    assert ["fixed_cost", "cost"] in short.links


def test_each_plot_of_a_run_is_a_function(result):
    for name in ("assets", "cash_flow", "futures", "npv_distribution", "storage", "streams", "week_of_offers"):
        figure = getattr(plots, name)(result)
        assert isinstance(figure, Figure)
        assert all("[" in axes.get_xlabel() + axes.get_ylabel() for axes in figure.axes), name
    assert plots.diagram(result, "reservoir")._repr_png_().startswith(b"\x89PNG")
    median = plots.storage(result).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(median, result.monthly.groupby("month")["dam.storage_hm3"].median())
    # The clocks go forward in this week.
    assert len(plots.week_of_offers(result, "2025-03-27").axes[1].lines[0].get_ydata()) == 7 * 24 - 1


def test_a_plot_with_nothing_to_draw_says_so(tmp_path):
    result = run_study(tmp_path, wind=[WIND])
    for draw, words in (
        (plots.storage, "no reservoir"),
        (plots.futures, "replays"),
        (plots.convergence, "no target"),
        (lambda result: plots.diagram(result, "leger"), "ledger"),
        (lambda result: plots.week_of_offers(result, "2031-01-01"), "not in the horizon"),
    ):
        with pytest.raises(headrace.InputError, match=words):
            draw(result)


def test_results_show_themselves_in_a_notebook(result, tmp_path):
    study = make_study(tmp_path, None, {"market.bidding": "none"}, name="<b>x</b>", reservoir=[DAM])
    vary = {"reservoir.dam.release.share": (0.1, 0.5)}
    for shown in (
        result,
        headrace.sweep(study, vary),
        headrace.sensitivity(study, vary),
        headrace.optimise(study, vary),
    ):
        card = shown._repr_html_()
        assert all(piece in card for piece in ("&lt;b&gt;x&lt;/b&gt;", "<img", "<table"))
        assert not any(piece in card for piece in ("<b>", "<style", "<html"))
        shown.to_excel(tmp_path / "shown.xlsx")
        assert (
            pd.read_excel(tmp_path / "shown.xlsx", index_col="key", engine="calamine").loc["name", "value"]
            == "<b>x</b>"
        )
