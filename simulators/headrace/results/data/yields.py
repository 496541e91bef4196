"""Each plant's energy, and the price that it earns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.series.calendar import HOUR_S, YEAR_MONTHS, month_edges_s, month_number

EXCEEDED = {"p50": 0.5, "p90": 0.9, "p99": 0.99}
"""The share of outcomes that lie above each."""
_LONG_YEARS = 10
_ENERGIES = [f"{name}_{span}_mwh" for span in ("year", "ten_years") for name in EXCEEDED]


def yield_table(column: Callable[[str], Floats], names: Sequence[str], study: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each dam, wind farm and PV plant. `column` gives one of the monthly columns `names`."""
    horizon = study["horizon"]
    hours = np.diff(month_edges_s(month_number(horizon["start"]), horizon["months"], horizon["timezone"])) / HOUR_S
    rows = []
    for asset in (asset for kind in ("reservoir", "wind", "pv") for asset in study[kind]):
        name, energy_mwh = asset["name"], column(f"{asset['name']}.energy_mwh")
        # A result of an earlier release has neither the capacity nor the price, and its revenue is that of energy.
        power_mw = column(key) if (key := f"{name}.capacity_mw") in names else 0 * energy_mwh + asset["capacity_mw"]
        price = column("mean_price") if "mean_price" in names else np.nan * energy_mwh
        earned = column(key if (key := f"{name}.energy_revenue") in names else f"{name}.revenue").sum()
        serving_h = (power_mw > 0) * hours
        # With pumps both revenue and energy are net, and their ratio is no price.
        priced_mwh = 0.0 if asset.get("pump", {}).get("mw") else energy_mwh.sum()
        capture_price = _ratio(earned, priced_mwh)
        rows.append(
            {"asset": name}
            | dict(zip(_ENERGIES, _exceeded_mwh(energy_mwh, power_mw > 0), strict=True))
            | {
                "capacity_factor": _ratio(energy_mwh.sum(), (power_mw * hours).sum()),
                "capture_price": capture_price,
                "capture_rate": _ratio(capture_price, _ratio((price * serving_h).sum(), serving_h.sum())),
                "earned_price": _ratio(column(f"{name}.revenue").sum(), priced_mwh),
            }
        )
    figures = ["capacity_factor", "capture_price", "capture_rate", "earned_price"]
    return pd.DataFrame(rows, columns=["asset", *_ENERGIES, *figures])


def _exceeded_mwh(energy_mwh: Floats, in_service: np.ndarray) -> list[float]:
    """Of any one of the first ten whole years in service, and of those ten years' mean."""
    first, months = in_service.argmax(axis=1)[:, None], np.arange(_LONG_YEARS * YEAR_MONTHS)
    padded = np.c_[np.where(in_service, energy_mwh, np.nan), np.full((len(first), len(months)), np.nan)]
    years = np.take_along_axis(padded, first + months, axis=1).reshape(-1, _LONG_YEARS, YEAR_MONTHS).sum(axis=2)
    samples = [sample[np.isfinite(sample)] for sample in (years.ravel(), years.mean(axis=1))]
    return [float(np.quantile(s, 1 - above)) if len(s) else np.nan for s in samples for above in EXCEEDED.values()]


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 1e-9 else np.nan
