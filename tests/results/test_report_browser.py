"""Every kind of report, in a browser."""

import json

import pytest

from browser import chromium, needs_browser
from support import DAM, STORE, WIND, command, run_study

pytestmark = needs_browser

PHONE, DESKTOP = 375, 1280
# Within its margins, in pixels.
A4 = 672, 1001
NAME = "<b>x</b>"
SMALL = "--paths 3 --set horizon.months=2 --set solver.audit_days=0"
COMMANDS = {
    "run": f"portfolio {SMALL}",
    "sweep": f"portfolio {SMALL} --vary market.operation=joint,separate --vary market.imbalance.beta=0.1,0.9",
    "sensitivity": f"karun1 {SMALL} --vary reservoir.karun1.release.share=0.1,0.3",
    "optimise": f"karun1 {SMALL} --vary reservoir.karun1.release.share=0.1,0.3 --runs 6",
    "bid": "wind-storage --set market.stochastic.price_scenarios=2 --set market.stochastic.wind_scenarios=2",
    "chance": f"pv-storage {SMALL} --alpha 0.75,0.95",
    "maintenance": "wind-maintenance --set wind.farm.derating={mean_error=0.1,sd_error=0.05,confidence=0.95}",
    "break-even": f"portfolio {SMALL} --vary finance.capex=0,1e8",
    "vpp": "nine-bus --risk-weights 0 --hour 22",
}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as running:
        yield running


def sound(browser, page, width):
    seen = browser.look(page, width)
    assert (seen.errors, seen.requests) == ([], [])
    assert seen.width <= width
    assert seen.pictures
    assert all(seen.pictures)
    assert not {"b", "script"} & set(seen.tags)
    return seen


@pytest.mark.parametrize("kind", COMMANDS)
@pytest.mark.slow
def test_a_report_is_offline_fits_a_phone_and_exports(browser, tmp_path, kind):
    done = command(kind, *COMMANDS[kind].split(), "--set", f"name={NAME}", "--out", tmp_path)
    assert done.code == 0, done.err
    for width in (PHONE, DESKTOP):
        seen = sound(browser, tmp_path / "report.html", width)
        assert seen.heading == seen.title == NAME + ": maintenance" * (kind == "maintenance")
        assert "Every setting" in seen.text
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format_version"], summary["kind"], summary["name"]) == (1, kind, NAME)
    exported = command("export", tmp_path)
    assert exported.code == 0, exported.err
    assert all(table.stem in exported.out for table in tmp_path.glob("*.csv"))


@pytest.mark.slow
def test_a_run_opens_with_one_page_and_prints_the_rest(browser, tmp_path):
    assert command("run", "battery", "--paths", 4, "--set", "horizon.months=168", "--out", tmp_path).code == 0
    seen = sound(browser, tmp_path / "report.html", DESKTOP)
    for words in (
        "median equity IRR",
        "P90 of the least DSCR",
        "Where the range comes from",
        "Cash by year",
        "Warnings",
    ):
        assert words in seen.first
    assert ("Year 0 is the start" in seen.first, "Year 0 is the start" in seen.text) == (False, True)
    assert "Revenue and cost by asset" not in seen.text
    printed = browser.look(tmp_path / "report.html", A4[0], "print")
    assert printed.first_height < A4[1]
    assert "Year 0 is the start" in printed.first


def test_awkward_names_show_as_typed(browser, tmp_path):
    names = ["<script>alert(1)</script>", "سد $x^$ " + "w" * 90, "_水 & <b>"]
    dam, store, wind = (asset | {"name": name} for asset, name in zip((DAM, STORE, WIND), names, strict=True))
    for number, assets in enumerate(({"reservoir": [dam], "wind": [wind]}, {"storage": [store]})):
        run_study(tmp_path, name="N" * 200, **assets).save(tmp_path / str(number))
        seen = sound(browser, tmp_path / str(number) / "report.html", PHONE)
        assert all(asset["name"] in seen.text for (asset,) in assets.values())


def test_the_checks_see_a_faulty_page(browser, tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<h1 style="width: 600px">x</h1><img src="absent.png"><script>throw new Error("fault")</script>')
    seen = browser.look(page, PHONE)
    assert seen.width > PHONE
    assert seen.requests == [(tmp_path / "absent.png").as_uri()]
    assert any("fault" in error for error in seen.errors)
    assert seen.pictures == [0]
