"""What the report shows of a run's futures and models. It is kept in the summary, since `results` never simulates."""

from dataclasses import asdict
from typing import Any

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.dynamics.outline import outline
from headrace.dynamics.sketch import sketch_of
from headrace.futures.drawn_days import DayPool
from headrace.futures.history import PRICE, Paths
from headrace.results.report.run.forecast_parts import FORECASTS
from headrace.series.calendar import CLOCK_DAY_S, HOUR_S, YEAR_MONTHS, Calendar, clock_s, day_text, month_of
from headrace.series.series import Series
from headrace.simulation.models.study_models import OWNERS
from headrace.simulation.money.owners import has_owners
from headrace.simulation.prepared import Prepared
from headrace.study.assets.asset import place_of

_FEW_PATHS, _MOST_PATHS = 24, 100
_FORECAST_DAYS = 14
_MOST_MONTHS = 10 * YEAR_MONTHS


def exhibits(prepared: Prepared) -> dict[str, Any]:
    models, study = prepared.models, prepared.study
    # Water is in transit only between dams, so a lone dam's diagram is that of its lake.
    lake = None if any(reservoir.downstream for reservoir in study.reservoir) else "storage_hm3"
    used: dict[str, str | None] = {"reservoir": lake, "ledger": None} if study.reservoir else {"ledger": None}
    if has_owners(study, models):
        used[OWNERS] = None
    bundled = {
        kind: asdict(outline(sketch_of(models.bundled[kind]), stock))
        for kind, stock in used.items()
        if kind not in models.replacements
    }
    return {"bundled_models": bundled, "futures": [] if study.monte_carlo.history == "replay" else _futures(prepared)}


def anfis_findings(prepared: Prepared) -> dict[str, Any]:
    """For each plant that ANFIS really forecasts, the last whole days of its record."""
    found, period_s = {}, prepared.calendar.period_s
    for plant in prepared.study.pv:
        if not prepared.series.get(f"{place_of(plant)}: forecast", "").startswith("ANFIS") or not plant.capacity_mw:
            continue
        own = {part: prepared.record.sites[plant.name][f"{plant.name}.{part}"] for part in ("actual", "forecast")}
        pool = DayPool.of(own, prepared.calendar.zone, period_s)
        days = np.flatnonzero(pool.usable)[-_FORECAST_DAYS:]
        actual_mw, forecast_mw = (pool.tables[part][days].ravel() for part in own)
        if (errors_mw := (actual_mw - forecast_mw)[actual_mw + forecast_mw > 0]).size:
            found[plant.name] = {
                "first_day": day_text(pool.days.first + int(days[0])),
                "period_h": period_s / HOUR_S,
                "error_share": float(np.sqrt(np.mean(errors_mw**2)) / plant.capacity_mw),
                "actual_mw": [float(f"{mw:.4g}") for mw in actual_mw],
                "forecast_mw": [float(f"{mw:.4g}") for mw in forecast_mw],
            }
    return {FORECASTS: found} if found else {}


def _futures(prepared: Prepared) -> list[dict[str, Any]]:
    """Price and inflows by calendar month, and the price by hour, in the record and on the first paths."""
    study, calendar, record = prepared.study, prepared.calendar, prepared.record
    months = np.arange(min(calendar.months, _MOST_MONTHS))
    # A long horizon sees each calendar month many times on one path.
    count = min(_FEW_PATHS * _MOST_MONTHS // len(months), _MOST_PATHS)
    paths = prepared.history.paths(study.monte_carlo.seed, range(count))
    seasons = (calendar.first_month + months) % YEAR_MONTHS + 1
    price = record.market[PRICE]
    inflows = {name: record.flows[name] for name in (f"{lake.name}.inflow" for lake in study.reservoir)}
    found = []
    for name, series in ({PRICE: price} | inflows).items():
        if series.is_constant:
            continue
        first, means = series.monthly_means(calendar.zone)
        drawn = [paths.mean_price(m) if name == PRICE else paths.flow_m3s(name, m) for m in months.tolist()]
        past = (first + np.arange(len(means))) % YEAR_MONTHS + 1, means
        found.append(_beside(name, "month", past, (np.repeat(seasons, count), np.concatenate(drawn))))
    if study.market.bidding != "none" and np.median(price.end_s - price.start_s) <= HOUR_S:
        few = paths if count == _FEW_PATHS else prepared.history.paths(study.monte_carlo.seed, range(_FEW_PATHS))
        found.append(_beside(PRICE, "hour", _past_hours(price, calendar, seasons), _drawn_hours(few, calendar)))
    return found


def _past_hours(price: Series, calendar: Calendar, seasons: Ints) -> tuple[Ints, Floats]:
    """Only the horizon's calendar months, or a summer's study would be held against the winter's prices too."""
    start_s, end_s = price.span_s
    edges_s = np.arange(start_s, end_s + 1, calendar.period_s)
    day, second = np.divmod(clock_s(edges_s[:-1], calendar.zone), CLOCK_DAY_S)
    kept = np.isin(month_of(day) % YEAR_MONTHS + 1, seasons)
    return second[kept] // HOUR_S, price.mean_over(edges_s)[kept]


def _drawn_hours(paths: Paths, calendar: Calendar) -> tuple[Ints, Floats]:
    months = range(min(calendar.months, YEAR_MONTHS))
    hours = np.concatenate([calendar.month(month).slot for month in months]) * calendar.period_s // HOUR_S
    prices = np.concatenate([paths.hourly(month)[PRICE] for month in months], axis=1)
    return np.tile(hours, len(prices)), prices.ravel()


def _beside(name: str, by: str, record: tuple[Ints, Floats], futures: tuple[Ints, Floats]) -> dict[str, Any]:
    """Each side is its values, and the month or hour of each."""
    found: dict[str, Any] = {"series": name, "by": by}
    for side, (places, values) in (("record", record), ("futures", futures)):
        known = np.isfinite(values)
        groups = {place: values[known & (places == place)] for place in np.unique(places[known]).tolist()}
        figures = [(group.mean(), *np.quantile(group, [0.1, 0.9])) for group in groups.values()]
        rounded = {key: [float(f"{row[k]:.5g}") for row in figures] for k, key in enumerate(("mean", "q10", "q90"))}
        found[side] = {"at": list(groups), **rounded}
    return found
