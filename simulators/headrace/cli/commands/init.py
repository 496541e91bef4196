import shutil
from pathlib import Path
from typing import Annotated

import typer

from headrace.errors import InputError, suggestion
from headrace.folders import bundled, examples


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled example, such as portfolio.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy an example with its data and models, to edit."""
    if name not in examples():
        raise InputError(f'there is no example "{name}"; {suggestion(name, examples())}')
    source = examples()[name].parent
    copies = {folder / "sd_models" / file.name: file for file in bundled("sd_models").glob("*.xmile")}
    files = [file for file in source.rglob("*") if file.is_file() and "__pycache__" not in file.parts]
    copies |= {folder / file.relative_to(source): file for file in files}
    try:
        taken = sorted(target for target in copies if target.exists())
        if taken:
            raise InputError(f"{taken[0]} is already there, so nothing was copied; choose another folder")
        for target, file in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose a folder that you can write in") from None
    print(f"Copied {name}. Edit {folder / 'study.toml'}, then: headrace run {folder / 'study.toml'}")
