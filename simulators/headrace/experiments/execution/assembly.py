"""From finished blocks to a result."""

import hashlib
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from headrace.experiments.execution.exhibits import anfis_findings, exhibits
from headrace.experiments.execution.range_sources import range_sources
from headrace.experiments.execution.software import all_versions
from headrace.experiments.execution.stopping import noisy_mean, target_state
from headrace.experiments.execution.tasks import SHORTFALLS, Finished
from headrace.network.notices import outcome_warnings
from headrace.results.data.finance import finance_summary, several_roots, target_dscr
from headrace.results.data.indices import summary_entries
from headrace.results.data.metrics import audit_gaps
from headrace.results.data.run import FORMAT_VERSION, ColumnsOnDemand
from headrace.results.result import Result
from headrace.series.calendar import local_times
from headrace.simulation.prepared import Prepared
from headrace.simulation.trading.market_features import offering_engine
from headrace.study.assets.asset import place_of
from headrace.study.schema import Study
from headrace.study.variation import lone_changes

LENDERS_CASH = "lenders_cash"
"""The finding that holds the lender's case."""
_NOTABLE_GAP, _NOTABLE_TREE_GAP, _NOTABLE_GAIN = 0.01, 0.03, 0.02
_MONTHS_LISTED = 12
_MOST_FURTHER_WARNINGS = 5


def monthly_frame(study: Study, block: Finished) -> pd.DataFrame:
    months = _months(study).astype("datetime64[ns]")
    numbers = np.arange(block.first, block.stop)
    index = {"path": np.repeat(numbers, len(months)), "month": np.tile(months, len(numbers))}
    return pd.DataFrame(index | {key: values.ravel() for key, values in block.columns.items()})


def assemble(
    prepared: Prepared, blocks: Sequence[Finished], totals: pd.DataFrame, monthly: Any, exhibited: bool = True
) -> Result:
    """`monthly` is the table, or the file that holds it. A run that is only a step of a search needs no exhibits."""
    study, calendar = prepared.study, prepared.calendar
    periods = pd.DataFrame({"time": local_times(calendar.days.edges_s[:-1], calendar.zone)} | blocks[0].periods)
    summary = {
        **heading("run", study),
        "paths": len(totals),
        "months": calendar.months,
        "engine": offering_engine(study),
        **finance_summary(totals, target_dscr(study, totals), study.pairs_paths),
        "audit": audit_of(blocks),
        "hindsight": dict(blocks[0].hindsight) or None,
        "warnings": capped(prepared.warnings, [line for block in blocks for line in block.warnings], "on some paths: ")
        + list(run_warnings(study, blocks, totals, lambda: prepared)),
        "notes": [*prepared.notes, *several_roots(totals)],
        "series": prepared.series,
        "findings": prepared.findings | anfis_findings(prepared) | (exhibits(prepared) if exhibited else {}),
        **provenance(study, prepared.hashes),
    }
    if prepared.cover is not None:
        summary["findings"][LENDERS_CASH] = prepared.cover.tolist()
    if study.monte_carlo.target_stderr is not None:
        summary["target"] = target_state(study, totals)
    if exhibited and len(totals) > 1:
        summary["warnings"] += noisy_mean(study, totals)
        if study.monte_carlo.history != "replay":
            summary["range_sources"] = range_sources(prepared, totals)
    result = Result(summary, monthly, periods, totals)
    summary |= summary_entries(summary["study"], ColumnsOnDemand(result), study.pairs_paths)
    return result


def heading(kind: str, study: Study) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "kind": kind, "name": study.name, "currency": study.currency}


def provenance(study: Study, data_hashes: Mapping[str, str]) -> dict[str, Any]:
    """What it takes to make a result again."""
    hashes = dict(data_hashes)
    if study.file.is_file():
        hashes[study.file.name] = hashlib.sha256(study.file.read_bytes()).hexdigest()
    return {
        "study": study.model_dump(mode="json", exclude_none=True),
        "paired": study.pairs_paths,
        "study_file": str(study.file),
        "input_hashes": hashes,
        "versions": all_versions() | {"python": platform.python_version()},
    }


def audit_of(blocks: Sequence[Finished]) -> dict[str, float]:
    return audit_gaps(sorted((fast, exact) for block in blocks for fast, exact in block.audited))


def capped(own: Sequence[str], further: Sequence[str], prefix: str = "") -> list[str]:
    """All of `own`, and the first few other lines. A thousand paths or cases may each word a warning their own way."""
    others = [prefix + line for line in dict.fromkeys(further) if line not in own]
    left = len(others) - _MOST_FURTHER_WARNINGS
    return [*own, *others[:_MOST_FURTHER_WARNINGS], *([f"and {left:,} more such warnings"] if left > 0 else [])]


def run_warnings(
    study: Study, blocks: Sequence[Finished], totals: pd.DataFrame, prepared: Callable[[], Prepared]
) -> Iterator[str]:
    """What the draws and the finished paths show."""
    yield from lone_changes(study, dict(study.uncertain))
    if study.uncertain and len(totals) == 1:
        drawn = ", ".join(f"{key} = {totals[key].iloc[0]:g}" for key, _ in study.uncertain)
        yield f"the one path drew {drawn}, so its result is no expectation; raise monte_carlo.paths"
    for reservoir, (key, use) in product(study.reservoir, SHORTFALLS.items()):
        column = f"{reservoir.name}.{key}"
        short = [block.shortfalls[column] for block in blocks if column in block.shortfalls]
        if short:
            worst_hm3, labels = np.max([most for _, most in short], axis=0), _months(study)
            months = np.flatnonzero(worst_hm3)
            listed = ", ".join(f"{labels[m]} ({worst_hm3[m]:.4g} hm3)" for m in months[:_MONTHS_LISTED])
            more = f" and {len(months) - _MONTHS_LISTED} more months" if len(months) > _MONTHS_LISTED else ""
            yield (
                f"{place_of(reservoir)}: on {sum(paths for paths, _ in short)} of {len(totals)} paths there was too "
                f"little water for {use}. The largest shortfall by month: {listed}{more}; "
                f"see the column {column}"
            )
    if study.network:
        columns, ready = (
            {key: np.concatenate([block.network[key] for block in blocks]) for key in blocks[0].network},
            prepared(),
        )
        yield from outcome_warnings(ready.grid, ready.calendar, list(totals.index), columns)
    gap, draws = audit_of(blocks)["mean_gap"], study.monte_carlo
    # A tree is fitted to its own few winds and knows each one's whole day, so it always seems a little better.
    if (
        gap > (_NOTABLE_TREE_GAP if study.market.bidding == "stochastic" else _NOTABLE_GAP)
        and study.solver.engine == "fast"
    ):
        yield f"the fast engine's plans fall {gap:.1%} short of the best; try --engine exact"
    check, market = blocks[0].hindsight, study.market
    open_to_curves = market.tree.offers != "curve" and study.dispatch.rule != "ratio"
    if check and open_to_curves and check["curve_gain"] > _NOTABLE_GAIN * abs(check["profit"]) > 0:
        yield (
            f"offer curves would add roughly {check['curve_gain'] / abs(check['profit']):.0%} to the trading profit, "
            'since prices often differ from their forecast; try market.offers = "curve"'
        )
    if draws.target_stderr is not None and not (target := target_state(study, totals))["reached"]:
        cure = "raise monte_carlo.paths" if target["paths"] else "no path has that result, so choose another"
        yield f"the standard error of {draws.target_result} is not at its target after {len(totals):,} paths; {cure}"


def _months(study: Study) -> np.ndarray:
    return np.datetime64(study.horizon.start, "M") + np.arange(study.horizon.months)
