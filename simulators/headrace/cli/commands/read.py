import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.cli.terminal import warn

if TYPE_CHECKING:
    from headrace.study.sources import SeriesFile


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, or a glob in quotes.")],
    column: Annotated[str | None, typer.Option("--column", help="Any unambiguous part of the header.")] = None,
    unit: Annotated[str | None, typer.Option("--unit", help="Unit, where the header gives none.")] = None,
    timezone: Annotated[
        str | None, typer.Option("--timezone", help="Zone of times without an offset [default: the file's, or UTC].")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option("--where", metavar="COLUMN=VALUE", help="Keep only such rows.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a series, as in date_order=dmy."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print time,value for every period.")] = False,
) -> None:
    """Show how a data file is read."""
    source = source_from_flags(file, column, unit, timezone, where, settings)

    import numpy as np

    from headrace.errors import InputError
    from headrace.series.export import csv_lines
    from headrace.series.reader import read_column
    from headrace.series.summary import facts
    from headrace.series.units import parse_unit

    if source.unit and not parse_unit(source.unit, any_currency=True):
        warn([f'"{source.unit}" is not a unit that a study can convert'])
    try:
        reading = read_column(source, Path(), "UTC")
    except InputError as error:
        keys = [key for key in type(source).model_fields if re.search(rf"set {key}\b| {key} = ", str(error))]
        flags = [f"--{key}" if key in _FLAGS else f"--set {key}=..." for key in keys]
        raise InputError(f"{error} (here: {', '.join(flags)})" if flags else str(error)) from None
    warn(reading.warnings)
    if reading.zone_assumed:
        warn(["the file names no zone, so its times were taken as UTC; give --timezone if they are local"])
    if csv:
        sys.stdout.writelines(csv_lines(reading))
        return
    values = reading.series.values
    summary = f"mean {np.nanmean(values):,.3f}, from {np.nanmin(values):,.10g} to {np.nanmax(values):,.10g}"
    print(reading.series.label)
    for heading, text in (facts(reading, reading.zone) | {"values": summary}).items():
        print(f"  {heading + ':':9}", text.replace("; ", "\n" + " " * 12))


_FLAGS = ("column", "unit", "timezone", "where")


def source_from_flags(
    file: str,
    column: str | None,
    unit: str | None,
    timezone: str | None,
    where: list[str] | None,
    settings: list[str] | None,
) -> "SeriesFile":
    from pydantic import ValidationError

    from headrace.errors import InputError
    from headrace.study.messages import explain
    from headrace.study.overrides import parse_setting
    from headrace.study.sources import SeriesFile

    for condition in where or []:
        if "=" not in condition:
            raise InputError(f'--where "{condition}": write COLUMN=VALUE, as in --where "Settlement Point=HB_NORTH"')
    conditions = {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in where or [])}
    flags = dict(zip(_FLAGS, (column, unit, timezone, conditions), strict=True))
    keys = dict(map(parse_setting, settings or [])) | {key: value for key, value in flags.items() if value}
    try:
        return SeriesFile.model_validate(keys | {"file": file})
    except ValidationError as error:
        raise InputError(explain(error, keys)) from None
