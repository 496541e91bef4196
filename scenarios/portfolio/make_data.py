"""Generate this example's SYNTHETIC data. No value is a measurement. Run it to rewrite the two CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE = Path(__file__).parent
RANDOM = np.random.default_rng(2025)


def persistent(count: int, memory: float) -> np.ndarray:
    """Noise of unit variance that keeps `memory` of its last value."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], RANDOM.standard_normal(count))


def market() -> pd.DataFrame:
    time = pd.date_range("2022-01-01", "2025-01-01", freq="h", tz="Europe/Madrid", inclusive="left")
    count, hour = len(time), time.hour.to_numpy()
    winter = np.cos(2 * np.pi * (time.day_of_year.to_numpy() + 10) / 365.25)
    expected_wind = 0.25 * winter + 0.95 * persistent(count, 0.97)
    wind = 1 / (1 + np.exp(0.9 - 1.4 * (expected_wind + 0.35 * persistent(count, 0.85))))
    sun = np.maximum(np.cos(2 * np.pi * (time.tz_convert("UTC").hour.to_numpy() - 11.5) / 24) - 0.1 - 0.25 * winter, 0)
    expected_sky = 0.72 + 0.16 * persistent(count, 0.97)
    pv = np.clip(sun * (expected_sky + 0.08 * persistent(count, 0.8)), 0, 1)
    peaks = 0.22 * np.exp(-(((hour - 8.5) / 2) ** 2)) + 0.45 * np.exp(-(((hour - 20) / 2.2) ** 2))
    night, weekend = 0.18 * np.exp(-(((hour - 3.5) / 2.5) ** 2)), 0.12 * (time.day_of_week.to_numpy() >= 5)
    shape = 1.22 + 0.06 * winter + peaks - night - weekend - 0.5 * wind - 0.75 * pv + 0.08 * persistent(count, 0.7)
    spikes = (RANDOM.random(count) < 0.01) * peaks * RANDOM.exponential(3, count)
    columns = {
        "time": [stamp.isoformat(timespec="minutes") for stamp in time],
        "price [EUR/MWh]": 66 * np.exp(0.16 * persistent(count, 0.9995)) * (shape + spikes),
        "wind actual [MW]": 90 * wind,
        "wind forecast [MW]": 90 / (1 + np.exp(0.9 - 1.4 * expected_wind)),
        "pv actual [MW]": 50 * pv,
        "pv forecast [MW]": 50 * np.clip(sun * expected_sky, 0, 1),
    }
    return pd.DataFrame(columns).round(1)


def inflow() -> pd.DataFrame:
    month = pd.date_range("1995-01-01", "2024-12-01", freq="MS")
    season = 0.6 * np.cos(2 * np.pi * (month.month.to_numpy() - 3.5) / 12)
    flow = 45 * np.exp(season + 0.42 * persistent(len(month), 0.65))
    return pd.DataFrame({"month": month.strftime("%Y-%m-%d"), "inflow [m3/s]": flow.round(1)})


if __name__ == "__main__":
    market().to_csv(HERE / "synthetic_market.csv", index=False, float_format="%g")
    inflow().to_csv(HERE / "synthetic_inflow.csv", index=False)
