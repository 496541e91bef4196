"""Summaries over paths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.market.risk import cvar

QUANTILES = {"q10": 0.1, "q50": 0.5, "q90": 0.9}


def spread(outcomes: Floats) -> dict[str, float]:
    """The mean with its standard error, quantiles, and the mean of the worst 5%. One path has no standard error."""
    stderr = outcomes.std(ddof=1) / np.sqrt(len(outcomes)) if len(outcomes) > 1 else 0.0
    quantiles = {name: float(np.quantile(outcomes, level)) for name, level in QUANTILES.items()}
    return {"mean": float(outcomes.mean()), "stderr": float(stderr), **quantiles, "cvar95": cvar(outcomes, 0.95)}


def audit_gaps(days: Sequence[tuple[float, float]]) -> dict[str, float]:
    """How far the fast engine's plans fall short, from each audited day's (fast, exact) gain over standing still.

    A day with little to gain is measured against the mean day, so that a few cents do not read as a large share.
    """
    fast, exact = np.array(days, dtype=float).reshape(-1, 2).T
    scale = np.abs(exact).mean() if len(days) else 0.0
    if scale < 1e-6:
        return {"days": len(days), "mean_gap": 0.0, "worst_gap": 0.0}
    # A fast plan that beats the optimum is a fault too, and must not hide another day's loss.
    loss = np.abs(exact - fast)
    worst = (loss / np.maximum(np.abs(exact), scale)).max()
    return {"days": len(days), "mean_gap": float(loss.mean() / scale), "worst_gap": float(worst)}


def by_month(monthly: pd.DataFrame) -> pd.DataFrame:
    """The mean and quantiles over paths of every column, a row for each month."""
    groups = monthly.drop(columns="path").groupby("month")
    tables = {"mean": groups.mean()} | {name: groups.quantile(level) for name, level in QUANTILES.items()}
    return pd.DataFrame({f"{key}_{name}": table[key] for key in tables["mean"] for name, table in tables.items()})
