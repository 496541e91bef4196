"""Settled profit of each way of making offers, on real days that no model was fitted on.

python benchmarks/joint_bidding.py DATA_FOLDER [METHOD ...]

Wind is an RTS-GMLC plant, scaled to 100 MW. Prices of energy (North hub) and reserves are ERCOT's of 2016. The
wind's nominal year and 2016 are both leap years, and are matched day by day. The store is assumed.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import headrace

STUDY = """
currency = "USD"
horizon = {{ start = "2016-09", months = 4, timezone = "America/Chicago" }}
monte_carlo = {{ history = "replay" }}
solver = {{ audit_days = 0, hindsight_months = 0 }}

[market]
imbalance = {{ rule = "dual", beta = 0.9 }}
stochastic = {{ price_scenarios = 1, wind_scenarios = 7 }}

[market.price]
file = '{data}/prices/ercot_dam_hub_zone_2016.zip'
column = "Settlement Point Price"
unit = "USD/MWh"
where = {{ "Settlement Point" = "HB_NORTH" }}

[market.reserves]
spinning = {{ file = '{data}/prices/ercot_reserve_prices_2016.csv', column = "RRS", unit = "USD/MW/h" }}
non_spinning = {{ file = '{data}/prices/ercot_reserve_prices_2016.csv', column = "NSPIN", unit = "USD/MW/h" }}

[[wind]]
name = "farm"
capacity_mw = 100
actual = {{ file = "wind.csv", column = "actual", unit = "MW" }}
forecast = {{ file = "wind.csv", column = "forecast", unit = "MW" }}

[[storage]]
name = "pump"
generate_mw = 30
pump_mw = 36
energy_mwh = 220
initial_mwh = 110
generate_efficiency = 0.9
pump_efficiency = 0.88
min_generate_mw = 12
min_pump_mw = 14
generate_start_cost = 75
pump_start_cost = 100
quick_start_mw = 15
"""
STOCHASTIC = {"market.bidding": "stochastic"}
MANY_WINDS = {"market.stochastic.wind_scenarios": 22}
METHODS = {
    "tree": STOCHASTIC | {"solver.engine": "exact"},
    "stochastic": STOCHASTIC | MANY_WINDS,
    "normal": STOCHASTIC | MANY_WINDS | {"market.stochastic.wind_model": "normal"},
    "day-ahead": {},
}
STRETCHES = (("317", "2016-09"), ("317", "2016-05"), ("122", "2016-07"))
RATED_MW = {"317": 799.1, "122": 713.5}


def write_wind(data: Path, file: Path, plant: str) -> None:
    columns = {}
    for name, source, rows in (("forecast", "day_ahead", 1), ("actual", "real_time", 12)):
        output_mw = pd.read_csv(data / f"wind_pv/rts_gmlc_wind_{source}.csv")[f"{plant}_WIND_1"].to_numpy()
        columns[name] = output_mw.reshape(-1, rows).mean(axis=1) * 100 / RATED_MW[plant]
    hours = pd.date_range("2016-01-01", periods=len(columns["actual"]), freq="h", tz="America/Chicago", name="time")
    pd.DataFrame(columns, index=hours).to_csv(file)


def open_study(data: Path, folder: Path, plant: str = "317") -> "headrace.Study":
    write_wind(data, folder / "wind.csv", plant)
    (folder / "study.toml").write_text(STUDY.format(data=data.resolve().as_posix()))
    return headrace.load(folder / "study.toml")


def main(data: Path, methods: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for plant, month in STRETCHES:
            study, rows = open_study(data, Path(folder), plant), {}
            for method in methods:
                started = time.process_time()
                result = headrace.run(study.with_values(METHODS[method] | {"horizon.start": month}))
                totals = result.monthly[["profit", "imbalance_cost", "spinning_revenue", "non_spinning_revenue"]].sum()
                rows[method] = {**totals, "cpu_s": time.process_time() - started}
            table = pd.DataFrame(rows).T
            table[f"% of {methods[0]}"] = 100 * table["profit"] / table["profit"].iloc[0]
            days = result.periods["time"].dt.date.nunique()
            print(f"{days} days from {month}, plant {plant}", table.round(1).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or list(METHODS))
