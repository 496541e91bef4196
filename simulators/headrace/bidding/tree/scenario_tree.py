"""A day's scenario tree, the offers made on it, and what they earn."""

from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats
from headrace.forecasting.reduction import representatives
from headrace.market.risk import cvar


@dataclass(frozen=True)
class Tree:
    """Every price scenario is paired with every wind scenario."""

    price: Floats
    """[price scenario, period]"""
    short_price: Floats
    long_price: Floats
    reserve_price: Floats
    """[price scenario, product, period]"""
    renewable_mw: Floats
    """[wind scenario, period]"""
    export_mw: Floats
    """[wind scenario, period]: room on the connection."""
    import_mw: Floats
    weight: Floats
    """[price scenario, wind scenario]"""

    def of_prices(self, numbers: list[int]) -> "Tree":
        parts = {name: getattr(self, name)[numbers] for name in _BY_PRICE}
        return replace(self, **parts, weight=self.weight[numbers] / self.weight[numbers].sum())

    def of_winds(self, numbers: list[int]) -> "Tree":
        parts = {name: getattr(self, name)[numbers] for name in _BY_WIND}
        return replace(self, **parts, weight=self.weight[:, numbers] / self.weight[:, numbers].sum())

    def with_fewer_prices(self, count: int) -> "Tree":
        """One is the mean. Several are the means of as many groups of like scenarios."""
        chances = self.weight.sum(axis=1)
        groups = np.array_split(np.argsort(self.price.mean(axis=1), kind="stable"), min(count, len(chances)))
        parts = {
            name: np.array([np.average(getattr(self, name)[group], 0, chances[group]) for group in groups])
            for name in _BY_PRICE
        }
        return replace(self, **parts, weight=np.array([self.weight[group].sum(axis=0) for group in groups]))

    def with_fewer_winds(self, count: int) -> "Tree":
        """One is the mean."""
        together = np.stack([getattr(self, name) for name in _BY_WIND], axis=1)
        kept, chances = representatives(together, count, self.weight.sum(axis=0))
        parts = dict(zip(_BY_WIND, kept.transpose(1, 0, 2), strict=True))
        return replace(self, **parts, weight=np.outer(self.weight.sum(axis=1), chances))


_BY_PRICE = ("price", "short_price", "long_price", "reserve_price")
_BY_WIND = ("renewable_mw", "export_mw", "import_mw")


@dataclass(frozen=True)
class Offers:
    """What is decided before the day. Nothing here has an axis for the wind."""

    energy_mw: Floats
    """[price scenario, period]; all rows are alike unless the offers are curves."""
    price: Floats
    """[price scenario, period]: the price at which each is offered."""
    sold_mw: Floats
    """[store, product, period]: reserves."""
    commitment: list[Floats]
    """The units' on and off states."""

    def cleared_mw(self, price: Floats) -> Floats:
        """What the market takes at these prices: the step at or below each, or else the lowest."""
        reached = np.where(self.price <= price, self.energy_mw, -np.inf).max(axis=0)
        return np.maximum(reached, self.energy_mw.min(axis=0))


@dataclass(frozen=True)
class Bid:
    """Offers, and how they do on a tree."""

    offers: Offers
    weight: Floats
    """[price scenario, wind scenario]"""
    profit: Floats
    """[price scenario, wind scenario], with the change in the worth of stored water and energy."""
    streams: dict[str, float]
    """The expected profit by its sources."""
    power_mw: Floats
    """[unit, period, price scenario, wind scenario]"""
    delivered_mw: Floats
    """[period, price scenario, wind scenario]"""
    objective: float
    """Expected profit and CVaR, as weighted, less any penalty for missing an end level."""
    bound: float = np.inf
    """No offers on this tree have a higher objective."""
    timed_out: bool = False

    @property
    def expected(self) -> float:
        return float((self.weight * self.profit).sum())

    @property
    def gap(self) -> float:
        """How much better the best offers may be, as a share of these offers' objective, or of 1 if that is less."""
        return max(self.bound - self.objective, 0.0) / max(abs(self.objective), 1.0)

    def cvar(self, confidence: float) -> float:
        return cvar(self.profit.ravel(), confidence, self.weight.ravel())
