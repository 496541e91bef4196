"""A result in a few words and rows, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from headrace.results.data.run import RunData
from headrace.results.report.run.outcomes import is_financed, shown
from headrace.results.report.wording import counted, duration, money, percent

_ROWS = {
    "mean": "mean",
    "stderr": "standard error",
    "q10": "10% of paths are below",
    "q50": "median",
    "q90": "90% of paths are below",
    "var95": "5% of paths are below",
    "cvar95": "mean of the worst 5%",
}


def answer(result: RunData) -> str:
    summary, currency = result.summary, result.summary["currency"]
    if is_financed(summary):
        return _owners_answer(result)
    npv, horizon = summary["npv"], duration(summary["months"])
    if summary["paths"] == 1:
        profit = money(summary["profit"]["mean"], currency)
        worth = money(npv["mean"], currency)
        return f"Over {horizon}, the one path makes a profit of {profit}, for a net present value of {worth}."
    return f"The expected net present value over {horizon} is {money(npv['mean'], currency)}. {_range(result, 'npv')}"


def _owners_answer(result: RunData) -> str:
    summary, several = result.summary, result.summary["paths"] > 1
    after = " and ".join(key for key in ("tax", "debt") if key in summary["study"]["finance"])
    rate = summary["equity_irr"]["q50"]
    earns = "" if rate is None else f", and their {'median ' * several}equity IRR is {shown('equity_irr', rate)}%"
    return (
        f"The owners' {'expected ' * several}net present value over {duration(summary['months'])}"
        f"{f', after {after},' * bool(after)} is {money(summary['equity_npv']['mean'], summary['currency'])}{earns}."
        + f" {_range(result, 'equity_npv')}"
        * several
    )


def _range(result: RunData, name: str) -> str:
    paths, worth, losses = result.summary["paths"], result.summary[name], int((result.totals[name] < 0).sum())
    loss = "all end" if losses == paths else f"{percent(losses / paths)} ({losses:,}) end" if losses else "none ends"
    between = f"between {money(worth['q10'])} and {money(worth['q90'])}"
    return f"Eight in ten of the {paths:,} paths lie {between}, and {loss} in a loss."


def headline_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    rows = _ROWS if summary["paths"] > 1 else {"mean": "total"}
    titles = {"profit": "profit before capex", "npv": "net present value"}
    if is_financed(summary):
        titles |= {"npv": "project NPV", "equity_npv": "equity NPV"}
    cells = [(label, *(money(summary[name][key]) for name in titles)) for key, label in rows.items()]
    return pd.DataFrame(cells, columns=[f"in {summary['currency']}", *titles.values()])


def audit_sentence(summary: Mapping[str, Any]) -> str:
    audit = summary["audit"]
    if not audit["days"]:
        return f"No day was audited, because {_why_unaudited(summary['study'])}."
    return (
        f"On {counted(audit['days'], 'audited day')}, the fast engine's plans fell {audit['mean_gap']:.3%} short of "
        f"the exact engine's on average, and {audit['worst_gap']:.3%} at worst."
    )


def hindsight_sentence(summary: Mapping[str, Any]) -> str:
    """Empty where there was no such check."""
    if not (check := summary.get("hindsight")):
        return ""
    stretch = f"In the {duration(check['months'])} from {check['first_month']}{' of path 0' * (summary['paths'] > 1)}"
    profit, optimum = (money(check[key], summary["currency"]) for key in ("profit", "optimum"))
    if check["share"] is None:
        return f"{stretch}, trading earned {profit}, and hindsight shows no way to a profit."
    return f"{stretch}, trading earned {profit}, which is {check['share']:.1%} of the {optimum} that hindsight allows."


def _why_unaudited(study: Mapping[str, Any]) -> str:
    if "network" in study:
        return "a network has no day-ahead offers to compare"
    if study["market"]["bidding"] == "none":
        return 'no offers are made with market.bidding = "none"'
    if not study["reservoir"] and not study["storage"]:
        return "the audit compares plans for reservoirs and stores, and the study has neither"
    if not study["solver"]["audit_days"]:
        return "solver.audit_days is 0"
    if study["market"]["bidding"] == "stochastic":
        return "the offers were made on the scenario tree, which is itself the yardstick"
    return "only the exact engine could plan one of the stores"
