"""Exact dispatch of a store whose problem is concave.

The worth of stored energy is then concave and piecewise linear. It is kept as pieces of (slope, length), steepest
first. Going back one period merges in that period's pieces, and trims the result to the store's bounds.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.fast.curves import piece_from, read_curve
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.bidding.store import TINY_MW, side
from headrace.compiled import bundle, inlined, inner

# Any power from full pumping to full output, whatever the minimum loads.
ANY_MODE = 2
MOST_FILLS = 16
"""Pieces of the worth that a backward pass may start from."""
_MOST_PIECES_A_PERIOD = 6


@bundle
class Pieces(NamedTuple):
    """Scratch space."""

    slope: Floats
    length_mwh: Floats
    least_draw_mwh: Floats
    """[period]"""
    moves: Ints
    """[period]: how many further draws there are to choose from."""
    move_mwh: Floats
    """[period, move]: size of each."""
    floor_mwh: Floats
    """[period, move]: the level down to which each pays."""


def pieces_for(periods: int) -> Pieces:
    most = 2 * _MOST_PIECES_A_PERIOD * periods + MOST_FILLS
    by_move = (periods, _MOST_PIECES_A_PERIOD)
    return Pieces(
        np.zeros(most),
        np.zeros(most),
        np.zeros(periods),
        np.zeros(periods, dtype=np.int64),
        np.zeros(by_move),
        np.zeros(by_move),
    )


@inlined
def _insert(
    slope: Floats, length: Floats, first: int, end: int, bar: float, worth: float, size_mwh: float
) -> tuple[int, float]:
    """Put a piece behind those from `first` that are steeper than `bar`. Gives its place, and the length after it."""
    after_mwh = 0.0
    while end > first and slope[end - 1] <= bar:
        slope[end], length[end] = slope[end - 1], length[end - 1]
        after_mwh += length[end]
        end -= 1
    slope[end], length[end] = worth, size_mwh
    return end, after_mwh


@inner
def backward(store: Store, curves: Floats, modes: Ints, periods: int, period_h: float, work: Pieces, count: int) -> int:
    """Turn the `count` pieces in `work`, the worth at the day's end, into those at its start, and count them."""
    slope, length = work.slope, work.length_mwh
    lowest_mwh, highest_mwh, first, end = 0.0, store.energy_mwh, 0, count
    for back in range(periods):
        t = periods - 1 - back
        curve, allowed = read_curve(curves, t), modes[t]
        least_mwh, added_mwh, place, moves = 0.0, 0.0, first, 0
        for mode in range(PUMPING, GENERATING + 1, 2):
            if allowed != mode and allowed != ANY_MODE:
                continue
            from_mw, to_mw, drawn, cost, _ = side(store, mode)
            if allowed == ANY_MODE:
                from_mw, to_mw = min(from_mw, 0.0), max(to_mw, 0.0)
            from_mw, to_mw = max(from_mw, curve.low_mw), min(to_mw, curve.high_mw)
            least_mwh += from_mw * drawn * period_h
            while from_mw < to_mw:
                until_mw, price = piece_from(curve, from_mw, to_mw)
                worth, size_mwh = (price - cost) * (1.0 / drawn), (until_mw - from_mw) * drawn * period_h
                # A tie goes to standing still.
                bar = worth - mode * 1e-12 * (1.0 + abs(worth))
                place, after_mwh = _insert(slope, length, place, end, bar, worth, size_mwh)
                work.move_mwh[t, moves], work.floor_mwh[t, moves] = size_mwh, highest_mwh - after_mwh
                end, place, moves = end + 1, place + 1, moves + 1
                added_mwh += size_mwh
                from_mw = until_mw
        work.least_draw_mwh[t], work.moves[t] = least_mwh, moves
        lowest_mwh += least_mwh
        highest_mwh += least_mwh + added_mwh
        while end > first and highest_mwh - length[end - 1] >= store.energy_mwh:
            end -= 1
            highest_mwh -= length[end]
        if end > first and highest_mwh > store.energy_mwh:
            length[end - 1] -= highest_mwh - store.energy_mwh
            highest_mwh = store.energy_mwh
        while end > first and lowest_mwh + length[first] <= 0.0:
            lowest_mwh += length[first]
            first += 1
        if end > first and lowest_mwh < 0.0:
            length[first] += lowest_mwh
            lowest_mwh = 0.0
    for k in range(end - first):
        slope[k], length[k] = slope[first + k], length[first + k]
    return end - first


@inner
def forward(store: Store, stored_mwh: float, periods: int, period_h: float, work: Pieces, power_mw: Floats) -> float:
    """Walk through the day after `backward`, filling `power_mw`. Gives the level at the end."""
    given, taken = store.generate_efficiency / period_h, 1.0 / (store.pump_efficiency * period_h)
    for t in range(periods):
        draw_mwh = work.least_draw_mwh[t]
        for move in range(work.moves[t]):
            draw_mwh += min(max(stored_mwh - draw_mwh - work.floor_mwh[t, move], 0.0), work.move_mwh[t, move])
        power = min(max(draw_mwh * (given if draw_mwh > 0.0 else taken), -store.pump_mw), store.generate_mw)
        power_mw[t] = power if abs(power) > TINY_MW else IDLE
        stored_mwh -= draw_mwh
    return stored_mwh
