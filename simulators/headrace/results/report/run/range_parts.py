"""The report's part on where the range comes from, and on what it cannot know."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from headrace.results.report.page import Bar, Part
from headrace.results.report.wording import percent

_UNKNOWN = (
    "The range cannot know what no record shows: a crisis like Europe's prices of 2021-22, new market rules or a "
    "changing climate."
)


def range_parts(summary: Mapping[str, Any]) -> list[Part]:
    """Nothing for one path, for a replay, or for a result from before ranges had their sources."""
    if "range_sources" not in summary:
        return []
    title, shares = "Where the range comes from", summary["range_sources"]
    natural = any(summary["study"].get(kind) for kind in ("reservoir", "wind", "pv"))
    rest = "weather and water" if natural else "dear and cheap spells"
    if shares is None:
        text = f"The paths are too few, or too alike, to tell apart the long-run price level, {rest}, and "
        return [Part(title, f"{text}uncertain inputs. {_UNKNOWN}")]
    labels = {
        "price_level": "the long-run price level",
        "weather_and_water": rest,
        "uncertain_inputs": "uncertain inputs",
    }
    rows = [(label, percent(shares[key]), Bar(0.0, shares[key], False)) for key, label in labels.items() if shares[key]]
    text = (
        f"Shares of the variance of the net present value, estimated from the paths. {rest.capitalize()} hold all that "
        f"is left, with {'dear and cheap spells and ' if natural else ''}outages. {_UNKNOWN}"
    )
    return [Part(title, text, table=pd.DataFrame(rows, columns=["source", "share", ""]))]
