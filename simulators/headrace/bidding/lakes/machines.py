"""A plant's equal units on one day: the power that a flow makes, the flow that a power takes, and their reserve."""

import math
from typing import Any, NamedTuple

from headrace.bidding.store import TINY_MW
from headrace.compiled import inlined, inner, kernel


class Machines(NamedTuple):
    """Flows are in MW at the best efficiency."""

    units: int
    """In service."""
    unit_mw: float
    """The flow to which the efficiency curve's shares refer."""
    least_flow_mw: float
    most_flow_mw: float
    least_mw: float
    """The power of one unit at those two flows."""
    most_mw: float
    pump_mw: float


@inlined
def _piece(plant: Any, share: float, of_power: bool) -> tuple[float, float]:
    """The efficiency as a + b * share of flow, on the piece that holds this share of flow or of power."""
    j = 1
    while j < plant["points"] - 1 and plant["flow_share"][j] * (plant["efficiency"][j] if of_power else 1.0) < share:
        j += 1
    rise, run = plant["efficiency"][j] - plant["efficiency"][j - 1], plant["flow_share"][j] - plant["flow_share"][j - 1]
    return plant["efficiency"][j] - rise / run * plant["flow_share"][j], rise / run


@inner
def made_mw(plant: Any, full_mw: float, flow_mw: float) -> float:
    """The power of units that share a flow, where their greatest flow is `full_mw`."""
    share = flow_mw / max(full_mw, TINY_MW)
    a, b = _piece(plant, share, False)
    return flow_mw * (a + b * share)


@inner
def taken_mw(plant: Any, full_mw: float, power_mw: float) -> float:
    """The flow for a power."""
    if plant["points"] == 2 and plant["efficiency"][0] == plant["efficiency"][1] == 1.0:
        return power_mw
    share = power_mw / max(full_mw, TINY_MW)
    a, b = _piece(plant, share, True)
    if b == 0.0:
        return power_mw / a
    return full_mw * (math.sqrt(max(a * a + 4.0 * b * share, 0.0)) - a) / (2.0 * b)


@kernel
def machines_of(plant: Any, lake: Any, availability: float) -> Machines:
    """Whole units are out where the availability says so. What is left over derates the others."""
    units = math.ceil(availability * plant["units"] - 1e-6)
    size = availability * plant["units"] / max(units, 1)
    unit_mw, most_mw = lake["unit_mw"] * size, lake["most_mw"] / plant["units"] * size
    least_mw = max(plant["min_mw"], unit_mw * plant["flow_share"][0] * plant["efficiency"][0])
    if least_mw > most_mw + TINY_MW or most_mw <= TINY_MW:
        return Machines(0, 0.0, 0.0, 0.0, 0.0, 0.0, plant["pump_mw"] * availability * (lake["lift"] > 0.0))
    least_flow_mw = taken_mw(plant, unit_mw, least_mw) if least_mw else 0.0
    pump_mw = plant["pump_mw"] * availability * (lake["lift"] > 0.0)
    return Machines(units, unit_mw, least_flow_mw, taken_mw(plant, unit_mw, most_mw), least_mw, most_mw, pump_mw)


@kernel
def within_units(machines: Machines, power_mw: float, running: int) -> tuple[float, int]:
    """The nearest power that is no greater, on as near to that many units as can make it."""
    if power_mw <= TINY_MW:
        return (max(power_mw, -machines.pump_mw), -1) if power_mw < -TINY_MW and machines.pump_mw else (0.0, 0)
    count = min(max(running, math.ceil(power_mw / max(machines.most_mw, TINY_MW) - 1e-6), 1), machines.units)
    while count and power_mw < count * machines.least_mw - 1e-6:
        count -= 1
    return min(power_mw, count * machines.most_mw), count


@inlined
def backed_mw(
    machines: Machines, running: int, power_mw: float, spinning_mw: float, non_spinning_mw: float, limit_mw: float
) -> tuple[float, float]:
    """How much of these reserves the machines back, within `limit_mw` in all. Pumping can be dropped at once, and
    units with no least load spin at no output."""
    turning = machines.units if machines.least_mw == 0.0 else running
    spare_mw = -power_mw if running < 0 else turning * machines.most_mw - power_mw
    all_mw = -power_mw if running < 0 else machines.units * machines.most_mw - power_mw
    spinning_mw = max(min(spinning_mw, spare_mw, limit_mw), 0.0)
    return spinning_mw, max(min(non_spinning_mw, min(all_mw, limit_mw) - spinning_mw), 0.0)
