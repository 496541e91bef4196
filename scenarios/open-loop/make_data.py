"""Writes this example's SYNTHETIC data: 20 years of inflow. Run it in this folder."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

random = np.random.default_rng(21)
months = pd.date_range("2005-01-01", periods=240, freq="MS", name="month")
wetness = 0.7 * np.cos(np.pi * (months.month - 5) / 6) + lfilter([0.25], [1, -0.6], random.standard_normal(240))
flow = pd.DataFrame({"inflow [m3/s]": np.round(7 * np.exp(wetness), 1)}, months)
flow.to_csv("synthetic_inflow.csv", lineterminator="\n")
