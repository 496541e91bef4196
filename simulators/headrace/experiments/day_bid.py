"""One day's offers, and what they are compared with, as tables."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.bidding.curves.steps import limit_prices
from headrace.bidding.tree.comparison import Comparison, compare, if_possible
from headrace.bidding.tree.scenario_tree import Bid, Offers
from headrace.bidding.tree.solver import best_bid
from headrace.errors import InputError
from headrace.experiments.execution.assembly import heading, provenance
from headrace.experiments.execution.cases import require_study
from headrace.experiments.single_day import SingleDay, single_day
from headrace.market.products import PRODUCTS
from headrace.market.risk import cvar
from headrace.results import tabled
from headrace.results.report.experiments.bid_report import BidResult
from headrace.series.calendar import day_as_text, local_times
from headrace.study.assets.cascade import upstream_first
from headrace.study.schema import Study
from headrace.study.uncertain import held

_KINDS = ("wind", "pv", "reservoir", "storage")


def bid(
    study: Study,
    day: str | date | None = None,
    *,
    prove: float | None = None,
    compare_winds: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> tabled.Bid:
    """One day's offers of energy and reserves on a scenario tree, by default for the horizon's first.

    With `prove`, a bound is tightened until the offers are proven within that share of the best.
    """
    require_study(study)
    if prove is not None and not 0 <= prove < 1:
        raise InputError(f"--prove {prove:g}: give the gap as a share below 1, as in 0.02 for 2%")
    try:
        when = date.fromisoformat(day_as_text(day) or f"{study.horizon.start}-01")
    except ValueError:
        raise InputError(f'--day "{day}" is not a date; write it as 2024-06-01') from None
    return bid_day(study, when, prove, progress or (lambda done, total: None), compare_winds).kept()


def bid_day(
    study: Study,
    when: date,
    aim: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    compare_winds: bool = False,
) -> BidResult:
    """`aim` is the gap that the bound should prove."""
    if compare_winds and not study.renewables:
        raise InputError("--compare-winds: the study has no wind or PV; leave the flag out")
    problem = single_day(study, when)
    found = compare(problem.day, problem.tree, problem.sites, np.inf if aim is None else aim, progress)
    times = local_times(problem.days.edges_s[:-1], problem.days.zone)
    names = [asset.name for kind in _KINDS for asset in getattr(study, kind)]
    curves = study.market.tree.offers == "curve"
    separate = [
        _offers(times, bid.offers, curves).assign(asset=name) for name, bid in zip(names, found.alone, strict=True)
    ]
    tree, weight = problem.tree, problem.tree.weight
    scenarios = {
        "price_scenario": np.indices(weight.shape)[0],
        "wind_scenario": np.indices(weight.shape)[1],
        "probability": weight,
        "joint_profit": found.joint.profit,
        "separate_profit": np.sum([bid.profit for bid in found.alone], axis=0),
    }
    return BidResult(
        _summary(study, when, problem, found, aim)
        | ({"wind_models": _wind_models(study, when)} if compare_winds else {}),
        _offers(times, found.joint.offers, curves),
        pd.concat(separate)[["asset", *separate[0].columns[:-1]]],
        _plan(study, times, problem, found.joint),
        pd.DataFrame({key: values.ravel() for key, values in scenarios.items()}),
        tree.price,
        tree.renewable_mw,
        None if problem.curves is None else _unit_curves(study, times, problem.curves),
    )


def _wind_models(study: Study, when: date) -> dict[str, dict[str, float | None]]:
    """By the scenarios that the offers are made on, their expected profit on each kind; None if they cannot be kept."""
    key = "market.stochastic.wind_model"
    days = {kind: single_day(study.with_values({key: kind}), when) for kind in ("weibull_arma", "normal")}
    offers = {kind: best_bid(own.day, own.tree).offers for kind, own in days.items()}
    judged = {made: {kind: if_possible(own.day, own.tree, offers[made]) for kind, own in days.items()} for made in days}
    return {made: {kind: bid.expected if bid else None for kind, bid in row.items()} for made, row in judged.items()}


def _unit_curves(study: Study, times: pd.DatetimeIndex, curves: tuple[Floats, Floats]) -> pd.DataFrame:
    """A row for each step of each dam and store. The first step has no limit."""
    rows = [
        (unit.name, time, np.nan if np.isinf(price) else price, round(power_mw, 6) + 0.0)
        for unit, *steps in zip((*upstream_first(study.reservoir), *study.storage), *curves, strict=True)
        for time, step_mw, cost in zip(times, *steps, strict=True)
        for price, power_mw in limit_prices(step_mw, cost)
    ]
    return pd.DataFrame(rows, columns=["asset", "time", "from_price", "offer_mw"])


def _offers(times: pd.DatetimeIndex, offers: Offers, curves: bool) -> pd.DataFrame:
    """A row for each period, or for each step of its curve. The first step holds at any lower price too."""
    reserves = {f"{name}_mw": offers.sold_mw[:, number].sum(axis=0) for number, name in enumerate(PRODUCTS)}
    steps = [
        pd.DataFrame({"time": times, "from_price": price, "offer_mw": energy_mw.round(6) + 0.0} | reserves)
        for price, energy_mw in zip(offers.price, offers.energy_mw, strict=True)
    ]
    if not curves:
        return steps[0].drop(columns="from_price")
    return pd.concat(steps).sort_values(["time", "from_price"]).drop_duplicates(["time", "offer_mw"], ignore_index=True)


def _plan(study: Study, times: pd.DatetimeIndex, problem: SingleDay, bid: Bid) -> pd.DataFrame:
    """Means over the tree."""
    tree = problem.tree
    by_price, by_wind = tree.weight.sum(axis=1), tree.weight.sum(axis=0)
    columns = {
        "price": by_price @ tree.price,
        "renewable_mw": by_wind @ tree.renewable_mw,
        "offer_mw": by_price @ bid.offers.energy_mw,
        "delivered_mw": (bid.delivered_mw * tree.weight).sum(axis=(1, 2)),
    }
    for unit, power_mw in zip((*upstream_first(study.reservoir), *study.storage), bid.power_mw, strict=True):
        columns[f"{unit.name}.power_mw"] = (power_mw * tree.weight).sum(axis=(1, 2))
    sellers = (*study.storage, *(dam for dam in upstream_first(study.reservoir) if dam.reserve_mw))
    for store, sold_mw in zip(sellers, bid.offers.sold_mw, strict=True):
        columns |= {f"{store.name}.{name}_mw": each for name, each in zip(PRODUCTS, sold_mw, strict=True)}
    return pd.DataFrame({"time": times} | columns)


def _summary(study: Study, when: date, problem: SingleDay, found: Comparison, aim: float | None) -> dict[str, Any]:
    settings, joint, weight = study.market.stochastic, found.joint, problem.tree.weight

    def outcome(bids: Sequence[Bid]) -> dict[str, Any]:
        profit: Floats = np.sum([bid.profit for bid in bids], axis=0)
        mean = float((profit * weight).sum())
        return {
            "mean": mean,
            "deviation": float(np.sqrt(((profit - mean) ** 2 * weight).sum())),
            "cvar": cvar(profit.ravel(), settings.cvar_confidence, weight.ravel()),
            "streams": {name: sum(bid.streams[name] for bid in bids) for name in joint.streams},
        }

    alone = iter(found.alone)
    outcomes = {kind: outcome([next(alone) for _ in getattr(study, kind)]) for kind in _KINDS if getattr(study, kind)}
    outcomes |= {"separate": outcome(found.alone), "joint": outcome([joint])}
    gap, warnings = joint.gap if np.isfinite(joint.bound) else None, [*problem.warnings, *held(study.uncertain)]
    if study.dispatch.chance_level is not None:
        warnings.append("dispatch.chance_level is not used: these offers weigh every scenario of wind and sun")
    if study.dispatch.rule == "ratio":
        warnings.append('dispatch.rule = "ratio" is not used: in each scenario the stores run as pays best')
    if study.market.bidding == "none":
        warnings.append('market.bidding = "none" is not used: this day is bid hour by hour')
    if joint.timed_out or any(bid.timed_out for bid in found.alone):
        far = "" if gap is None else f"; the joint ones may be up to {gap:.1%} from the best"
        warnings.append(
            f"the search stopped at market.stochastic.time_limit_s ({settings.time_limit_s:g} s), so the offers are "
            f"the best found by then{far}"
        )
    if aim is not None and gap is not None and gap > aim:
        warnings.append(
            f"the bound proves {gap:.2%}, and not the {aim:.2%} asked for. Either the offers are further from the best "
            "than that, or the bound needs a longer market.stochastic.time_limit_s"
        )
    return {
        **heading("bid", study),
        "day": when.isoformat(),
        "price_scenarios": weight.shape[0],
        "wind_scenarios": weight.shape[1],
        "profit": outcomes,
        "objective": joint.objective,
        "bound": None if gap is None else max(joint.bound, joint.objective),
        "gap": gap,
        "timed_out": joint.timed_out,
        "value_of_stochastic_solution": found.deterministic and joint.expected - found.deterministic.expected,
        "value_of_perfect_information": None if found.foresight is None else found.foresight - joint.expected,
        "warnings": warnings,
        "notes": problem.notes,
        "series": problem.prepared.series,
        **provenance(study, problem.prepared.hashes),
    }
