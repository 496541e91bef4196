"""Doubt that lasts: the error of a record's mean, and the slow wandering of a price's level.

Both are one factor on a driver, whose mean is one in every month. docs/methods/long-run.md has the formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats
from headrace.futures.levels import LevelModel
from headrace.randomness import linked_shocks, mirrored, normals
from headrace.series.calendar import YEAR_MONTHS

PRICE_VOLATILITY = 0.22
"""For each root year. benchmarks/range_backtest.py calibrates it."""
TESTED_YEARS = 10
"""Back-tests reach no further, and the spread is assumed to grow no further."""
# The record's last months still tell of the next few, so its error comes in over about half a year.
_KEPT_A_MONTH = 0.6
_MOST_MONTH_MEMORY, _MOST_YEAR_MEMORY = 0.95, 0.6
# Beyond this, a few paths would carry the whole mean.
_MOST_ERROR_VARIANCE = 0.5


@dataclass(frozen=True)
class LastingFactor:
    error_variance: float = 0.0
    """Of the logarithm, at the record's end."""
    volatility: float = 0.0
    lead_months: int = 0
    """From the record's end to the horizon's start."""

    def draw(
        self, seed: int, paths: Sequence[int], driver: str, months: int, river: LevelModel | None = None
    ) -> Floats:
        """[path, month]. The means of two rivers are off together, as far as their records move together."""
        if not (self.error_variance or self.volatility):
            return np.ones((len(paths), months))
        shocks = mirrored(paths, lambda evens: normals(seed, evens, f"lasting {driver}", 2 + months))
        if river is not None:
            record = river.first_month, river.residuals
            shocks[:, :1] = mirrored(paths, lambda evens: linked_shocks(seed, evens, 1, *record, "river means"))
        age = self.lead_months + np.arange(months + 1)
        error = np.sqrt(self.error_variance) * (1 - _KEPT_A_MONTH ** age[1:])
        # A random walk, which from the tested years on is pulled back just enough to keep its variance.
        step = self.volatility**2 / YEAR_MONTHS
        variance = step * np.minimum(age, TESTED_YEARS * YEAR_MONTHS)
        kept = np.where(age[1:] > TESTED_YEARS * YEAR_MONTHS, np.sqrt(1 - 1 / (TESTED_YEARS * YEAR_MONTHS)), 1.0)
        walk, level = np.empty((len(paths), months)), np.sqrt(variance[0]) * shocks[:, 1]
        for month in range(months):
            walk[:, month] = level = kept[month] * level + np.sqrt(step) * shocks[:, 2 + month]
        return np.exp(shocks[:, :1] * error + walk - (error**2 + variance[1:]) / 2)


def price_factor(model: LevelModel, means: Floats, volatility: float, first_month: int) -> LastingFactor:
    """For a price whose expected level is the mean of its record."""
    years = np.isfinite(means).sum() / YEAR_MONTHS
    # A record that is too short to show its own swings is taken to be as far off as a year's wandering.
    sampling = _error_from_months(model, means) if years >= 2 else PRICE_VOLATILITY**2
    # It fades with a volatility below the calibrated one, so that at zero the level is known.
    sampling *= min(volatility / PRICE_VOLATILITY, 1.0) ** 2
    # The level at a walk's end differs from its mean over T years with a third of the variance of T years.
    wandered = volatility**2 * min(years, TESTED_YEARS) / 3
    return LastingFactor(sampling + wandered, volatility, _lead_months(model, first_month))


def flow_factor(model: LevelModel, means: Floats, first_month: int) -> LastingFactor:
    """The error of a river's mean, by whichever of its months and its years shows the most."""
    variance = _error_from_months(model, means)
    years = yearly_shares(model.first_month, means, model.mean)
    years = years[np.isfinite(years)]
    if len(years) >= 2 and years.std() > 1e-9:
        swings = years - years.mean()
        # A short sample's correlation is too low by about one over its length.
        memory = np.clip(swings[1:] @ swings[:-1] / (swings @ swings) + 1 / len(years), 0.0, _MOST_YEAR_MEMORY)
        # Rivers have wet and dry decades that a short record cannot show, so its error shrinks only slowly.
        slowest = min(years.var(ddof=1) / np.sqrt(len(years)), _MOST_ERROR_VARIANCE)
        variance = max(variance, _of_a_mean(years.var(ddof=1), len(years), memory), float(slowest))
    return LastingFactor(variance, 0.0, _lead_months(model, first_month))


def yearly_shares(first_month: int, means: Floats, usual: Floats) -> Floats:
    """Each twelve months of a record, as a share of the `usual` means of those calendar months that they have.

    NaN where more than two are missing.
    """
    count = len(means) // YEAR_MONTHS
    table = means[: count * YEAR_MONTHS].reshape(count, YEAR_MONTHS)
    known = np.isfinite(table)
    totals = (known * np.roll(usual, -first_month)).sum(axis=1)
    whole = (known.sum(axis=1) >= YEAR_MONTHS - 2) & (totals > 0)
    return np.nansum(table, axis=1) / np.where(whole, totals, np.nan)


def _error_from_months(model: LevelModel, means: Floats) -> float:
    memory = float(np.clip(model.memory, 0.0, _MOST_MONTH_MEMORY))
    return _of_a_mean(model.variation**2, int(np.isfinite(means).sum()), memory)


def _of_a_mean(variance: float, count: int, memory: float) -> float:
    """The variance of the mean of values that each correlate with the next by `memory`."""
    return float(min(variance / count * (1 + memory) / (1 - memory), _MOST_ERROR_VARIANCE))


def _lead_months(model: LevelModel, first_month: int) -> int:
    return max(first_month - model.first_month - len(model.anomalies), 0)
