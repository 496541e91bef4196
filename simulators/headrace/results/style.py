"""The look that all figures share."""

from typing import Any

import matplotlib.dates as dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#555555",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE)


def new_figure(rows: int = 1, height_in: float = 3.0, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    figure = Figure(figsize=(8, height_in), layout="constrained")
    panels = list(figure.subplots(rows, 1, squeeze=False, **options)[:, 0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics or hide from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def money_axis(largest: float, currency: str) -> tuple[float, str]:
    """A divisor that keeps tick labels short, and the unit that goes with it."""
    scales = ((1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
    size, word = next(((size, word) for size, word in scales if abs(largest) >= 2 * size), (1.0, ""))
    return size, literal(word + currency)


def date_axis(axes: Axes) -> None:
    locator = dates.AutoDateLocator(minticks=3)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0.2)
