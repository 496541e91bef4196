from dataclasses import asdict
from typing import Annotated

import typer

from headrace.cli.options import LongRunFlags, StudyFlags, StudyName
from headrace.cli.terminal import notices, progress_bar, show_run


def command(
    name: StudyName,
    *,
    flags: StudyFlags,
    target: Annotated[
        str | None,
        typer.Option(
            "--target-stderr",
            metavar="ERROR",
            help="Stop once the standard error of the NPV (or of monte_carlo.target_result) is this low, as 50000 "
            "or 1%. --paths is then the most.",
        ),
    ] = None,
    long_run: LongRunFlags,
) -> None:
    """Run a profit study, and write its tables and report. A stopped run goes on where it was."""
    from headrace.cli.head_start import head_start

    with head_start(flags.workers == 1 and long_run.scheduler is None) as suit_to:
        study = flags.study(name) if target is None else flags.study(name, f"monte_carlo.target_stderr={target}")
        folder = flags.folder(study)
        suit_to(study)
        with notices(), progress_bar("simulating") as progress:
            from headrace.experiments.monte_carlo import run

            result = run(study, workers=flags.workers, out=folder, progress=progress, **asdict(long_run))
    show_run(result)
    print(f"Report: {folder / 'report.html'}")
