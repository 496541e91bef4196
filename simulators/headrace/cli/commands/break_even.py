from typing import Annotated

import typer

from headrace.cli.options import ResultName, StudyFlags, StudyName
from headrace.cli.terminal import progress_bar, warn
from headrace.errors import InputError


def command(
    name: StudyName,
    vary: Annotated[list[str], typer.Option("--vary", metavar="KEY=LOW,HIGH", help="The key, and where to look.")],
    result: ResultName = "npv",
    target: Annotated[float, typer.Option(help="What the result should reach. A rate is a fraction, as 0.08.")] = 0.0,
    statistic: Annotated[str, typer.Option(metavar="NAME", help="mean, q50, q10 (the P90 of a gain) or q90.")] = "mean",
    *,
    flags: StudyFlags,
) -> None:
    """Find the value of one key at which a result reaches a target."""
    from headrace.study.cases import parse_ranges

    study, ((key, ends), *others) = flags.study(name), parse_ranges(vary).items()
    if others or not isinstance(ends, list) or len(ends) != 2:
        raise InputError("give one key and its range, as in --vary contract.offtake.price=40,90")
    folder = flags.folder(study, "break-even")

    from headrace.experiments.break_even import break_even

    with progress_bar("searching") as progress:
        found = break_even(
            study,
            key,
            *ends,
            result=result,
            target=target,
            statistic=statistic,
            workers=flags.workers,
            progress=progress,
        )
    found.save(folder)
    warn(found.summary["warnings"])
    print(f"{study.name}\n{found.answer}\nReport: {folder / 'report.html'}")
