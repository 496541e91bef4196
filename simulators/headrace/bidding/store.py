"""The physics of a store, for the kernels."""

from typing import Any

from headrace.arrays import Floats
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.compiled import inlined, inner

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
        row.self_discharge,
        row.most_drawn_mwh,
    )


@inlined
def retuned(store: Store, generate_mw: float, min_pump_mw: float, on_generating: float, on_pumping: float) -> Store:
    """With other bounds, and further costs on each MWh."""
    return Store(
        generate_mw,
        store.pump_mw,
        store.min_generate_mw,
        min_pump_mw,
        store.energy_mwh,
        store.generate_efficiency,
        store.pump_efficiency,
        store.generate_start_cost,
        store.pump_start_cost,
        store.generate_cost_per_mwh + on_generating,
        store.pump_cost_per_mwh + on_pumping,
        store.target_mwh,
        store.self_discharge,
        store.most_drawn_mwh,
    )


@inlined
def drawn_mwh(store: Store, power_mw: Floats, period_h: float) -> float:
    """What a schedule draws, which counts against the day's cap."""
    generated_mw = 0.0
    for t in range(len(power_mw)):
        generated_mw += max(power_mw[t], 0.0)
    return generated_mw * period_h / store.generate_efficiency


@inlined
def spare_mw(store: Store, planned_mw: Floats, period_h: float) -> float:
    """What the day's cap lets a store generate beyond its plan, if it were all in one period."""
    return (
        max(store.most_drawn_mwh - drawn_mwh(store, planned_mw, period_h), 0.0) * store.generate_efficiency / period_h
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
    rate_h = period_h / store.generate_efficiency if power_mw > 0.0 else period_h * store.pump_efficiency
    return min(max(stored_mwh - power_mw * rate_h, 0.0), store.energy_mwh)


@inner
def worth_of(slope: Floats, length_mwh: Floats, count: int, level_mwh: float) -> float:
    """Of a level, from the first `count` pieces."""
    value = 0.0
    for k in range(count):
        part_mwh = min(level_mwh, length_mwh[k])
        value, level_mwh = value + part_mwh * slope[k], level_mwh - part_mwh
    return value


@inlined
def is_linear(store: Store) -> bool:
    return store.min_generate_mw + store.min_pump_mw + store.generate_start_cost + store.pump_start_cost == 0.0
