"""Timing, and the peer that most parts share: a store's day written plainly for HiGHS."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import highspy
import numpy as np

from headrace.bidding.problem import Store
from headrace.programme import Programme

STUDIES = Path(__file__).parents[3] / "shared/studies"
ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def with_spread(ratios: Sequence[float], decimals: int = 0) -> str:
    return "{:,.{d}f} ({:,.{d}f} to {:,.{d}f})".format(np.median(ratios), min(ratios), max(ratios), d=decimals)


class HighsDay:
    """Built once, for a day that starts and ends at the store's target. Only the prices change between solves."""

    def __init__(self, store: Store, hours: int) -> None:
        lp = Programme(mip_rel_gap=1e-4)
        generate, pump = lp.variables(hours, high=store.generate_mw), lp.variables(hours, high=store.pump_mw)
        level = lp.variables(hours + 1, high=store.energy_mwh)
        lp.set_bounds(level[[0, -1]], store.target_mwh, store.target_mwh)
        moves = [(1 / store.generate_efficiency, generate), (-store.pump_efficiency, pump)]
        lp.rows("balance", hours, [(1, level[1:]), (-1, level[:-1]), *moves], 0, 0)
        if store.min_generate_mw:
            on = lp.variables((2, hours + 1), high=1, integer=True)
            lp.set_bounds(on[:, 0], 0, 0)
            starts = lp.variables((2, hours), gain=[[-store.generate_start_cost], [-store.pump_start_cost]])
            power, most_mw = np.array([generate, pump]), np.array([[store.generate_mw], [store.pump_mw]])
            least_mw = np.array([[store.min_generate_mw], [store.min_pump_mw]])
            lp.rows("most", (2, hours), [(1, power), (-most_mw, on[:, 1:])], high=0)
            lp.rows("least", (2, hours), [(1, power), (-least_mw, on[:, 1:])], low=0)
            lp.rows("starts", (2, hours), [(1, starts), (-1, on[:, 1:]), (1, on[:, :-1])], low=0)
            lp.rows("one mode", hours, [(1, on[0, 1:]), (1, on[1, 1:])], high=1)
        self.highs, self.columns = lp.highs, np.r_[generate, pump]

    def profits(self, prices: np.ndarray) -> np.ndarray:
        """New costs in, and a solve from the last basis: no schedule is read back."""
        found = []
        for cost in np.c_[prices, -prices]:
            self.highs.changeColsCost(len(self.columns), self.columns, cost)
            self.highs.run()
            found.append(self.highs.getObjectiveValue())
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(found)
