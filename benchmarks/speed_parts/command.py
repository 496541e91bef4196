"""A year of arbitrage as a whole command, against PyPSA's rolling horizon timed on one month of it."""

import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

import headrace
from speed_parts.common import STUDIES, with_spread

STUDY, MONTH, HOURS, ROUNDS = STUDIES / "arbitrage.toml", 2, 24, 3


def command_seconds(*arguments: object) -> float:
    """Processor time of a new process, from its start to its exit."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    # An installed package has its bytecode.
    usual = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    subprocess.run([sys.executable, "-m", "headrace", *map(str, arguments)], check=True, capture_output=True, env=usual)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def pypsa_profits(price: np.ndarray) -> tuple[float, np.ndarray]:
    """Seconds in the rolling horizon alone, and each day's profit."""
    import pypsa

    store = headrace.load(STUDY).storage[0]
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(price)))
    network.add("Bus", "grid")
    network.add("Generator", "market", bus="grid", p_nom=1e4, p_min_pu=-1, marginal_cost=pd.Series(price))
    midnight = pd.Series(np.where(np.arange(len(price)) % HOURS == HOURS - 1, store.initial_mwh, np.nan))
    network.add(
        "StorageUnit",
        "store",
        bus="grid",
        p_nom=store.generate_mw,
        p_min_pu=-store.pump_mw / store.generate_mw,
        max_hours=store.energy_mwh / store.generate_mw,
        efficiency_dispatch=store.generate_efficiency,
        efficiency_store=store.pump_efficiency,
        state_of_charge_initial=store.initial_mwh,
        state_of_charge_set=midnight,
    )
    start = time.process_time()
    options = {"output_flag": False, "threads": 1}
    network.optimize.optimize_with_rolling_horizon(horizon=HOURS, solver_options=options, io_api="direct")
    spent_s = time.process_time() - start
    return spent_s, (network.storage_units_t.p["store"].to_numpy() * price).reshape(-1, HOURS).sum(axis=1)


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    ours_s, peer_s = np.zeros((2, ROUNDS))
    with tempfile.TemporaryDirectory() as out:
        command_seconds("run", STUDY, "--out", out)
        year = headrace.open_result(out).periods
        month = year[year["time"].dt.month == MONTH]
        price, power_mw = (month[key].to_numpy().reshape(-1, HOURS) for key in ("price", "pump.power_mw"))
        positive = (price > 0).all(axis=1)
        for turn in range(ROUNDS):
            ours_s[turn] = command_seconds("run", STUDY, "--out", out)
            spent_s, profits = pypsa_profits(price.ravel())
            peer_s[turn] = spent_s * len(year) / len(month)
            np.testing.assert_allclose((price * power_mw).sum(axis=1)[positive], profits[positive], rtol=1e-7)
    print(f"headrace run {np.median(ours_s):.2f} s, PyPSA {np.median(peer_s):.0f} s for the year")
    print(
        f"  {with_spread(peer_s / ours_s)} times as fast; the same profit on {positive.sum()} days of positive prices"
    )
    print(f"--help {command_seconds('--help'):.2f} s, check {command_seconds('check', STUDY):.2f} s")
