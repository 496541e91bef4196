"""A plain path-day and a first run, against those of another checkout.

python benchmarks/against_release.py OTHER_CHECKOUT

For the path-day the two versions share one core at the same time, so that both meet the same machine. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from speed_parts.common import STUDIES, with_spread

ROUNDS = 3
PATH_DAY = """
import os, sys, time, headrace
study = headrace.load(sys.argv[1], {"horizon.months": 60, "solver.audit_days": 0})
headrace.run(study.with_values({"monte_carlo.paths": 2}))
os.sched_setaffinity(0, {0})
print(flush=True)
for line in sys.stdin:
    start = time.process_time()
    headrace.run(study.with_values({"monte_carlo.paths": int(line)}))
    print(time.process_time() - start, flush=True)
"""


def environment(checkout: Path, **more: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(checkout / "simulators"), "OPENBLAS_NUM_THREADS": "1"} | more


def first_run_s(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start, own = time.perf_counter(), environment(checkout, HEADRACE_CACHE=f"{folder}/cache")
        command = [sys.executable, "-m", "headrace", "run", "portfolio"]
        subprocess.run(command, cwd=folder, env=own, check=True, capture_output=True)
        return time.perf_counter() - start


def path_day_ratios(checkouts: list[Path]) -> list[float]:
    command, pipe = [sys.executable, "-c", PATH_DAY, STUDIES / "ebro.toml"], subprocess.PIPE
    both = [subprocess.Popen(command, env=environment(own), stdin=pipe, stdout=pipe, text=True) for own in checkouts]

    def seconds(paths: int) -> list[float]:
        for each in both:
            print(paths, file=each.stdin, flush=True)
        return [float(each.stdout.readline()) for each in both]

    for each in both:
        each.stdout.readline()
    ratios = []
    for _ in range(ROUNDS):
        few, many = seconds(2), seconds(200)
        ratios.append((many[0] - few[0]) / (many[1] - few[1]))
    for each in both:
        each.communicate()
    return ratios


if __name__ == "__main__":
    checkouts = [Path(__file__).parents[1], Path(sys.argv[1])]
    print(f"one more path-day, ours over the other's: {with_spread(path_day_ratios(checkouts), 2)}", flush=True)
    # Each goes first in turn, so that a drift in the machine's speed favours neither.
    rounds = [[first_run_s(own) for own in checkouts[::order]][::order] for order in (1, -1) * ROUNDS]
    print(
        "first runs of portfolio:", ", ".join(f"{ours_s:.0f} s against {theirs_s:.0f}" for ours_s, theirs_s in rounds)
    )
    print(f"  ours over the other's: {with_spread([ours_s / theirs_s for ours_s, theirs_s in rounds], 2)}")
