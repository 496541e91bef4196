from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.cli.options import SeriesFlags, cores
from headrace.cli.terminal import progress_bar, show_table, warn
from headrace.errors import InputError

if TYPE_CHECKING:
    from headrace.futures.arima.model import Arima


class Model(StrEnum):
    automatic = "automatic"
    statsmodels = "statsmodels"
    stationary = "stationary"


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, at a step of a month or less.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where to write time,mean,q10,q90.")],
    series: SeriesFlags,
    months: Annotated[int, typer.Option(min=1, max=1200, help="How far ahead.")] = 24,
    model: Annotated[Model, typer.Option(help="automatic is X-13ARIMA-SEATS where it is installed.")] = Model.automatic,
    back_tests: Annotated[int, typer.Option(min=0, help="Number of earlier origins to forecast from.")] = 12,
) -> None:
    """Forecast a series by the month, with a plot, its trend and season, and a back-test."""
    from headrace.experiments.series_forecast import SeriesForecast
    from headrace.results.files.folder import replacing, write_csv
    from headrace.results.files.places import require_csv_name, require_writable_file
    from headrace.results.report.experiments.forecast_plot import forecast_figure
    from headrace.series.files.containers import find_files

    picture, parts_file = out.parent / f"{out.stem}.png", out.parent / f"{out.stem}-parts.csv"
    sources = find_files(file, Path())
    if out.is_dir() or any(path.exists() and path.samefile(source) for path in (out, parts_file) for source in sources):
        raise InputError(f"--out {out}: choose the name of a new CSV file")
    require_csv_name(out)
    for path in (out, picture, parts_file):
        require_writable_file(path)
    made = SeriesForecast(series.source(file), months, model.value)
    record, forecast, past, table, parts = made.record, made.found, made.past, made.table, made.parts
    files = {out.name: table} | ({} if parts is None else {parts_file.name: parts.assign(value=past)})
    with replacing(out.parent) as draft:
        for name, frame in files.items():
            write_csv(frame.set_axis(frame.index.strftime("%Y-%m-%d")).reset_index(), draft / name)
        forecast_figure(past, table, parts, record.meaning).savefig(draft / picture.name, dpi=130)

    warn(made.warnings)
    print(f"{record.label}: {record.meaning}, {past.index[0]:%Y-%m} to {past.index[-1]:%Y-%m}")
    print(f"Model: {forecast.description}")
    if forecast.arima:
        _show_model(forecast.arima)
    print("Wrote " + ", ".join(str(out.with_name(name)) for name in (*files, picture.name)), flush=True)
    with progress_bar("back-testing") as progress:
        test = made.back_test(back_tests, cores(), progress)
    if test:
        print(
            f"Back-test, {test.months} months ahead from {test.origins} origins: RMSE {test.rmse:,.6g} against "
            f"{test.naive_rmse:,.6g} for the seasonal naive forecast; the 80% band covers {test.coverage:.0%}"
        )
    elif back_tests:
        print("Back-test: the record is too short for one")


def _show_model(arima: "Arima") -> None:
    import pandas as pd

    rows = [(estimate.term, f"{estimate.value:.7g}", f"{estimate.std_error:.7g}") for estimate in arima.estimates]
    show_table(pd.DataFrame(rows, columns=["term", "estimate", "standard error"]))
    print("  " + ", ".join(f"{name} {value:.1f}" for name, value in arima.criteria.items()))
    print(f"Outliers (AO additive, LS level shift, TC transitory): {', '.join(arima.outliers) or 'none'}")
    if arima.parts:
        joined = " x " if arima.logged else " + "
        print(f"Parts: value = {joined.join(['trend', 'seasonal', 'irregular'])}, by {arima.parts.method}")
