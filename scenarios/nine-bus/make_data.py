"""Generate this example's SYNTHETIC summer of prices and sunshine. No value is a measurement."""

from pathlib import Path

import numpy as np
import pandas as pd


def summer() -> pd.DataFrame:
    random = np.random.default_rng(9)
    time = pd.date_range("2025-07-01", "2025-10-01", freq="h", tz="America/New_York", inclusive="left")
    hour, day = time.hour.to_numpy() + 0.5, np.arange(len(time)) // 24
    heat = np.convolve(random.standard_normal(day[-1] + 4), np.full(4, 0.5), "valid")[day]
    afternoon, night = np.exp(-(((hour - 17.5) / 3.5) ** 2)), np.exp(-(((hour - 4) / 3) ** 2))
    price = (42 + 45 * afternoon * np.exp(0.3 * heat) - 14 * night) * random.lognormal(0, 0.08, len(time))
    clear = np.maximum(np.cos(np.pi * (hour - 12.8) / 13.5), 0) ** 1.3 * (np.abs(hour - 12.8) < 7)
    sky = random.uniform(0.55, 0.92, day[-1] + 1)[day]
    columns = {
        "time": [stamp.isoformat(timespec="minutes") for stamp in time],
        "price [USD/MWh]": price,
        "pv actual [MW]": 10 * np.clip(clear * (sky + random.normal(0, 0.07, len(time))), 0, 1),
        "pv forecast [MW]": 10 * clear * sky,
    }
    return pd.DataFrame(columns).round(2)


if __name__ == "__main__":
    summer().to_csv(Path(__file__).parent / "synthetic_summer.csv", index=False, float_format="%g")
