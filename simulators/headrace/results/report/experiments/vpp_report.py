"""The tables and the report of `headrace vpp`."""

from headrace.results.report.assumptions import assumption_parts, warning_parts
from headrace.results.report.experiments import vpp_plots
from headrace.results.report.experiments.vpp_result import NO_OUTAGE, Comparison
from headrace.results.report.page import Part, render_page
from headrace.results.tabled import Vpp


def kept(comparison: Comparison) -> Vpp:
    tables = {name: getattr(comparison, name) for name in ("broken_trades", "schedules", "risk", "hours")}
    tables |= {"comparison": comparison.table, "outages": comparison.cases}
    return Vpp(comparison.summary | {"answer": comparison.answer()}, tables, lambda: vpp_report(comparison))


def vpp_report(comparison: Comparison) -> str:
    study, outage, at = comparison.study, comparison.outage, f"{comparison.hour:02}:00"
    assert study.network
    parts = warning_parts(comparison.summary["warnings"])
    text = "Infeasible counts the days on which a fixed trade could not be kept."
    parts.append(Part("The three models", text, table=comparison.shown(comparison.table)))
    text = f'Lines show their limits. The dashed one is "{outage}".' if outage else ""
    parts.append(Part("The network", text, vpp_plots.network_figure(comparison)))
    text = "Power below zero is bought or pumped."
    parts.append(Part("The day with no outage", text, vpp_plots.schedule_figure(comparison, NO_OUTAGE)))
    if outage:
        text = "The line is out in the shaded hours. A cross marks a trade that could not be kept."
        parts.append(Part(f"The day with {outage} out from {at}", text, vpp_plots.schedule_figure(comparison, outage)))
        text = "A cross marks a day whose trade could not be kept."
        parts.append(Part(f"Profit by the hour at which {outage} fails", text, vpp_plots.hours_figure(comparison)))
        cases = comparison.cases[comparison.cases["outage"] != NO_OUTAGE].sort_values("outage", kind="stable")
        cases.insert(0, "outage", cases.pop("outage"))
        parts.append(Part(f"Each outage from {at}", table=comparison.shown(cases), folded=True))
    text = (
        "The stochastic model at each weight on CVaR. The planned figures are those of the day's first plan, over all "
        f"its scenarios, with CVaR at a confidence of {study.network.stochastic.confidence:g}. They include the "
        "penalty on shedding and the worth of stored energy, so they are not money earned."
    )
    if broken := comparison.broken_trade_lines():
        parts.append(Part("Trades that could not be kept", items=broken, folded=True))
    parts += [
        Part("Profit against risk weight", text, vpp_plots.risk_figure(comparison), comparison.shown(comparison.risk)),
        *assumption_parts(comparison.summary),
    ]
    return render_page(study.name, comparison.answer(), parts, study.description)
