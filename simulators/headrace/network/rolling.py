"""The rolling day: in each period a decision fixes the trade, and one or more dispatches keep it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import SolveError
from headrace.network.microgrid import Outage
from headrace.network.models import Model
from headrace.network.planner import Planner
from headrace.network.plant import Action, Plant, Position, View
from headrace.series.calendar import HOUR_S, Days, time_text


class Lakes(Protocol):
    """The dams' real water on one day. `share` [dam] of their power is there."""

    def begin(self, position: Position) -> Position:
        """Go back to the day's start."""

    def seen(self, step: int, share: Floats) -> tuple[Floats, Floats]:
        """As `View.inflow_mw` and `View.dam_mw`."""

    def run(self, step: int, share: Floats, action: Action, position: Position) -> tuple[Action, Position]:
        """Move the water. Gives what it allowed, and the `position` after the step with its own parts filled in."""

    def close(self) -> None:
        """Sum up the day that was run last."""


@dataclass(frozen=True, eq=False)
class Day:
    """One day in dispatch steps: what is forecast, and what comes. `view` alone decides what a plan may see."""

    plant: Plant
    days: Days
    period_steps: int
    """Dispatches for each decision."""
    block_steps: int
    """Length of the blocks in which plans take the far part of the day."""
    price: Floats
    price_forecast: Floats
    short_price: Floats
    long_price: Floats
    output_mw: Floats
    """[step, site]"""
    output_forecast_mw: Floats
    capacity_mw: Floats
    """[site]"""
    lakes: Lakes | None = None

    @property
    def hour(self) -> Ints:
        """[step], on the clock."""
        return self.days.slot * self.days.period_s // HOUR_S

    @cached_property
    def demands(self) -> Floats:
        """[least power, greatest power or utility; step; demand]"""
        return self.plant.grid.demand_table[:, self.hour]

    def when(self, step: int) -> str:
        return time_text(self.days.edges_s[step], self.days.zone)

    def view(self, step: int, out: Outage, position: Position, trade_mw: float | None = None) -> View:
        """This period's price and this step's wind, sun and inflow are known. The rest is forecast."""
        due, starts, lengths, period = _layout(step, self.days.periods, self.period_steps, self.block_steps)
        price, output_mw = self.price_forecast[step:].copy(), self.output_forecast_mw[step:].copy()
        price[:due], demands = self.price[step : step + due], self.demands[:, step:]
        if due > 1:
            # The forecast's present error is taken to last until the period ends.
            output_mw[:due] = np.clip(output_mw[:due] + self.output_mw[step] - output_mw[0], 0, self.capacity_mw)
        output_mw[0] = self.output_mw[step]
        if len(starts) < len(price):
            price = np.add.reduceat(price, starts) / lengths
            output_mw, demands = (np.add.reduceat(part, starts, -2) / lengths[:, None] for part in (output_mw, demands))
        limits = demands[0], demands[1], demands[2]
        view = View(lengths * self.days.period_h, period, price, output_mw, *limits, out, position, trade_mw)
        if self.lakes:
            inflow_mw, dam_mw = self.lakes.seen(step, self.plant.shares(out)[self.plant.kinds[2]])
            view = replace(view, inflow_mw=inflow_mw, dam_mw=dam_mw)
        return view


@cache
def _layout(step: int, count: int, size: int, block: int) -> tuple[int, Ints, Ints, Ints]:
    """The steps left of this period; and each of a plan's steps' start from now, length and period."""
    end = min((step // size + 1) * size, count)
    far = min(-(-end // block) * block, count)
    starts = np.r_[step:end, end:far:size, far:count:block]
    return end - step, starts - step, np.diff(starts, append=count), np.cumsum(starts >= end)


class RollingDay:
    """A day under one model. Runs that have seen the same outages so far share their plans so far."""

    def __init__(self, day: Day, model: Model | Planner, opening: Position, opening_out: Outage = frozenset()) -> None:
        self.day, self.opening_out = day, opening_out
        self.planner = model if isinstance(model, Planner) else Planner(model)
        self.opening = opening._replace(used_mwh=np.zeros_like(opening.used_mwh))
        self._plans: dict[tuple[tuple[Outage, ...], bool], tuple[Action, bool]] = {}

    def run(self, out: Bools) -> tuple[Action, Position]:
        """The day's record and where it ends, given what is `out` [step, line or unit]."""
        day, plant, actions, trade_mw, spent = self.day, self.day.plant, [], 0.0, False
        position = day.lakes.begin(self.opening) if day.lakes else self.opening._replace()
        seen: tuple[Outage, ...] = (self.opening_out,)
        done: Action | None = None
        for step, now in enumerate(outages(out)):
            settled = False
            if step % day.period_steps == 0:
                action, settled = self._plan(step, seen, position, None, spent, done)
                trade_mw = float(action.trade_mw)
            if now != seen[-1]:
                settled, spent = False, spent or bool(plant.grid.lines_of(now - seen[-1]))
            seen = (*seen, now)
            if not settled:
                action, _ = self._plan(step, seen, position, trade_mw, spent, done)
            used_mwh, done = position.used_mwh + action.demand_mw * day.days.period_h, action
            mode = np.sign(action.store_mw).astype(int)
            position = Position(action.stored_mwh, mode, action.demand_mw, used_mwh, *position[4:])
            if day.lakes:
                action, position = day.lakes.run(step, plant.shares(now)[plant.kinds[2]], action, position)
            actions.append(action)
        return Action._make(np.array(parts) for parts in zip(*actions, strict=True)), position

    def _plan(
        self,
        step: int,
        seen: tuple[Outage, ...],
        position: Position,
        trade_mw: float | None,
        spent: bool,
        done: Action | None,
    ) -> tuple[Action, bool]:
        if (key := (seen, trade_mw is None)) not in self._plans:
            view = self.day.view(step, seen[-1], position, trade_mw)
            try:
                self._plans[key] = self.planner.plan(self.day.plant, view, spent, done)
            except SolveError as error:
                outage = self.day.plant.grid.outage_text(view.out)
                raise SolveError(f"network: no plan from {self.day.when(step)} with {outage}: {error}") from None
        return self._plans[key]


def outages(out: Bools) -> list[Outage]:
    """For each step of `out` [step, line or unit]."""
    if not out.any():
        return [frozenset()] * len(out)
    return [frozenset(np.flatnonzero(now).tolist()) for now in out]
