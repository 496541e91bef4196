"""What reserves, curves, minimum times, nonlinear imbalance rules and stochastic offers ask of a run."""

from collections.abc import Iterator

from headrace.errors import InputError
from headrace.simulation.trading.bidders import traits_of
from headrace.simulation.trading.curve_bidders import curve_notes
from headrace.study.assets.asset import place_of
from headrace.study.schema import Study
from headrace.study.sections.market import ConvexImbalance, PublishedQuadraticImbalance, Stochastic

_CURVED = ("convex", "published_quadratic")
_MOST_SLOW_AUDITS = 4


def rich_features(study: Study, period_h: float) -> list[str]:
    """The features of a study that neither a network nor the ratio rule can honour."""
    if study.market.bidding == "none":
        return []
    found = [
        f"the {'power curves' if store.hydraulics else 'minimum up and down times'} of {place_of(store)}"
        for store in study.storage
        if traits_of(store).is_rich(period_h)
    ]
    rule = study.market.imbalance
    if isinstance(rule, ConvexImbalance) and rule.cost_per_mw2_h and (study.storage or study.reservoir):
        found.append("the convex imbalance rule")
    return found


def needs_tree(study: Study) -> list[str]:
    """What the fast engine's stochastic offers cannot weigh."""
    market, found = study.market, []
    if market.stochastic.cvar_weight:
        found.append("market.stochastic.cvar_weight")
    if market.tree.offers == "curve":
        found.append("offer curves")
    if isinstance(market.imbalance, PublishedQuadraticImbalance):
        found.append("the published quadratic rule")
    return found


def offers_on_tree(study: Study) -> bool:
    return study.market.bidding == "stochastic" and (study.solver.engine == "exact" or bool(needs_tree(study)))


def offering_engine(study: Study) -> str:
    """The engine that really makes the offers."""
    network = study.network
    on_tree = network.model == "stochastic" and network.stochastic.needs_tree if network else offers_on_tree(study)
    return "exact" if on_tree else study.solver.engine


def market_notices(study: Study, period_h: float) -> tuple[list[str], list[str]]:
    """Notes and warnings. Refuses features that cannot go together."""
    market, warnings = study.market, []
    _require_compatible(study, rich_features(study, period_h))
    if offers_on_tree(study) and study.solver.engine == "fast":
        warnings.append(
            f"the fast engine's stochastic offers cannot weigh {' or '.join(needs_tree(study))}, so HiGHS makes them, "
            "which takes a second or more for each day of each path"
        )
    if market.bidding != "stochastic" and market.stochastic != Stochastic():
        warnings.append('market.stochastic is used only by headrace bid, unless market.bidding = "stochastic"')
    if isinstance(market.imbalance, PublishedQuadraticImbalance) and market.bidding != "none":
        warnings.append(
            "market.imbalance: the published quadratic rule pays more for offering less than is delivered, and its "
            'charge for a shortfall depends heavily on floor_mw; use it to compare with the publication, else "convex"'
        )
    return list(_notes(study, period_h)), warnings


def audited_days(study: Study, period_h: float) -> int:
    """Trees and the MILPs of rich stores take seconds, so they get only a few of the days."""
    if offers_on_tree(study) or not (study.reservoir or study.storage):
        return 0
    slow = study.market.bidding == "stochastic" or any(traits_of(store).is_rich(period_h) for store in study.storage)
    return min(study.solver.audit_days, _MOST_SLOW_AUDITS) if slow else study.solver.audit_days


def _require_compatible(study: Study, beyond: list[str]) -> None:
    market = study.market
    if market.reserves and not study.storage and not any(dam.reserve_mw for dam in study.reservoir):
        raise InputError(
            "market.reserves: nothing sells them; add a [[storage]] table, give a reservoir reserve_mw, or remove them"
        )
    if study.network:
        clashes = list(beyond)
        if market.imbalance.rule in _CURVED:
            clashes.append(f'the rule "{market.imbalance.rule}"')
        _refuse("network: its dispatch", clashes)
    if market.bidding == "none":
        return
    for dam in study.reservoir:
        if dam.pump_mw and market.operation == "separate":
            raise InputError(
                f'{place_of(dam)}: pump: its two lakes are planned together, so it needs market.operation = "joint"'
            )
    stochastic = market.bidding == "stochastic"
    if study.dispatch.rule == "ratio":
        clashes = ["market.reserves", *beyond] if market.reserves else list(beyond)
        if stochastic:
            clashes.append('market.bidding = "stochastic"')
        if market.offers == "curve":
            clashes.append('market.offers = "curve"')
        _refuse('dispatch.rule: "ratio"', clashes)
    if stochastic and study.dispatch.chance_level is not None:
        raise InputError("dispatch.chance_level: stochastic offers weigh the wind's risk themselves; remove the key")


def _refuse(subject: str, clashes: list[str]) -> None:
    if clashes:
        raise InputError(f"{subject} cannot honour {' or '.join(clashes)}; remove one of the two")


def _notes(study: Study, period_h: float) -> Iterator[str]:
    market = study.market
    if market.bidding == "none":
        if market.reserves:
            yield "With no hourly market, no reserves are sold."
        if market.offers == "curve":
            yield 'With no hourly market, market.offers = "curve" changes nothing.'
        return
    if reserves := market.reserves:
        yield (
            f"Reserves are backed by headroom and {reserves.duration_h:g} h of stored energy or water. They are paid "
            "for being ready; calls are not simulated."
        )
        for dam in study.reservoir:
            if not dam.reserve_mw:
                yield f"{place_of(dam)}: with no reserve_mw it sells none."
        for store in study.storage:
            if reserves.non_spinning is not None and not store.quick_start_mw:
                yield f"{place_of(store)}: with no quick_start_mw it sells non-spinning reserve only while it runs."
    if market.offers == "curve" and market.bidding != "stochastic":
        yield from curve_notes(study, period_h)
    if market.bidding == "stochastic" and not offers_on_tree(study):
        yield (
            "Each period's offer allows for the spread of wind and sun, and for what the units can cover of it. Only "
            "the expected prices count, so market.stochastic.price_scenarios is not used."
        )
    elif market.bidding == "stochastic":
        tree = market.stochastic
        yield (
            f"Each day's offers come from HiGHS, on up to {tree.price_scenarios} price scenarios times "
            f"{tree.wind_scenarios} wind scenarios ({tree.wind_model}); the engine only operates the units."
        )
    elif market.imbalance.rule in _CURVED:
        yield 'Offers are made as under the dual rule; market.bidding = "stochastic" fits them to the study\'s own.'
