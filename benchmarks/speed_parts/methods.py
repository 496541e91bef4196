"""One more path-day of each published method, in warm re-solves of a store's 24-hour LP."""

import numpy as np

import headrace
from headrace.preparation.prepare import prepare
from headrace.simulation.assets.equipment import store_of
from headrace.simulation.loop import simulate_block
from speed_parts.common import STUDIES, HighsDay, seconds, with_spread

ROUNDS, HOURS = 5, 24


def main() -> None:
    ebro = headrace.load(STUDIES / "ebro.toml", {"horizon.months": 6, "solver.audit_days": 0})
    prices = simulate_block(prepare(ebro.with_values({"horizon.months": 12})), [0]).periods["price"].reshape(-1, HOURS)
    store = ebro.storage[0]
    peer = HighsDay(store_of(store)._replace(min_generate_mw=0.0, target_mwh=store.initial_mwh), HOURS)
    cases = {
        "Ebro behind a line of 250 MW": (ebro.with_values({"market.grid_limit_mw": 250}), 5, 55, 181),
        "Ebro with offer curves": (ebro.with_values({"market.offers": "curve"}), 5, 205, 181),
        "Ebro with the ratio rule": (ebro.with_values({"dispatch.rule": "ratio"}), 5, 205, 181),
        "wind-storage, day-ahead": (headrace.load("wind-storage", {"solver.audit_days": 0}), 10, 110, 30),
        "Ebro with stochastic offers": (ebro.with_values({"market.bidding": "stochastic"}), 5, 35, 181),
        "nine-bus, deterministic": (headrace.load("nine-bus", {"network.model": "deterministic"}), 1, 3, 31),
        "nine-bus, stochastic": (headrace.load("nine-bus"), 1, 2, 31),
    }
    for name, (study, few, many, days) in cases.items():
        prepared, ratios = prepare(study), []
        simulate_block(prepared, [0])
        for _ in range(ROUNDS):
            few_s, many_s = (seconds(lambda p=prepared, n=n: simulate_block(p, range(n))) for n in (few, many))
            lp_s = seconds(lambda: peer.profits(np.tile(prices, (10, 1)))) / (10 * len(prices))
            ratios.append((many_s - few_s) / ((many - few) * days) / lp_s)
        print(f"{name}: {with_spread(ratios, 2)} warm LPs", flush=True)
    study = cases["wind-storage, day-ahead"][0]
    fast, exact = (headrace.run(study.with_values({"solver.engine": name})) for name in ("fast", "exact"))
    share = fast.summary["profit"]["mean"] / exact.summary["profit"]["mean"]
    print(f"wind-storage settles {share:.2%} of the exact engine's profit")
    assert abs(share - 1) < 0.01
