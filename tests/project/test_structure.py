"""The shape of the package."""

import ast
import graphlib

import pytest

from headrace.folders import PACKAGE

# A package may import only those of a lower rank.
LAYERS = [
    ["arrays", "errors", "folders", "version", "compiled_bundles", "compiled_steps"],
    ["caching", "compiled", "programme", "randomness"],
    ["series", "study"],
    ["market"],
    ["dynamics", "futures"],
    ["forecasting", "planning"],
    ["bidding", "sites"],
    ["network"],
    ["results", "simulation"],
    ["plots", "preparation"],
    ["experiments"],
    ["cli"],
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
# A study names its data files, and reads its own text as they are read.
ENTWINED = {"series", "study"}


def imports_of(file):
    """Imports inside functions and for type checking count too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


IMPORTS = {module_of(file): set(imports_of(file)) for file in PACKAGE.rglob("*.py") if "bundled" not in file.parts}
GRAPH = {
    module: {name if name in IMPORTS else name.rpartition(".")[0] for name in names} & IMPORTS.keys()
    for module, names in IMPORTS.items()
}


def users_of(prefix):
    return {module for module, names in IMPORTS.items() if any(f"{n}.".startswith(f"{prefix}.") for n in names)}


def test_no_import_runs_in_a_circle():
    order = list(graphlib.TopologicalSorter(GRAPH).static_order())
    assert order.index("headrace.simulation.loop") < order.index("headrace.preparation.prepare")


def test_imports_point_one_way():
    pairs = [(module.split("."), name.split(".")) for module, names in GRAPH.items() for name in names]
    packages = {(a[1], b[1]) for a, b in pairs if len(a) > 1 and len(b) > 1 and a[1] not in (b[1], "__main__")}
    assert {(a, b) for a, b in packages if RANKS[b] >= RANKS[a] and {a, b} != ENTWINED} == set()


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("results", ["simulation", "experiments", "bidding", "programme", "compiled"]),
        ("results.data", ["results.report"]),
        ("bidding.fast", ["bidding.exact", "bidding.tree", "programme"]),
    ],
)
def test_a_folder_keeps_to_its_subject(folder, barred):
    users = {user for name in barred for user in users_of(f"headrace.{name}")}
    assert {user for user in users if user.startswith(f"headrace.{folder}.")} == set()


@pytest.mark.parametrize(("library", "home"), [("highspy", "programme"), ("jinja2", "results.report.page")])
def test_one_module_calls_highs_and_one_frames_reports(library, home):
    assert users_of(library) == {f"headrace.{home}"}
