"""One day of a study as a bidding problem. The day starts from the study's initial levels, with all units at rest."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.curves.writing import write_curves
from headrace.bidding.exact.engine import adopt_plan
from headrace.bidding.lakes.policy import open_day
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import empty_schedule
from headrace.bidding.tree.engine import TreeEngine
from headrace.bidding.tree.scenario_tree import Tree
from headrace.bidding.tree.two_stage import Day
from headrace.errors import InputError, located
from headrace.forecasting.renewables import forecast_from_past
from headrace.futures.history import PRICE, PRICE_FORECAST, Record
from headrace.futures.replay import Replay
from headrace.market.products import RESERVE_PRICES
from headrace.preparation.prepare import prepare
from headrace.series.calendar import Calendar, Days, time_text
from headrace.series.series import Series
from headrace.simulation.loop import connect
from headrace.simulation.models.composition import Composition
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import grid_limits_mw
from headrace.simulation.trading.curve_bidders import curves_for
from headrace.simulation.trading.desk import Desk
from headrace.simulation.trading.hourly_market import HourlyMarket
from headrace.simulation.trading.market_month import MarketMonth, Room
from headrace.study.assets.asset import place_of
from headrace.study.schema import Study, as_new

# What would otherwise be said of a long run, and does not apply to one day's tree.
_FOR_ONE_DAY = {
    "horizon.months": 1,
    "market.bidding": "stochastic",
    "market.operation": "joint",
    "solver.engine": "exact",
    "dispatch": {},
}


@dataclass(frozen=True)
class SingleDay:
    prepared: Prepared
    days: Days
    day: Day
    tree: Tree
    sites: list[tuple[float, Floats]]
    """Each site's capacity, and its [wind scenario, period]."""
    notes: list[str]
    warnings: list[str]
    curves: tuple[Floats, Floats] | None
    """The powers and costs, [unit, period, step], of the curves that a day-ahead run would offer."""


def single_day(study: Study, when: date) -> SingleDay:
    """From the record where it reaches the day before; else from path 0 of the study's futures, if it has any."""
    if study.network:
        raise InputError(f"{study.file.name}: a study with a network makes no offers on a tree; use headrace vpp")
    own = as_new(study).with_values(_FOR_ONE_DAY | {"horizon.start": f"{when.year:04}-{when.month:02}"})
    day = when.day - 1

    class UpToTheDay(Replay):
        """Needs no outcome of the day itself, and learns up to its start."""

        def __init__(self, record: Record, calendar: Calendar) -> None:
            self.record, self.calendar, self.notes, self.warnings = record, calendar, [], []

        def _learning_edges_s(self, month: int) -> Ints:
            edges_s = self.calendar.month(month).day_edges_s
            return super()._learning_edges_s(month) + edges_s[day] - edges_s[0]

    prepared = prepare(own.with_values({"monte_carlo.history": "replay"}), False, UpToTheDay)
    month = prepared.calendar.month(0)
    days = Days(month.first + day, 1, month.zone, month.period_s)
    _forecast_the_day(prepared, days)
    source = "Forecasts and scenarios rest on the record up to the end of the day before."
    if lack := _lacking(prepared, days):
        if study.monte_carlo.history == "replay":
            raise InputError(f"{study.file.name}: {lack}; choose another --day, or extend the record")
        prepared = prepare(own, False)
        source = f"The day is one of path 0 of the study's drawn futures, because {lack}."
    with located(study.file.name):
        return _problem(prepared, days, day, source)


def _forecast_the_day(prepared: Prepared, days: Days) -> None:
    """A forecast from a site's own past ends with its record. Carry it one day on."""
    for site in prepared.study.renewables:
        series, key = prepared.record.sites[site.name], f"{site.name}.forecast"
        actual, (start_s, end_s) = series[f"{site.name}.actual"], days.day_edges_s
        if site.forecast == "past" and not actual.is_constant and start_s <= actual.end_s[-1] < end_s:
            # No forecast reads its own day, so any value can fill it.
            edges_s = np.r_[actual.start_s, actual.end_s[-1]], np.r_[actual.end_s, end_s]
            longer = Series(*edges_s, np.r_[actual.values, 0.0], actual.label)
            series[key] = forecast_from_past(longer, days.zone, days.period_s, True)


def _lacking(prepared: Prepared, days: Days) -> str | None:
    """The first series that the day's offers need and the record does not have."""
    record, before = prepared.record, Days(days.first - 1, 1, days.zone, days.period_s)
    known = days if prepared.study.market.price_forecast == "perfect" else before
    needs = [(record.market.get(name), known) for name in (PRICE, *RESERVE_PRICES)]
    needs.append((record.market.get(PRICE_FORECAST), days))
    needs += [(sites[f"{name}.forecast"], days) for name, sites in record.sites.items()]
    for series, needed in needs:
        if series is not None and np.isnan(series.mean_over(needed.edges_s)).any():
            start, end, wanted = (time_text(s, days.zone) for s in (*series.span_s, needed.edges_s[0]))
            return f"{series.label} runs from {start} to {end}, and lacks all or part of {wanted[:10]}"
    return None


def _problem(prepared: Prepared, days: Days, day: int, source: str) -> SingleDay:
    study, seed = prepared.study, prepared.study.monte_carlo.seed
    portfolio, paths, lakes, ledger, _ = connect(prepared, Composition(prepared.models, seed, [0]))
    price_index, cost_index = ledger.open_month()
    equipment = portfolio.open_month(cost_index)
    paths.open_month(0, price_index)
    market, drivers = HourlyMarket(prepared, paths, [0]), dict(paths.hourly(0))
    for site in study.renewables:
        drivers[f"{site.name}.forecast"] = np.nan_to_num(drivers[f"{site.name}.forecast"])
    water = market.rivers.open_month(0, lakes, {}, equipment)
    prices = market.forecasts.prices(0, drivers)
    availability = equipment.with_sites({}, prepared.calendar.month(0).count)
    month = MarketMonth(0, prepared.calendar.month(0), drivers, prices, water, availability, equipment)
    room = Room(*(np.full(drivers[PRICE].shape, limit) for limit in grid_limits_mw(study.market)))
    (desk,) = market.desks
    trading = desk.trading(month, room, room)
    assert desk.scenarios is not None
    fleet, outlook = trading.fleets.on(0), trading.outlook._replace(price=np.nan_to_num(trading.outlook.price))
    out = empty_schedule(trading.fleets, outlook)
    for earlier in range(day):
        # These only show the forecasts of the last week to the water's value.
        open_day(fleet, outlook, water, desk.state, out, 0, earlier)
    _skip_days(water, month.days, day)
    open_day(fleet, outlook, water, desk.state, out, 0, day)
    for lake, today in zip(lakes, out.lake_day[0, :, day], strict=True):
        if np.isnan(water.lakes[0, lakes.index(lake)]["budget_hm3"] + today["later_mw"]):
            raise InputError(f"{place_of(lake.reservoir)}: the record lacks the month's flows; choose another --day")
    engine = TreeEngine(desk.exact, desk.scenarios.settings, operates_fast=False)
    work, curves = trading.work(), None
    problem = engine.day(fleet, outlook, desk.state, out, work, 0, day)
    if study.market.offers == "curve" and desk.bidder.units:
        today, steps = month.days.periods_of(day), curves_for(study, desk.bidder, trading.fleets, month)
        out.planned_mw[0, :, today], running, _ = desk.exact.solve(
            fleet, problem.terms, outlook, today.start, month.when
        )
        adopt_plan(fleet, outlook, out, running, 0, day)
        write_curves(fleet, outlook, desk.state, out, work, steps, 0, day)
        curves = steps.step_mw[0, :, today], steps.cost[0, :, today]
    desk.require_targets(replace(month, days=days))
    winds = desk.scenarios.winds(0, day)
    sites = [(site.capacity_mw, winds.output_mw[:, number]) for number, site in enumerate(study.renewables)]
    notes = [source, "The day starts from the study's initial levels, with every unit new, in service and at rest."]
    tree, warnings = desk.scenarios.tree(outlook, 0, day, winds), list(prepared.warnings)
    if study.contract:
        warnings.append("contract: the day is bid and valued on the market's prices, without the contracts")
    if study.maintenance is not None:
        warnings.append("maintenance: the day is bid with every unit in service")
    _describe(prepared, desk, tree, warnings)
    return SingleDay(prepared, days, problem, tree, sites, [*notes, *prepared.notes], warnings, curves)


def _skip_days(water: Water, days: Days, day: int) -> None:
    """The days before have used their share of the month's release, and shown the inflow."""
    for key in ("budget_hm3", "required_hm3"):
        water.lakes[key] *= 1 - day / days.count
    if day:
        seen = water.gain_hm3[:, :, days.day_start[day] - 1] / days.period_h
        water.lakes["last_gain"] = np.where(np.isnan(seen), water.lakes["last_gain"], seen)


def _describe(prepared: Prepared, desk: Desk, tree: Tree, warnings: list[str]) -> None:
    assert desk.scenarios is not None
    settings, market = desk.scenarios.settings, prepared.study.market
    certain = market.price_forecast == "perfect" or prepared.record.market[PRICE].is_constant
    if len(tree.price) < settings.price_scenarios and not certain:
        warnings.append(
            f"market.price: earlier days give only {len(tree.price)} of the {settings.price_scenarios} price "
            "scenarios, so the risk is understated"
        )
    for site, model in zip(desk.bidder.sites, desk.scenarios.models, strict=True):
        if model is None and settings.wind_model != "forecast" and site.forecast != "perfect":
            warnings.append(
                f"{place_of(site)}: the record shows too few errors to learn from, so its forecast is taken as certain"
            )
