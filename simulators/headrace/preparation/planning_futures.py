"""How many futures the dates of maintenance are chosen on."""

from headrace.study.schema import Study

PLANNING_FUTURES, _SLOW_FUTURES = 100, 3


def dispatched_futures(study: Study, futures: int = PLANNING_FUTURES) -> int:
    """On how many of them hydro and storage are valued."""
    return min(futures, _SLOW_FUTURES) if study.network or study.solver.engine == "exact" else futures
