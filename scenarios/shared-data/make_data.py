"""Generate the SYNTHETIC market that several examples share. No value is a measurement. Run it to rewrite the file."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

RANDOM = np.random.default_rng(55)
TIME = pd.date_range("2022-01-01", "2025-01-01", freq="h", tz="UTC", inclusive="left")


def weather(memory: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], RANDOM.standard_normal(len(TIME)))


def peak(at_h: float, width_h: float) -> np.ndarray:
    return np.exp(-(((TIME.hour.to_numpy() - at_h) / width_h) ** 2))


if __name__ == "__main__":
    winter = np.cos(2 * np.pi * (TIME.day_of_year.to_numpy() - 5) / 365.25)
    breeze = weather(0.975) + 0.3 * winter + 0.2 * weather(0.999)
    wind_forecast, wind = (1 / (1 + np.exp(1.0 - 1.5 * score)) for score in (breeze, breeze + 0.3 * weather(0.8)))
    clear = np.maximum(np.cos(np.pi * (TIME.hour.to_numpy() - 11.5) / 12) - 0.1 - 0.3 * winter, 0) / 1.3
    clouds = weather(0.96)
    pv_forecast, pv = (clear * np.clip(0.75 + 0.22 * score, 0.1, 1) for score in (clouds, clouds + 0.4 * weather(0.7)))
    # The whole market's wind and sun pull the price down, and at times below zero.
    level = np.exp(0.14 * weather(0.9995))
    price = level * (98 + 35 * peak(7, 2) + 75 * peak(18.5, 2) - 85 * pv_forecast - 40 * wind_forecast)
    price += 9 * weather(0.7) - 55 * wind_forecast**4
    shares = {"wind actual": wind, "wind forecast": wind_forecast, "pv actual": pv, "pv forecast": pv_forecast}
    columns = {"price [EUR/MWh]": price} | {f"{name} [MW]": 100 * share for name, share in shares.items()}
    table = pd.DataFrame(columns, TIME.strftime("%Y-%m-%dT%H:%MZ").rename("time")).round(1) + 0.0
    table.to_csv(Path(__file__).with_name("synthetic_market.csv"), float_format="%g", lineterminator="\n")
