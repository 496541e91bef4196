"""A trial month, which uses every port of a study's own models and so finds their faults before the run."""

from contextlib import suppress

from headrace.errors import SolveError
from headrace.simulation.loop import simulate_block
from headrace.simulation.prepare import Prepared


class _Enough(Exception):
    pass


def rehearse(prepared: Prepared) -> None:
    def stop() -> None:
        raise _Enough

    # A day that cannot be planned is no fault of a model, and is the run's to report.
    with suppress(_Enough, SolveError):
        simulate_block(prepared, [0], detailed=-1, on_month=stop)
