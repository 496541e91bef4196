"""A break-even value in words and a figure."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.page import Part, render_page
from headrace.results.report.run.outcomes import TITLES, axis_of, shown, unit_of
from headrace.results.report.style import BLUE, GREY, RED, legend_above, literal, new_figure
from headrace.results.report.wording import counted

_STATISTICS = {"mean": "mean {}", "q50": "median {}", "q10": "10% quantile of the {}", "q90": "90% quantile of the {}"}


def goal(summary: Mapping[str, Any]) -> str:
    return _STATISTICS[summary["statistic"]].format(TITLES[summary["result"]])


def amount(summary: Mapping[str, Any], value: float) -> str:
    return f"{shown(summary['result'], value)} {unit_of(summary['result'], summary['currency'])}".replace(" %", "%")


def break_even_answer(summary: Mapping[str, Any]) -> str:
    text = f"The {goal(summary)} reaches {amount(summary, summary['target'])}"
    text += f" at {summary['key']} = {_figures(summary['value'], 4)}"
    if summary["stderr"]:
        text += f", with a standard error of {_figures(summary['stderr'], 2)} from {counted(summary['paths'], 'path')}"
    written = summary["as_written"]
    return f"{text}." + ("" if written is None else f" The study has {_figures(written, 6)}.")


def break_even_report(summary: Mapping[str, Any], trials: pd.DataFrame) -> str:
    text = f"{counted(len(trials), 'run')}, all on the same futures."
    parts = [*warning_parts(summary["warnings"]), Part("Search", text, _crossing(summary, trials))]
    parts += assumption_parts(summary)
    return render_page(summary["name"], summary["answer"], parts, summary["study"]["description"])


def _figures(value: float, count: int) -> str:
    rounded = float(f"{value:.{count}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10**count else f"{rounded:,.{count}g}"


def _crossing(summary: Mapping[str, Any], trials: pd.DataFrame) -> Figure:
    key, name = summary["key"], summary["result"]
    figure, (axes,) = new_figure()
    (size, unit), runs = axis_of(name, trials[name].abs().max(), summary["currency"]), trials.sort_values(key)
    axes.plot(runs[key], runs[name] / size, "o-", color=BLUE, ms=4, label=goal(summary))
    axes.axhline(summary["target"] / size, color=GREY, linewidth=1, label="target")
    axes.plot(summary["value"], summary["reached"] / size, "*", color=RED, ms=14, label="break-even")
    if summary["as_written"] is not None:
        axes.axvline(summary["as_written"], color=GREY, linestyle=":", label="as written")
    axes.set(xlabel=literal(key), ylabel=unit)
    legend_above(axes)
    return figure
