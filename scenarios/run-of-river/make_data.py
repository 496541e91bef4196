"""Writes this example's SYNTHETIC data: 20 years of a flashy river's days. Run it in this folder."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

random = np.random.default_rng(20)
days = pd.date_range("2005-01-01", "2024-12-31", freq="D", name="day")
season = np.exp(0.55 * np.cos(2 * np.pi * (days.day_of_year - 60) / 365.25))
rain = random.exponential(1, len(days)) * (random.random(len(days)) < 0.15 * season)
flow = 5 + 70 * lfilter([0.3], [1, -0.7], rain) + 110 * lfilter([0.025], [1, -0.975], rain)
pd.DataFrame({"inflow [m3/s]": flow.round(1)}, days).to_csv("synthetic_inflow.csv", lineterminator="\n")
