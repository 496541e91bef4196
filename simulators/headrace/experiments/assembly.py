"""From finished blocks to a result."""

import hashlib
import platform
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from headrace import __version__
from headrace.results.metrics import audit_gaps, spread
from headrace.results.result import FORMAT_VERSION, Result
from headrace.series.calendar import local_times
from headrace.simulation.loop import Block
from headrace.simulation.prepare import Prepared
from headrace.study.schema import place_of

_LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "numba", "highspy", "pysd")
_NOTABLE_GAP = 0.01
_NOTABLE_SHORTFALL_HM3 = 1e-6
_MONTHS_LISTED = 12


def assemble(prepared: Prepared, blocks: Sequence[Block]) -> Result:
    study, calendar = prepared.study, prepared.calendar
    numbers = np.concatenate([block.numbers for block in blocks])
    columns = {key: np.concatenate([block.columns[key] for block in blocks]) for key in blocks[0].columns}
    months = (calendar.first_month + np.arange(calendar.months)).astype("datetime64[M]").astype("datetime64[ns]")
    index = {"path": np.repeat(numbers, calendar.months), "month": np.tile(months, len(numbers))}
    monthly = pd.DataFrame(index | {key: values.ravel() for key, values in columns.items()})
    detail = next(block.periods for block in blocks if block.periods)
    periods = pd.DataFrame({"time": local_times(calendar.days.edges_s[:-1], calendar.zone)} | detail)
    audit = audit_gaps(sorted(day for block in blocks for day in block.audited))
    warnings = [*prepared.warnings, *_shortfalls(prepared, columns)]
    if audit["mean_gap"] > _NOTABLE_GAP and prepared.engine == "fast":
        warnings.append(f"the fast engine's plans fall {audit['mean_gap']:.1%} short of the best; try --engine exact")
    hashes = dict(prepared.hashes)
    if study.file.is_file():
        hashes[study.file.name] = hashlib.sha256(study.file.read_bytes()).hexdigest()
    summary = {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "currency": study.currency,
        "paths": len(numbers),
        "months": calendar.months,
        "engine": prepared.engine,
        "profit": spread(columns["profit"].sum(axis=1)),
        "npv": spread(columns["npv"][:, -1]),
        "audit": audit,
        "warnings": warnings,
        "notes": prepared.notes,
        "series": prepared.series,
        "study": study.model_dump(mode="json", exclude_none=True),
        "input_hashes": hashes,
        "versions": {"headrace": __version__, "python": platform.python_version()}
        | {n: version(n) for n in _LIBRARIES},
    }
    return Result(summary, monthly, periods)


def _shortfalls(prepared: Prepared, columns: dict[str, Any]) -> Iterator[str]:
    for reservoir in prepared.study.reservoir:
        shortfall_hm3 = columns[f"{reservoir.name}.shortfall_hm3"]
        short = shortfall_hm3 > _NOTABLE_SHORTFALL_HM3
        months = np.flatnonzero(short.any(axis=0))
        if len(months):
            worst = shortfall_hm3.max(axis=0)
            listed = ", ".join(f"{prepared.calendar.label(m)} ({worst[m]:.4g} hm3)" for m in months[:_MONTHS_LISTED])
            more = f" and {len(months) - _MONTHS_LISTED} more months" if len(months) > _MONTHS_LISTED else ""
            yield (
                f"{place_of(reservoir)}: on {short.any(axis=1).sum()} of {len(short)} paths there was too little water "
                f"for the required release. The largest shortfall by month: {listed}{more}; "
                f"see the column {reservoir.name}.shortfall_hm3"
            )
