"""What a day's record delivered, shed and earned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.arrays import Bools, Floats
from headrace.bidding.problem import GENERATING, PUMPING
from headrace.market.settlement import count_starts, imbalance_cost
from headrace.network.plant import Action, Position
from headrace.network.rolling import Day, outages

_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Accounts:
    """A settled day. Arrays are [step, ...], and money is for the whole of a step."""

    day: Day
    opening: Position
    out: Bools
    """[step, line or unit]"""
    record: Action

    @cached_property
    def undelivered_mw(self) -> Floats:
        """The trade less what flowed: above zero a sale was not delivered, and below it a purchase was not taken."""
        gap_mw = self.record.trade_mw - self.record.grid_mw.sum(axis=1)
        return np.where(np.abs(gap_mw) > _ROUNDING, gap_mw, 0.0)

    @property
    def delivered_mw(self) -> Floats:
        return self.record.trade_mw - self.undelivered_mw

    @property
    def served_mw(self) -> Floats:
        return self.record.demand_mw - self.record.shed_mw

    @property
    def shed_mwh(self) -> Floats:
        """[demand], with any of the daily minimum that was never drawn."""
        hours, owed_mwh = self.day.days.period_h, [demand.min_daily_mwh for demand in self.day.plant.grid.demands]
        unmet_mwh = owed_mwh - self.record.demand_mw.sum(axis=0) * hours
        return self.record.shed_mw.sum(axis=0) * hours + np.where(unmet_mwh > _ROUNDING, unmet_mwh, 0.0)

    @property
    def moved_mwh(self) -> Floats:
        """[generated and pumped, store]"""
        return np.maximum([self.record.store_mw, -self.record.store_mw], 0.0).sum(axis=1) * self.day.days.period_h

    @property
    def lines_out(self) -> Bools:
        return self.out[:, : len(self.day.plant.grid.lines)]

    @property
    def available_mw(self) -> Floats:
        """[step, site]"""
        plant = self.day.plant
        return self.day.output_mw * np.array([plant.shares(out) for out in outages(self.out)])[:, plant.kinds[0]]

    @property
    def dam_starts(self) -> Floats:
        """[dam]"""
        return np.maximum(np.diff(self.record.running, axis=0, prepend=self.opening.running[None]), 0.0).sum(axis=0)

    @cached_property
    def starts(self) -> Floats:
        """[generating and pumping, store]"""
        power_mw = self.record.store_mw.T
        return np.array([count_starts(power_mw, self.opening.mode, mode) for mode in (GENERATING, PUMPING)], float)

    @property
    def imbalance_cost(self) -> Floats:
        day = self.day
        prices = day.price, day.short_price, day.long_price
        return imbalance_cost(self.record.trade_mw, self.delivered_mw, *prices, day.days.period_h)

    @property
    def utility(self) -> float:
        return float((self.served_mw * self.day.demands[2]).sum()) * self.day.days.period_h

    @property
    def profit(self) -> float:
        """With each start at its expected cost. Shedding loses its utility, and pays no penalty."""
        costs = self.wear(self.moved_mwh) + (self.starts * self._of_sides("start_cost")).sum()
        costs += self.dam_starts @ [dam.shape.start_cost for dam in self.day.plant.dams]
        return float(self.utility + self.revenue(self.delivered_mw) - self.imbalance_cost.sum() - costs)

    @property
    def flow_mw(self) -> Floats:
        """[step, line]"""
        plant, record, grid = self.day.plant, self.record, self.day.plant.grid
        put_mw = np.c_[record.output_mw, record.store_mw, record.dam_mw, -self.served_mw, -record.grid_mw]
        each, flow_mw = outages(self.lines_out), np.zeros(self.lines_out.shape)
        for out in set(each):
            steps = [now == out for now in each]
            flow_mw[steps] = put_mw[steps] @ grid.flow(out).line_mw[:, plant.bus].T
        return flow_mw

    def revenue(self, power_mw: Floats) -> Floats:
        """Of power [step, ...] at the market's price."""
        return self.day.price @ power_mw * self.day.days.period_h

    def wear(self, moved_mwh: Floats) -> float:
        return float((moved_mwh * self._of_sides("cost_per_mwh")).sum())

    def periods(self, sites: list[str], stores: list[str], dams: list[str]) -> dict[str, Floats]:
        """The columns of a table of steps."""
        record, grid = self.record, self.day.plant.grid
        demands, lines = [demand.name for demand in grid.demands], [f"line {line.name}" for line in grid.lines]
        columns = {
            "price": self.day.price,
            "offer_mw": record.trade_mw,
            "delivered_mw": self.delivered_mw,
            "imbalance_cost": self.imbalance_cost,
            "undelivered_mw": self.undelivered_mw,
        }
        for names, key, table in (
            (sites, "power_mw", record.output_mw),
            (stores, "power_mw", record.store_mw),
            (stores, "stored_mwh", record.stored_mwh),
            (dams, "power_mw", record.dam_mw),
            (demands, "served_mw", self.served_mw),
            (demands, "shed_mw", record.shed_mw),
            (lines, "flow_mw", self.flow_mw),
            (lines, "out", self.lines_out * 1.0),
        ):
            columns |= {f"{name}.{key}": values for name, values in zip(names, table.T, strict=True)}
        return columns

    def _of_sides(self, key: str) -> Floats:
        stores = self.day.plant.stores
        return np.array([[getattr(store, f"{side}_{key}") for store in stores] for side in ("generate", "pump")])


def broken_trade_text(when: str, outage: str, undelivered_mw: float) -> str:
    what = "a sale could not be delivered" if undelivered_mw > 0 else "a purchase could not be taken"
    return f"in the period from {when}, with {outage}, {abs(undelivered_mw):.4g} MW of {what}"
