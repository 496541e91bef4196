"""One store's day: the best schedule, given the worth of what is left at its end."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.fast import level_grid, pieces
from headrace.bidding.fast.curves import CURVE_FIELDS, Curve, read_curve
from headrace.bidding.problem import Store
from headrace.bidding.store import is_linear, level_after, mode_of
from headrace.compiled import bundle, inlined, kernel

# A miss of the day's target costs this many times the dearest MWh. The grid starts gently, because it blurs a steep
# slope into the levels nearby, and so shuns schedules that only just reach the target.
STEEP, _GENTLE, _ON_THE_DAY = 100.0, 1.0, 2.0
_ON_TARGET_MWH = 1e-6


@bundle
class StoreWork(NamedTuple):
    """Scratch space for one store's day."""

    curves: Floats
    modes: Ints
    values: Floats
    pieces: pieces.Pieces
    move_worth: Floats
    move_size: Ints


def store_work(periods: int, points: int = 1) -> StoreWork:
    curves = np.zeros((periods * points, CURVE_FIELDS))
    modes, sizes = np.zeros(periods, dtype=np.int64), np.zeros(4 * periods, dtype=np.int64)
    parts = level_grid.values_for(periods)[0], pieces.pieces_for(periods)
    return StoreWork(curves, modes, *parts, np.zeros(len(sizes)), sizes)


@inlined
def slopes_on_the_day(store: Store, slope: Floats, count: int, spare: Floats) -> Floats:
    """The worth at the end as operation's grid should take it. A gentler slope still beats any shortfall."""
    for k in range(count):
        spare[k] = slope[k] * (_ON_THE_DAY / STEEP if store.target_mwh >= 0.0 else 1.0)
    return spare


@inlined
def _is_concave(store: Store, curve: Curve) -> bool:
    """Whether pumping and generating at once would not pay, so that no rule is needed against it."""
    above = (
        curve.first_slope
        if curve.first_kink_mw > 0.0
        else curve.second_slope
        if curve.second_kink_mw > 0.0
        else curve.third_slope
    )
    selling = (above - store.generate_cost_per_mwh) * store.generate_efficiency
    return (above + store.pump_cost_per_mwh) / store.pump_efficiency >= selling


@kernel
def plan_store(
    store: Store,
    stored_mwh: float,
    was: int,
    slope: Floats,
    length_mwh: Floats,
    count: int,
    period_h: float,
    work: StoreWork,
    power_mw: Floats,
) -> None:
    """Fill `power_mw` with the best schedule against `work.curves` and the pieces of the worth at the end.

    The grid only chooses the modes. With those fixed the problem is concave, and its dispatch is exact.
    """
    periods, curves, modes = len(power_mw), work.curves, work.modes
    concave = is_linear(store)
    for t in range(periods):
        modes[t] = pieces.ANY_MODE
        concave = concave and _is_concave(store, read_curve(curves, t))
    aimed = store.target_mwh >= 0.0
    for attempt in range(4):
        if not concave:
            levels = level_grid.grid_for(store, stored_mwh, periods, period_h)
            softening = min(_GENTLE / STEEP * 10.0**attempt, 1.0) if aimed else 1.0
            for k in range(count):
                work.pieces.slope[k] = slope[k] * softening
            level_grid.set_end(levels, work.pieces.slope, length_mwh, count, periods, work.values)
            level_grid.backward(store, levels, curves, 1, periods, period_h, work.values)
            level_mwh, mode = stored_mwh, was
            for t in range(periods):
                curve = read_curve(curves, t)
                power = level_grid.best_power(
                    store, levels, curve, t, level_mwh, mode, 0.0, period_h, work.values, True
                )
                level_mwh, mode = level_after(store, level_mwh, power, period_h), mode_of(power)
                # Where the grid keeps missing the target, a store that starts on it can always stand still.
                modes[t] = mode if attempt < 3 else 0
        for k in range(count):
            work.pieces.slope[k], work.pieces.length_mwh[k] = slope[k], length_mwh[k]
        pieces.backward(store, curves, modes, periods, period_h, work.pieces, count)
        end_mwh = pieces.forward(store, stored_mwh, periods, period_h, work.pieces, power_mw)
        if concave or not aimed or abs(end_mwh - store.target_mwh) <= _ON_TARGET_MWH:
            return
        if attempt == 2 and abs(stored_mwh - store.target_mwh) > _ON_TARGET_MWH:
            return
