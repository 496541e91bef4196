"""One store's day on German prices for 2024, from the prices to the schedule, against HiGHS."""

import numba
import numpy as np

import headrace
from headrace.bidding.fast.curves import Curve, write_curve
from headrace.bidding.fast.midnight import end_worth
from headrace.bidding.fast.store_day import plan_store, store_work
from headrace.bidding.problem import GENERATING, IDLE, NO_LIMIT_MW, PUMPING
from headrace.compiled_steps import ForRunning
from headrace.market.settlement import count_starts
from headrace.simulation.assets.equipment import store_of
from speed_parts.common import ROUNDS, STUDIES, HighsDay, seconds, with_spread

HOURS, REPEATS = 24, 50


@numba.njit(_nrt=False, pipeline_class=ForRunning)
def plan_days(store, prices, work, slope, length_mwh, power_mw, repeats):
    for _ in range(repeats):
        for day in range(len(prices)):
            count = end_worth(store, prices[day], prices[day], 0.0, 0.0, 1.0, work, slope, length_mwh)
            for t in range(HOURS):
                price, top = prices[day, t], NO_LIMIT_MW
                write_curve(work.curves, t, Curve(-top, top, top, top, price, price, price))
            plan_store(store, store.target_mwh, IDLE, slope, length_mwh, count, 1.0, work, power_mw[day])


def compare(name: str, label: str, rounds: int, tolerance: float) -> None:
    study = headrace.load(STUDIES / f"{name}.toml", {"solver.audit_days": 0})
    store, periods = store_of(study.storage[0]), headrace.run(study).periods
    days = periods.groupby(periods["time"].dt.date)["price"]
    # With a negative price an LP pumps and generates at once, so it is no answer to compare with.
    prices = np.array([day for _, day in days if len(day) == HOURS and (store.min_generate_mw or day.min() >= 0)])
    peer, power_mw, best = HighsDay(store, HOURS), np.zeros_like(prices), []
    arguments = (store, prices, store_work(HOURS), np.zeros(2), np.zeros(2), power_mw)
    plan_days(*arguments, 1)
    ours_s, peer_s = np.zeros((2, rounds))
    for turn in range(rounds):
        ours_s[turn] = seconds(lambda: plan_days(*arguments, REPEATS)) / REPEATS / len(prices)
        peer_s[turn] = seconds(lambda: best.append(peer.profits(prices).sum())) / len(prices)
    generating, pumping = (count_starts(power_mw, IDLE, mode).sum() for mode in (GENERATING, PUMPING))
    profit = (prices * power_mw).sum() - generating * store.generate_start_cost - pumping * store.pump_start_cost
    print(f"{label}, {len(prices)} days: {np.median(ours_s) * 1e6:.2f} us against {np.median(peer_s) * 1e6:,.0f} us")
    print(f"  {with_spread(peer_s / ours_s)} times as fast; profit short by {1 - profit / best[0]:.2e}")
    assert abs(1 - profit / best[0]) < tolerance


def main() -> None:
    compare("arbitrage", "linear, against the warm LP", ROUNDS, 1e-12)
    compare("arbitrage-starts", "minimum loads and starts, against the MILP", 3, 5e-3)
