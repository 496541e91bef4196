"""A microgrid, and its DC power flow with any lines out."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.study.sections.network import CLOCK_HOURS, Demand

Outage = frozenset[int]
"""The numbers of the lines that are out, and after them of any units."""


@dataclass(frozen=True)
class Branch:
    """A line, with its buses by name."""

    name: str
    from_bus: str
    to_bus: str
    mw_per_rad: float
    low_mw: float
    high_mw: float
    failure_rate_per_h: float
    repair_rate_per_h: float


@dataclass(frozen=True, eq=False)
class Flow:
    """What each MW put in at a bus does, if its island's reference takes it out."""

    island: Ints
    """[bus]"""
    angle_rad: Floats
    """[bus, bus put in at]"""
    line_mw: Floats
    """[line, bus put in at]"""


@dataclass(frozen=True, eq=False)
class Grid:
    buses: tuple[str, ...]
    reference: int
    lines: tuple[Branch, ...]
    angle_limit_rad: float
    demands: tuple[Demand, ...]
    bus_of: dict[str, int]
    """By the name of an asset or a demand."""
    connection_bus: Ints
    export_mw: Floats
    """[connection]"""
    import_mw: Floats
    _flows: dict[Outage, Flow] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def ends(self) -> Ints:
        """[line, from and to]"""
        number = {name: bus for bus, name in enumerate(self.buses)}
        return np.array([(number[line.from_bus], number[line.to_bus]) for line in self.lines], dtype=int).reshape(-1, 2)

    def by_line(self, key: str) -> Floats:
        return np.array([getattr(line, key) for line in self.lines], dtype=float)

    def outlet_mw(self, bus: int) -> float:
        """No more than this can be put in at a bus, through its own lines and into demands and connections."""
        here = np.array([self.bus_of[demand.name] == bus for demand in self.demands], dtype=bool)
        sinks_mw = np.r_[self.demand_table[1].mean(axis=0), self.export_mw]
        lines_mw = self.by_line("high_mw")[self.ends[:, 0] == bus].sum()
        lines_mw -= self.by_line("low_mw")[self.ends[:, 1] == bus].sum()
        return float(min(lines_mw + sinks_mw[np.r_[here, self.connection_bus == bus]].sum(), sinks_mw.sum()))

    def lines_of(self, out: Outage) -> Outage:
        return frozenset(number for number in out if number < len(self.lines))

    @cached_property
    def demand_table(self) -> Floats:
        """[least power, greatest power or utility; hour of the clock; demand]"""
        table = [[demand.by_hour(key) for demand in self.demands] for key in ("min_mw", "max_mw", "utility_per_mwh")]
        return np.array(table).reshape(3, -1, CLOCK_HOURS).transpose(0, 2, 1)

    def outage_text(self, out: Outage) -> str:
        out = self.lines_of(out)
        names = " and ".join(f'"{self.lines[line].name}"' for line in sorted(out))
        return f"line{'s' * (len(out) > 1)} {names} out" if out else "no line out"

    def flow(self, out: Outage = frozenset()) -> Flow:
        if out not in self._flows:
            self._flows[out] = self._solve_flow(out)
        return self._flows[out]

    def islands(self, out: Outage = frozenset()) -> Ints:
        """[bus]: the number of its island."""
        from scipy.sparse.csgraph import connected_components

        joined = np.zeros((len(self.buses),) * 2)
        joined[tuple(np.delete(self.ends, list(out), axis=0).T)] = 1.0
        return connected_components(joined, directed=False)[1]

    def cut_off(self, out: Outage = frozenset()) -> list[str]:
        """The assets and demands from which no line leads to a grid connection."""
        island = self.islands(out)
        return [name for name, bus in self.bus_of.items() if island[bus] not in island[self.connection_bus]]

    def _solve_flow(self, out: Outage) -> Flow:
        count, island = len(self.buses), self.islands(out)
        incidence = np.eye(count)[self.ends[:, 0]] - np.eye(count)[self.ends[:, 1]]
        incidence[list(out)] = 0.0
        # Each island needs an angle reference of its own: the network's if it holds that, or else its first bus.
        references = np.unique(island, return_index=True)[1]
        references[island[self.reference]] = self.reference
        others = np.setdiff1d(np.arange(count), references)
        free = np.ix_(others, others)
        weighted = self.by_line("mw_per_rad")[:, None] * incidence
        angle_rad = np.zeros((count, count))
        try:
            angle_rad[free] = np.linalg.inv((incidence.T @ weighted)[free])
        except np.linalg.LinAlgError:
            raise InputError(
                f"network: with {self.outage_text(out)}, negative reactances cancel the others; check them"
            ) from None
        return Flow(island, angle_rad, weighted @ angle_rad)

    def rules(self, out: Outage, bus: Ints, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows `low <= factors @ power <= high` on power put in at each of `bus`, which lies within the given bounds.

        Each island balances. A line or angle limit that no such power could reach is left out.
        """
        flow, angle = self.flow(out), np.full(len(self.buses), self.angle_limit_rad)
        factors = np.r_[flow.line_mw, flow.angle_rad][:, bus]
        factors[np.abs(factors) < 1e-12] = 0.0
        low, high = np.r_[self.by_line("low_mw"), -angle], np.r_[self.by_line("high_mw"), angle]
        reach = np.array([factors * low_mw, factors * high_mw])
        binding = (reach.min(axis=0).sum(axis=1) < low) | (reach.max(axis=0).sum(axis=1) > high)
        # Angles are small numbers; scaled so, every row is held to the same tolerance in MW.
        size = np.abs(factors[binding]).max(axis=1, initial=0.0)
        balance = np.unique(flow.island[bus])[:, None] == flow.island[bus]
        zero = np.zeros(len(balance))
        return (
            np.r_[balance, factors[binding] / size[:, None]],
            np.r_[zero, low[binding] / size],
            np.r_[zero, high[binding] / size],
        )
