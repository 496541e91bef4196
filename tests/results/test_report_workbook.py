"""The xlsx export, read back by another library than the one that writes it."""

import zipfile

import pandas as pd
import pytest

from headrace.results.files.folder import write_csv
from headrace.results.report import workbook
from support import STORE, WIND, command, run_study

NAMES = ["=1+1", "@SUM(A1)", "#N/A", "007", "-x"]


def sheets(file):
    return pd.read_excel(file, None, engine="calamine", keep_default_na=False, dtype=object)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    farms = [WIND | {"name": name} for name in NAMES]
    return run_study(tmp_path_factory.mktemp("run"), name="=A1\x07", wind=farms, storage=[STORE])


@pytest.mark.parametrize("way", ["python", "command"])
def test_names_are_text_and_numbers_are_numbers(result, tmp_path, way):
    file = tmp_path / "results.xlsx"
    if way == "python":
        result.to_excel(file)
    else:
        result.save(tmp_path)
        assert command("export", tmp_path).code == 0
    book = sheets(file)
    assert list(book) == ["summary", "streams", "assets", "yearly", "yields", "monthly", "totals", "periods", "study"]
    assert list(book["assets"]["asset"][:5]) == NAMES
    summary = book["summary"].set_index("key")["value"]
    assert summary["name"] == "=A1\ufffd"
    assert summary["npv.mean"] == pytest.approx(result.summary["npv"]["mean"], rel=1e-14)
    assert list(book["periods"]["=1+1.power_mw"]) == pytest.approx(list(result.periods["=1+1.power_mw"]), abs=1e-8)
    assert book["periods"]["time"].iloc[-1] == "2024-03-31T23:00:00+02:00"
    assert book["totals"]["irr"].tolist() == [""]
    with zipfile.ZipFile(file) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


@pytest.mark.parametrize("way", ["python", "command"])
def test_the_periods_are_not_written_cell_by_cell(result, tmp_path, monkeypatch, way):
    """That would take half a minute for ten years."""
    one_by_one, cell = [], workbook._cell
    monkeypatch.setattr(workbook, "_cell", lambda sheet, value: one_by_one.append(sheet.title) or cell(sheet, value))
    result.save(tmp_path)
    if way == "python":
        result.to_excel(tmp_path / "results.xlsx")
    else:
        assert command("export", tmp_path).code == 0
    assert "assets" in one_by_one
    assert "periods" not in one_by_one


def test_small_whole_numbers_and_text_that_is_nearly_a_time_come_back(tmp_path):
    tables = {
        "quick": {"time": ["2024-03", "2024-03-31T23:00:00+02:00"], "units": pd.Series([-1, 3], dtype="int8")},
        "careful": {"time": ["2024-03", "2024-03<b>&"], "more": ["2024-03", None]},
    }
    frames = {name: pd.DataFrame(table) for name, table in tables.items()}
    workbook.write_workbook({"study": {}}, frames, tmp_path / "book.xlsx")
    book = sheets(tmp_path / "book.xlsx")
    assert all(book[name].to_dict("list") == frames[name].fillna("").to_dict("list") for name in tables)


def test_names_in_any_commands_table_come_back_as_typed(tmp_path):
    write_csv(pd.DataFrame({"unit": NAMES, "loss": -1.5}), tmp_path / "plan.csv")
    for name in ("windows", "proposals", "days"):
        write_csv(pd.DataFrame({"unit": ["007", "1e3"]}), tmp_path / f"{name}.csv")
    (tmp_path / "summary.json").write_text('{"format_version": 1, "kind": "maintenance", "study": {}}')
    (tmp_path / "my prices.csv").write_text("a\n1\n")
    assert command("export", tmp_path, "--out", tmp_path / "new/book.xlsx").code == 0
    book = {name: sheet.to_dict("list") for name, sheet in sheets(tmp_path / "new/book.xlsx").items()}
    assert list(book) == ["summary", "plan", "windows", "proposals", "days", "study"]
    assert (book["plan"], book["windows"]) == ({"unit": NAMES, "loss": [-1.5] * 5}, {"unit": ["007", "1e3"]})


def test_a_long_table_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 3)
    workbook.write_workbook({"study": {}}, {"periods": pd.DataFrame({"a": range(5)})}, tmp_path / "book.xlsx")
    book = sheets(tmp_path / "book.xlsx")
    assert [list(book[name]["a"]) for name in ("periods", "periods 2")] == [[0, 1, 2], [3, 4]]


def test_bad_input_is_refused_and_loses_nothing(tmp_path):
    (tmp_path / "results.xlsx").write_text("earlier")
    for arguments, words in (((), "no summary.json"), (("--out", tmp_path / "book.csv"), "ends in .xlsx")):
        done = command("export", tmp_path, *arguments)
        assert done.code == 2
        assert words in done.err
    (tmp_path / "summary.json").write_text('{"format_version": 1, "kind": "chance", "study": {}}')
    (tmp_path / "chance.csv").write_text("")
    assert "not whole" in command("export", tmp_path).err
    assert (tmp_path / "results.xlsx").read_text() == "earlier"
