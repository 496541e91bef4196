"""Planned and forced outages, as each asset's daily share of power."""

from collections.abc import Mapping, Sequence

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.randomness import stream
from headrace.series.calendar import Calendar, Days
from headrace.study.machines import Machine, machines_of
from headrace.study.schema import Study
from headrace.study.sections.maintenance import Unit

_SPELLS_A_DRAW = 128

Availability = Mapping[str, tuple[Floats, Floats]]
"""By asset, as `Shares`. An asset that is not named is all there."""


class Shares(tuple[Floats, Floats]):
    """[path, day]: the share of an asset's power that each day's offer expects, and the share that is there."""

    planned: Floats
    """What planned work alone leaves. Only this is known of later days: the other two hold failures yet to come."""


def planned_share(shares: tuple[Floats, Floats]) -> Floats:
    """[path, day]: what may be assumed of a day before its offer is due."""
    return shares.planned if isinstance(shares, Shares) else shares[0]


def failures_per_day(unit: Unit) -> float:
    """While it is up."""
    return 1 / unit.repair_days * unit.forced_outage_rate / (1 - unit.forced_outage_rate)


def forced_spells(unit: Unit, random: np.random.Generator, days: int) -> Ints:
    """Rows of a failure's first day and the day after its last, from a chain that is either up or down each day.

    The chain starts in its steady state on the day before day 0. A longer horizon only adds rows.
    """
    repair, failure = 1 / unit.repair_days, failures_per_day(unit)
    starts_down = random.random() < unit.forced_outage_rate
    with np.errstate(divide="ignore"):
        decay = np.log1p(-np.minimum([failure, repair], 1.0))
    lengths = np.zeros((0, 2))
    while lengths.sum() <= days:
        drawn = 1 + np.floor(np.log1p(-random.random((_SPELLS_A_DRAW, 2))) / decay).clip(max=1e9)
        if starts_down and not len(lengths):
            drawn[0, 0] = 0
        lengths = np.vstack([lengths, drawn])
    spells = lengths.cumsum().astype(np.int64).reshape(-1, 2) - 1
    return spells[spells[:, 0] < days]


class UnitHistory:
    """One unit's forced outages on one path, by the period. Each is moved on by a random part of a day."""

    def __init__(self, machine: Machine, seed: int, path: int, horizon: Days) -> None:
        spells = forced_spells(machine.unit, stream(seed, path, f"{machine.name}.forced outages"), horizon.count)
        self.was_out = bool((spells[:, 0] < 0).any())
        """As the horizon starts."""
        late = stream(seed, path, f"{machine.name}.time of failure").random((len(spells), 1))
        self._spells = horizon.first + spells + late

    def out(self, days: Days) -> Bools:
        """[period]"""
        middle = (np.arange(days.periods) + 0.5 - days.day_start[days.day]) / np.diff(days.day_start)[days.day]
        return np.searchsorted(self._spells.ravel(), days.first + days.day + middle) % 2 == 1


class Outages:
    """The outages of a block of paths. `planned` holds each unit's days of work over the horizon."""

    def __init__(self, study: Study, calendar: Calendar, planned: Mapping[str, Bools], numbers: Sequence[int]) -> None:
        self.calendar, self.count = calendar, len(numbers)
        self._fleets: dict[str, _Fleet] = {}
        machines = machines_of(study)
        for name in dict.fromkeys(machine.asset.name for machine in machines):
            own = [machine for machine in machines if machine.asset.name == name]
            self._fleets[name] = _Fleet(own, planned, study.monte_carlo.seed, numbers, calendar.days.count)

    def month(self, index: int) -> dict[str, tuple[Floats, Floats]]:
        days = self.calendar.month(index)
        first = days.first - self.calendar.month(0).first
        return {name: fleet.shares(first, days.count) for name, fleet in self._fleets.items()}


class _Fleet:
    """The units of one asset."""

    def __init__(
        self, machines: Sequence[Machine], planned: Mapping[str, Bools], seed: int, numbers: Sequence[int], days: int
    ) -> None:
        self.count, self.share = len(numbers), np.array([machine.share for machine in machines])
        self.at_work = np.array([planned.get(machine.name, np.zeros(days, dtype=bool)) for machine in machines])
        found = [np.zeros((0, 4), dtype=np.int32)]
        for place, machine in enumerate(machines):
            for row, path in enumerate(numbers if machine.unit.forced_outage_rate else ()):
                spells = forced_spells(machine.unit, stream(seed, path, f"{machine.name}.forced outages"), days)
                found.append(np.column_stack([np.tile((place, row), (len(spells), 1)), spells]).astype(np.int32))
        self.unit, self.row, self.start, self.end = np.vstack(found).T.copy()

    def shares(self, first: int, count: int) -> Shares:
        at_work = self.at_work[:, first : first + count]
        planned = np.tile(1 - (self.share[:, None] * at_work).sum(axis=0), (self.count, 1))
        now = np.flatnonzero((self.start < first + count) & (self.end > first))
        day, unit = first + np.arange(count), self.unit[now]
        start, end = self.start[now, None], self.end[now, None]
        # A unit that fails during its planned work is out only once.
        lost = self.share[unit, None] * (~at_work[unit] & (day < end))
        declared, actual = planned.copy(), planned.copy()
        np.subtract.at(declared, self.row[now], lost * (day > start))
        np.subtract.at(actual, self.row[now], lost * (day >= start))
        shares = Shares((_tidy(declared), _tidy(actual)))
        shares.planned = _tidy(planned)
        return shares


def _tidy(share: Floats) -> Floats:
    """An asset with all of its units out has nothing, and not a rounding error."""
    return np.where(share > 1e-9, share, 0.0)
