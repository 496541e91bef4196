"""Everything that is read, checked and fitted once, before any path runs."""

from headrace.errors import located
from headrace.futures.history import History
from headrace.futures.replay import Replay
from headrace.futures.resampling import Assumptions, Resampling
from headrace.network.notices import run_notes, run_warnings
from headrace.network.reading import read_grid
from headrace.preparation.drivers import read_record
from headrace.preparation.finance_notices import finance_notes, finance_warnings
from headrace.preparation.life_notices import life_notes, never_in_service
from headrace.preparation.notices import assumptions, lacking_history, misplaced_futures, unused_modules
from headrace.preparation.river_notices import doubtful_rivers, river_notes
from headrace.series.calendar import Calendar, month_number
from headrace.series.library import Library
from headrace.simulation.models.composition import load_models
from headrace.simulation.models.dead_ports import require_live_ports, unseen_changes
from headrace.simulation.money.stream_models import read_streams
from headrace.simulation.prepared import Prepared
from headrace.simulation.trading.market_features import market_notices
from headrace.simulation.water.duties import read_duties
from headrace.simulation.water.valuation import value_water
from headrace.sites.wind import wind_notes, wind_warnings
from headrace.study.schema import Study
from headrace.study.uncertain import described


def prepare(study: Study, plan_outages: bool = True, replay: type[Replay] = Replay) -> Prepared:
    horizon = study.horizon
    library = Library(study.file.parent, horizon.timezone, study.currency)
    with located(study.file.name):
        grid = read_grid(study, library)
        record, period_s = read_record(study, library)
        streams = read_streams(study, library, record)
        calendar = Calendar(month_number(horizon.start), horizon.months, horizon.timezone, period_s)
        # Refuses a clock change that the periods do not fit, now and not years into the run.
        _ = calendar.days.day_start
        market_notes, market_warnings = market_notices(study, calendar.days.period_h)
        models = load_models(study, library, calendar)
        require_live_ports(study, models)
        draws = study.monte_carlo
        assumed = Assumptions(
            draws.monthly_model, study.market.price_volatility, draws.record_error, study.market.inflow_correlation
        )
        history: History = (
            replay(record, calendar) if draws.history == "replay" else Resampling(record, calendar, assumed)
        )
        duties = {dam.name: read_duties(dam, library, calendar) for dam in study.reservoir}
        river_warnings = list(doubtful_rivers(study, record, calendar, duties))
        if study.market.bidding == "stochastic":
            from headrace.simulation.trading.scenarios import fitted_notes

            market_notes += fitted_notes(study, history, calendar.month(0).slots_per_day)
        valuation = value_water(study, record, calendar, models, duties)
    prepared = Prepared(
        study=study,
        calendar=calendar,
        record=record,
        history=history,
        models=models,
        engine=study.solver.engine,
        series=library.understood,
        hashes=library.hashes,
        notes=[
            *history.notes,
            *streams.notes,
            *valuation.notes,
            *assumptions(study),
            *life_notes(study),
            *river_notes(study),
            *market_notes,
            *wind_notes(study, record),
            *run_notes(study),
            *(described(*pair) for pair in study.uncertain),
            *finance_notes(study, calendar),
        ],
        warnings=[
            *library.warnings,
            *unseen_changes(study, models),
            *history.warnings,
            *market_warnings,
            *streams.warnings,
            *valuation.warnings,
            *lacking_history(study, record, calendar),
            *river_warnings,
            *unused_modules(study),
            *misplaced_futures(study, record, calendar),
            *wind_warnings(study),
            *never_in_service(study),
            *run_warnings(study),
            *finance_warnings(study, calendar),
        ],
        findings=models.findings | streams.findings,
        grid=grid,
        streams=streams,
        valuation=valuation,
        duties=duties,
    )
    if models.own:
        # Most studies need no loop here, and `check` would wait for its imports.
        from headrace.preparation.rehearsal import rehearse

        with located(study.file.name):
            prepared.warnings.extend(rehearse(prepared))
    if study.maintenance is None or not plan_outages:
        return prepared
    from headrace.preparation.outage_plans import with_planned_outages

    return with_planned_outages(prepared, library)
