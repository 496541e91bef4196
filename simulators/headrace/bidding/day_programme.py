"""One bidder's day as a mixed-integer programme. The same one makes the offer and re-plans the rest of the day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.problem import GENERATING, PUMPING, Fleet, Store
from headrace.programme import Programme, Term

# A token cost on each MWh, so that a tie goes to standing still, as in the fast engine.
_TOKEN_COST = 1e-6
_ROUNDING_MW = 1e-6


@dataclass(frozen=True)
class DayTerms:
    """The numbers of one solve, for the periods that are left."""

    offer_mw: Floats
    short_price: Floats
    long_price: Floats
    renewable_mw: Floats
    """[period, point]"""
    export_mw: Floats
    import_mw: Floats
    availability: Floats
    """[unit]"""
    mode: Ints
    water_value: Floats
    """[plant]"""
    water_cap_mwh: Floats
    stored_mwh: Floats
    """[store]"""
    end_worth: Sequence[tuple[Floats, Floats]]
    """For each store, the slopes and lengths of the worth of what is left."""


class Machine:
    """One direction of one unit: power between a minimum and a maximum while on, and a cost for each start."""

    def __init__(
        self, lp: Programme, name: str, periods: int, min_mw: float, max_mw: float, start_cost: float, switched: bool
    ) -> None:
        self.lp, self.min_mw, self.max_mw = lp, min_mw, max_mw
        self.power = lp.variables(periods)
        self.states = lp.variables(periods + 1, high=1.0, integer=switched)
        self.on = self.states[1:]
        starts = lp.variables(periods, gain=-start_cost)
        lp.rows(f"{name}: greatest load [MW]", periods, [(1, self.power), (-max_mw, self.on)], high=0)
        lp.rows(f"{name}: minimum load [MW]", periods, [(1, self.power), (-min_mw, self.on)], low=0)
        lp.rows(f"{name}: starts", periods, [(1, starts), (-1, self.on), (1, self.states[:-1])], low=0)

    def update(self, live: Floats, availability: float, was_on: bool, cost_per_mw: float) -> None:
        self.lp.set_bounds(self.power, 0.0, self.max_mw * availability * live)
        self.lp.set_bounds(self.states[:1], was_on, was_on)
        self.lp.set_gains(self.power, -cost_per_mw - _TOKEN_COST)

    def read(self, values: Floats) -> Floats:
        power_mw = values[self.power]
        running = (power_mw > _ROUNDING_MW) & (power_mw > 0.5 * self.min_mw)
        return np.where(running, np.clip(power_mw, self.min_mw, self.max_mw), 0.0)


class StoreBlock:
    """A store's variables and rules within a programme."""

    def __init__(self, lp: Programme, name: str, store: Store, periods: int, period_h: float, pieces: int) -> None:
        self.lp, self.store, self.period_h = lp, store, period_h
        self.generator = Machine(
            lp, name, periods, store.min_generate_mw, store.generate_mw, store.generate_start_cost, True
        )
        self.pump = Machine(lp, name, periods, store.min_pump_mw, store.pump_mw, store.pump_start_cost, True)
        self.level = lp.variables(periods + 1, high=store.energy_mwh)
        self.left = lp.variables(pieces)
        moves = [
            (period_h / store.generate_efficiency, self.generator.power),
            (-period_h * store.pump_efficiency, self.pump.power),
        ]
        lp.rows(f"{name}: energy balance [MWh]", periods, [(1, self.level[1:]), (-1, self.level[:-1]), *moves], 0, 0)
        lp.rows(f"{name}: one mode at a time", periods, [(1, self.generator.on), (1, self.pump.on)], high=1)
        lp.rows(f"{name}: energy left [MWh]", 1, [(1, self.level[-1:]), (-1, self.left[None])], 0, 0)

    def update(
        self, live: Floats, availability: float, mode: int, stored_mwh: float, slope: Floats, length_mwh: Floats
    ) -> None:
        self.generator.update(live, availability, mode == GENERATING, self.store.generate_cost_per_mwh * self.period_h)
        self.pump.update(live, availability, mode == PUMPING, self.store.pump_cost_per_mwh * self.period_h)
        self.lp.set_bounds(self.level[:1], stored_mwh, stored_mwh)
        self.lp.set_bounds(self.left, 0.0, _padded(length_mwh, len(self.left)))
        self.lp.set_gains(self.left, _padded(slope, len(self.left)))


class DayProgramme:
    """Room for `periods`; a shorter day, or the rest of one, leaves the last periods unused."""

    def __init__(
        self, fleet: Fleet, names: Sequence[str], periods: int, points: int, period_h: float, pieces: int
    ) -> None:
        # The worth of the energy left is a large constant, so the gap is held in money and not as a share.
        self.lp = lp = Programme(mip_rel_gap=0.0, mip_abs_gap=1e-3, mip_feasibility_tolerance=1e-8)
        self.periods, self.points, self.period_h = periods, points, period_h
        self.plants = [
            Machine(lp, name, periods, row["min_mw"], row["max_mw"], row["start_cost"], row["min_mw"] > 0)
            for name, row in zip(names, fleet.plants, strict=False)
        ]
        self.water = [
            lp.rows(f"{name}: water [MWh]", 1, [(period_h, plant.power[None])])
            for name, plant in zip(names, self.plants, strict=False)
        ]
        self.stores = [
            StoreBlock(lp, name, Store(*row.item()), periods, period_h, pieces)
            for name, row in zip(names[len(self.plants) :], fleet.stores, strict=True)
        ]
        shape = (periods, points)
        self.renewable, self.delivered, self.short, self.long = (lp.variables(shape) for _ in range(4))
        self.offer = lp.variables(periods)
        sources: list[Term] = [(1, plant.power[:, None]) for plant in self.plants]
        for block in self.stores:
            sources += [(1, block.generator.power[:, None]), (-1, block.pump.power[:, None])]
        lp.rows("the grid connection [MW]", shape, [*sources, (1, self.renewable), (-1, self.delivered)], 0, 0)
        settled = [(1, self.delivered), (1, self.short), (-1, self.long), (-1, self.offer[:, None])]
        lp.rows("the offer [MW]", shape, settled, 0, 0)

    def solve(self, terms: DayTerms, period_name: Callable[[int], str]) -> Floats:
        """The best power of each unit in each period that is left."""
        lp, left, plants = self.lp, len(terms.offer_mw), len(self.plants)
        live = _padded(np.ones(left), self.periods)
        for unit, (plant, water) in enumerate(zip(self.plants, self.water, strict=True)):
            value = terms.water_value[unit] * self.period_h
            plant.update(live, terms.availability[unit], terms.mode[unit] == GENERATING, value)
            lp.set_row_bounds(water, -np.inf, max(terms.water_cap_mwh[unit], 0.0))
        for number, block in enumerate(self.stores):
            share, mode = terms.availability[plants + number], terms.mode[plants + number]
            block.update(live, share, mode, terms.stored_mwh[number], *terms.end_worth[number])
        offer_mw, export_mw, import_mw, short, long = (
            _padded(series, self.periods)[:, None]
            for series in (terms.offer_mw, terms.export_mw, terms.import_mw, terms.short_price, terms.long_price)
        )
        lp.set_bounds(self.offer[:, None], offer_mw, offer_mw)
        lp.set_bounds(self.renewable, 0.0, _padded(terms.renewable_mw, self.periods))
        lp.set_bounds(self.delivered, -import_mw, export_mw)
        lp.set_gains(self.short, -(short + _TOKEN_COST / 4) * self.period_h / self.points)
        lp.set_gains(self.long, long * self.period_h / self.points)
        values = lp.solve(period_name).values
        power_mw = [plant.read(values) for plant in self.plants]
        power_mw += [block.generator.read(values) - block.pump.read(values) for block in self.stores]
        return np.array(power_mw)[:, :left]


def _padded(numbers: Floats, length: int) -> Floats:
    padded = np.zeros((length, *numbers.shape[1:]))
    padded[: len(numbers)] = numbers
    return padded
