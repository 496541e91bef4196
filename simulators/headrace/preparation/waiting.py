"""A guess at how long a run will take, from the study alone, so that it can be given before anything is read."""

from headrace.preparation.planning_futures import dispatched_futures
from headrace.simulation.trading.market_features import offers_on_tree
from headrace.study.machines import machines_of
from headrace.study.schema import Study

_LONG_S = 180.0
_MONTH_DAYS = 30.4


def long_wait(study: Study, path_months: int, workers: int = 1) -> str:
    """What to say of a run that will take over a few minutes; else nothing."""
    day_s, cures = _path_day(study)
    days = study.network.days_per_month if study.network and study.network.days_per_month else _MONTH_DAYS
    seconds = day_s * days * path_months / workers + _planning_s(study)
    if seconds < _LONG_S:
        return ""
    cures += ["fewer monte_carlo.paths or horizon.months", "more --workers"]
    return f"This run may take {_rough(seconds)}. To shorten it: {'; '.join(cures)}."


def long_planning(study: Study) -> str:
    """The same for choosing the dates of maintenance, which a check does too."""
    if (seconds := _planning_s(study)) < _LONG_S:
        return ""
    cure = "give each work its date" + ', or set solver.engine = "fast"' * (study.solver.engine == "exact")
    return f"Choosing the dates of maintenance may take {_rough(seconds)}. To shorten it: {cure}."


def _planning_s(study: Study) -> float:
    driven = {unit.name for unit in (*study.reservoir, *study.storage)}
    if not any(m.asset.name in driven and m.unit.days and not m.unit.start for m in machines_of(study)):
        return 0.0
    futures = dispatched_futures(study)
    return _path_day(study, planning=True)[0] * futures * _MONTH_DAYS * study.horizon.months


def _path_day(study: Study, planning: bool = False) -> tuple[float, list[str]]:
    """Seconds for a path-day on a common processor, to a factor of three or so; and what would cut them."""
    market, units = study.market, max(len(study.storage) + len(study.reservoir), 1)
    periods = 60 / (market.period_minutes or 60)
    if network := study.network:
        size = (3600 / network.dispatch_s(market)) ** 1.5 * max(len(study.assets), 3) / 6
        cures = [] if network.days_per_month or study.reservoir else ["network.days_per_month"]
        exact = study.solver.engine == "exact"
        cures += ['solver.engine = "fast"'] * exact
        if network.model != "stochastic":
            return (0.04 if exact or study.reservoir else 0.015) * size, cures
        size *= max(len(network.line), 9) / 9
        if not (exact or network.stochastic.needs_tree):
            return 0.08 * size, [*cures, 'network.model = "deterministic"']
        times = network.stochastic.failure_times or 24
        cures += ["fewer network.stochastic.failure_times"] * (times > 3)
        return (1.0 + 0.5 * times) * size, cures + ["no risk_weight"] * bool(network.stochastic.risk_weight)
    if market.bidding == "none":
        return 1e-6 * units, []
    rich = sum(bool(store.hydraulics or max(store.min_up_h, store.min_down_h) > 1) for store in study.storage)
    if offers_on_tree(study) and not planning:
        scenarios = market.stochastic.price_scenarios * market.stochastic.wind_scenarios
        cure = 'solver.engine = "fast", with no CVaR or curves; fewer scenarios in market.stochastic'
        return (0.5 + 0.004 * scenarios) * (units + 2 * rich) * periods, [cure]
    if study.solver.engine == "exact":
        covers = bool(study.renewables) and bool(getattr(market.imbalance, "beta", 1.0))
        return (0.01 * units + 0.05 * rich) * (15 * periods if covers else 1) * periods, ['solver.engine = "fast"']
    plain = not (rich or market.reserves or market.bidding == "stochastic")
    sharing = 8 if units > 1 and market.grid_limit_mw else 1
    return 1.5e-5 * units * periods * (sharing + (0 if plain else 6)), []


def _rough(seconds: float) -> str:
    name, size = next((n, s) for n, s in (("days", 86400), ("hours", 3600), ("minutes", 60)) if seconds >= 2 * s)
    return f"about {float(f'{seconds / size:.1g}'):,.0f} {name}"
