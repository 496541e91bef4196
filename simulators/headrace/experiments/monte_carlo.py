"""A study's paths, run in blocks."""

import math
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from headrace.errors import InputError
from headrace.experiments.assembly import assemble
from headrace.results.result import Result
from headrace.simulation.loop import Block, simulate_block
from headrace.simulation.prepare import Prepared, prepare
from headrace.study.schema import Study

# Enough paths to hide Python's cost for each month, and few enough for a month to stay in the processor's cache.
MOST_PATHS_A_BLOCK = 100

Progress = Callable[[int, int], None]
"""Called with the path-months done, and their total."""


def run(study: Study, *, workers: int = 1, progress: Progress | None = None) -> Result:
    """Simulate every path of a study. The numbers are the same for any count of `workers`, which are processes."""
    if not isinstance(study, Study):
        raise InputError(f"run takes a study, not {type(study).__name__}; open one with headrace.load(path)")
    if workers < 1:
        raise InputError(f"workers is {workers}; it must be at least 1")
    prepared = prepare(study)
    return assemble(prepared, list(_blocks(prepared, workers, progress or (lambda done, total: None))))


def _blocks(prepared: Prepared, workers: int, progress: Progress) -> Iterator[Block]:
    paths, months = prepared.study.monte_carlo.path_count, prepared.calendar.months
    size = math.ceil(paths / (workers * math.ceil(paths / (workers * MOST_PATHS_A_BLOCK))))
    parts = [range(first, min(first + size, paths)) for first in range(0, paths, size)]
    done = 0

    def advance(path_months: int) -> None:
        nonlocal done
        done += path_months
        progress(done, paths * months)

    advance(0)
    if workers == 1 or len(parts) == 1:
        for part in parts:
            yield simulate_block(prepared, part, on_month=partial(advance, len(part)))
        return
    with ProcessPoolExecutor(min(workers, len(parts)), multiprocessing.get_context("spawn")) as pool:
        for block in pool.map(partial(simulate_block, prepared), parts):
            advance(len(block.numbers) * months)
            yield block
