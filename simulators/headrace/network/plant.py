"""What one plan is given, and what it gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.exact.lake_block import LakeTerms
from headrace.bidding.problem import Store
from headrace.network.microgrid import Grid, Outage

_NOTHING: Floats = np.zeros(0)


class Failing(NamedTuple):
    """A machine that can fail. In an `Outage`, these are numbered after the lines."""

    name: str
    asset: int
    """Among the sites, stores and dams."""
    share: float
    """Of the power that its asset has in service."""
    rate_per_h: float


@dataclass(frozen=True, eq=False)
class Plant:
    """The virtual power plant on one day, less what is under planned work."""

    grid: Grid
    asset_bus: Ints
    """Of the sites, then the stores, and then the dams."""
    site_mw: Floats
    """The most that each can give."""
    stores: tuple[Store, ...]
    end_worth: tuple[tuple[Floats, Floats], ...]
    """For each store, the slopes and lengths of the worth of what is left at midnight."""
    export_mw: float
    """Over all connections together."""
    import_mw: float
    shed_penalty_per_mwh: float
    dams: tuple[LakeTerms, ...] = ()
    units: tuple[Failing, ...] = ()
    _shares: dict[Outage, Floats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def dam_mw(self) -> Floats:
        return np.array([dam.shape.machines.units * dam.shape.machines.most_mw for dam in self.dams], dtype=float)

    @cached_property
    def bus(self) -> Ints:
        """Of the assets, then the demands, and then the connections."""
        grid = self.grid
        return np.r_[self.asset_bus, [grid.bus_of[d.name] for d in grid.demands], grid.connection_bus].astype(int)

    @cached_property
    def kinds(self) -> tuple[slice, slice, slice]:
        """Where the sites, stores and dams stand among the assets."""
        first, second = len(self.site_mw), len(self.site_mw) + len(self.stores)
        return slice(first), slice(first, second), slice(second, len(self.asset_bus))

    def of_stores(self, key: str) -> Floats:
        return np.array([getattr(store, key) for store in self.stores], dtype=float)

    def shares(self, out: Outage) -> Floats:
        """[asset]: what is left of its power."""
        if out not in self._shares:
            left = np.ones(len(self.asset_bus))
            for number, unit in enumerate(self.units, len(self.grid.lines)):
                left[unit.asset] -= unit.share * (number in out)
            self._shares[out] = np.where(left > 1e-9, left, 0.0)
        return self._shares[out]

    def failure_rates(self, out: Outage) -> Floats:
        """[line or unit], per hour. Of units that are alike and in service, the first stands for all."""
        lines, first = len(self.grid.lines), dict[tuple[int, float], int]()
        rates = np.r_[self.grid.by_line("failure_rate_per_h"), np.zeros(len(self.units))]
        rates[list(out)] = 0.0
        for number, unit in enumerate(self.units, lines):
            if number not in out and unit.share and unit.rate_per_h:
                rates[first.setdefault((unit.asset, unit.share), number)] += unit.rate_per_h
        return rates

    def rules(self, out: Outage) -> tuple[Floats, Floats, Floats]:
        """The network's rows on the power put in at each of `bus`."""
        grid, pump_mw = self.grid, self.of_stores("pump_mw")
        demand_mw = np.array([demand.by_hour("max_mw").max() for demand in grid.demands])
        low_mw = np.r_[0 * self.site_mw, -pump_mw, 0 * self.dam_mw, -demand_mw, -grid.export_mw]
        high_mw = np.r_[self.site_mw, self.of_stores("generate_mw"), self.dam_mw, 0 * demand_mw, grid.import_mw]
        return grid.rules(grid.lines_of(out), self.bus, low_mw, high_mw)

    def worth(self, stored_mwh: Floats) -> float:
        """What plans take these levels to be worth at midnight."""
        total = 0.0
        for level_mwh, (slope, length_mwh) in zip(stored_mwh, self.end_worth, strict=True):
            order = np.argsort(-slope)
            total += slope[order] @ np.diff(np.minimum(np.cumsum(length_mwh[order]), level_mwh), prepend=0.0)
        return float(total)


class Position(NamedTuple):
    """What one step leaves to the next."""

    stored_mwh: Floats
    """[store]"""
    mode: Ints
    demand_mw: Floats
    """[demand], before shedding; NaN before the first step of all."""
    used_mwh: Floats
    """[demand]: served or shed so far today."""
    running: Floats = _NOTHING
    """[dam]: the number of its units."""
    held_mwh: Floats = _NOTHING
    """[dam]: its water, as plans count it."""
    turbined_mwh: Floats = _NOTHING
    """[dam]: so far today."""


@dataclass(frozen=True, eq=False)
class View:
    """The rest of the day as it is seen now, in steps. Those of period 0 share the trade that is due now."""

    length_h: Floats
    period: Ints
    price: Floats
    output_mw: Floats
    """[step, site], with all units in service."""
    low_mw: Floats
    """[step, demand]"""
    high_mw: Floats
    utility_per_mwh: Floats
    out: Outage
    position: Position
    trade_mw: float | None = None
    """The trade of period 0, once it is fixed. Selling is positive."""
    inflow_mw: Floats = field(default_factory=lambda: _NOTHING)
    """[dam]: as it is now, less what may not be turbined."""
    dam_mw: Floats = field(default_factory=lambda: _NOTHING)
    """[dam]: the most that its water gives in the first step."""


class Action(NamedTuple):
    """What is done in one step. With a first axis of steps, it is a day's record."""

    trade_mw: Floats
    grid_mw: Floats
    """[connection]: what really leaves."""
    output_mw: Floats
    """[site]"""
    store_mw: Floats
    """[store]; pumping is negative."""
    stored_mwh: Floats
    demand_mw: Floats
    """[demand], before shedding."""
    shed_mw: Floats
    dam_mw: Floats
    running: Floats
