"""Opening a study file."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from headrace.errors import InputError, located
from headrace.folders import examples
from headrace.study.frames import is_pandas
from headrace.study.messages import explain
from headrace.study.schema import FORMAT_VERSION, Study
from headrace.study.text import read_toml
from headrace.study.uncertain import set_input, with_medians


def load(path: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study file, or a bundled example by name. `values` changes dotted keys, as `--set` does."""
    file = find_study(path)
    with located(file.name):
        document = read_toml(file)
    document.setdefault("name", file.stem)
    return validated(document, file.absolute(), values or {})


def find_study(path: str | os.PathLike[str]) -> Path:
    """The study file that a path, a folder or an example's name stands for."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give a study file's path or an example's name, not a {type(path).__name__}")
    file = Path(path)
    for candidate in (file, file / "study.toml", examples().get(str(path))):
        if candidate is not None and os.path.isfile(candidate):
            return candidate
    raise InputError(f"{path}: no such study file; give a TOML file, or one of the examples: {', '.join(examples())}")


def validated(document: dict[str, Any], file: Path, values: Mapping[str, Any]) -> Study:
    """The study that a parsed document describes, once `values` are set in it."""
    if not isinstance(values, Mapping):
        raise InputError('values should be a dictionary of dotted keys, such as {"horizon.months": 24}')
    with located(file.name):
        for key, value in values.items():
            # NumPy's scalars come out of any loop over an array, and are as good as Python's.
            is_numpy = hasattr(value, "dtype") and not is_pandas(value)
            set_input(document, key, value.tolist() if is_numpy else copy.deepcopy(value))
        version = document.get("format_version", 1)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"format_version {version} is newer than this program reads; upgrade headrace")
        try:
            study = with_medians(Study.model_validate, document)
        except ValidationError as error:
            raise InputError(explain(error, document)) from None
    study._file = file
    return study
