"""Day-ahead forecasts of prices: exponential smoothing of earlier days, with a correction for each slot of the clock.

What wind and sun explain is taken out of the price before both, and put back from the day's own forecast of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.compiled import bundle, inlined, kernel
from headrace.forecasting.price_corrections import CLUES, fitted_weights, joining_weights
from headrace.futures.drawn_days import by_period, by_slot
from headrace.series.calendar import Days, weekday_of

_KINDS, _MONDAY, _FRIDAY = 3, 0, 4
_LEVEL_RATE, _SHAPE_RATE, _KIND_RATE, _OFFSET_RATE = 0.25, 0.2, 0.3, 0.15
_SLOW_RATE, _MISS_RATE, _LINK_RATE, _WEEKDAY_RATE = 0.05, 0.1, 0.01, 0.25
# How much of yesterday's departure from the usual level lasts for one day, and for two.
_LASTING = (0.6, 0.35)
# Tomorrow shares this much of what today departs from the smoother: once slot by slot, and once in the mean.
_CARRIED = 0.25
# A link with wind or sun counts only as far as its square is more than this many times its variance.
_DOUBT = 3.0
# An error counts up to this many usual misses, since a spike says little of the next day.
_SPIKE, _SETTLING_DAYS = 2.5, 7
# Wind and sun; and a day of a network's five-minute dispatches.
_MOST_SOURCES, _MOST_SLOTS = 2, 288

_LEARNT = np.dtype(
    [
        ("seen", np.int64, _KINDS),
        *((name, float) for name in ("level", "last_level", "slow_level", "last_price", "step")),
        # Of the whole price: the slow mean of the days, and their mean distance from it.
        *((name, float) for name in ("usual", "swing")),
        # The smoother's usual miss, and yesterday's mean error over the day and over its evening.
        *((name, float) for name in ("miss", "day_error", "evening_error")),
        ("kind_offset", float, _KINDS),
        # Sums over changes from one day to the next: output squared, output times price, and the square of that.
        *((name, float, _MOST_SOURCES) for name in ("spread", "product", "doubt")),
        *((name, float, _MOST_SLOTS) for name in ("shape", "slow_shape", "error", "yesterday", "smooth", "explained")),
        ("kind_shape", float, (_KINDS, _MOST_SLOTS)),
        ("weekday_error", float, (7, _MOST_SLOTS)),
        *((name, float, (_MOST_SOURCES, _MOST_SLOTS)) for name in ("usual_mw", "last_mw")),
    ]
)


class Expected(NamedTuple):
    """What is expected before each day."""

    price: Floats
    """[path, period]"""
    next_price: Floats
    """[path, period]: the same period a day later."""
    usual: Floats
    """[path, day]: the mean price of the days after that."""
    swing: Floats
    """[path, day]: how far a day's mean price tends to lie from the usual."""


@bundle
class _Tables(NamedTuple):
    """Days as [path, day, slot]."""

    weekday: Ints
    price: Floats
    given: Floats
    """A forecast that is used in place of the model's. It has no paths where there is none."""
    output_mw: Floats
    """With the source as its first axis."""
    forecast: Floats
    """With today and tomorrow as its first axis."""
    usual: Floats
    """[mean or swing, path, day]"""
    lessons: Floats
    """[day, clue, slot], and then the smoother's error and its usual miss. It has no days unless a fit needs it."""


class PriceForecaster:
    """A day's price is a level, a shape by the clock, and what weekdays, Saturdays and Sundays each add to it."""

    def __init__(self, paths: int, slots: int, corrected: bool = False) -> None:
        assert slots <= _MOST_SLOTS
        self._learnt = np.zeros(paths, _LEARNT)
        self._weights = joining_weights(slots) * corrected
        self._joining = self._weights[0].copy()

    def fit(self, dates: Ints, price: Floats, output_mw: Floats) -> None:
        """Choose the correction that would have done best on these days: [day, slot], and [source, day, slot]."""
        lessons = np.full((len(price), CLUES + 2, price.shape[1]), np.nan)
        self._pass(np.zeros(1, _LEARNT), weekday_of(dates), price[None], None, output_mw[:, None], lessons)
        self._weights = fitted_weights(lessons[:, :CLUES], lessons[:, CLUES], lessons[:, CLUES + 1, 0])

    def run(
        self, price: Floats, days: Days, output_mw: tuple[Floats, ...] = (), given: Floats | None = None
    ) -> Expected:
        """Forecast each day, then learn from it. `output_mw` are the day-ahead forecasts of wind and of sun.

        A day with a missing price is passed over. Before any day is seen the forecast is zero.
        """
        table = by_slot(price, days)
        outputs = np.array([by_slot(part, days) for part in output_mw]).reshape(-1, *table.shape)
        known = None if given is None else by_slot(given, days)
        lessons = np.zeros((0, 0, 0))
        made = self._pass(self._learnt, weekday_of(days.numbers), table, known, outputs, lessons)
        today = by_period(made.forecast[0], days) if given is None else given
        return Expected(today, by_period(made.forecast[1], days), *made.usual)

    def _pass(
        self, learnt: np.ndarray, weekday: Ints, price: Floats, given: Floats | None, output_mw: Floats, lessons: Floats
    ) -> _Tables:
        parts = (np.require(p, float, ["C", "W"]) for p in (price, price[:0] if given is None else given, output_mw))
        found = np.empty((2, *price.shape)), np.empty((2, *price.shape[:2]))
        tables = _Tables(weekday.astype(np.int64), next(parts), next(parts), next(parts), *found, lessons)
        _forecast_and_learn(learnt, self._weights, self._joining, tables)
        return tables


@inlined
def _kind_of(weekday: int) -> int:
    return max(weekday - _FRIDAY, 0)


@inlined
def _explain(own: Any, output_mw: Floats, path: int, day: int, slots: int) -> None:
    """What the day's unusual wind and sun should add to its price."""
    for slot in range(slots):
        own.explained[slot] = 0.0
    for source in range(len(output_mw)):
        product, today_mw = own.product[source], output_mw[source, path, day]
        if product < 0.0 and product * product > _DOUBT * own.doubt[source]:
            link = (product - _DOUBT * own.doubt[source] / product) / own.spread[source]
            for slot in range(slots):
                unusual_mw = today_mw[slot] - own.usual_mw[source, slot]
                own.explained[slot] += 0.0 if math.isnan(unusual_mw) else link * unusual_mw


@inlined
def _forecast(own: Any, weights: Floats, joining: Floats, tables: _Tables, path: int, day: int) -> None:
    weekday, today, tomorrow = tables.weekday[day], tables.forecast[0, path, day], tables.forecast[1, path, day]
    slots, kind, next_kind = len(today), _kind_of(weekday), _kind_of((weekday + 1) % 7)
    level = own.level + _LASTING[0] * (own.last_level - own.level) + own.kind_offset[kind]
    gap, slow = own.last_price - level - own.shape[0] - own.kind_shape[kind, 0], own.slow_level - own.level
    weekly = own.weekday_error[weekday]
    monday, friday = own.miss * (weekday == _MONDAY), own.miss * (weekday == _FRIDAY)
    for slot in range(slots):
        own.smooth[slot] = level + own.shape[slot] + own.kind_shape[kind, slot]
        today[slot] = own.smooth[slot] + own.explained[slot]
    # Few arrays in each loop, or it is not vectorised.
    for slot in range(slots):
        today[slot] += weights[0, slot] * gap + weights[1, slot] * own.error[slot] + weights[2, slot] * own.day_error
    for slot in range(slots):
        shaped = own.slow_shape[slot] - own.shape[slot]
        today[slot] += weights[3, slot] * own.evening_error + weights[4, slot] * slow + weights[5, slot] * shaped
    for slot in range(slots):
        today[slot] += weights[6, slot] * weekly[slot] + weights[7, slot] * monday + weights[8, slot] * friday
    for slot in range(slots if len(tables.lessons) else 0):
        shaped = own.slow_shape[slot] - own.shape[slot]
        error = tables.price[path, day, slot] - own.explained[slot] - own.smooth[slot]
        lesson = (
            gap,
            own.error[slot],
            own.day_error,
            own.evening_error,
            slow,
            shaped,
            weekly[slot],
            monday,
            friday,
            error,
            own.miss,
        )
        for clue in range(CLUES + 2):
            tables.lessons[day, clue, slot] = lesson[clue]
    if len(tables.given):
        today = tables.given[path, day]
    surprise = 0.0
    for slot in range(slots):
        surprise += today[slot] - own.smooth[slot]
    surprise /= slots
    if not own.seen[0] + own.seen[1] + own.seen[2]:
        # Tomorrow can only be taken to be like today.
        for slot in range(slots):
            tomorrow[slot] = today[slot]
        tables.usual[0, path, day], tables.usual[1, path, day] = surprise, 0.0
        return
    level = own.level + _LASTING[1] * (own.last_level - own.level) + own.kind_offset[next_kind] + _CARRIED * surprise
    for slot in range(slots):
        carried = _CARRIED * (today[slot] - own.smooth[slot])
        tomorrow[slot] = level + own.shape[slot] + own.kind_shape[next_kind, slot] + carried
    gap = today[slots - 1] + own.step - tomorrow[0]
    for slot in range(slots):
        tomorrow[slot] += joining[slot] * gap
    tables.usual[0, path, day], tables.usual[1, path, day] = own.usual, own.swing


@inlined
def _learn_links(own: Any, price: Floats, output_mw: Floats, path: int, day: int, seen: int) -> None:
    """From changes between days, which the slow drift of either series does not disturb."""
    rate = max(2 * _LINK_RATE, 1 / seen)
    for source in range(len(output_mw)):
        today_mw, last_mw, usual_mw = output_mw[source, path, day], own.last_mw[source], own.usual_mw[source]
        spread = product = 0.0
        for slot in range(len(price)):
            change_mw = today_mw[slot] - last_mw[slot]
            spread, product = spread + change_mw**2, product + change_mw * (price[slot] - own.yesterday[slot])
        if math.isnan(spread):
            continue
        if seen > 1:
            own.spread[source] = (1 - _LINK_RATE) * own.spread[source] + spread
            own.product[source] = (1 - _LINK_RATE) * own.product[source] + product
            own.doubt[source] = (1 - _LINK_RATE) ** 2 * own.doubt[source] + product**2
        for slot in range(len(price)):
            last_mw[slot] = today_mw[slot]
            usual_mw[slot] += rate * (today_mw[slot] - usual_mw[slot])


@inlined
def _learn(own: Any, robust: bool, tables: _Tables, path: int, day: int) -> None:
    price, kind, weekly = tables.price[path, day], _kind_of(tables.weekday[day]), own.weekday_error[tables.weekday[day]]
    slots, whole, mean, day_error, evening_error, miss = len(price), 0.0, 0.0, 0.0, 0.0, 0.0
    for slot in range(slots):
        whole, miss = whole + price[slot], miss + abs(price[slot] - own.explained[slot] - own.smooth[slot])
    if not math.isfinite(whole):
        return
    own.seen[kind] += 1
    seen = own.seen[0] + own.seen[1] + own.seen[2]
    # The first days count as a plain mean, so that the empty start is forgotten at once.
    plain, known = 1 / seen, 1.0 * (seen > 1)
    shape_rate, slow_rate, kind_rate = max(_SHAPE_RATE, plain), max(_SLOW_RATE, plain), 0.0
    own.miss += max(_MISS_RATE, plain) * (known * miss / slots - own.miss)
    most = _SPIKE * own.miss if robust and seen > _SETTLING_DAYS else np.inf
    for slot in range(slots):
        error = own.error[slot] = min(max(price[slot] - own.explained[slot] - own.smooth[slot], -most), most)
        mean, day_error = mean + own.smooth[slot] + error, day_error + error
        evening_error += error if 4 * slot >= 3 * slots else 0.0
    whole, mean = whole / slots, mean / slots
    own.day_error, own.evening_error = known * day_error / slots, known * 4 * evening_error / slots
    own.swing += slow_rate * (known * abs(whole - own.usual) - own.swing)
    own.usual += slow_rate * (whole - own.usual)
    step = price[0] - (own.yesterday[slots - 1] if known else price[slots - 1])
    own.step += slow_rate * (step - own.step)
    own.last_price = price[slots - 1] - own.explained[slots - 1] + own.step
    if kind and known:
        kind_rate = _KIND_RATE
        own.kind_offset[kind] += max(_OFFSET_RATE, 1 / (own.seen[kind] + 1)) * (
            mean - own.level - own.kind_offset[kind]
        )
    own.last_level = mean - own.kind_offset[kind]
    own.level += max(_LEVEL_RATE, plain) * (own.last_level - own.level)
    own.slow_level += slow_rate * (own.last_level - own.slow_level)
    _learn_links(own, price, tables.output_mw, path, day, seen)
    kind_shape = own.kind_shape[kind]
    for slot in range(slots):
        rest = own.smooth[slot] + own.error[slot]
        own.error[slot], own.yesterday[slot] = known * own.error[slot], price[slot]
        weekly[slot] += _WEEKDAY_RATE * (own.error[slot] - weekly[slot])
        kind_shape[slot] += kind_rate * (rest - mean - own.shape[slot] - kind_shape[slot])
        own.shape[slot] += shape_rate * (rest - mean - kind_shape[slot] - own.shape[slot])
        own.slow_shape[slot] += slow_rate * (rest - mean - kind_shape[slot] - own.slow_shape[slot])


@kernel
def _forecast_and_learn(learnt: np.ndarray, weights: Floats, joining: Floats, tables: _Tables) -> None:
    paths, days, slots = tables.price.shape
    for path in range(paths):
        for day in range(days):
            _explain(learnt[path], tables.output_mw, path, day, slots)
            _forecast(learnt[path], weights, joining, tables, path, day)
            _learn(learnt[path], joining[0] > 0.0, tables, path, day)
