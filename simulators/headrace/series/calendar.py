"""Months, local days and market periods, with their true lengths."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from headrace.arrays import Ints
from headrace.errors import InputError

HOUR_S = 3600
# One turn of the clock's face. A local day may be longer or shorter.
CLOCK_DAY_S = 24 * HOUR_S
WEEK_DAYS = 7
YEAR_MONTHS = 12
_EPOCH = date(1970, 1, 1)


def month_number(text: str) -> int:
    """Months since January 1970, of a month written "2025-01"."""
    return int(np.datetime64(text, "M").astype(np.int64))


def month_text(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


def first_day(month: int) -> int:
    """Days since 1 January 1970, of a month's first day."""
    return int(np.datetime64(int(month), "M").astype("datetime64[D]").astype(np.int64))


def day_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def month_of(days: Ints) -> Ints:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def weekday_of(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + _EPOCH.weekday()) % WEEK_DAYS


def midnights_s(days: Ints, zone: str) -> Ints:
    """The instant at which each local day starts, in seconds since 1970 UTC."""
    tzinfo, origin = ZoneInfo(zone), datetime(1970, 1, 1)
    starts = [(origin + timedelta(days=day)).replace(tzinfo=tzinfo).timestamp() for day in days.tolist()]
    return np.array(starts, dtype=np.int64)


def local_times(instants_s: Ints, zone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(instants_s).astype("datetime64[s]"), tz="UTC").tz_convert(zone)


def clock_s(instants_s: Ints, zone: str) -> Ints:
    """What the local clock shows at each instant, in seconds since it showed 1970."""
    return local_times(instants_s, zone).tz_localize(None).as_unit("s").to_numpy().astype(np.int64)


def time_text(instant_s: int, zone: str) -> str:
    # On Windows, `fromtimestamp` fails before 1970.
    instant = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(instant_s))
    return instant.astimezone(ZoneInfo(zone)).strftime("%Y-%m-%d %H:%M")


@dataclass(frozen=True)
class Days:
    """A run of whole local days, cut into market periods."""

    first: int
    """Days since 1 January 1970."""
    count: int
    zone: str
    period_s: int

    @property
    def period_h(self) -> float:
        return self.period_s / HOUR_S

    @property
    def slots_per_day(self) -> int:
        """Periods on the clock's face."""
        return CLOCK_DAY_S // self.period_s

    @property
    def periods(self) -> int:
        return int(self.day_start[-1])

    @property
    def hours(self) -> float:
        return float(self.day_edges_s[-1] - self.day_edges_s[0]) / HOUR_S

    @cached_property
    def numbers(self) -> Ints:
        return np.arange(self.first, self.first + self.count)

    @cached_property
    def day_edges_s(self) -> Ints:
        return midnights_s(np.arange(self.first, self.first + self.count + 1), self.zone)

    @cached_property
    def day_start(self) -> Ints:
        """Each day's first period, and last of all the number of periods."""
        start, rest = np.divmod(self.day_edges_s - self.day_edges_s[0], self.period_s)
        if rest.any():
            day = day_text(self.first + int(np.flatnonzero(rest)[0]) - 1)
            raise InputError(
                f"{day} in {self.zone} is not a whole number of market periods; "
                "set market.period_minutes = 15, or a horizon.timezone without that clock change"
            )
        return start

    @property
    def edges_s(self) -> Ints:
        return self.day_edges_s[0] + self.period_s * np.arange(self.periods + 1)

    @cached_property
    def day(self) -> Ints:
        """Each period's day, counted from the first."""
        return np.repeat(np.arange(self.count, dtype=np.int32), np.diff(self.day_start))

    @cached_property
    def slot(self) -> Ints:
        """Each period's place on the clock's face. A clock change skips or repeats some."""
        if (np.diff(self.day_start) == self.slots_per_day).all():
            return np.tile(np.arange(self.slots_per_day, dtype=np.int32), self.count)
        return (clock_s(self.edges_s[:-1], self.zone) % CLOCK_DAY_S // self.period_s).astype(np.int32)

    def periods_of(self, day: int) -> slice:
        return slice(int(self.day_start[day]), int(self.day_start[day + 1]))


@lru_cache(maxsize=2048)
def days_of_month(month: int, zone: str, period_s: int) -> Days:
    return Days(first_day(month), first_day(month + 1) - first_day(month), zone, period_s)


@dataclass(frozen=True)
class Calendar:
    """A study's horizon."""

    first_month: int
    """Months since January 1970."""
    months: int
    zone: str
    period_s: int

    def month(self, index: int) -> Days:
        """The days of the horizon's month `index`; a negative one lies before the horizon."""
        return days_of_month(self.first_month + index, self.zone, self.period_s)

    def label(self, index: int) -> str:
        return month_text(self.first_month + index)

    @property
    def month_edges_s(self) -> Ints:
        return month_edges_s(self.first_month, self.months, self.zone)

    @property
    def days(self) -> Days:
        first = first_day(self.first_month)
        return Days(first, first_day(self.first_month + self.months) - first, self.zone, self.period_s)


def month_edges_s(first_month: int, months: int, zone: str) -> Ints:
    return midnights_s(np.array([first_day(first_month + index) for index in range(months + 1)]), zone)


def day_as_text(day: object) -> str:
    """A user's day, which may be a date or a timestamp. Empty for None."""
    return "" if day is None else day.strftime("%Y-%m-%d") if hasattr(day, "strftime") else str(day)
