"""What is declared, listed and printed for other tools. `.ci/try-install` tries the built wheel."""

import ast
import json
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import jsonschema
import pytest

import headrace
from headrace.folders import PACKAGE, examples
from headrace.study.schema import validated
from support import DAM, ROOT, SHARED, STORE, command

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
STUDIES = [*examples().values(), *sorted(SHARED.glob("studies/*.toml"))]


@pytest.fixture(scope="module")
def schema():
    printed = json.loads(command("schema").out)
    jsonschema.Draft7Validator.check_schema(printed)
    return jsonschema.Draft7Validator(printed)


def normal(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_every_imported_library_is_declared_with_a_lower_bound():
    imported = set()
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    requirements = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]
    declared, homes = {normal(line) for line in requirements if ">=" in line}, packages_distributions()
    outside = imported - set(sys.stdlib_module_names) - {"headrace"}
    assert "numpy" in outside
    assert [name for name in outside if not declared & set(map(normal, homes.get(name, [name])))] == []


def test_version_and_examples():
    assert command("--version").out == f"headrace {headrace.__version__}\n"
    listed = command("examples").out.split("\n\n")[0].splitlines()
    assert [line.split()[0] for line in listed] == sorted(
        file.parent.name for file in ROOT.glob("scenarios/*/study.toml")
    )


def test_every_public_name_is_there():
    assert [name for name in headrace.__all__ if getattr(headrace, name) is None] == []


@pytest.mark.parametrize("file", STUDIES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_the_schema_accepts_a_study_as_written_and_as_resolved(schema, file):
    schema.validate(tomllib.loads(file.read_text(encoding="utf-8")))
    schema.validate(headrace.load(file).model_dump(mode="json", exclude_none=True))


DRAWN = {"distribution": "uniform", "loc": 0.5, "scale": 0.2}


@pytest.mark.parametrize(
    ("tables", "valid"),
    [
        ({}, True),
        ({"finance": {"capex": DRAWN}, "uncertain": {"storage.pump.pump_efficiency": DRAWN}}, True),
        ({"market": {"price": {"file": "a.csv", "where": {"node": 7}, "missing": -1, "scale": DRAWN}}}, True),
        ({"reservoir": [DAM | {"release": {"policy": "rule_curve", "target_hm3": 300}}]}, True),
        ({"finance": {"capx": 1}}, False),
        ({"finance": {"capex": -1}}, False),
        ({"horizon": {"start": "2025-01", "months": DRAWN}}, False),
        ({"market": {"price": 50, "operation": "together"}}, False),
        ({"reservoir": [DAM | {"release": {"policy": "share"}}]}, False),
        ({"storage": [{key: value for key, value in STORE.items() if key != "energy_mwh"}]}, False),
    ],
)
def test_the_schema_and_the_loader_agree(schema, tmp_path, tables, valid):
    document = {"horizon": {"start": "2025-01", "months": 1}, "market": {"price": 50}, "storage": [STORE]} | tables
    assert schema.is_valid(document) == valid
    try:
        loads = bool(validated(json.loads(json.dumps(document)), tmp_path / "study.toml", {}))
    except headrace.InputError:
        loads = False
    assert loads == valid


def test_a_name_too_long_for_the_disk_is_bad_input(tmp_path):
    done = command("run", "loan", "--out", tmp_path / ("x" * 300))
    assert (done.code, done.err.startswith("error: "), "too long" in done.err) == (2, True, True), done.err
