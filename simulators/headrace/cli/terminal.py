"""What commands show. Answers go to standard output; progress and warnings go to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from headrace.results.result import Result

_LOGGED_STEPS, _MOST_PLANTS = 10, 5


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def show_table(table: "pd.DataFrame") -> None:
    """Without its index: the first column to the left, the others to the right."""
    rows = [[str(cell) for cell in row] for row in (table.columns, *table.itertuples(index=False))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        print("  " + "   ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))


def show_run(result: "Result") -> None:
    from headrace.results.report.run.digest import answer, audit_sentence, headline_table, hindsight_sentence
    from headrace.results.report.run.hydro_parts import storage_sentence
    from headrace.results.report.run.outcomes import finance_table, return_remarks, target_sentence
    from headrace.results.report.run.owners_parts import lender_sentence, yield_parts

    summary = result.summary
    warn(summary["warnings"])
    print(f"{summary['name']}\n{answer(result)}\n")
    yields = [
        part.table for part in yield_parts(result) if part.table is not None and len(result.yields) <= _MOST_PLANTS
    ]
    for table in (headline_table(summary), finance_table(summary), *yields):
        show_table(table)
        print()
    for line in filter(None, [*return_remarks(result), lender_sentence(result)]):
        print(line)
    if stored := storage_sentence(summary):
        print(stored)
    if "target" in summary:
        print(target_sentence(summary))
    if summary["audit"]["days"]:
        print(audit_sentence(summary))
    if sentence := hindsight_sentence(summary):
        print(sentence)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print("warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def notices() -> Iterator[None]:
    """Show what the library says while it works, such as that it is resuming."""
    logger, handler = logging.getLogger("headrace"), _Notices()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). Away from a terminal it logs a line for each tenth."""
    if not sys.stderr.isatty():
        logged = 0

        def log(done: int, total: int) -> None:
            nonlocal logged
            # The total grows when a run goes on towards a target.
            before, logged = logged, done * _LOGGED_STEPS // total
            if logged > before:
                print(f"{label}: {done / total:.0%}", file=sys.stderr, flush=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
