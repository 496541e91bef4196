"""What commands show. Answers go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_LOGGED_STEPS = 10


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def show_table(table: "pd.DataFrame") -> None:
    """Without its index: the first column to the left, the others to the right."""
    rows = [[str(cell) for cell in row] for row in (table.columns, *table.itertuples(index=False))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        print("  " + "   ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). Away from a terminal it logs a line for each tenth."""
    if not sys.stderr.isatty():
        logged = 0

        def log(done: int, total: int) -> None:
            nonlocal logged
            if done * _LOGGED_STEPS // total > logged:
                logged = done * _LOGGED_STEPS // total
                print(f"{label}: {done / total:.0%}", file=sys.stderr, flush=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
