"""The report's section on ANFIS forecasts beside what came."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from headrace.results.report.page import Part
from headrace.results.report.style import BLUE, GREY, ORANGE, legend_above, new_figure

FORECASTS = "forecasts"
"""The finding that holds a stretch of each such plant's record."""


def forecast_parts(summary: Mapping[str, Any]) -> list[Part]:
    return [
        Part(
            f"The ANFIS forecast of {name} against its output",
            f"Days of the record from {found['first_day']}, each forecast by networks that did not see it. In their "
            f"daylight, the root mean square error is {found['error_share']:.1%} of the capacity.",
            _figure(found),
        )
        for name, found in summary.get("findings", {}).get(FORECASTS, {}).items()
    ]


def _figure(found: Mapping[str, Any]) -> Figure:
    actual_mw, forecast_mw = (np.array(found[key], dtype=float) for key in ("actual_mw", "forecast_mw"))
    figure, (days, points) = new_figure(2, 5.4)
    day = np.arange(len(actual_mw)) * found["period_h"] / 24
    days.plot(day, actual_mw, color=BLUE, linewidth=1.2, label="actual")
    days.plot(day, forecast_mw, color=ORANGE, linewidth=1.2, label="forecast")
    days.set(xlabel="days", ylabel="power [MW]")
    legend_above(days)
    lit = actual_mw + forecast_mw > 0
    points.plot(forecast_mw[lit], actual_mw[lit], ".", color=BLUE, alpha=0.6)
    points.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    points.set(xlabel="forecast [MW]", ylabel="actual [MW]")
    return figure
