"""Writes synthetic_inflow.csv: 30 years of an invented snow-fed river. Run it in this folder."""

import numpy as np
import pandas as pd

MEAN_M3S = np.array([9, 10, 18, 48, 105, 120, 62, 28, 16, 13, 11, 9])
YEARS = 30

random = np.random.default_rng(3)
wetness = random.normal(0, 0.18, (YEARS, 1)) + random.normal(0, 0.12, (YEARS, 12))
months = pd.date_range("1995-01-01", periods=12 * YEARS, freq="MS", name="month")
flow = pd.DataFrame({"inflow [m3/s]": (MEAN_M3S * np.exp(wetness)).ravel().round(1)}, months)
flow.to_csv("synthetic_inflow.csv", lineterminator="\n")
