"""The report's part on where the range comes from, and on what it cannot know."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from headrace.results.report.page import Bar, Part
from headrace.results.report.wording import percent

_SOURCES = {
    "price_level": "the long-run price level",
    "weather_and_water": "weather and water",
    "uncertain_inputs": "uncertain inputs",
}
_UNKNOWN = (
    "The range cannot know what no record shows: a crisis like Europe's prices of 2021-22, new market rules or a "
    "changing climate."
)


def range_parts(summary: Mapping[str, Any]) -> list[Part]:
    """Nothing for one path, for a replay, or for a result from before ranges had their sources."""
    if "range_sources" not in summary:
        return []
    title, shares = "Where the range comes from", summary["range_sources"]
    if shares is None:
        text = "The paths are too few, or too alike, to tell apart the long-run price level, weather and water, and "
        return [Part(title, f"{text}uncertain inputs. {_UNKNOWN}")]
    rows = [
        (label, percent(shares[key]), Bar(0.0, shares[key], False)) for key, label in _SOURCES.items() if shares[key]
    ]
    text = (
        "Shares of the variance of the net present value, estimated from the paths. Weather and water hold all that "
        f"is left, with dear and cheap spells and outages. {_UNKNOWN}"
    )
    return [Part(title, text, table=pd.DataFrame(rows, columns=["source", "share", ""]))]
