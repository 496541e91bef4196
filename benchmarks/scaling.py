"""Time and memory of `headrace run` against the number of paths, and two workers against one.

python benchmarks/scaling.py [--paths 200] [--months 120] [--rounds 1] [--only paths|workers] [STUDY] [-- FLAGS OF RUN]

Each run is a process of its own, from its start to its report. The workers' ratio needs two idle cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(run: list[str], paths: int, workers: int = 1) -> Cost:
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        arguments = [*run, "--paths", str(paths), "--workers", str(workers), "--out", out]
        start = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
        peak_mb = usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
        cost = Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb)
    print(f"{paths:7,} paths, {workers} worker(s): {cost.wall_s:7.1f} s, {cost.cpu_s:7.1f} s of CPU, {peak_mb:5.0f} MB")
    return cost


def compare(run: list[str], asked: argparse.Namespace) -> None:
    many = measure(run, 10 * asked.paths)
    if asked.only != "workers":
        fixed, few = measure(run, 1), measure(run, asked.paths)
        beyond = (many.cpu_s - fixed.cpu_s) / (few.cpu_s - fixed.cpu_s)
        print(f"ten times the paths: {many.cpu_s / few.cpu_s:.1f} times the CPU time, {beyond:.1f} beyond one path's")
        print(f"ten times the paths: {many.peak_mb / few.peak_mb:.2f} times the peak memory")
    if asked.only != "paths":
        shared = measure(run, 10 * asked.paths, workers=2)
        # Two cores may be two threads of one, or be shared with other machines. This shows what they can give.
        with ThreadPoolExecutor(2) as both:
            apart_s = max(cost.wall_s for cost in both.map(measure, [run] * 2, [5 * asked.paths] * 2))
        print(f"two workers: {many.wall_s / shared.wall_s:.2f} times as fast as one")
        print(f"two unrelated runs of half the paths, side by side: {many.wall_s / apart_s:.2f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="portfolio")
    parser.add_argument("--paths", type=int, default=200, help="the smaller count")
    parser.add_argument("--months", type=int, default=120)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--only", choices=["paths", "workers"])
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    asked = parser.parse_args(sys.argv[1:split])
    run = [sys.executable, "-m", "headrace", "run", asked.study, "--set", f"horizon.months={asked.months}"]
    run += sys.argv[split + 1 :]
    # The first run may compile the kernels.
    measure(run, 1)
    for _ in range(asked.rounds):
        compare(run, asked)


if __name__ == "__main__":
    main()
