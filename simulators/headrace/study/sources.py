"""Where a series comes from."""

from typing import Annotated, Literal

from pydantic import Tag

from headrace.study.base import Number, Section, TextTable, Zone, either


class SeriesFile(Section):
    """One column of a data file."""

    file: str
    """Path, relative to the study file."""
    column: str | None = None
    """Any unambiguous part of the column's header. Not needed where the file has one column of values."""
    unit: str | None = None
    """Unit of the values, where the header does not give it."""
    timezone: Zone | None = None
    """Zone of times that carry no offset. By default the study's."""
    scale: Number = 1.0
    """Factor on every value."""
    where: TextTable = ()
    """Keep only the rows in which these columns hold these values."""


_FILE = 'a table such as { file = "data.csv", column = "price", unit = "EUR/MWh" }'

Source = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[SeriesFile, Tag("<table>")], either(f"a number, or {_FILE}")
]
ForecastSource = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[SeriesFile, Tag("<table>")]
    | Annotated[Literal["past", "perfect"], Tag("<word>")],
    either(f'"past", "perfect", a number, or {_FILE}'),
]
