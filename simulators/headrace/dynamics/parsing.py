"""From a model file to a `Model`, by way of PySD's abstract form and a cache."""

import contextlib
import hashlib
import json
import os
import tempfile
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from headrace.dynamics.model import Model, Table, Variable
from headrace.dynamics.source import read_source
from headrace.errors import located
from headrace.folders import cache_folder

_MAKERS = ("model", "source", "translation", "functions", "lowering", "parsing")


def read_model(file: Path) -> Model:
    """Parse a Vensim or XMILE file. The result is cached by content, because importing PySD alone takes a second."""
    with located(file.name):
        content, folder = read_source(file), cache_folder("models")
        entry = folder and folder / hashlib.sha256(_versions() + file.suffix.encode() + content).hexdigest()
        # A missing or damaged entry is made again.
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            if entry:
                return _restored(file.name, entry.read_text(encoding="utf-8"))
        from headrace.dynamics.lowering import lower
        from headrace.dynamics.translation import deep_stack, translate

        translation = translate(file, content)
        with deep_stack():
            model = lower(file.name, translation)
    if entry:
        with contextlib.suppress(OSError):
            _store(model, entry)
    return model


@cache
def _versions() -> bytes:
    """Stands for everything but the file that decides what a model becomes."""
    code = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _MAKERS)
    return hashlib.sha256(code + version("pysd").encode()).digest()


def _store(model: Model, entry: Path) -> None:
    """As data, never code; and under its final name only once it is whole, so that no process reads half of it."""
    parts: list[dict[str, Any]] = [model.variables, model.tables]
    plain = [{key: [getattr(item, f.name) for f in fields(item)] for key, item in part.items()} for part in parts]
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=entry.parent, delete=False) as draft:
        json.dump([*plain, model.uncompiled, model.warnings], draft)
    os.replace(draft.name, entry)


def _restored(name: str, text: str) -> Model:
    variables, tables, uncompiled, warnings = json.loads(text)
    return Model(
        name,
        {key: Variable(*_tuples(parts)) for key, parts in variables.items()},
        {key: Table(*_tuples(parts)) for key, parts in tables.items()},
        tuple(uncompiled),
        tuple(warnings),
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
