"""The one loop: month by month, for a block of paths at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.audit import AuditedDay
from headrace.futures.scaled import Scaled
from headrace.simulation.assets.portfolio import Portfolio
from headrace.simulation.balances import check_balances
from headrace.simulation.models.composition import Composition
from headrace.simulation.money.contracts import Contracts
from headrace.simulation.money.ledger import Ledger
from headrace.simulation.money.owners import Owners, owners_of
from headrace.simulation.money.purchases import book_purchases
from headrace.simulation.money.starts import Starts
from headrace.simulation.money.streams import Streams
from headrace.simulation.outages import Outages
from headrace.simulation.prepared import Prepared
from headrace.simulation.sales import FIRST_CHARGE, Sales
from headrace.simulation.trading.hindsight import Hindsight
from headrace.simulation.trading.hourly_market import HourlyMarket
from headrace.simulation.trading.monthly_market import MonthlyMarket
from headrace.simulation.trading.moved_prices import MovedPrices
from headrace.simulation.trading.network_market import NetworkMarket
from headrace.simulation.water.reservoirs import Lake, lakes_of


@dataclass(frozen=True)
class Block:
    numbers: Sequence[int]
    columns: dict[str, Floats]
    """[path, month]"""
    periods: dict[str, Floats]
    """[period] of the detailed path; empty if that is in another block."""
    audited: list[AuditedDay]
    warnings: list[str]
    hindsight: Mapping[str, Any]
    """Empty unless it was asked for, and path 0 is in the block."""


def connect(
    prepared: Prepared, models: Composition
) -> tuple[Portfolio, MovedPrices, list[Lake], Ledger, Owners | None]:
    """Each part of a block that has stock-and-flow models, joined to the study's own."""
    portfolio = Portfolio(prepared, models)
    futures = prepared.history.paths(models.seed, models.numbers)
    paths = MovedPrices(Scaled(futures, prepared.sizes) if prepared.sizes else futures, prepared, portfolio, models)
    parts = portfolio, paths, lakes_of(prepared, paths, models), Ledger(prepared, models), owners_of(prepared, models)
    models.require_connected()
    return parts


def simulate_block(
    prepared: Prepared,
    numbers: Sequence[int],
    detailed: int = 0,
    on_month: Callable[[], None] = lambda: None,
    on_sales: Callable[[int, Sales], None] = lambda month, sales: None,
    models: Composition | None = None,
    in_hindsight: bool = False,
) -> Block:
    """Run the paths with these numbers. The path numbered `detailed` keeps every market period."""
    study, count = prepared.study, len(numbers)
    models = models or Composition(prepared.models, study.monte_carlo.seed, numbers)
    portfolio, paths, lakes, ledger, owners = connect(prepared, models)
    kind = NetworkMarket if study.network else MonthlyMarket if study.market.bidding == "none" else HourlyMarket
    market: NetworkMarket | MonthlyMarket | HourlyMarket = kind(prepared, paths, numbers)
    hindsight = None
    if in_hindsight and 0 in numbers and isinstance(market, HourlyMarket):
        hindsight = market.hindsight = Hindsight(prepared, numbers.index(0))
    starts, streams = Starts(study, numbers), Streams(prepared, paths, numbers)
    contracts = Contracts(prepared.studies)
    outages = Outages(study, prepared.calendar, prepared.planned_outages, numbers)
    columns: dict[str, Floats] = {}
    periods: dict[str, list[Floats]] = {}
    for month in range(prepared.calendar.months):
        days, (price_index, cost_index) = prepared.calendar.month(month), ledger.open_month()
        equipment, availability = portfolio.open_month(cost_index), outages.month(month)
        paths.open_month(month, price_index)
        sales = market.month(month, lakes, equipment.with_sites(availability, days.count), equipment)
        contracts.book(month, sales, days.period_h, equipment.power_mw)
        book_purchases(study, sales, days.period_h)
        starts.book(month, sales, equipment)
        streams.book(month, sales, availability, equipment)
        models.observe(sales.columns)
        portfolio.close_month(equipment, sales)
        paths.close_month()
        on_sales(month, sales)
        accounts = ledger.close_month(sales.money)
        if owners:
            accounts |= owners.close_month(accounts)
        for key, values in models.close_month(accounts | dict(sorted(sales.columns.items()))).items():
            if key not in columns:
                columns[key] = np.zeros((count, prepared.calendar.months))
            columns[key][:, month] = values
        if detailed in numbers:
            for key, values in sales.periods.items():
                periods.setdefault(key, []).append(values[numbers.index(detailed)].copy())
        on_month()
    check_balances(prepared, numbers, columns)
    columns = {key: values for key, values in columns.items() if not key.endswith(FIRST_CHARGE)}
    detail = {key: np.concatenate(parts) for key, parts in periods.items()}
    warnings = [*models.idle_edits(), *models.floor_warnings()]
    warnings += market.warnings if isinstance(market, HourlyMarket) else []
    if np.any(columns.get("unproven_gap", 0.0)):
        warnings.append("some days' offers were stopped at market.stochastic.time_limit_s; see the column unproven_gap")
    return Block(numbers, columns, detail, market.audited, warnings, hindsight.finding() if hindsight else {})
