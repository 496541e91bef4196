"""What each release stored still opens.

An archive holds a study on synthetic data, its copies of the bundled models, and a folder for each kind of result.
Those named `tables-*` hold the results of the commands that give only tables.
"""

import json
import shutil

import pandas as pd
import pytest

import headrace
from support import ROOT, command

KINDS = {
    "run": headrace.Result,
    "sweep": headrace.Sweep,
    "sensitivity": headrace.Sensitivity,
    "optimise": headrace.Optimum,
}


ARCHIVES = sorted((ROOT / "tests/stored").glob("*.zip"))
TABLED = [archive for archive in ARCHIVES if archive.stem.startswith("tables-")]


@pytest.fixture(params=[archive for archive in ARCHIVES if archive not in TABLED], ids=lambda archive: archive.stem)
def stored(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    # The summaries name their study from here.
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_opens_whole_and_saves_again(stored, kind):
    result = headrace.open_result(kind)
    assert isinstance(result, KINDS[kind])
    assert json.loads((stored / kind / "summary.json").read_text())["study"] == result.summary["study"]
    result.save("again")
    assert "Stored in format" in (stored / "again/report.html").read_text()
    for table in (stored / kind).glob("*.csv"):
        before = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(stored / "again" / table.name)[before.columns], before)
    assert command("export", kind).code == 0


@pytest.mark.parametrize("archive", TABLED, ids=lambda archive: archive.stem)
def test_the_other_commands_tables_open_whole_and_save_again(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path / "stored")
    folders = sorted((tmp_path / "stored").iterdir())
    assert {"bid", "chance", "maintenance", "vpp"} <= {folder.name for folder in folders}
    for folder in folders:
        headrace.open_result(folder).save(tmp_path / folder.name)
        for table in folder.glob("*.csv"):
            pd.testing.assert_frame_equal(pd.read_csv(tmp_path / folder.name / table.name), pd.read_csv(table))
        assert command("export", folder).code == 0


def test_the_study_and_its_models_still_run(stored):
    before = headrace.open_result("run")
    narrower = {"market.price_volatility": 0, "market.inflow_correlation": 0, "monte_carlo.record_error": False}
    narrower |= {"market.price_forecast": "smoothed"}
    narrower = narrower if before.summary["versions"]["headrace"] == "0.1.0" else {}
    now, then = (headrace.run(headrace.load("study.toml", values)) for values in ({}, narrower))
    assert set(before.columns) <= set(now.columns)
    # Wide enough for a better dispatch, and too narrow for a key or a port that is no longer read.
    assert then.totals["profit"].to_numpy() == pytest.approx(before.totals["profit"].to_numpy(), rel=0.01)
    assert headrace.replay(before, 1).totals.equals(now.totals.loc[[1]])


def test_an_export_leaves_out_what_another_command_left(stored):
    headrace.open_result("sweep").save("run")
    assert command("export", "run").code == 0
    assert list(pd.read_excel("run/results.xlsx", sheet_name=None, engine="calamine")) == ["summary", "sweep", "study"]
