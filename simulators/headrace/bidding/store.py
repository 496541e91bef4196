"""The physics of a store, for the kernels."""

from typing import Any

from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.compiled import inlined

# Less power than this is rounding, and counts as standing still.
TINY_MW = 1e-7


@inlined
def store_from(row: Any, availability: float) -> Store:
    return Store(
        row.generate_mw * availability,
        row.pump_mw * availability,
        row.min_generate_mw,
        row.min_pump_mw,
        row.energy_mwh,
        row.generate_efficiency,
        row.pump_efficiency,
        row.generate_start_cost,
        row.pump_start_cost,
        row.generate_cost_per_mwh,
        row.pump_cost_per_mwh,
        row.target_mwh,
    )


@inlined
def mode_of(power_mw: float) -> int:
    return GENERATING if power_mw > 0.0 else PUMPING if power_mw < 0.0 else IDLE


@inlined
def side(store: Store, mode: int) -> tuple[float, float, float, float, float]:
    """While generating or pumping: least and greatest signed power, MWh drawn from the store for each MWh of it,
    the cost of each such MWh, and the cost of a start."""
    if mode == GENERATING:
        drawn = 1.0 / store.generate_efficiency
        return store.min_generate_mw, store.generate_mw, drawn, store.generate_cost_per_mwh, store.generate_start_cost
    return -store.pump_mw, -store.min_pump_mw, store.pump_efficiency, -store.pump_cost_per_mwh, store.pump_start_cost


@inlined
def level_after(store: Store, stored_mwh: float, power_mw: float, period_h: float) -> float:
    drawn_mw = power_mw / store.generate_efficiency if power_mw > 0.0 else power_mw * store.pump_efficiency
    return min(max(stored_mwh - drawn_mw * period_h, 0.0), store.energy_mwh)


@inlined
def is_linear(store: Store) -> bool:
    return store.min_generate_mw + store.min_pump_mw + store.generate_start_cost + store.pump_start_cost == 0.0
