"""What a networked study does that it did not say, and what befell it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from headrace.arrays import Floats
from headrace.network.accounts import broken_trade_text
from headrace.network.microgrid import Grid
from headrace.series.calendar import Calendar, time_text
from headrace.study.assets.asset import place_of
from headrace.study.machines import machines_of
from headrace.study.schema import Study
from headrace.study.sections.market import DualImbalance


def planning_notes(study: Study) -> Iterator[str]:
    """What holds for a day of any model."""
    network, market = study.network, study.market
    if network is None:
        return
    trade, dispatch = network.decision_s(market) // 60, network.dispatch_s(market) // 60
    yield (
        f"The network trades every {trade} minutes at a price that it knows by then, and is dispatched every "
        f"{dispatch}."
    )
    if network.outlook_minutes > trade:
        yield f"Plans take the far part of the day in blocks of {network.outlook_minutes} minutes."
    stochastic = network.stochastic
    units = stochastic.plant_failures and any(machine.unit.forced_outage_rate for machine in machines_of(study))
    yield (
        f"The stochastic model makes only trades that survive the loss of any one line{' or unit' * units}, however "
        "rarely it fails."
    )
    if study.solver.engine == "fast" and not stochastic.needs_tree:
        yield "With no risk weight, it weighs each failure in each period by the demand that it sheds, and has no tree."
    if times := stochastic.failure_times:
        yield f"Where there is a tree, it is reduced to at most {times} times of failure for each line."
    for dam in study.reservoir:
        yield f"{place_of(dam)}: its water is valued at the market's prices, and its release policy goes before demand."
    if isinstance(market.imbalance, DualImbalance) and not market.imbalance.beta:
        yield "A trade that cannot be kept costs no penalty; set market.imbalance to charge for it."
    for store in study.storage:
        if store.min_generate_mw or store.min_pump_mw or store.generate_start_cost != 0 or store.pump_start_cost != 0:
            yield (
                f"{place_of(store)}: minimum loads and starts are exact in each period that is carried out, "
                "but plans let the store be partly on in later ones."
            )
        if store.target_mwh is not None:
            yield f"{place_of(store)}: end_of_day gives way to keeping a trade and to serving demand."


def run_notes(study: Study) -> Iterator[str]:
    if study.network is None:
        return
    yield from planning_notes(study)
    yield f"In a run, the {study.network.model} model plans each day, and lines and units fail at random."


def run_warnings(study: Study) -> Iterator[str]:
    network = study.network
    if network and network.model == "stochastic" and network.stochastic.plant_failures and len(study.assets) == 1:
        for machine in machines_of(study):
            if machine.unit.forced_outage_rate and machine.share == 1:
                yield (
                    f'network: no sale survives the loss of the unit "{machine.name}", so the stochastic model makes '
                    "none; set network.stochastic.plant_failures = false, or use another model"
                )
    if study.network and (count := study.network.days_per_month):
        yield (
            f"network.days_per_month: representative days, {count} for each month and path, stand in for the rest, so "
            "the spread between paths is too wide; in periods.csv, days with simulated = 0 repeat one of them"
        )


def outcome_warnings(
    grid: Grid | None, calendar: Calendar, numbers: Sequence[int], columns: Mapping[str, Floats]
) -> Iterator[str]:
    """Broken trades and shed demand, from the monthly columns [path, month]."""
    if grid is None:
        return
    peak_mw = columns["undelivered_peak_mw"]
    if peak_mw.any():
        at = np.unravel_index(np.abs(peak_mw).argmax(), peak_mw.shape)
        start_s = calendar.month(int(at[1])).edges_s[int(columns["undelivered_peak_period"][at])]
        line = int(columns["undelivered_peak_line"][at])
        outage = grid.outage_text(frozenset({line - 1} if line else ()))
        worst = broken_trade_text(time_text(start_s, calendar.zone), outage, peak_mw[at])
        yield (
            f"network: a trade could not be kept on {peak_mw.any(axis=1).sum()} of {len(peak_mw)} paths. The worst was "
            f"on path {numbers[int(at[0])]}: {worst}; see the column undelivered_mwh"
        )
    shed_mwh = columns["shed_mwh"].sum(axis=1)
    if shed_mwh.any():
        yield (
            f"network: demand was shed on {np.count_nonzero(shed_mwh)} of {len(shed_mwh)} paths, up to "
            f"{shed_mwh.max():,.4g} MWh; see the column shed_mwh"
        )
