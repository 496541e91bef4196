"""The shape of the package."""

import ast

import pytest

from headrace.folders import PACKAGE

# A package may import those of a lower rank, and the domain packages each other.
RANKS = {"study": 1, "series": 1, "simulation": 4, "experiments": 5, "cli": 6, "results": 3, "plots": 3}
RANKS |= dict.fromkeys(["dynamics", "forecast", "market", "bidding", "planning", "network"], 2)
RANKS |= dict.fromkeys(["arrays", "caching", "compiled", "errors", "folders", "programme"], 0)


def imports_of(file):
    """Imports inside functions and for type checking count too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTS = {
    file.relative_to(PACKAGE).with_suffix("").parts: set(imports_of(file))
    for file in PACKAGE.rglob("*.py")
    if file.parent != PACKAGE or not file.name.startswith("__")
    if "bundled" not in file.parts
}


def users_of(prefix):
    return {"/".join(parts) for parts, names in IMPORTS.items() if any(f"{n}.".startswith(f"{prefix}.") for n in names)}


def test_imports_point_one_way():
    upward = [
        f"{'/'.join(parts)} imports {name}"
        for parts, names in IMPORTS.items()
        for name in names
        if name.startswith("headrace.") and RANKS.get(name.split(".")[1], 0) > RANKS[parts[0]]
    ]
    assert upward == []


def test_results_never_simulate():
    runners = ("simulation", "experiments", "bidding", "programme", "compiled")
    assert {user for name in runners for user in users_of(f"headrace.{name}") if user.startswith("results/")} == set()


@pytest.mark.parametrize(("library", "home"), [("highspy", "programme"), ("jinja2", "results/page")])
def test_one_module_calls_highs_and_one_frames_reports(library, home):
    assert users_of(library) == {home}
