"""Generate this example's SYNTHETIC record. No value is a measurement. Run it to rewrite the CSV file.

Only the inflow's mean, 418 m3/s, and its peak at the turn of July and August follow the publication.
"""

from pathlib import Path

import numpy as np
import pandas as pd

MEAN_INFLOW_M3S = 418


def record() -> pd.DataFrame:
    month = pd.date_range("2005-01", "2015-12", freq="MS")
    summer = np.cos(2 * np.pi * (month.month.to_numpy() - 7.5) / 12)
    noise = np.random.default_rng(2019).standard_normal((len(month), 3))
    for row in range(1, len(noise)):
        noise[row] = 0.6 * noise[row - 1] + 0.8 * noise[row]
    flow, price, readiness = np.exp(summer[:, None] * [0.4, 0.1, 0.2] + noise * [0.25, 0.05, 0.05]).T
    return pd.DataFrame(
        {
            "month": month.strftime("%Y-%m-%d"),
            "inflow [m3/s]": (MEAN_INFLOW_M3S * flow / flow.mean()).round(1),
            "energy price [rial/MWh]": (400_000 * price).round(-2).astype(int),
            "readiness price": (50_000 * readiness).round(-1).astype(int),
        }
    )


if __name__ == "__main__":
    record().to_csv(Path(__file__).parent / "synthetic_record.csv", index=False)
