from typing import Annotated

import typer

from headrace.cli.options import StudyFlags, StudyName
from headrace.cli.terminal import progress_bar, show_table, warn


def command(
    name: StudyName,
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day of delivery [default: the horizon's first].")
    ] = None,
    prove: Annotated[
        float | None,
        typer.Option(metavar="GAP", help="Work on a bound until the offers are proven within this share, as in 0.02."),
    ] = None,
    compare_winds: Annotated[
        bool,
        typer.Option(
            "--compare-winds", help="Also bid on normal and on Weibull-ARMA scenarios, and judge each on both."
        ),
    ] = False,
    *,
    flags: StudyFlags,
) -> None:
    """Make one day's offers of energy and reserves on a scenario tree, joint beside separate."""
    study = flags.study(name)
    folder = flags.folder(study, "bid")

    from headrace.experiments.day_bid import bid
    from headrace.results.report.experiments.bid_report import outcome_table, sentences

    with progress_bar("bidding") as progress:
        result = bid(study, day, prove=prove, compare_winds=compare_winds, progress=progress)
    result.save(folder)
    warn(result.summary["warnings"])
    if (flags.paths or 1) > 1 or flags.workers > 1 or flags.engine == "fast":
        warn(["--paths, --workers and --engine change nothing here: HiGHS solves one tree, set by market.stochastic"])
    print(f"{study.name}\n{result.answer}\n")
    show_table(outcome_table(result.summary))
    print("", *sentences(result.summary), sep="\n")
    if study.reservoir:
        print("A reservoir's profit is its sales less the worth of the water that it uses.")
    if result.unit_curves is not None:
        print(f"Each unit's limit prices: {folder / 'unit_curves.csv'}")
    print(f"Offers: {folder / 'offers.csv'}\nReport: {folder / 'report.html'}")
