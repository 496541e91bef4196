from typing import Annotated

import typer

from headrace.cli.options import StudyFlags, StudyName
from headrace.cli.terminal import progress_bar, show_table, warn
from headrace.errors import InputError

Levels = Annotated[str, typer.Option("--alpha", metavar="A1,A2,...", help="Chance levels, each between 0 and 1.")]


def command(
    name: StudyName,
    alpha: Levels = "0.25,0.5,0.75,0.95",
    *,
    flags: StudyFlags,
) -> None:
    """Compare profit and value at risk for several chance levels, with storage and without."""
    try:
        levels = [float(part) for part in alpha.split(",")]
    except ValueError:
        levels = []
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError(f'--alpha "{alpha}": give numbers between 0 and 1, as in --alpha 0.75,0.95')
    study = flags.study(name)
    folder = flags.folder(study, "chance")

    from headrace.experiments.chance import chance
    from headrace.results.report.experiments.chance import ChanceResult

    with progress_bar("simulating") as progress:
        result = chance(study, levels, workers=flags.workers, progress=progress)
    result.save(folder)
    warn(result.summary["warnings"])
    print(f"{study.name}\n{result.answer}\n")
    words = ChanceResult(result.chance, result.summary)
    show_table(words.shown())
    print(f"\n{words.legend()}\nReport: {folder / 'report.html'}")
