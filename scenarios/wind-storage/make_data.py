"""Generate this example's SYNTHETIC data. No value is a measurement. Run it to rewrite the CSV file."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

RANDOM = np.random.default_rng(118)
TIME = pd.date_range("2024-01-01", "2025-01-01", freq="h", tz="UTC", inclusive="left")


def drift(memory: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], RANDOM.standard_normal(len(TIME)))


def output_mw(score: np.ndarray) -> np.ndarray:
    """A Weibull wind speed of shape 2 and scale 9 m/s, through a farm that starts at 3 and is full at 14 m/s."""
    speed = 9 * np.sqrt(-np.log(ndtr(-score)))
    return 100 * np.clip((speed - 3) / 11, 0, 1) ** 1.5


if __name__ == "__main__":
    hour = TIME.hour.to_numpy()
    load = 0.6 * np.exp(-(((hour - 11) / 3) ** 2)) + np.exp(-(((hour - 19) / 2.5) ** 2))
    tightness = 0.1 * drift(0.98) + 0.06 * drift(0.6)
    foreseen, unforeseen = 0.92 * drift(0.97), np.sqrt(1 - 0.92**2) * drift(0.85)
    columns = {
        "time": TIME.strftime("%Y-%m-%dT%H:%MZ"),
        "price [USD/MWh]": (24 + 42 * load) * np.exp(tightness),
        "spinning [USD/MW/h]": (4 + 6 * load) * np.exp(2 * tightness + 0.1 * drift(0.5)),
        "quick start [USD/MW/h]": (1.5 + 2 * load) * np.exp(2 * tightness + 0.1 * drift(0.5)),
        "wind actual [MW]": output_mw(foreseen + unforeseen),
        "wind forecast [MW]": output_mw(foreseen),
    }
    pd.DataFrame(columns).round(1).to_csv(Path(__file__).with_name("synthetic.csv"), index=False, float_format="%g")
