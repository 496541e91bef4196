"""The frame of every report: one HTML file that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure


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


def render_page(title: str, answer: str, parts: Sequence[Part], description: str = "") -> str:
    """`answer` opens the page, in plain words."""
    environment = Environment(loader=PackageLoader("headrace.results"), autoescape=True, undefined=StrictUndefined)
    environment.filters["picture"] = _picture
    return environment.get_template("page.html").render(
        title=title, answer=answer, parts=parts, description=description
    )


def _picture(figure: Figure) -> str:
    drawing = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes in a figure; the page's text still has it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
