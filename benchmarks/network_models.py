"""The nine-bus example's days on the fast engine, against programmes that HiGHS builds and solves anew in each hour.

python benchmarks/network_models.py [DAYS]

The days are spread over September, which no setting was chosen on. A day on the whole tree takes about 15 s.
"""

import sys
from dataclasses import replace

import numpy as np

import headrace
from headrace.experiments.vpp import day_of
from headrace.network.accounts import Accounts
from headrace.network.planner import Planner
from headrace.network.rolling import RollingDay
from headrace.preparation.prepare import prepare
from headrace.simulation.trading.network_days import first_position, model_of

HOURS = 24


class Anew(Planner):
    def plan(self, plant, view, spent, done):
        model = replace(self.model, name="deterministic") if spent else self.model
        plan, solution = model.solve(plant, view)
        return plan.action(solution), True


def outcomes(day, planner, opening, failing):
    """The profit with no outage; and the profit and the broken trades with each of these lines out from each hour."""
    rolling, lines = RollingDay(day, planner, opening), np.arange(len(day.plant.grid.lines))
    days = [
        Accounts(day, opening, out, rolling.run(out)[0])
        for line, hour in [(-1, HOURS), *failing]
        for out in [np.outer(np.arange(HOURS) >= hour, lines == line)]
    ]
    return np.array([each.profit for each in days]), sum(bool(each.undelivered_mw.any()) for each in days)


def main(count: int) -> None:
    study = headrace.load("nine-bus", {"horizon.months": 2, "network.stochastic.failure_times": HOURS})
    prepared = prepare(study)
    whole, opening = model_of(study, study.network), first_position(study, prepared.grid)
    cuts = replace(whole, stochastic=whole.stochastic.model_copy(update={"failure_times": None}))
    plain = replace(whole, name="deterministic")
    failing = [(line, hour) for line in range(len(prepared.grid.lines)) for hour in range(HOURS)]
    for number in np.linspace(1, 30, count).round().astype(int):
        day = day_of(prepared, f"2025-09-{number:02}")
        ours, theirs = (outcomes(day, planner, opening, [])[0][0] for planner in (Planner(plain), Anew(plain)))
        guarded, broken = outcomes(day, Planner(cuts), opening, failing)
        tree = outcomes(day, Anew(whole), opening, [])[0][0]
        print(
            f"September {number}: deterministic {ours / theirs - 1:+.4%}, stochastic {guarded[0] / tree - 1:+.4%}; "
            f"{broken} of {len(failing)} outages break a trade",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
