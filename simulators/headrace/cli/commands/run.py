from typing import Annotated

import typer

from headrace.cli import options
from headrace.cli.terminal import notices, progress_bar, show_run


def command(
    name: options.StudyName,
    out: options.Out = None,
    settings: options.Settings = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    workers: options.Workers = 1,
    engine: options.Engine = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--target-stderr",
            metavar="ERROR",
            help="Stop once the standard error of the NPV (or of monte_carlo.target_result) is this low, as 50000 "
            "or 1%. --paths is then the most.",
        ),
    ] = None,
    scheduler: options.Scheduler = None,
    block_paths: options.BlockPaths = None,
    restart: options.Restart = False,
) -> None:
    """Run a profit study, and write its tables and report. A stopped run goes on where it was."""
    settings = [*(settings or []), *([] if target is None else [f"monte_carlo.target_stderr={target}"])]
    study = options.open_study(name, settings, paths, seed, engine)
    folder = options.results_folder(out, study)

    from headrace.cli.head_start import head_start

    with head_start(study, workers == 1 and scheduler is None), notices(), progress_bar("simulating") as progress:
        from headrace.experiments.monte_carlo import run

        result = run(
            study,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            restart=restart,
            block_paths=block_paths,
            progress=progress,
        )
    show_run(result)
    print(f"Report: {folder / 'report.html'}")
