"""A bidder's month as plain data, and the one walk over its paths and days."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.curves.auction import clear
from headrace.bidding.curves.steps import Curves, blank_curves
from headrace.bidding.curves.writing import write_curves
from headrace.bidding.fast.work import Work, work_for
from headrace.bidding.lakes.flow import close_day
from headrace.bidding.lakes.policy import may_be_bounded, open_day
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import NO_LIMIT_MW, Fleet, Fleets, Outcome, Outlook, Schedule, State, empty_schedule
from headrace.bidding.reserves import Reserves
from headrace.bidding.traits import Traits
from headrace.compiled import inlined, kernel


@dataclass(frozen=True)
class Trading:
    """All that a strategy is given."""

    fleets: Fleets
    outlook: Outlook
    outcome: Outcome
    water: Water
    reserves: Reserves | None
    """None where none are sold."""
    when: Callable[[int], str]
    """Names a period of the month."""
    curves: Curves | None = None
    """None where all offers are quantities."""
    traits: Sequence[Traits] = ()
    """[store]; empty if all are plain."""
    spread_mw: Floats | None = None
    """[path, period, point]: many equally likely outputs of wind and sun, in order, for stochastic offers."""
    lasting_h: float = 1.0
    """For how long a unit must be able to cover an error of theirs."""
    fading: float = 0.0
    """The share of such an error that is left a period later."""

    @property
    def is_plain(self) -> bool:
        """Whether the fast engine's quickest strategy honours all of it."""
        rich = any(own.is_rich(self.outlook.period_h) for own in self.traits)
        return not (rich or self.reserves or self.outlook.cost_per_mw2_h or self.spread_mw is not None)

    def with_own_line(self) -> "Trading":
        """A copy whose room for export `keep_line_free` may change, and whose wind and sun `hedge` may."""
        outlook = self.outlook._replace(
            export_mw=self.outlook.export_mw.copy(), renewable_mw=self.outlook.renewable_mw.copy()
        )
        return replace(self, outlook=outlook, outcome=self.outcome._replace(export_mw=self.outcome.export_mw.copy()))

    def work(self, trimmed: bool = False) -> Work:
        """Scratch space for it. If `trimmed`, kernels are compiled without the extras, unless it needs them."""
        cascade = bool((self.water.lakes["below"] >= 0).any())
        work = work_for(self.fleets, self.outlook, cascade, self.reserves.duration_h if self.reserves else None)
        return work._replace(extras=None) if trimmed and not self._needs_extras() else work

    def _needs_extras(self) -> bool:
        """Whether any day might have curves, a cap on cycles, a line to share, or a lake near its limits."""
        plants, stores, outlook = self.fleets.plants, self.fleets.stores, self.outlook
        room_mw = min(outlook.export_mw.min(initial=np.inf), outlook.import_mw.min(initial=np.inf))
        if self.curves or (stores["most_drawn_mwh"] < 0.5 * NO_LIMIT_MW).any():
            return True
        if room_mw < 0.5 * NO_LIMIT_MW and plants.shape[1] + stores.shape[1] > 1:
            return True
        lakes = self.water.lakes
        return bool((lakes["below"] >= 0).any()) or may_be_bounded(plants, lakes[:, self.water.first :])

    def walked(self, days: Callable[..., None], state: State, work: Work, own: Any = None) -> Schedule:
        """What `days`, which is `walk` with its two parts chosen, decides. They get `own`, or else `work`."""
        out, curves = empty_schedule(self.fleets, self.outlook), self.curves or blank_curves(np.zeros((0, 0)), False, 0)
        outlook = self.outlook._replace(price=self.outlook.price.copy()) if self.curves else self.outlook
        days(self.fleets, outlook, self.outcome, self.water, state, out, curves, work, own or work)
        return out


Strategy = Callable[[Trading, State], Schedule]
"""Offers and operates each day of a month. It moves the state on, spends the water and fills in reserves and curves."""


@kernel
def _auction(
    extras: bool | None,
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    state: State,
    out: Schedule,
    work: Work,
    curves: Curves,
    path: int,
    day: int,
) -> None:
    if extras is not None:
        write_curves(fleet, outlook, state, out, work, curves, path, day)
        clear(fleet, outlook, outcome, state, out, work, curves, path, day)


@inlined
def walk(
    plan: Callable[..., None],
    operate: Callable[..., None],
    fleets: Fleets,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    curves: Curves,
    work: Work,
    own: Any,
) -> None:
    """`plan` makes a day's offer and is not given the outcome; `operate` runs the day. `own` is theirs to use."""
    for path in range(outlook.price.shape[0]):
        fleet = Fleet(fleets.plants[path], fleets.stores[path])
        for day in range(len(outlook.day_start) - 1):
            for number in range(len(fleet.stores)):
                state.stored_mwh[path, number] *= 1.0 - fleet.stores[number]["self_discharge"]
            open_day(fleet, outlook, water, state, out, path, day, work.extras)
            plan(fleet, outlook, state, out, own, path, day)
            if len(curves.trust):
                _auction(work.extras, fleet, outlook, outcome, state, out, work, curves, path, day)
            operate(fleet, outlook, outcome, water, state, out, own, path, day)
            close_day(outlook, outcome, water, out, path, day)


def walking(plan: Callable[..., None], operate: Callable[..., None]) -> Callable[..., None]:
    """The walk with parts that are not compiled."""
    return partial(walk.py_func, plan, operate)  # type: ignore[attr-defined]
