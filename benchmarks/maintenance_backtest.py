"""What chosen windows lose against fixed dates, in years that the choice did not see.

Run: python benchmarks/maintenance_backtest.py DATA
DATA is a folder that holds the Spanish record named below; docs/evidence/measured-methods.md names its source.
"""

import sys
from pathlib import Path

import numpy as np

from headrace.experiments.maintenance import plan_maintenance
from headrace.study.schema import validated

SPAIN = "spain/energy_2015_2018_dates_repaired.csv"
TURBINES, CREWS, DAYS = 20, 4, 5
FIXED_MONTHS = (4, 7, 9)


def study_of(folder, year, foresight):
    document = {
        "horizon": {"start": f"{year}-01", "months": 12, "timezone": "Europe/Madrid"},
        "monte_carlo": {"history": "replay"},
        "market": {"price": {"file": SPAIN, "column": "price day ahead", "unit": "EUR/MWh"}},
        "wind": [
            {
                "name": "farm",
                "capacity_mw": 100,
                "actual": {"file": SPAIN, "column": "generation wind onshore", "unit": "MW", "scale": 0.0055},
            }
        ],
        "maintenance": {
            "unit": [{"name": "T", "count": TURBINES, "days": DAYS}],
            "crews": CREWS,
            "foresight": foresight,
        },
    }
    return validated(document, folder / "study.toml", {})


def losses(folder, year):
    """Chosen, each fixed date, the mean over all fixed dates, and hindsight. Fixed work runs without a break."""
    chosen, hindsight = (plan_maintenance(study_of(folder, year, foresight)) for foresight in ("past", "perfect"))
    window = hindsight.windows.query("unit == 'T 1'").set_index("first_date")["loss_mean"].sort_index()
    fixed = CREWS * sum(window.shift(-DAYS * turn) for turn in range(TURBINES // CREWS))
    loss = chosen.units["replayed_loss"].sum()
    print(f"{year}: work from {chosen.units['first_date'].min()} to {chosen.units['last_date'].max()}; "
          f"it beats {(fixed.dropna() > loss).mean():.0%} of fixed dates")  # fmt: skip
    return [loss, *(fixed[f"{year}-{month:02}-01"] for month in FIXED_MONTHS), fixed.mean(), hindsight.total_loss[0]]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    years = (2016, 2017, 2018)
    table = np.array([losses(Path(sys.argv[1]), year) for year in years])
    headings = ["chosen", *(f"{month:02}-01" for month in FIXED_MONTHS), "mean date", "hindsight"]
    print("EUR lost", *(f"{heading:>10}" for heading in headings))
    for label, row in zip((*years, "total"), (*table, table.sum(axis=0)), strict=True):
        print(f"{label:<8}", *(f"{loss:>10,.0f}" for loss in row))
    print("saving  ", *(f"{saving:>10.1%}" for saving in 1 - table[:, 0].sum() / table.sum(axis=0)))
