"""One more path-day of a study against one warm HiGHS re-solve of a 24-hour single-store LP.

python benchmarks/path_day.py [STUDY]
"""

import resource
import sys
import time
from pathlib import Path

import highspy
import numpy as np

import headrace
from headrace.programme import Programme
from headrace.simulation.loop import simulate_block
from headrace.simulation.prepare import prepare

EBRO = Path(__file__).parents[2] / "shared/studies/ebro.toml"
HOURS, ROUNDS = 24, 5


def warm_lp_seconds(prices: np.ndarray) -> float:
    """Only HiGHS is timed: new costs in, and a solve from the last basis."""
    lp = Programme()
    generate, pump = lp.variables(HOURS, high=80), lp.variables(HOURS, high=80)
    level = lp.variables(HOURS + 1, high=480)
    lp.set_bounds(level[[0, -1]], 240, 240)
    lp.rows("balance", HOURS, [(1, level[1:]), (-1, level[:-1]), (1 / 0.9, generate), (-0.88, pump)], 0, 0)
    columns, costs = np.r_[generate, pump], np.c_[prices, -prices]
    lp.solve()
    start = time.process_time()
    for cost in costs:
        lp.highs.changeColsCost(len(columns), columns, cost)
        lp.highs.run()
    seconds = time.process_time() - start
    assert lp.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return seconds / len(prices)


def main() -> None:
    study = headrace.load(sys.argv[1] if len(sys.argv) > 1 else EBRO)
    prepared = prepare(study.with_values({"horizon.months": 24, "solver.audit_days": 0}))
    prices = simulate_block(prepared, [0]).periods["price"].reshape(-1, HOURS)
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        simulate_block(prepared, range(100))
        day_s = (time.process_time() - start) / (100 * prepared.calendar.days.count)
        rounds.append((day_s, warm_lp_seconds(prices)))
    day_s, lp_s = np.array(rounds).T
    ratio = day_s / lp_s
    print(f"path-day {np.median(day_s) * 1e6:.1f} us, warm LP {np.median(lp_s) * 1e6:.1f} us")
    print(f"path-day / warm LP: {np.median(ratio):.3f} ({ratio.min():.3f} to {ratio.max():.3f})")
    start = time.process_time()
    summary = headrace.run(study).summary
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"whole study: {summary['paths']} paths of {summary['months']} months in {time.process_time() - start:.0f} s")
    print(f"peak memory {peak_mb:.0f} MB, audit {summary['audit']}")


if __name__ == "__main__":
    main()
