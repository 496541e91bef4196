"""The frame of every report: one HTML file that needs nothing else."""

import base64
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import matplotlib
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from headrace.version import __version__

_NUMBER = re.compile(r"[-+]?\d|under \d|over \d|undefined$|n/a$|$")
_SHORT_LETTERS = 16


@dataclass(frozen=True)
class Bar:
    """A table's cell that shows an amount as a length. Both ends are shares of the cell's width."""

    start: float
    end: float
    loss: bool


@dataclass(frozen=True)
class Part:
    """A section of a report. All of its text is escaped."""

    title: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    """Shown without its index, each cell as it prints."""
    items: Sequence[str] = ()
    warning: bool = False
    totals: Sequence[int] = ()
    """The table's rows that sum up others, counted from 0."""
    drawing: Markup | None = None
    """SVG from one of the templates."""
    facts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Short statements in small type, under their headings."""
    folded: bool = False
    """Shown as its title alone until it is opened, or printed."""

    @property
    def is_empty(self) -> bool:
        shown = self.figure, self.drawing, None if self.table is None or self.table.empty else self.table
        return not (self.text or self.items or self.facts) and all(each is None for each in shown)


def render_page(
    title: str, answer: str, parts: Sequence[Part], description: str = "", headlines: Mapping[str, str] | None = None
) -> str:
    """`answer` opens the page, in plain words, over a few `headlines` in large type."""
    return render(
        "page.html",
        title=title,
        answer=answer,
        parts=sorted((part for part in parts if not part.is_empty), key=lambda part: part.folded),
        description=description,
        headlines=headlines or {},
        version=__version__,
    )


def render_card(title: str, answer: str, table: pd.DataFrame, figure: Figure | None) -> str:
    """A result in a notebook's cell. It brings no style sheet, which would restyle the notebook."""
    return render("card.html", title=title, answer=answer, table=table, figure=figure)


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def bars(amounts: Sequence[float]) -> list[Bar]:
    """On one scale, from a common zero."""
    low, high = min(0.0, *amounts), max(0.0, *amounts)
    span = high - low or 1.0
    return [Bar((min(amount, 0) - low) / span, (max(amount, 0) - low) / span, amount < 0) for amount in amounts]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("headrace.results.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"picture": _picture, "column_kinds": _column_kinds, "breakable": _breakable}
    return environment


def _column_kinds(table: pd.DataFrame) -> list[str]:
    """Numbers stand to the right, and short cells stay on one line."""

    def kind(cells: pd.Series) -> str:
        if any(isinstance(cell, Bar) for cell in cells):
            return "bars"
        length = "short" if all(len(str(cell)) <= _SHORT_LETTERS for cell in cells) else "long"
        return f"number {length}" if all(_NUMBER.match(str(cell)) for cell in cells) else length

    return [kind(cells) for _, cells in table.items()]


def _breakable(cell: object) -> Markup:
    """Escaped, and free to break after the dots of a study's key."""
    return Markup(re.sub(r"(?<=[a-z]\.)(?=[a-z])", "<wbr>", escape(cell)))


def _picture(figure: Figure) -> str:
    drawing = io.BytesIO()
    # Text is left to the browser, which is quicker and has every script. The salt makes a page repeatable.
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "headrace"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
