"""The profit that each unit would lose by a day out of service, in each of several futures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats
from headrace.futures.escalation import Escalated
from headrace.futures.history import PRICE
from headrace.planning.maintenance import hourly_profit
from headrace.preparation.planning_futures import dispatched_futures
from headrace.series.calendar import HOUR_S, YEAR_MONTHS, Days
from headrace.simulation.loop import simulate_block
from headrace.simulation.money.stream_models import READINESS_PRICE
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import Sales, grid_limits_mw
from headrace.simulation.trading.market_features import offers_on_tree
from headrace.study.assets.renewables import Renewable
from headrace.study.assets.storage import Storage
from headrace.study.machines import Machine

_WORK_HOURS = (8, 18)
_PATHS_A_BLOCK = 50


@dataclass(frozen=True)
class DailyLosses:
    loss: dict[str, Floats]
    """[future, day], by unit. Units that are alike share one array. The exact engine values hydro and
    storage on only the first few futures."""
    windy_chance: dict[str, Floats]
    """[day], by wind farm: the share of futures that are too windy for work."""


def daily_losses(
    prepared: Prepared,
    machines: Sequence[Machine],
    numbers: Sequence[int],
    likely_mw: Mapping[str, Floats],
    max_wind_ms: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> DailyLosses:
    """One pass over the periods for each kind of unit. `likely_mw` holds equally likely outputs of synthetic wind."""
    kinds: dict[object, Machine] = {}
    first_alike = {machine.name: kinds.setdefault(_kind(machine), machine) for machine in machines}
    shape = (len(numbers), prepared.calendar.days.count)
    loss: dict[str, Floats] = {machine.name: np.zeros(shape) for machine in kinds.values()}
    sites = {m.asset.name for m in machines if max_wind_ms and f"{m.asset.name}.speed" in prepared.record.hourly}
    top_ms: dict[str, Floats] = {site: np.zeros(shape) for site in sorted(sites)}
    weather = [machine for machine in kinds.values() if isinstance(machine.asset, Renewable)]
    driven = [machine for machine in kinds.values() if not isinstance(machine.asset, Renewable)]
    dispatched = numbers[: dispatched_futures(prepared.study, len(numbers))]
    loss |= {machine.name: loss[machine.name][: len(dispatched)] for machine in driven}
    luck: dict[str, Floats] = {
        machine.name: np.zeros(shape[1]) for machine in weather if machine.asset.name in likely_mw
    }
    for first in range(0, len(numbers), _PATHS_A_BLOCK):
        rows = slice(first, first + _PATHS_A_BLOCK)
        if weather:
            _by_weather(prepared, weather, numbers[rows], rows, likely_mw, loss, luck, top_ms)
        if driven and dispatched[rows]:
            _by_dispatch(prepared, driven, dispatched[rows], rows, loss)
        if prepared.streams.ready_mw:
            _add_readiness(prepared, list(kinds.values()), numbers[rows], rows, loss)
        progress(min(rows.stop, len(numbers)), len(numbers))
    # Synthetic wind is the same on every day, so no day may be preferred for the luck of its draws.
    for name, total in luck.items():
        loss[name] -= total / len(numbers)
    chances = {site: (speed_ms > (max_wind_ms or 0)).mean(axis=0) for site, speed_ms in top_ms.items()}
    chances |= {site: np.full(shape[1], chances[site].mean()) for site in chances.keys() & likely_mw.keys()}
    return DailyLosses({name: loss[alike.name] for name, alike in first_alike.items()}, chances)


def _kind(machine: Machine) -> tuple[object, ...]:
    return machine.asset.name, machine.share, machine.unit.cost_curve, machine.unit.min_mw, machine.unit.must_run


def _columns(prepared: Prepared, days: Days) -> slice:
    first = days.first - prepared.calendar.month(0).first
    return slice(first, first + days.count)


def _by_day(hourly: Floats, days: Days) -> Floats:
    return np.add.reduceat(hourly, days.day_start[:-1], axis=-1) * days.period_h


def _by_weather(
    prepared: Prepared,
    machines: Sequence[Machine],
    numbers: Sequence[int],
    rows: slice,
    likely_mw: Mapping[str, Floats],
    loss: dict[str, Floats],
    luck: dict[str, Floats],
    top_ms: dict[str, Floats],
) -> None:
    study = prepared.study
    paths = prepared.history.paths(study.monte_carlo.seed, numbers)
    if study.finance.price_escalation:
        paths = Escalated(paths, prepared.record.market, study.finance.price_escalation)
    export_mw = grid_limits_mw(study.market)[0]
    for month in range(prepared.calendar.months):
        days, drivers = prepared.calendar.month(month), paths.hourly(month)
        columns, price = _columns(prepared, days), drivers[PRICE]
        spare_mw = export_mw - np.sum([drivers[f"{site.name}.actual"] for site in study.renewables], axis=0)
        for machine in machines:
            site_mw = drivers[f"{machine.asset.name}.actual"]
            daily = loss[machine.name][rows, columns] = _by_day(_earned(machine, price, site_mw, spare_mw), days)
            if machine.name in luck:
                outputs_mw = likely_mw[machine.asset.name]
                usual = np.mean([_earned(machine, price, mw, spare_mw + site_mw - mw) for mw in outputs_mw], axis=0)
                luck[machine.name][columns] += (daily - _by_day(usual, days)).sum(axis=0)
        hour = days.slot * days.period_s // HOUR_S
        for site, speed_ms in top_ms.items():
            working_ms = drivers[f"{site}.speed"] * ((hour >= _WORK_HOURS[0]) & (hour < _WORK_HOURS[1]))
            speed_ms[rows, columns] = np.maximum.reduceat(working_ms, days.day_start[:-1], axis=1)


def _earned(machine: Machine, price: Floats, site_mw: Floats, spare_mw: Floats) -> Floats:
    """Output that the connection could not have taken anyway is no loss."""
    unit, available_mw = machine.unit, np.maximum(machine.share * site_mw + np.minimum(spare_mw, 0.0), 0.0)
    return hourly_profit(price, available_mw, unit.cost_curve or (0.0, 0.0, 0.0), unit.min_mw, unit.must_run)


def _by_dispatch(
    prepared: Prepared, machines: Sequence[Machine], numbers: Sequence[int], rows: slice, loss: dict[str, Floats]
) -> None:
    """Run the loop with nothing out, and value each unit's part in what it did."""

    def value(month: int, sales: Sales) -> None:
        days = prepared.calendar.month(month)
        for machine in machines:
            by_day = _store_loss if isinstance(machine.asset, Storage) else _plant_loss
            loss[machine.name][rows, _columns(prepared, days)] = by_day(machine, sales, days)

    if offers_on_tree(prepared.study):
        # Trees would take hours, and the cheapest days are much the same on the plain plan.
        prepared = replace(prepared, study=prepared.study.with_values({"market.bidding": "day_ahead"}))
    simulate_block(prepared, numbers, detailed=-1, on_sales=value)


def _add_readiness(
    prepared: Prepared, machines: Sequence[Machine], numbers: Sequence[int], rows: slice, loss: dict[str, Floats]
) -> None:
    study = prepared.study
    paths = prepared.history.paths(study.monte_carlo.seed, numbers)
    for month in range(prepared.calendar.months):
        days, index = prepared.calendar.month(month), (1 + study.finance.price_escalation) ** (month / YEAR_MONTHS)
        per_mw = np.outer(paths.flow_m3s(READINESS_PRICE, month) * index, np.diff(days.day_edges_s) / HOUR_S)
        for machine in machines:
            daily = loss[machine.name][rows, _columns(prepared, days)]
            daily += machine.share * prepared.streams.ready_mw.get(machine.asset.name, 0.0) * per_mw[: len(daily)]


def _store_loss(machine: Machine, sales: Sales, days: Days) -> Floats:
    """The unit's share of the day's margin. Energy carried over midnight is worth what the month pumps at."""
    store, price = machine.asset, sales.periods["price"]
    assert isinstance(store, Storage)
    power_mw = sales.periods[f"{store.name}.power_mw"]
    made_mw, taken_mw = np.maximum(power_mw, 0.0), np.maximum(-power_mw, 0.0)
    bill = (price + store.pump_cost_per_mwh) * taken_mw
    added_mw = taken_mw * store.pump_efficiency
    worth = bill.sum(axis=1, keepdims=True) / np.maximum(added_mw.sum(axis=1, keepdims=True), 1e-9)
    kept = worth * (added_mw - made_mw / store.generate_efficiency)
    margin = _by_day((price - store.generate_cost_per_mwh) * made_mw - bill + kept, days)
    busy = _by_day(np.abs(power_mw), days)
    starts = sales.columns[f"{store.name}.start_cost"][:, None] * busy / np.maximum(busy.sum(axis=1)[:, None], 1e-9)
    return machine.share * (margin - starts)


def _plant_loss(machine: Machine, sales: Sales, days: Days) -> Floats:
    """What the other units cannot make is kept for the month's best spare hours, unless the lake spills."""
    name, price = machine.asset.name, sales.periods["price"]
    power_mw, capacity_mw = sales.periods[f"{name}.power_mw"], machine.capacity_mw / machine.share
    displaced_mw = np.maximum(power_mw - (capacity_mw - machine.capacity_mw), 0.0)
    full_periods = np.rint(power_mw.sum(axis=1) / capacity_mw).astype(int).clip(0, days.periods - 1)
    marginal = -np.take_along_axis(np.sort(-price, axis=1), full_periods[:, None], axis=1)
    spills = sales.columns[f"{name}.spill_hm3"][:, None] > 1e-6
    return _by_day(displaced_mw * (price - np.where(spills, 0.0, np.maximum(marginal, 0.0))), days)
