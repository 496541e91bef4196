"""Rules between the tables of a study. Each raises ValueError."""

from collections import Counter

from headrace.errors import suggestion
from headrace.study.assets.asset import place_of
from headrace.study.assets.cascade import require_possible_cascade
from headrace.study.assets.storage import Storage
from headrace.study.base import Section, months_between
from headrace.study.limits import MOST_ASSETS
from headrace.study.machines import machines_of
from headrace.study.sections.network import Network
from headrace.study.tables import Tables
from headrace.study.terms import require_possible_contracts, require_possible_loan

# Any other key of these sections is refused on a network, so that none is ever ignored.
_MARKET_KEYS = {
    "price", "price_curve", "price_volatility", "price_forecast", "imbalance", "grid_limit_mw", "import_limit_mw",
    "period_minutes",
}  # fmt: skip
_STORAGE_KEYS = {
    "name", "generate_mw", "pump_mw", "energy_mwh", "initial_mwh", "generate_efficiency", "pump_efficiency",
    "min_generate_mw", "min_pump_mw", "generate_start_cost", "pump_start_cost", "generate_cost_per_mwh",
    "pump_cost_per_mwh", "end_of_day", "random_starts", "min_mwh", *Storage.LIFE_KEYS,
}  # fmt: skip


def require_consistent(study: Tables) -> None:
    if not study.assets:
        raise ValueError("the study has no assets; add a [[reservoir]], [[wind]], [[pv]] or [[storage]] table")
    if len(study.assets) > MOST_ASSETS:
        raise ValueError(f"{len(study.assets):,} assets are more than the limit of {MOST_ASSETS}; join those alike")
    name, count = Counter(asset.name for asset in study.assets).most_common(1)[0]
    if count > 1:
        raise ValueError(f'{count} assets are named "{name}"; give each its own name')
    machines_of(study)  # Refuses units that do not fit the assets.
    require_possible_cascade(study.reservoir)
    for store in study.storage:
        _require_additions_in_service(store, study.horizon.start)
    require_possible_contracts(study)
    require_possible_loan(study)
    if study.network:
        _require_fit(study.network, study)


def _require_additions_in_service(store: Storage, horizon_start: str) -> None:
    first, months = store.service(horizon_start)
    for addition in store.additions:
        if not 0 <= months_between(horizon_start, addition.month) - first < months:
            raise ValueError(
                f"{place_of(store)}: additions: the store is not in service in {addition.month}; "
                "move the addition, or change start or life_years"
            )


def _require_fit(network: Network, study: Tables) -> None:
    """Refuse what the rest of the study asks and a network cannot honour."""
    market = study.market
    for dam in study.reservoir:
        for key in ("pump", "downstream", "reserve_mw"):
            if getattr(dam, key):
                raise ValueError(
                    f"{place_of(dam)}: {key}: on a network a dam stands alone, and sells only energy; "
                    "remove the key, or the [network] section"
                )
        if network.days_per_month:
            raise ValueError(f"network.days_per_month: the water of {place_of(dam)} needs every day; remove the key")
    sections: list[tuple[str, Section, set[str]]] = [("market.", market, _MARKET_KEYS)]
    sections.append(("dispatch.", study.dispatch, set()))
    sections += [(f'storage "{store.name}": ', store, _STORAGE_KEYS) for store in study.storage]
    for place, section, honoured in sections:
        for key, field in type(section).model_fields.items():
            if key not in honoured and getattr(section, key) != field.default:
                raise ValueError(
                    f"{place}{key}: a network is dispatched as one plant in the real-time energy market, "
                    "and cannot honour this; remove the key, or the [network] section"
                )
    if market.period_minutes and network.decision_s(market) != 60 * market.period_minutes:
        raise ValueError("network.decision_minutes differs from market.period_minutes; give only one of them")
    if network.dispatch_s(market) > network.decision_s(market):
        raise ValueError(
            f"network.dispatch_minutes ({network.dispatch_minutes}) is longer than a trade "
            f"({network.decision_s(market) // 60} minutes); shorten it"
        )
    names, placed = [asset.name for asset in study.assets], dict(network.place)
    for name in placed:
        if name not in names:
            raise ValueError(f'network.place: no asset is named "{name}"; {suggestion(name, names)}')
    for name in names:
        if name not in placed:
            raise ValueError(f'network.place: "{name}" is on no bus; add "{name}" = "BUS" to [network.place]')
