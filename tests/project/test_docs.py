"""The manual is true: its commands and snippets run, and what it names is there.

Each page runs from top to bottom in a folder of its own. A TOML block that starts with `# NAME.toml` is added to that
file, and a CSV block is the file named just before it. Studies are shrunk, so the figures in the text are not checked.
"""

import itertools
import json
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import jsonschema
import pytest
import typer

import headrace
from headrace.cli.app import app
from headrace.folders import PACKAGE, examples
from headrace.study.json_schema import json_schema
from support import ROOT, SHARED, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "CONTRIBUTING.md"]
COMMANDS = typer.main.get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

SMALL = {"horizon.months": 2, "monte_carlo.paths": 2, "solver.audit_days": 1}
SMALL_TREE = "--set market.stochastic.price_scenarios=2 --set market.stochastic.wind_scenarios=2"
# Flags added to a command that has this word.
SMALLER = {
    "bid": SMALL_TREE,
    "market.bidding=stochastic": f"{SMALL_TREE} --set horizon.months=1 --paths 1",
    "forecast": "--back-tests 1",
    "my-farm": "--set finance.debt.sizing_paths=10",
    "nine-bus": "--set network.stochastic.failure_times=1 --set horizon.months=1",
    "optimise": "--runs 6",
    "pv-storage": "--set pv.array.forecast=persistence",
    "sobol": "--samples 2",
    "vpp": "--hour 23 --risk-weights 0",
}

DATA = SHARED / "data"
PRICES = DATA / "germany/smard_prices_hourly_2023_2024.csv"
FLOW = ROOT / "scenarios/portfolio/synthetic_inflow.csv"
# The reader's own files that a page speaks of.
FILES = {
    "walk-through.md": {
        "prices.csv": PRICES,
        "generation.csv": DATA / "germany/smard_actual_generation_15min_2024.csv",
        "forecast.csv": DATA / "germany/smard_day_ahead_forecast_hourly_2023_2024.csv",
    },
    "monthly-forecasts.md": {"flow.csv": FLOW},
    "data-files.md": {
        "prices.csv": PRICES,
        "hubs.zip": DATA / "prices/ercot_dam_hub_zone_2016.zip",
        "omie": DATA / "prices/omie",
        "flow.csv": FLOW,
    },
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """The language and text of each block of code. An indented one counts as shell."""
    for found in re.finditer(r"^```(\w*)\n(.*?)^```$|(?<=\n\n)((?: {4}[^\n]*\n)+)", text_of(page), re.M | re.S):
        yield ("sh", found[3]) if found[3] else (found[1], found[2])


def command_lines(block):
    lines = map(str.strip, block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("headrace ")]


def flags_of(name):
    return {"--help"} | {flag for parameter in COMMANDS[name].params for flag in parameter.opts}


def run_small(words):
    target = None
    if ">" in words:
        *words, _, target = words
    if "--engine" in flags_of(words[0]) and "--workers" in flags_of(words[0]) and words[0] != "replay":
        # A break-even lies in its range only over the study's own horizon.
        small = [key for key in SMALL if (words[0], key) != ("break-even", "horizon.months")]
        words = [*words, "--paths", "2", "--workers", "1", *(f"--set={key}={SMALL[key]}" for key in small)]
    words = [*words, *(flag for word in words[:] for flag in SMALLER.get(word, "").split() if words[0] != "init")]
    done = command(*words)
    assert done.code == 0, f"headrace {shlex.join(words)}\n{done.err}"
    if target:
        Path(target).write_text(done.out, encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind == "python" or command_lines(text) for kind, text in blocks(page))],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_a_page_runs(page, tmp_path, monkeypatch):
    for name, source in FILES.get(page.name, {}).items():
        if not source.exists():
            pytest.skip("the public records are not beside the project")
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, tmp_path / name)
    load, names = headrace.load, {}
    monkeypatch.setattr(headrace, "load", lambda path, values=None: load(path, {**(values or {}), **SMALL}))
    monkeypatch.chdir(tmp_path)
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "csv":
            Path(re.search(r"`([\w-]+\.csv)`:\n\n```csv\n" + re.escape(text), text_of(page))[1]).write_text(text)
        elif kind == "toml" and (named := re.match(r"# ([\w-]+\.toml)", text)):
            with open(named[1], "a", encoding="utf-8") as file:
                file.write(text)
        elif kind == "sh":
            # A cluster is the reader's own, so such a line has only its flags checked.
            for words in command_lines(text):
                if "--scheduler" not in words:
                    run_small(words)
    for report in re.findall(r"[Oo]pen `([\w-]+/report\.html)`", text_of(page)) if page.parent != ROOT else ():
        assert "net present value" in text_of(tmp_path / report)


@pytest.fixture(scope="module")
def schema_of_parts():
    schema = json_schema()
    for table in (schema, *(table for name, table in schema["$defs"].items() if name != "Distribution")):
        table.pop("required", None)
        table.pop("then", None)
    return jsonschema.Draft7Validator(schema)


@each_page
def test_what_a_page_names_is_there(page, schema_of_parts):
    text = text_of(page)
    for kind, block in blocks(page):
        if kind == "toml":
            schema_of_parts.validate(json.loads(json.dumps(tomllib.loads(block), default=str)))

    spoken = [words.split() for words in re.findall(r"`headrace ([a-z][^`]*)`", text)]
    for name, *words in itertools.chain(spoken, *(command_lines(block) for _, block in blocks(page))):
        assert {word for word in words if word.startswith("--")} <= flags_of(name), name

    files = re.findall(r"`(\w+/[\w/]*(?:\.py|\.xmile|/))`", text) + re.findall(
        r"\b(?:benchmarks|tests)/[\w/]+\.py", text
    )
    ours = [file for file in files if any((root / file.partition("/")[0]).is_dir() for root in (ROOT, PACKAGE))]
    assert [file for file in ours if not (ROOT / file).exists() and not (PACKAGE / file).exists()] == []

    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", line.lower()).replace(" ", "-") for line in headings], link


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert text_of(script["PAGE"]) == script["Reference"]().text(), "run: python docs/make_reference.py"


def test_every_key_has_a_meaning():
    schema = json_schema()
    fields = [pair for table in (schema, *schema["$defs"].values()) for pair in table["properties"].items()]
    assert [key for key, field in fields if "description" not in field and "const" not in field] == []


@pytest.mark.parametrize(
    ("page", "form", "names"),
    [
        ("README.md", "]({})", [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]),
        ("docs/reference/commands.md", "| `headrace {}", list(COMMANDS)),
        ("docs/reference/commands.md", "`{}`", list(examples())),
        ("docs/reference/python.md", "\n| `{}", headrace.__all__),
        ("docs/reference/python.md", "/{})", sorted(file.name for file in ROOT.glob("notebooks/*.ipynb"))),
    ],
)
def test_a_list_is_whole(page, form, names):
    assert names
    assert [name for name in names if form.format(name) not in text_of(ROOT / page)] == []


def test_ci_runs_the_readmes_test_command():
    (line,) = [text.strip() for _, text in blocks(PAGES[0]) if "pytest" in text]
    if not (ROOT / ".ci").is_dir():
        pytest.skip("a source archive has no CI script")
    assert line in text_of(ROOT / ".ci/run").splitlines()
