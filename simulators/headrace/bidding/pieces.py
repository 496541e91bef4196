"""Exact dispatch of a store whose problem is concave.

The worth of stored energy is then concave and piecewise linear. It is kept as pieces of (slope, length), steepest
first. Going back one period merges in that period's pieces, and trims the result to the store's bounds.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.curves import read_curve
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.bidding.store import TINY_MW, level_after, side
from headrace.compiled import inner

# Any power from full pumping to full output, whatever the minimum loads.
ANY_MODE = 2
_MOST_PIECES_A_PERIOD = 6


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
    most = 2 * _MOST_PIECES_A_PERIOD * periods + 2
    by_move = (periods, _MOST_PIECES_A_PERIOD)
    return Pieces(
        np.zeros(most),
        np.zeros(most),
        np.zeros(periods),
        np.zeros(periods, dtype=np.int64),
        np.zeros(by_move),
        np.zeros(by_move),
    )


@inner
def backward(store: Store, curves: Floats, modes: Ints, periods: int, period_h: float, work: Pieces, count: int) -> int:
    """Turn the `count` pieces in `work`, the worth at the day's end, into those at its start, and count them."""
    slope, length = work.slope, work.length_mwh
    lowest_mwh, highest_mwh = 0.0, store.energy_mwh
    for t in range(periods - 1, -1, -1):
        curve = read_curve(curves, t)
        least_mwh, added_mwh, passed_mwh, place, moves = 0.0, 0.0, lowest_mwh, 0, 0
        for mode in range(PUMPING, GENERATING + 1, 2):
            if modes[t] != mode and modes[t] != ANY_MODE:
                continue
            from_mw, to_mw, drawn, cost, _ = side(store, mode)
            if modes[t] == ANY_MODE:
                from_mw, to_mw = min(from_mw, 0.0), max(to_mw, 0.0)
            from_mw, to_mw = max(from_mw, curve.low_mw), min(to_mw, curve.high_mw)
            least_mwh += from_mw * drawn * period_h
            while from_mw < to_mw:
                if from_mw < curve.first_kink_mw:
                    until_mw, price = min(to_mw, curve.first_kink_mw), curve.first_slope
                elif from_mw < curve.second_kink_mw:
                    until_mw, price = min(to_mw, curve.second_kink_mw), curve.second_slope
                else:
                    until_mw, price = to_mw, curve.third_slope
                worth, size_mwh = (price - cost) / drawn, (until_mw - from_mw) * drawn * period_h
                # A tie goes to standing still.
                bar = worth - mode * 1e-12 * (1.0 + abs(worth))
                while place < count and slope[place] > bar:
                    passed_mwh += length[place]
                    place += 1
                for k in range(count, place, -1):
                    slope[k], length[k] = slope[k - 1], length[k - 1]
                slope[place], length[place] = worth, size_mwh
                work.move_mwh[t, moves], work.floor_mwh[t, moves] = size_mwh, passed_mwh
                count, place, moves = count + 1, place + 1, moves + 1
                added_mwh += size_mwh
                from_mw = until_mw
        work.least_draw_mwh[t], work.moves[t] = least_mwh, moves
        lowest_mwh += least_mwh
        highest_mwh += least_mwh + added_mwh
        while count > 0 and highest_mwh > store.energy_mwh:
            cut_mwh = highest_mwh - store.energy_mwh
            if length[count - 1] > cut_mwh:
                length[count - 1] -= cut_mwh
                highest_mwh = store.energy_mwh
            else:
                count -= 1
                highest_mwh -= length[count]
        gone = 0
        while gone < count and lowest_mwh < 0.0:
            if length[gone] > -lowest_mwh:
                length[gone] += lowest_mwh
                lowest_mwh = 0.0
            else:
                lowest_mwh += length[gone]
                gone += 1
        if gone:
            count -= gone
            for k in range(count):
                slope[k], length[k] = slope[k + gone], length[k + gone]
    return count


@inner
def forward(store: Store, stored_mwh: float, periods: int, period_h: float, work: Pieces, power_mw: Floats) -> float:
    """Walk through the day after `backward`, filling `power_mw`. Gives the level at the end."""
    for t in range(periods):
        draw_mwh = work.least_draw_mwh[t]
        for move in range(work.moves[t]):
            draw_mwh += min(max(stored_mwh - draw_mwh - work.floor_mwh[t, move], 0.0), work.move_mwh[t, move])
        draw_mw = draw_mwh / period_h
        power = draw_mw * store.generate_efficiency if draw_mw > 0.0 else draw_mw / store.pump_efficiency
        power_mw[t] = power if abs(power) > TINY_MW else IDLE
        stored_mwh = level_after(store, stored_mwh, power_mw[t], period_h)
    return stored_mwh
