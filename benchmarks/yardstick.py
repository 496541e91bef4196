"""A path of an ensemble against the same path in PySD and in pysimlin (from the `peers` extra).

python benchmarks/yardstick.py [MODEL]

Each engine gets the same inflow scales and gives back the whole course of `profit`. Reading and compiling the model
are outside every timing.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pysd
import simlin

from headrace.dynamics.ensemble import run_model

YARDSTICK = Path(__file__).parents[2] / "shared/sd-models/yardstick.xmile"
PATHS, PYSD_PATHS, ROUNDS = 10_000, 5, 5
SCALES = np.random.default_rng(0).uniform(0.7, 1.3, PATHS)


def timed(run: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """Seconds a path, and the profit as [path, time]."""
    start = time.process_time()
    profit = run()
    return (time.process_time() - start) / len(profit), profit


def main() -> None:
    file = Path(sys.argv[1]) if len(sys.argv) > 1 else YARDSTICK
    with tempfile.TemporaryDirectory() as folder:
        reference = pysd.read_xmile(shutil.copy(file, folder))
    simulation = simlin.load(file).simulate(enable_ltm=False)

    def compiled(columns: list[str] | None) -> np.ndarray:
        table = run_model(file, {"inflow_scale": SCALES}, paths=PATHS, columns=columns)
        return table["profit"].to_numpy().reshape(PATHS, -1)

    def in_pysd() -> np.ndarray:
        runs = [reference.run({"inflow_scale": scale}, return_columns=["profit"]) for scale in SCALES[:PYSD_PATHS]]
        return np.array([run["profit"] for run in runs])

    def in_pysimlin() -> np.ndarray:
        """Its quickest way: one simulation, reset for each path, with no analysis of loops."""
        profit = []
        for scale in SCALES:
            simulation.reset()
            simulation.set_value("inflow_scale", scale)
            simulation.run_to_end()
            profit.append(simulation.get_series("profit"))
        return np.array(profit)

    engines = {
        "headrace": lambda: compiled(["profit"]),
        "headrace, keeping every variable": lambda: compiled(None),
        "PySD": in_pysd,
        "pysimlin": in_pysimlin,
    }
    expected = compiled(["profit"])
    seconds: dict[str, list[float]] = {name: [] for name in engines}
    for _ in range(ROUNDS):
        for name, run in engines.items():
            path_s, profit = timed(run)
            np.testing.assert_allclose(profit, expected[: len(profit)], rtol=1e-9)
            seconds[name].append(path_s)
    for name, times in seconds.items():
        ratio = np.array(times) / seconds["headrace"]
        print(
            f"{name}: {np.median(times) * 1e6:,.1f} us a path, "
            f"{np.median(ratio):,.1f} times headrace ({ratio.min():,.1f} to {ratio.max():,.1f})"
        )


if __name__ == "__main__":
    main()
