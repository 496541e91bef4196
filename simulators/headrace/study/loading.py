"""Opening a study file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from headrace.errors import InputError, located
from headrace.folders import examples, user_path
from headrace.study.frames import as_file, is_pandas
from headrace.study.limits import MOST_KEY_PARTS
from headrace.study.schema import Study, validated
from headrace.study.text import read_toml

_UNNAMED = "study"


def load(path: str | os.PathLike[str] | Mapping[str, Any], values: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study: a file, a bundled example by name, or a mapping with a study file's keys.

    In a mapping, a pandas object can stand for any series, and files are found from the working folder. `values`
    changes dotted keys, as `--set` does.
    """
    if isinstance(path, Mapping):
        return validated({"name": _UNNAMED} | _document(path), Path(_UNNAMED).absolute(), values or {})
    file = find_study(path)
    with located(file.name):
        document = read_toml(file)
    document.setdefault("name", file.stem.encode(errors="replace").decode())
    return validated(document, file.absolute(), values or {})


def _document(node: Any, key: str = "", depth: int = 0) -> Any:
    """A copy that holds only what a TOML file can."""
    if depth > MOST_KEY_PARTS:
        raise InputError("this is not a study: its values are nested too deeply")
    if is_pandas(node) or isinstance(node, os.PathLike):
        return as_file(node) if key == "file" or not is_pandas(node) else {"file": as_file(node)}
    if isinstance(node, Mapping):
        return {name: _document(value, name, depth + 1) for name, value in node.items() if value is not None}
    if isinstance(node, list | tuple):
        return [_document(value, key, depth + 1) for value in node]
    return node.tolist() if hasattr(node, "dtype") else node


def find_study(path: str | os.PathLike[str]) -> Path:
    """The study file that a path, a folder or an example's name stands for."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give a study file's path, an example's name or a mapping, not a {type(path).__name__}")
    file = user_path(path)
    for candidate in (file, file / "study.toml", examples().get(str(path))):
        if candidate is not None and os.path.isfile(candidate):
            return candidate
    raise InputError(f"{path}: no such study file; give a TOML file, or one of the examples: {', '.join(examples())}")
