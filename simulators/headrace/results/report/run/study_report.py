"""The report of a study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from headrace.results.data.run import RunData
from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.page import Part, render_card, render_page
from headrace.results.report.run import plots
from headrace.results.report.run.breakdown import breakdown_parts
from headrace.results.report.run.digest import answer, audit_sentence, headline_table, hindsight_sentence
from headrace.results.report.run.first_page import cash_part, headlines
from headrace.results.report.run.forecast_parts import forecast_parts
from headrace.results.report.run.hydro_parts import hydro_parts, storage_sentence
from headrace.results.report.run.model_parts import model_parts
from headrace.results.report.run.outcomes import finance_parts, invested, is_financed
from headrace.results.report.run.owners_parts import owners_parts, statement_parts, yield_parts
from headrace.results.report.run.range_parts import range_parts
from headrace.results.report.wording import money

_PROJECTS = "project's "


def study_report(result: RunData) -> str:
    summary, study = result.summary, result.summary["study"]
    several = summary["paths"] > 1
    worth = f"{'A path is one possible future. ' * several}{_npv_sentence(summary)} {storage_sentence(summary)}"
    parts = [
        Part("Profit", worth, plots.npv_distribution(result) if several else None, headline_table(summary)),
        *finance_parts(result),
        *owners_parts(result),
        *breakdown_parts(result),
        *yield_parts(result),
        *statement_parts(result),
        Part("Cash flow", figure=plots.cash_flow(result)),
    ]
    if moving := plots.changing(result):
        rest = (
            f" The monthly table has {len(moving) - plots.MOST_STOCKS} more." if len(moving) > plots.MOST_STOCKS else ""
        )
        parts.append(
            Part(
                "Stocks over time",
                f"What is built, ages or retires, and the added models' stocks.{rest}",
                plots.stocks(result),
            )
        )
    if study["reservoir"] or study["storage"]:
        parts.append(Part("Storage", "At each month's end.", plots.storage(result)))
    if "network" in study:
        text = f"Path {result.totals.index[0]}. Each trade is fixed as its period starts; power below zero is bought."
        parts.append(Part("A week of trades and deliveries", text, plots.week_of_offers(result)))
    elif study["market"]["bidding"] != "none":
        text = f"Path {result.totals.index[0]}. Offers are made the day before; power below zero is bought."
        parts.append(Part("A week of offers and deliveries", text, plots.week_of_offers(result)))
    parts += hydro_parts(summary)
    if summary["findings"].get("futures"):
        text = (
            "The futures should look like the record that they are drawn from. Marks are means, and bars hold eight "
            "in ten values. These are a sample drawn with the study's seed, before any escalation, and with "
            "uncertain inputs at their medians. They go on from the record's end, so a dear or wet spell there lifts "
            "their first months. Doubt about the long-run level widens their bars, and a price curve moves them."
        )
        parts.append(Part("The futures beside the record", text, plots.futures(result)))
    parts += [*forecast_parts(summary), *model_parts(summary)]
    if summary["audit"]["days"] or summary.get("hindsight"):
        parts.append(Part("Audit", _audit_text(summary)))
    else:
        summary = summary | {"notes": [*summary["notes"], _audit_text(summary)]}
    first = [*range_parts(summary), cash_part(result), *warning_parts(summary["warnings"])]
    parts = [*first, *(replace(part, folded=True) for part in parts), *assumption_parts(summary)]
    return render_page(summary["name"], answer(result), parts, study["description"], headlines(summary))


def study_card(result: RunData) -> str:
    return render_card(result.summary["name"], answer(result), headline_table(result.summary), plots.cash_flow(result))


def _audit_text(summary: Mapping[str, Any]) -> str:
    hourly = summary["study"]["market"]["bidding"] != "none"
    held = "stored energy, debt" if is_financed(summary) else "stored energy"
    engine = f"The {summary['engine']} engine made this run. " if hourly else ""
    checks = f"{audit_sentence(summary)} {hindsight_sentence(summary)}".strip()
    return f"{engine}{checks} Water, {held} and cash balance on every path and month."


def _npv_sentence(summary: Mapping[str, Any]) -> str:
    finance, drawn = summary["study"]["finance"], str(summary["study"].get("uncertain"))
    rate = (
        "each path's own rate" if "finance.discount_rate" in drawn else f"{100 * finance['discount_rate']:.4g}% a year"
    )
    total, spent = invested(summary), summary.get("investment", {})
    if spent.get("q10") != spent.get("q90") or "finance.capex" in drawn:
        capex = "less each path's own capex"
    elif abs(total - finance["capex"]) > 1e-9 * total:
        capex = f"less investments of {money(total, summary['currency'])}, each discounted from when it is paid"
    else:
        capex = f"less a capex of {money(total, summary['currency'])}" if total else "with no capex"
    capex += ", and with the salvage value" * bool(finance.get("salvage"))
    own = ", unless the study's own models change that" if summary["findings"].get("models") else ""
    return f"The {_PROJECTS * is_financed(summary)}net present value is the profit discounted at {rate}, {capex}{own}."
