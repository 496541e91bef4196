"""The report of a study."""

from headrace.results import plots
from headrace.results.diagram import diagram_parts
from headrace.results.digest import answer, audit_sentence, headline_table
from headrace.results.hydro_parts import hydro_parts, storage_sentence
from headrace.results.outcomes import finance_parts
from headrace.results.page import Part, render_page
from headrace.results.result import Result


def study_report(result: Result) -> str:
    summary, study = result.summary, result.summary["study"]
    parts = [Part("Warnings", items=summary["warnings"], warning=True)] if summary["warnings"] else []
    spread = plots.profit_distribution(result) if summary["paths"] > 1 else None
    parts += [
        Part("Profit", storage_sentence(summary), figure=spread, table=headline_table(summary)),
        *finance_parts(result),
        Part("Cash flow", figure=plots.cash_flow(result)),
    ]
    if study["reservoir"] or study["storage"]:
        parts.append(Part("Storage", "At each month's end.", plots.storage(result)))
    if "network" in study:
        text = f"Path {result.totals.index[0]}. Each trade is fixed as its period starts; power below zero is bought."
        parts.append(Part("A week of trades and deliveries", text, plots.week_of_offers(result)))
    elif study["market"]["bidding"] != "none":
        text = f"Path {result.totals.index[0]}. Offers are made the day before; power below zero is bought."
        parts.append(Part("A week of offers and deliveries", text, plots.week_of_offers(result)))
        parts.append(Part("Audit", f"The {summary['engine']} engine made this run. {audit_sentence(summary)}"))
    parts += hydro_parts(summary)
    parts += diagram_parts(summary)
    parts.append(Part("Methods and assumptions", items=summary["notes"]))
    parts.append(Part("Data", items=[f"{place}: {line}" for place, line in summary["series"].items()]))
    return render_page(summary["name"], answer(result), parts, study["description"])
