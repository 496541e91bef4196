"""Generate this example's SYNTHETIC data. No value is a measurement. Run it to rewrite the CSV file."""

from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import clearsky, solarposition
from scipy.signal import lfilter

LATITUDE_DEG, LONGITUDE_DEG = 36.74, 49.41
RANDOM = np.random.default_rng(184)


def spell(hours: int, half_life_h: float) -> np.ndarray:
    """Standard normal noise whose memory halves in `half_life_h`."""
    kept = 0.5 ** (1 / half_life_h)
    return lfilter([(1 - kept * kept) ** 0.5], [1, -kept], RANDOM.normal(size=hours))


def record() -> pd.DataFrame:
    # Iran's clocks have not changed since 2022.
    time = pd.date_range("2022-01-01T00:00+03:30", "2024-12-31T23:00+03:30", freq="h")
    hours, hour = len(time), time.hour.to_numpy() + 0.5
    summer = -np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 20) / 365.25)
    sun = solarposition.get_solarposition(time + pd.Timedelta(minutes=30), LATITUDE_DEG, LONGITUDE_DEG)
    fair = 1.0 + 0.8 * summer + 1.3 * spell(hours, 30) + 0.7 * spell(hours, 2)
    clear_share = 0.15 + 0.87 / (1 + np.exp(-1.3 * fair))
    air_c = 17 + 10 * summer + (2 + 4 * clear_share) * np.cos(2 * np.pi * (hour - 15) / 24) + 2.5 * spell(hours, 60)
    evening = 0.55 * np.exp(-(((hour - 20.5 - 0.8 * summer) / 2) ** 2))
    cooling = 0.02 * np.maximum(air_c - 24, 0)
    night = 0.3 * np.exp(-(((hour - 4) / 3) ** 2))
    shape = 1 + evening + cooling - night - 0.1 * (time.day_of_week.to_numpy() == 4) + 0.06 * spell(hours, 3)
    columns = {
        "time": time.strftime("%Y-%m-%dT%H:%M+03:30"),
        "price [USD/MWh]": (42 * shape * np.exp(0.1 * spell(hours, 900))).round(1),
        "irradiance [W/m2]": (clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy() * clear_share).round(),
        "temperature [C]": air_c.round(1),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    record().to_csv(Path(__file__).with_name("synthetic_record.csv"), index=False, float_format="%g")
