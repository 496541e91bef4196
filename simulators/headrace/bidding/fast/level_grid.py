"""Dynamic programming over a grid of levels and three modes, for a store whose problem is not concave."""

import math
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.fast.curves import Curve, earned, piece_from, read_curve
from headrace.bidding.fast.rows import PART, WIDTH, add_times, larger, load, load_part, plus, save
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.bidding.store import TINY_MW, side
from headrace.compiled import inlined, inner

# Rows lie a row apart, with impossible levels between them, so that a shifted load needs no test of its bounds.
STRIDE = 2 * WIDTH
_MODES = 3
IMPOSSIBLE = -1e30
_CELLS_A_MOVE, _FINE = 12, 8
_ROUNDING = 1e-6
_PUMPED = STRIDE + WIDTH
_MADE = 2 * STRIDE + WIDTH


class Grid(NamedTuple):
    bottom_mwh: float
    cell_mwh: float
    cells: int


def values_for(periods: int, stores: int = 1, states: int = _MODES) -> Floats:
    """By store, space for the worth of each level, in each state, before each period and after the last, and a mask."""
    size = (states * (periods + 1) + 2) * STRIDE
    values = np.full(stores * size + WIDTH, IMPOSSIBLE, dtype=np.float32)
    return values[-values.ctypes.data % 64 // values.itemsize :][: stores * size].reshape(stores, size)


@inlined
def row_of(t: int, mode: int) -> int:
    return (_MODES * t + mode - PUMPING + 1) * STRIDE + WIDTH


@inner
def grid_for(store: Store, stored_mwh: float, periods: int, period_h: float) -> Grid:
    """A grid over the levels that the day can reach."""
    fall_mwh = store.generate_mw / store.generate_efficiency * period_h
    rise_mwh = store.pump_mw * store.pump_efficiency * period_h
    bottom_mwh = max(stored_mwh - periods * fall_mwh, 0.0)
    span_mwh = max(min(stored_mwh + periods * rise_mwh, store.energy_mwh) - bottom_mwh, _ROUNDING)
    most = int(min(WIDTH - 1.0, max(_CELLS_A_MOVE * span_mwh / max(min(fall_mwh, rise_mwh), _ROUNDING), 24.0)))
    cells, miss = most, 1.0
    if store.target_mwh >= 0.0:
        # The worth at the day's end has its peak at the target, which should lie on the grid.
        for trial in range(most, most - 8, -1):
            place = (store.target_mwh - bottom_mwh) / span_mwh * trial
            if abs(place - math.floor(place + 0.5)) < miss - _ROUNDING:
                cells, miss = trial, abs(place - math.floor(place + 0.5))
    return Grid(bottom_mwh, span_mwh / cells, cells)


@inner
def set_end(grid: Grid, slope: Floats, length_mwh: Floats, count: int, periods: int, values: Floats) -> None:
    """Take the worth at the day's end from its pieces."""
    end = row_of(periods, IDLE)
    piece, passed_mwh, worth, peak = 0, 0.0, 0.0, 0.0
    # Counted from its peak, which keeps single precision for the levels that matter.
    for k in range(count):
        peak += max(slope[k], 0.0) * length_mwh[k]
    save(values, WIDTH, IMPOSSIBLE)
    save(values, end, IMPOSSIBLE)
    for node in range(grid.cells + 1):
        level_mwh = grid.bottom_mwh + node * grid.cell_mwh
        while piece < count - 1 and passed_mwh + length_mwh[piece] < level_mwh:
            worth += slope[piece] * length_mwh[piece]
            passed_mwh += length_mwh[piece]
            piece += 1
        values[end + node] = worth + slope[piece] * (level_mwh - passed_mwh) - peak
        values[WIDTH + node] = 0.0
    save(values, row_of(periods, PUMPING), load(values, end))
    save(values, row_of(periods, GENERATING), load(values, end))


@inlined
def stride_for(store: Store, grid: Grid, period_h: float) -> int:
    """Where a move spans many cells every other one will do, unless the day must end on a target."""
    rise_mwh = store.pump_mw * store.pump_efficiency * period_h
    return 2 if store.target_mwh < 0.0 and rise_mwh > _FINE * grid.cell_mwh else 1


@inlined
def between(values: Floats, row: int, shift: float, gain: float) -> object:
    """The row's worth `shift` cells lower, and a gain."""
    below = np.floor(shift + _ROUNDING)
    whole, part = int(below), shift - below if shift - below > _ROUNDING else 0.0
    return add_times(add_times(gain, load(values, row - whole), 1.0 - part), load(values, row - whole - 1), part)


@inlined
def _running_worth(
    store: Store, grid: Grid, curve: Curve, mode: int, period_h: float, values: Floats, row: int, into: int
) -> None:
    """Save, for each level, the best of this period's earnings and the worth of the level that they lead to."""
    from_mw, to_mw, drawn, cost, _ = side(store, mode)
    cells_per_mw = drawn * period_h / grid.cell_mwh
    mw_per_cell = 1.0 / cells_per_mw
    from_mw = max(from_mw, curve.low_mw, -grid.cells * mw_per_cell)
    to_mw = min(to_mw, curve.high_mw, grid.cells * mw_per_cell)
    if from_mw > to_mw:
        save(values, into, IMPOSSIBLE)
        return
    # The best power is a limit, a kink of the curve, or one that lands on the grid.
    power_mw, gain = from_mw, (earned(curve, from_mw) - cost * from_mw) * period_h
    best = between(values, row, from_mw * cells_per_mw, gain)
    stride = stride_for(store, grid, period_h)
    while power_mw < to_mw:
        until_mw, price = piece_from(curve, power_mw, to_mw)
        rate = (price - cost) * period_h
        first = np.floor(power_mw * cells_per_mw) + stride
        shift, stop = int(first), math.ceil(until_mw * cells_per_mw)
        on_grid = np.float32(gain + rate * (first * mw_per_cell - power_mw))
        rise = np.float32(rate * mw_per_cell * stride)
        while shift < stop:
            best = larger(best, plus(load(values, row - shift), on_grid))
            shift, on_grid = shift + stride, on_grid + rise
        gain += rate * (until_mw - power_mw)
        power_mw = until_mw
        best = larger(best, between(values, row, power_mw * cells_per_mw, gain))
    save(values, into, best)


@inlined
def _add(values: Floats, row: int, part: int, point: int, worth: object, weight: float) -> None:
    """The first point adds to the mask, which rules out the nodes past the grid's top."""
    save(values, row + part, add_times(load_part(values, (row if point else WIDTH) + part), worth, weight))


@inner
def backward(
    store: Store, grid: Grid, curves: Floats, points: int, periods: int, period_h: float, values: Floats
) -> None:
    """Fill `values` from the day's end back. Each period has `points` equally likely curves, seen before it starts."""
    weight = 1.0 / points
    for t in range(periods - 1, 0, -1):
        for point in range(points):
            curve = read_curve(curves, t * points + point)
            # The first period's rows are scratch space.
            _running_worth(store, grid, curve, PUMPING, period_h, values, row_of(t + 1, PUMPING), _PUMPED)
            _running_worth(store, grid, curve, GENERATING, period_h, values, row_of(t + 1, GENERATING), _MADE)
            for part in range(0, WIDTH, PART):
                pump, generate = load_part(values, _PUMPED + part), load_part(values, _MADE + part)
                start = larger(plus(pump, -store.pump_start_cost), plus(generate, -store.generate_start_cost))
                rest = larger(load_part(values, row_of(t + 1, IDLE) + part), start)
                _add(values, row_of(t, IDLE), part, point, rest, weight)
                _add(values, row_of(t, PUMPING), part, point, larger(rest, pump), weight)
                _add(values, row_of(t, GENERATING), part, point, larger(rest, generate), weight)


@inlined
def worth_at(values: Floats, row: int, place: float, cells: int) -> float:
    below = max(min(np.floor(place), cells - 1.0), 0.0)
    low = float(values[row + int(below)])
    return low + (place - below) * (values[row + int(below) + 1] - low)


@inlined
def _may_pay(grid: Grid, t: int, mode: int, place: float, values: Floats) -> bool:
    """Whether a machine that was running already would go on, from the node on either side."""
    node, running, resting = max(min(int(place), grid.cells - 1), 0), row_of(t, mode), row_of(t, IDLE)
    return bool(
        values[running + node] > values[resting + node] or values[running + node + 1] > values[resting + node + 1]
    )


@inner
def best_power(
    store: Store,
    grid: Grid,
    curve: Curve,
    t: int,
    stored_mwh: float,
    was: int,
    planned_mw: float,
    period_h: float,
    values: Floats,
    foreseen: bool,
) -> float:
    """The best power for period `t` from the true level, after `backward`. A near tie goes to `planned_mw`.

    If the curve was `foreseen` by that pass, its rows rule out most choices.
    """
    stride = stride_for(store, grid, period_h) if foreseen else 1
    # The next period waits for this one, so nothing that depends on the level is divided.
    cells_per_mwh = 1.0 / grid.cell_mwh
    place = (stored_mwh - grid.bottom_mwh) * cells_per_mwh
    best_mw, best = 0.0, worth_at(values, row_of(t + 1, IDLE), place, grid.cells)
    tie = 1e-6 * abs(best) + 1e-4
    if planned_mw == 0.0:
        best += tie
    if not curve.low_mw <= 0.0 <= curve.high_mw:
        # Standing still is then the last resort.
        best = IMPOSSIBLE
    for mode in range(PUMPING, GENERATING + 1, 2):
        from_mw, to_mw, drawn, cost, start_cost = side(store, mode)
        if (
            foreseen
            and t
            and start_cost > 0.0
            and best > 0.5 * IMPOSSIBLE
            and not _may_pay(grid, t, mode, place, values)
        ):
            continue
        cells_per_mw, mw_per_cell = drawn * period_h * cells_per_mwh, grid.cell_mwh / (drawn * period_h)
        from_mw = max(from_mw, curve.low_mw, (place - grid.cells) * mw_per_cell)
        to_mw = min(to_mw, curve.high_mw, place * mw_per_cell)
        if from_mw > to_mw + TINY_MW:
            continue
        row, entry = row_of(t + 1, mode), 0.0 if was == mode else start_cost
        for trial_mw in (from_mw, to_mw, curve.first_kink_mw, curve.second_kink_mw, planned_mw):
            if from_mw - TINY_MW <= trial_mw <= to_mw + TINY_MW:
                value = (earned(curve, trial_mw) - cost * trial_mw) * period_h - entry
                value += worth_at(values, row, place - trial_mw * cells_per_mw, grid.cells)
                value += tie if trial_mw == planned_mw else 0.0
                if value > best:
                    best_mw, best = trial_mw, value
        node, last = math.ceil(place - to_mw * cells_per_mw) + stride - 1, math.floor(place - from_mw * cells_per_mw)
        while node <= last:
            trial_mw = (place - node) * mw_per_cell
            value = (earned(curve, trial_mw) - cost * trial_mw) * period_h - entry + values[row + node]
            best_mw, best, node = trial_mw if value > best else best_mw, max(best, value), node + stride
    return best_mw if abs(best_mw) > TINY_MW else 0.0
