"""A bundled example as a folder of one's own."""

import os
import re
import shutil
import tomllib
from pathlib import Path

from headrace.errors import InputError, suggestion
from headrace.folders import SHARED_DATA, bundled, examples, user_path

_MODELS_HEADING = (
    "\n# The monthly equations. Edit these files, or remove a table to use the model that comes with headrace."
)
_MODEL_TABLE = """
[[model]]
name = "{name}"
replaces = "{name}"
file = "sd_models/{name}.xmile"
"""


def init(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy an example with its data and models, and give its study file. Nothing is overwritten."""
    folder = user_path(folder)
    if name not in examples():
        raise InputError(f'there is no example "{name}"; {suggestion(name, examples())}')
    source = examples()[name].parent
    study = examples()[name].read_text(encoding="utf-8")
    replaced = [model.get("replaces") for model in tomllib.loads(study).get("model", [])]
    models = [file for file in sorted(bundled("sd_models").glob("*.xmile")) if file.stem not in replaced]
    copies = {folder / "sd_models" / file.name: file for file in models}
    files = [file for file in source.rglob("*") if file.is_file() and "__pycache__" not in file.parts]
    copies |= {folder / file.relative_to(source): file for file in files}
    if shared := set(re.findall(f'"{re.escape(SHARED_DATA)}([^"]+)"', study)):
        copies |= {folder / file: source / SHARED_DATA / file for file in sorted(shared)}
        study = study.replace(SHARED_DATA, "")
    try:
        taken = sorted(target for target in copies if target.exists())
        if taken:
            raise InputError(f"{taken[0]} is already there, so nothing was copied; choose another folder")
        for target, file in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
        tables = "".join(_MODEL_TABLE.format(name=file.stem) for file in models)
        (folder / "study.toml").write_text(study + _MODELS_HEADING + tables, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose a folder that you can write in") from None
    return folder / "study.toml"
