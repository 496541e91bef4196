from pathlib import Path
from typing import Annotated

import typer

from headrace.study.copying import init


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled example, such as portfolio.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy an example with its data and models, to edit."""
    study = init(name, folder)
    print(f"Copied {name}. Edit {study}, then: headrace run {study}")
