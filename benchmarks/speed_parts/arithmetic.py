"""The grid's backward pass against the bare vector operations that it needs."""

import math

import numba
import numpy as np

import headrace
from headrace.bidding.fast import level_grid
from headrace.bidding.fast.rows import WIDTH, larger, load, plus, save
from headrace.bidding.fast.store_day import store_work
from headrace.bidding.problem import GENERATING, PUMPING
from headrace.bidding.store import side
from headrace.compiled_steps import ForRunning
from headrace.simulation.assets.equipment import store_of
from speed_parts.common import ROUNDS, STUDIES, seconds, with_spread
from speed_parts.store_day import HOURS, plan_days

REPEATS = 50_000
# On rows, in `level_grid.backward`: an addition and a maximum for a move that lands on the grid, and one more
# operation for one that lands between nodes. Each period then chooses among its modes.
ON_GRID, BETWEEN, CHOOSING = 2, 3, 9


@numba.njit(_nrt=False, pipeline_class=ForRunning)
def backward_passes(store, work, repeats):
    """On the curves and the worth that the last plan left in `work`. Gives the operations on rows in one pass."""
    levels = level_grid.grid_for(store, store.target_mwh, HOURS, 1.0)
    for _ in range(repeats):
        level_grid.backward(store, levels, work.curves, 1, HOURS, 1.0, work.values)
    operations = CHOOSING
    for mode in (PUMPING, GENERATING):
        from_mw, to_mw, drawn, _, _ = side(store, mode)
        moves = math.ceil(to_mw * drawn / levels.cell_mwh) - math.floor(from_mw * drawn / levels.cell_mwh) - 1
        operations += ON_GRID * moves + 2 * BETWEEN
    return operations * (HOURS - 1)


@numba.njit(_nrt=False, pipeline_class=ForRunning)
def bare_operations(values, count):
    """Aligned rows in the nearest cache, and two chains that do not wait for each other."""
    first = second = load(values, 0)
    for k in range(count // 4):
        first = larger(first, plus(load(values, k % 8 * WIDTH), 1.0))
        second = larger(second, plus(load(values, (k % 8 + 8) * WIDTH), 2.0))
    save(values, 0, larger(first, second))


def main() -> None:
    study = headrace.load(STUDIES / "arbitrage-starts.toml", {"solver.audit_days": 0, "horizon.months": 1})
    store, prices = store_of(study.storage[0]), headrace.run(study).periods["price"].to_numpy().reshape(-1, HOURS)
    work, values = store_work(HOURS), level_grid.values_for(HOURS)
    day = (store, prices, work, np.zeros(2), np.zeros(2), np.zeros_like(prices))
    plan_days(*day, 1)
    operations = backward_passes(store, work, 1)
    bare_operations(values, 4)
    day_s, pass_s, bare_s = np.zeros((3, ROUNDS))
    for turn in range(ROUNDS):
        day_s[turn] = seconds(lambda: plan_days(*day, REPEATS // len(prices))) / (REPEATS // len(prices) * len(prices))
        pass_s[turn] = seconds(lambda: backward_passes(store, work, REPEATS)) / REPEATS
        bare_s[turn] = seconds(lambda: bare_operations(values, REPEATS * operations)) / REPEATS
    print(f"a pass is {operations} operations on {WIDTH} levels: {np.median(bare_s) * 1e6:.2f} us when bare")
    print(f"  the pass takes {with_spread(pass_s / bare_s, 1)} times that")
    print(f"  a store's whole day with starts takes {with_spread(day_s / bare_s, 1)} times that")
