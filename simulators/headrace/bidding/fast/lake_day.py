"""The day of a plant whose lake's limits matter, or that has several units, a curve, pumps or reserve.

Dynamic programming runs over a grid of the lake's levels and the number of units that run. The worth of what is left
at midnight is that of an ideal plant's next day, and then the policy's.
"""

import math
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.fast import pieces
from headrace.bidding.fast.curves import CURVE_FIELDS, Curve, earned, read_curve, write_curve
from headrace.bidding.fast.store_day import StoreWork
from headrace.bidding.lakes.machines import Machines, backed_mw, made_mw, taken_mw
from headrace.bidding.lakes.records import FILLS
from headrace.bidding.problem import CURVE_POINTS, MOST_PERIODS, MOST_UNITS, NO_LIMIT_MW, Outlook, Store
from headrace.bidding.store import TINY_MW
from headrace.compiled import inlined, inner, kernel

MOST_CELLS, _LEAST_CELLS, _CELLS_A_MOVE = 63, 8, 5.0
SPINNING_PRICE, NON_SPINNING_PRICE, SPINNING_MW, NON_SPINNING_MW, LIMIT_MW, LINE_MW = range(6)
_IMPOSSIBLE = -1e30
# A tie goes to fewer units.
_TOKEN = 1e-4


_PERIODS, _MODES = MOST_PERIODS, MOST_UNITS + 2

# Scratch space of one plant. As one record it is one argument, and kernels compile much faster for that.
LAKE_WORK = np.dtype(
    [
        # The worth of what is left at the day's end, as pieces.
        ("pieces", np.int64),
        ("slope", float, 4 * _PERIODS + 8),
        ("length_mwh", float, 4 * _PERIODS + 8),
        ("water_value", float),
        ("usual_value", float),
        ("inflow_mw", float, _PERIODS),
        # The plan's water above the minimum.
        ("level_mwh", float, _PERIODS),
        ("curves", float, (_PERIODS, CURVE_FIELDS)),
        # The prices of reserves, the most of each and of both, and the room on the line; the hours that water backs.
        ("reserve", float, (_PERIODS, 6)),
        ("reserve_h", float),
        # On the day: the machines that are there, the period in which it left its plan or -1, and what it has used.
        ("machines", float, len(Machines._fields)),
        ("left_at", np.int64),
        ("unused_mw", float),
        ("opening_hm3", float),
        ("bottom_mwh", float),
        ("cell_mwh", float),
        ("cells", np.int64),
        ("steep", float),
        # Rows of a power and its outflow.
        ("choices", float, (2 * MOST_CELLS + CURVE_POINTS + 12, 2)),
        # By mode and level: the worth of running one period, and the worth before each. Mode 0 pumps, and 1 rests.
        ("running", float, (_MODES, MOST_CELLS + 1)),
        ("values", float, (_MODES, _PERIODS + 1, MOST_CELLS + 2)),
    ]
)


@kernel
def lake_worth(
    plant: Any, today: Any, outlook: Outlook, path: int, day: int, spare: StoreWork, slope: Floats, length_mwh: Floats
) -> int:
    """Fill in the worth of the water left at the day's end, as pieces, and count them."""
    start, period_h = outlook.day_start[day], outlook.period_h
    next_price = outlook.next_price[path, start : outlook.day_start[day + 1]]
    # As a store that moves what the plant takes, less the inflow: it pumps, then generates, and then spills.
    store = Store(NO_LIMIT_MW, NO_LIMIT_MW, 0.0, 0.0, today["top_mwh"], 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0)
    inflow_mw, lifting_mw = max(today["later_mw"] - today["least_mw"], 0.0), plant["pump_mw"] * today["lift"]
    for t in range(len(next_price)):
        most_mw = min(today["most_mw"], outlook.export_mw[path, start + t] - outlook.next_renewable_mw[path, start + t])
        full_mw = max(most_mw / plant["efficiency"][plant["points"] - 1] - today["least_mw"], 0.0) - inflow_mw
        paid = max(next_price[t], 0.0)
        lifted = paid / today["lift"] if lifting_mw else paid
        curve = Curve(-inflow_mw - lifting_mw, -inflow_mw, full_mw, max(full_mw, 0.0) + 1e-6, lifted, paid, 0.0)
        write_curve(spare.curves, t, curve)
        spare.modes[t] = pieces.ANY_MODE
    for fill in range(FILLS):
        spare.pieces.slope[fill], spare.pieces.length_mwh[fill] = today["later_value"][fill], today["top_mwh"] / FILLS
    count = pieces.backward(store, spare.curves, spare.modes, len(next_price), period_h, spare.pieces, FILLS)
    room_mwh = today["keep_mwh"]
    for k in range(count):
        slope[k], length_mwh[k] = spare.pieces.slope[k], min(spare.pieces.length_mwh[k], room_mwh)
        room_mwh -= length_mwh[k]
    slope[count], length_mwh[count] = 0.0, today["top_mwh"]
    return count + 1


@kernel
def steep_slope(today: Any, dearest: float) -> float:
    """The cost of each MWh of water that a rule lacks: more than any use of it would earn."""
    return 1.5 * max(dearest, today["value"], 1.0) / (today["lift"] if today["lift"] else 1.0)


@inner
def _list_choices(
    plant: Any,
    today: Any,
    machines: Machines,
    curve: Curve,
    running: int,
    highest_mw: float,
    step_mw: float,
    steps: int,
    further_mw: float,
    choices: Floats,
) -> int:
    """The powers worth trying in a mode, each with its outflow: limits, kinks, the power `further_mw`, and the
    outflows that land on the grid, which go down from `highest_mw`."""
    least_mw, full_mw, lift = today["least_mw"], running * machines.unit_mw, today["lift"]
    if running == 0:
        choices[0, 0], choices[0, 1] = 0.0, least_mw
        return 1
    if running < 0:
        low_mw, high_mw = max(-machines.pump_mw, curve.low_mw), min(0.0, curve.high_mw)
    else:
        low_mw, high_mw = running * machines.least_mw, min(running * machines.most_mw, curve.high_mw)
    if low_mw > high_mw + TINY_MW:
        return 0
    count, low, high = 0, 0.0, 0.0
    for k in range(5):
        power_mw = (low_mw, high_mw, curve.first_kink_mw, curve.second_kink_mw, further_mw)[k]
        if k < 2 or low_mw < power_mw < high_mw:
            flow_mw = least_mw + power_mw * lift if running < 0 else taken_mw(plant, full_mw, power_mw)
            low, high = (flow_mw, high) if k == 0 else (low, flow_mw) if k == 1 else (low, high)
            choices[count, 0], choices[count, 1] = power_mw, flow_mw if running < 0 else max(flow_mw, least_mw)
            count += 1
    knots = plant["points"] - 1 if running > 0 else 0
    first = int(min(max(math.ceil((highest_mw - high) / step_mw), 0.0), steps + 1.0))
    last = int(max(min(math.floor((highest_mw - low) / step_mw), 1.0 * steps), first - 1.0))
    for k in range(first - knots, last + 1):
        flow_mw = highest_mw - k * step_mw
        if k < first:
            flow_mw = least_mw if k == first - knots else full_mw * plant["flow_share"][first - k]
        if low < flow_mw < high and (running < 0 or flow_mw >= least_mw):
            choices[count, 0] = (flow_mw - least_mw) / lift if running < 0 else made_mw(plant, full_mw, flow_mw)
            choices[count, 1] = flow_mw
            count += 1
    return count


@inlined
def _gain(machines: Machines, curve: Curve, reserve: Floats, running: int, power_mw: float, water_mw: float) -> float:
    """An hour's earnings, with the reserve that `water_mw` and the line allow."""
    gain = earned(curve, power_mw) - _TOKEN * abs(running)
    if reserve[LIMIT_MW]:
        limit_mw = min(reserve[LIMIT_MW], reserve[LINE_MW] - power_mw, water_mw - min(power_mw, 0.0))
        held = backed_mw(machines, running, power_mw, reserve[SPINNING_MW], reserve[NON_SPINNING_MW], limit_mw)
        gain += held[0] * reserve[SPINNING_PRICE] + held[1] * reserve[NON_SPINNING_PRICE]
    return gain


@inlined
def _starts(was: int, running: int) -> int:
    return (was >= 0) * 1 if running < 0 else max(running - max(was, 0), 0)


@inner
def backward(
    plant: Any,
    today: Any,
    machines: Machines,
    held_mwh: float,
    cap_mwh: float,
    periods: int,
    period_h: float,
    work: Any,
) -> None:
    """Lay a grid over the levels that the day can reach from `held_mwh`, and fill in their worth from its end back."""
    least_mw, lifting_mw = today["least_mw"], machines.pump_mw * today["lift"]
    draw_mw = max(machines.units * machines.most_flow_mw, least_mw)
    move_mwh = max(draw_mw, lifting_mw, TINY_MW) * period_h
    fall_mwh, rise_mwh, gain_mwh, dearest = move_mwh, move_mwh, 0.0, 0.0
    for t in range(periods):
        fall_mwh += max(draw_mw - work.inflow_mw[t], 0.0) * period_h
        rise_mwh += max(work.inflow_mw[t] + lifting_mw - least_mw, 0.0) * period_h
        gain_mwh += work.inflow_mw[t] * period_h
        dearest = max(dearest, read_curve(work.curves, t).first_slope)
    bottom_mwh = max(held_mwh - fall_mwh, 0.0)
    span_mwh = max(min(held_mwh + rise_mwh, today["top_mwh"]) - bottom_mwh, 1e-6)
    cells = int(min(max(math.ceil(_CELLS_A_MOVE * span_mwh / move_mwh), _LEAST_CELLS), MOST_CELLS))
    cell_mwh, steep = span_mwh / cells, steep_slope(today, dearest)
    work.bottom_mwh, work.cell_mwh, work.steep, work.cells = bottom_mwh, cell_mwh, steep, cells
    floor_mwh = min(max(today["floor_mwh"], held_mwh + gain_mwh - cap_mwh), today["top_mwh"])
    modes, first_mode = machines.units + 2, 0 if machines.pump_mw else 1
    piece, passed_mwh, worth, base = 0, 0.0, 0.0, 0.0
    for node in range(cells + 2):
        level_mwh = bottom_mwh + min(node, cells) * cell_mwh
        while piece < work.pieces - 1 and passed_mwh + work.length_mwh[piece] < level_mwh:
            worth, passed_mwh = worth + work.slope[piece] * work.length_mwh[piece], passed_mwh + work.length_mwh[piece]
            piece += 1
        value = worth + work.slope[piece] * (level_mwh - passed_mwh) - steep * max(floor_mwh - level_mwh, 0.0)
        base = base if node else value
        for mode in range(modes):
            work.values[mode, periods, node] = value - base
    for t in range(periods - 1, 0, -1):
        curve, inflow_mw, reserve = read_curve(work.curves, t), work.inflow_mw[t], work.reserve[t]
        step_mw = cell_mwh / period_h
        for mode in range(first_mode, modes):
            running, later, best = mode - 1, work.values[mode, t + 1], work.running[mode]
            for node in range(cells + 1):
                best[node] = _IMPOSSIBLE
            spared_mw = running * machines.most_mw - reserve[LIMIT_MW]
            highest_mw, choices = inflow_mw + cells * step_mw, work.choices
            for k in range(
                _list_choices(
                    plant, today, machines, curve, running, highest_mw, step_mw, 2 * cells, spared_mw, choices
                )
            ):
                gain = _gain(machines, curve, reserve, running, choices[k, 0], NO_LIMIT_MW) * period_h
                shift = (inflow_mw - choices[k, 1]) / step_mw
                whole = math.floor(min(max(shift, -cells - 1.0), cells + 1.0) + 1e-9)
                part = min(max(shift - whole, 0.0), 1.0)
                low, high = min(max(-whole, 0), cells + 1), max(min(cells + 1 - whole - (part > 1e-9), cells + 1), 0)
                spilling = high
                if reserve[LIMIT_MW] * work.reserve_h > today["bottom_mwh"] + bottom_mwh:
                    # The level may be too low to back the reserve, so the gain differs by node.
                    for node in range(low, cells + 1 if running >= 0 else high):
                        place = min(node + whole + part, cells)
                        water_mw = (today["bottom_mwh"] + bottom_mwh + place * cell_mwh) / work.reserve_h
                        value = _gain(machines, curve, reserve, running, choices[k, 0], water_mw) * period_h
                        value += later[int(place)] + (place % 1.0) * (later[int(place) + 1] - later[int(place)])
                        best[node] = max(best[node], value)
                    high = low
                    spilling = cells + 1
                for node in range(low, high):
                    at = np.uint64(node + whole)
                    value = gain + later[at] + part * (later[at + np.uint64(1)] - later[at])
                    best[np.uint64(node)] = max(best[np.uint64(node)], value)
                # Above the top the rest spills, unless it was pumped. Below the bottom, only the other users draw.
                for node in range(spilling, cells + 1 if running >= 0 else 0):
                    best[node] = max(best[node], gain + later[cells])
                for node in range(low if running == 0 else 0):
                    best[node] = gain + later[0] + steep * (node + shift) * cell_mwh
        for was in range(first_mode, modes):
            values = work.values[was, t]
            for mode in range(first_mode, modes):
                cost, best = plant["start_cost"] * _starts(was - 1, mode - 1), work.running[mode]
                for node in range(cells + 1):
                    values[node] = best[node] - cost if mode == first_mode else max(values[node], best[node] - cost)
            values[cells + 1] = values[cells]


@inner
def best_step(
    plant: Any,
    today: Any,
    machines: Machines,
    curve: Curve,
    t: int,
    level_mwh: float,
    inflow_mw: float,
    was: int,
    planned_mw: float,
    most_flow_mw: float,
    period_h: float,
    work: Any,
) -> tuple[float, int, float]:
    """The best power for period `t` from the true level, after `backward`, with its mode and its outflow."""
    bottom_mwh, cell_mwh, cells = work.bottom_mwh, work.cell_mwh, work.cells
    highest_mw, step_mw, choices = inflow_mw + (level_mwh - bottom_mwh) / period_h, cell_mwh / period_h, work.choices
    best, best_mw, best_running, best_flow_mw = _IMPOSSIBLE, 0.0, 0, today["least_mw"]
    if most_flow_mw < NO_LIMIT_MW and machines.units:
        curve = Curve(curve[0], curve[1], curve[2], min(curve[3], max(most_flow_mw, 0.0)), curve[4], curve[5], curve[6])
    for running in range(-1 if machines.pump_mw else 0, machines.units + 1):
        later, cost = work.values[running + 1, t + 1], plant["start_cost"] * _starts(was, running)
        further_mw = planned_mw if planned_mw else running * machines.most_mw - work.reserve[t, LIMIT_MW]
        for k in range(
            _list_choices(plant, today, machines, curve, running, highest_mw, step_mw, cells, further_mw, choices)
        ):
            power_mw, flow_mw = choices[k, 0], choices[k, 1]
            after_mwh = level_mwh + (inflow_mw - flow_mw) * period_h
            if running and (after_mwh < -TINY_MW or abs(power_mw) <= TINY_MW):
                continue
            if running < 0 and after_mwh > today["top_mwh"] + TINY_MW:
                continue
            place = (min(max(after_mwh, 0.0), today["top_mwh"]) - bottom_mwh) / cell_mwh
            node = int(max(min(place, cells - 1.0), 0.0))
            water_mw = (today["bottom_mwh"] + min(max(after_mwh, 0.0), today["brim_mwh"])) / work.reserve_h
            value = _gain(machines, curve, work.reserve[t], running, power_mw, water_mw) * period_h - cost
            value += later[node] + (place - node) * (later[node + 1] - later[node])
            value += work.steep * min(after_mwh, 0.0) + (_TOKEN if power_mw == planned_mw else 0.0)
            if value > best:
                best, best_mw, best_running, best_flow_mw = value, power_mw, running, flow_mw
    return best_mw, best_running, best_flow_mw
