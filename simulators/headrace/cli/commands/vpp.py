from typing import Annotated

import typer

from headrace.cli.options import StudyFlags, StudyName
from headrace.cli.terminal import progress_bar, show_table, warn
from headrace.errors import InputError

_BROKEN_TRADES_SHOWN = 12


def command(
    name: StudyName,
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day to run [default: the horizon's first].")
    ] = None,
    hour: Annotated[int, typer.Option(min=0, max=23, help="Hour of the clock at which each line in turn fails.")] = 6,
    outage: Annotated[
        str | None, typer.Option(metavar="LINE", help="The outage to look at closely [default: the worst].")
    ] = None,
    risk_weights: Annotated[str, typer.Option(metavar="W1,W2,...", help="Weights on CVaR to try.")] = "0,1,10",
    *,
    flags: StudyFlags,
) -> None:
    """Compare three ways to run a virtual power plant through a day of line outages."""
    try:
        weights = [float(weight) for weight in risk_weights.split(",") if weight.strip()]
    except ValueError:
        raise InputError(f'--risk-weights "{risk_weights}": write numbers with commas between, as in 0,1,10') from None
    study = flags.study(name)
    folder = flags.folder(study, "vpp")

    from headrace.experiments.vpp import compare
    from headrace.results.report.experiments.vpp_report import kept

    with progress_bar("dispatching") as progress:
        comparison = compare(study, day, hour, outage, weights, flags.workers, progress)
    kept(comparison).save(folder)
    warn(comparison.summary["warnings"])
    if flags.paths and flags.paths > 1:
        warn(["--paths: this command runs one day of path 0; use headrace run for many paths"])
    print(f"{study.name}\n{comparison.answer()}\n")
    show_table(comparison.shown(comparison.table))
    if broken := comparison.broken_trade_lines():
        print("\nTrades that could not be kept", *broken[:_BROKEN_TRADES_SHOWN], sep="\n  ")
        if len(broken) > _BROKEN_TRADES_SHOWN:
            print(f"  and {len(broken) - _BROKEN_TRADES_SHOWN} more in broken_trades.csv")
    print("\nThe stochastic model by risk weight")
    show_table(comparison.shown(comparison.risk.drop(columns=["planned_mean", "planned_cvar"])))
    print(f"\nReport: {folder / 'report.html'}")
