"""From a model file to a `Model`, by way of PySD's abstract form."""

import hashlib
import json
import os
import tempfile
from dataclasses import astuple
from functools import reduce
from importlib.metadata import version
from pathlib import Path
from typing import Any

from headrace.dynamics.functions import FUNCTIONS
from headrace.dynamics.model import Expression, Model, Table, Variable
from headrace.errors import InputError
from headrace.folders import cache_folder


def read_model(file: Path) -> Model:
    """Parse an XMILE file. The result is cached by content, because importing PySD alone takes a second."""
    key = hashlib.sha256(file.read_bytes() + Path(__file__).read_bytes() + version("pysd").encode()).hexdigest()
    folder = cache_folder("models")
    if folder and (folder / key).is_file():
        variables, tables = json.loads((folder / key).read_text(encoding="utf-8"))
        return Model(
            file.name,
            {name: Variable(*_tuples(fields)) for name, fields in variables.items()},
            {name: Table(*_tuples(fields)) for name, fields in tables.items()},
        )
    model = _parse(file)
    if folder:
        parts: list[dict[str, Any]] = [model.variables, model.tables]
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=folder, delete=False) as draft:
            json.dump([{name: astuple(item) for name, item in part.items()} for part in parts], draft)
        os.replace(draft.name, folder / key)
    return model


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _parse(file: Path) -> Model:
    from pysd.translators.xmile.xmile_file import XmileFile

    source = XmileFile(file)
    source.parse()
    variables, tables = {}, {}
    for element in source.get_abstract_model().sections[0].elements:
        key, tree = element.name.lower().replace(" ", "_"), element.components[0].ast
        kind = type(tree).__name__
        if kind == "LookupsStructure":
            tables[key] = Table(tuple(map(float, tree.x)), tuple(map(float, tree.y)))
        elif kind == "IntegStructure":
            flow, initial = _expression(tree.flow), _expression(tree.initial)
            variables[key] = Variable(element.name, element.units, flow, initial, bool(tree.non_negative))
        else:
            variables[key] = Variable(element.name, element.units, _expression(tree))
    return Model(file.name, variables, tables)


def _expression(tree: Any) -> Expression:
    kind = type(tree).__name__
    if isinstance(tree, int | float):
        return ("number", float(tree))
    if kind == "ReferenceStructure":
        return ("time",) if tree.reference == "time" else ("variable", tree.reference)
    if kind not in ("CallStructure", "ArithmeticStructure", "LogicStructure"):
        raise InputError(f"the compiler has no {kind.removesuffix('Structure')}")
    arguments = [_expression(argument) for argument in tree.arguments]
    if kind == "CallStructure":
        name = tree.function.reference
        return ("call" if name in FUNCTIONS else "lookup", name, *arguments)
    if len(arguments) == 1:
        return ("call", tree.operators[0], arguments[0])
    steps = zip(tree.operators, arguments[1:], strict=True)
    return reduce(lambda left, step: ("call", step[0], left, step[1]), steps, arguments[0])
