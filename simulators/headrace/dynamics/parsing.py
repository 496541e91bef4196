"""From a model file to a `Model`, by way of PySD's abstract form and a cache."""

import hashlib
from dataclasses import fields
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from headrace.caching import remembered
from headrace.dynamics.model import Model, Table, Variable
from headrace.dynamics.source import read_source
from headrace.errors import located

_MAKERS = ("model", "source", "translation", "functions", "lowering", "parsing")


def read_model(file: Path) -> Model:
    """Parse a Vensim or XMILE file. The result is cached by content, because importing PySD alone takes a second."""
    with located(file.name):
        content = read_source(file)
        key = _versions() + file.suffix.encode() + content
        return remembered("models", key, partial(_parsed, file, content), partial(_restored, file.name))


@cache
def _versions() -> bytes:
    """Stands for everything but the file that decides what a model becomes."""
    code = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _MAKERS)
    return hashlib.sha256(code + version("pysd").encode()).digest()


def _parsed(file: Path, content: bytes) -> list[Any]:
    from headrace.dynamics.lowering import lower
    from headrace.dynamics.translation import deep_stack, translate

    translation = translate(file, content)
    with deep_stack():
        model = lower(file.name, translation)
    parts: list[dict[str, Any]] = [model.variables, model.tables]
    plain = [{key: [getattr(item, f.name) for f in fields(item)] for key, item in part.items()} for part in parts]
    return [*plain, model.uncompiled, model.warnings]


def _restored(name: str, plain: Any) -> Model:
    variables, tables, uncompiled, warnings = plain
    return Model(
        name,
        {key: Variable(*_tuples(parts)) for key, parts in variables.items()},
        {key: Table(*_tuples(parts)) for key, parts in tables.items()},
        tuple(uncompiled),
        tuple(warnings),
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
