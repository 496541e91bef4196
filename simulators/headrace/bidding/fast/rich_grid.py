"""The grid of levels for a store with reserves, power curves or minimum times, or under the convex rule.

It is `level_grid` with a row for each of the store's states, and with each power's gain worked out by itself.
"""

import math
from typing import Any, NamedTuple

from headrace.arrays import Floats
from headrace.bidding.fast import level_grid
from headrace.bidding.fast.curves import Curve, earned, read_curve, squared_error, worth_delivering
from headrace.bidding.fast.duties import leeway, on_duty
from headrace.bidding.fast.level_grid import IMPOSSIBLE, STRIDE, Grid, between, worth_at
from headrace.bidding.fast.rich_store import drawn_by, is_young, mode_in, next_state, power_for
from headrace.bidding.fast.rows import WIDTH, add_times, larger, load, plus, save
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.bidding.store import TINY_MW, side
from headrace.compiled import inlined, inner


class Terms(NamedTuple):
    """What holds through one pass."""

    levels: Grid
    period_h: float
    mwh_per_mw: float
    """Stored energy that backs a MW of reserve."""
    cost_per_mw2_h: float
    barrier: float
    """The cost of breaking a minimum time, which only a limit or an empty store is worth."""
    leeway: bool
    """Whether the duties give any."""


@inlined
def barrier_for(store: Store, dearest: float) -> float:
    return 1e3 * dearest * max(store.generate_mw, store.pump_mw, 1.0)


@inlined
def row_of(traits: Any, t: int, state: int) -> int:
    return (traits.states * t + state + 1) * STRIDE + WIDTH


@inner
def take_end(traits: Any, terms: Terms, periods: int, plain: Floats, free: Floats) -> None:
    """Take the worth at the day's end, and the mask, from what `level_grid.set_end` wrote."""
    save(free, WIDTH, load(plain, WIDTH))
    for state in range(traits.states):
        worth = load(plain, level_grid.row_of(periods, IDLE))
        save(free, row_of(traits, periods, state), plus(worth, -terms.barrier * is_young(traits, state)))


@inlined
def _gain(store: Store, curve: Curve, terms: Terms, duties: Floats, t: int, cost: float, power_mw: float) -> float:
    gain = earned(curve, power_mw) - cost * power_mw + (leeway(store, duties, t, power_mw)[1] if terms.leeway else 0.0)
    if terms.cost_per_mw2_h:
        gain -= terms.cost_per_mw2_h * (squared_error(curve, power_mw) - squared_error(curve, 0.0))
    return gain * terms.period_h


@inner
def _running_worth(
    store: Store,
    traits: Any,
    terms: Terms,
    curve: Curve,
    duties: Floats,
    t: int,
    mode: int,
    steps_mw: Floats,
    values: Floats,
    row: int,
) -> object:
    """For each level, the best of this period's earnings and the worth of the level that they lead to."""
    from_mw, to_mw, _, cost, _ = side(store, mode)
    cells, per_mw = terms.levels.cells, terms.period_h / terms.levels.cell_mwh
    from_mw, to_mw = (
        max(from_mw, curve.low_mw, steps_mw[WIDTH - cells]),
        min(to_mw, curve.high_mw, steps_mw[WIDTH + cells]),
    )
    best = plus(IMPOSSIBLE, 0.0)
    if from_mw > to_mw:
        return best
    low, high = drawn_by(store, traits, from_mw) * per_mw, drawn_by(store, traits, to_mw) * per_mw
    for k in range(4):
        power_mw = (from_mw, to_mw, curve.first_kink_mw, curve.second_kink_mw)[k]
        if k < 2 or from_mw < power_mw < to_mw:
            shift = low if k == 0 else high if k == 1 else drawn_by(store, traits, power_mw) * per_mw
            best = larger(best, between(values, row, shift, _gain(store, curve, terms, duties, t, cost, power_mw)))
    for whole in range(math.floor(low) + 1, math.ceil(high)):
        best = larger(
            best, plus(load(values, row - whole), _gain(store, curve, terms, duties, t, cost, steps_mw[WIDTH + whole]))
        )
    return best


@inlined
def _add_duties(traits: Any, terms: Terms, duties: Floats, t: int, free: Floats, held: Floats) -> None:
    levels, period_h = terms.levels, terms.period_h
    lowest_mw, cell_mw = levels.bottom_mwh / terms.mwh_per_mw, levels.cell_mwh / terms.mwh_per_mw
    for state in range(traits.states):
        row, duty = row_of(traits, t + 1, state), duties[t, mode_in(traits, state) - PUMPING]
        base, rate, most_mw = duty[0] * period_h, duty[1] * period_h, duty[2]
        save(held, row, plus(load(free, row), base + rate * most_mw))
        node = 0
        while rate and node <= levels.cells and lowest_mw + node * cell_mw < most_mw:
            held[row + node] = free[row + node] + base + rate * (lowest_mw + node * cell_mw)
            node += 1


@inner
def backward(
    store: Store,
    traits: Any,
    terms: Terms,
    optional: bool,
    curves: Floats,
    duties: Floats,
    points: int,
    periods: int,
    steps_mw: Floats,
    free: Floats,
    held: Floats,
) -> None:
    """Fill `free` from the day's end back. `held` gets the same rows with the gain of the duty before them added.

    Where the duty is `optional`, the store may also generate without it. The first period's rows are scratch space.
    """
    for whole in range(-terms.levels.cells, terms.levels.cells + 1):
        steps_mw[WIDTH + whole] = power_for(store, traits, whole * terms.levels.cell_mwh / terms.period_h)
    for t in range(periods - 1, -1, -1):
        _add_duties(traits, terms, duties, t, free, held)
        bound = on_duty(store, duties, t)
        for point in range(points if t else 0):
            curve = worth_delivering(read_curve(curves, t * points + point), terms.cost_per_mw2_h)
            for state in range(traits.states):
                mode, row = mode_in(traits, state), row_of(traits, t + 1, state)
                if mode == IDLE:
                    continue
                best = _running_worth(bound, traits, terms, curve, duties, t, mode, steps_mw, held, row)
                if optional and mode == GENERATING:
                    best = larger(
                        best, _running_worth(store, traits, terms, curve, duties, t, mode, steps_mw, free, row)
                    )
                save(free, row_of(traits, 0, state), best)
            needed = not curve.low_mw - TINY_MW <= 0.0 <= curve.high_mw + TINY_MW
            for state in range(traits.states):
                best = plus(IMPOSSIBLE, 0.0)
                for mode in range(PUMPING, GENERATING + 1):
                    later, barred = next_state(traits, state, mode)
                    cost = terms.barrier * (barred or (needed and mode == IDLE))
                    cost += side(store, mode)[4] if mode != IDLE and mode != mode_in(traits, state) else 0.0
                    worth = load(free, row_of(traits, 0, later)) if mode else load(held, row_of(traits, t + 1, later))
                    best = larger(best, plus(worth, -cost))
                # The first point adds to the mask, which rules out the nodes past the grid's top.
                row = row_of(traits, t, state)
                save(free, row, add_times(load(free, row if point else WIDTH), best, 1.0 / points))


@inner
def best_power(
    store: Store,
    traits: Any,
    terms: Terms,
    curve: Curve,
    duties: Floats,
    t: int,
    stored_mwh: float,
    state: int,
    planned_mw: float,
    values: Floats,
) -> float:
    """The best power for period `t` from the true level, after `backward`. A near tie goes to `planned_mw`."""
    levels, curve = terms.levels, worth_delivering(curve, terms.cost_per_mw2_h)
    place, cell_mw = (stored_mwh - levels.bottom_mwh) / levels.cell_mwh, levels.cell_mwh / terms.period_h
    later, barred = next_state(traits, state, IDLE)
    best_mw, best = 0.0, worth_at(values, row_of(traits, t + 1, later), place, levels.cells)
    tie = 1e-6 * abs(best) + 1e-4
    best += tie * (planned_mw == 0.0) - terms.barrier * barred
    if not curve.low_mw - TINY_MW <= 0.0 <= curve.high_mw + TINY_MW:
        # Standing still is then the last resort.
        best = IMPOSSIBLE
    aimed_mw = power_for(store, traits, (stored_mwh - max(store.target_mwh, 0.0)) / terms.period_h)
    least_mw, most_mw = (
        power_for(store, traits, (place - levels.cells) * cell_mw),
        power_for(store, traits, place * cell_mw),
    )
    for mode in range(PUMPING, GENERATING + 1, 2):
        from_mw, to_mw, _, cost, start_cost = side(store, mode)
        from_mw, to_mw = max(from_mw, curve.low_mw, least_mw), min(to_mw, curve.high_mw, most_mw)
        if from_mw > to_mw + TINY_MW:
            continue
        later, barred = next_state(traits, state, mode)
        row, entry = (
            row_of(traits, t + 1, later),
            terms.barrier * barred + start_cost * (mode != mode_in(traits, state)),
        )
        for trial_mw in (from_mw, to_mw, curve.first_kink_mw, curve.second_kink_mw, planned_mw, aimed_mw):
            if from_mw - TINY_MW <= trial_mw <= to_mw + TINY_MW:
                value = _gain(store, curve, terms, duties, t, cost, trial_mw) - entry + tie * (trial_mw == planned_mw)
                value += worth_at(values, row, place - drawn_by(store, traits, trial_mw) / cell_mw, levels.cells)
                if value > best:
                    best_mw, best = trial_mw, value
        first = math.ceil(place - drawn_by(store, traits, to_mw) / cell_mw)
        for node in range(max(first, 0), math.floor(place - drawn_by(store, traits, from_mw) / cell_mw) + 1):
            trial_mw = power_for(store, traits, (place - node) * cell_mw)
            value = _gain(store, curve, terms, duties, t, cost, trial_mw) - entry + values[row + node]
            if value > best:
                best_mw, best = trial_mw, value
    return best_mw if abs(best_mw) > TINY_MW else 0.0
