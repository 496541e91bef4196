"""Small microgrids, and one day on them."""

import numpy as np

from headrace.experiments.vpp import day_of
from headrace.network.accounts import Accounts
from headrace.network.rolling import RollingDay
from headrace.preparation.prepare import prepare
from headrace.simulation.trading.network_days import first_position, model_of
from support import make_study

CELL = {
    "name": "cell",
    "generate_mw": 4,
    "pump_mw": 4,
    "energy_mwh": 12,
    "initial_mwh": 6,
    "generate_efficiency": 0.9,
    "pump_efficiency": 0.9,
    "end_of_day": "initial",
}
SUN = {"name": "sun", "capacity_mw": 8, "actual": {"file": "data.csv", "column": "wind", "unit": "MW", "scale": 0.1}}
WORKS = {"name": "works", "bus": "c", "min_mw": 2, "max_mw": 9, "utility_per_mwh": 55, "min_daily_mwh": 120}


def line(start, end, limit_mw=None, reactance_pu=0.1, **more):
    return {"from_bus": start, "to_bus": end, "reactance_pu": reactance_pu, "limit_mw": limit_mw, **more}


RING = {
    "buses": ["a", "b", "c"],
    "line": [line("a", "b", 6), line("b", "c", 6), line("a", "c", 7)],
    "grid": [{"bus": "a", "export_mw": 20}],
    "demand": [WORKS | {"ramp_up_mw_per_h": 3, "ramp_down_mw_per_h": 2}],
    "place": {"sun": "b", "cell": "b"},
    "failure_rate_per_h": 1e-3,
    "stochastic": {"failure_times": 2},
}


class Case:
    def __init__(self, folder, values=None, day=None, **tables):
        tables = {"pv": [SUN], "storage": [CELL], "network": RING} | tables
        study = make_study(folder, **tables).with_values(values or {})
        prepared = prepare(study)
        self.grid, self.day = prepared.grid, day_of(prepared, day)
        self.model, self.opening = model_of(study, study.network), first_position(study, prepared.grid)

    def view(self, step=0):
        return self.day.view(step, frozenset(), self.opening)

    def solve(self):
        return self.model.solve(self.day.plant, self.view())

    def roll(self, failed=None, step=0, day=None):
        day = day or self.day
        out = np.zeros((day.days.periods, len(self.grid.lines) + len(day.plant.units)), dtype=bool)
        if failed is not None:
            out[step:, failed] = True
        return Accounts(day, self.opening, out, RollingDay(day, self.model, self.opening).run(out)[0])
