"""Where a run's profit comes from: by stream and by asset, as the mean over paths of the horizon's total."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from headrace.results.data.run import RunData
from headrace.results.report.page import Part, bars
from headrace.results.report.style import BLUE, GREY, RED, literal, money_axis, new_figure
from headrace.results.report.wording import in_one_scale

_STREAMS = {
    "revenue": {
        "energy_revenue": "energy, net of purchases",
        "contract_revenue": "contracts, beyond the day-ahead price",
        "spinning_revenue": "spinning reserve",
        "non_spinning_revenue": "non-spinning reserve",
        "demand_utility": "demand served",
        "readiness_revenue": "readiness",
        "reactive_revenue": "reactive power",
        "ancillary_revenue": "ancillary services",
        "frequency_revenue": "frequency control",
    },
    "cost": {
        "fixed_cost": "fixed cost",
        "variable_cost": "running cost",
        "om_cost": "operation and maintenance",
        "start_cost": "starts",
        "imbalance_cost": "imbalances",
        "non_readiness_penalty": "penalties for not being ready",
        "random_penalty": "other penalties",
    },
}
_ASSETS = ("reservoir", "wind", "pv", "storage")
_SHARED = "not by asset"
_LEAST = 0.5
"""An amount below this would print as 0."""


def stream_table(result: RunData) -> pd.DataFrame:
    """The `side` and `amount` of each stream that is not zero. Costs are negative, so the amounts sum to the profit."""
    rows = []
    for (side, names), sign in zip(_STREAMS.items(), (1, -1), strict=True):
        amounts = {label: _total(result, column) for column, label in names.items()}
        # An edited ledger may hold streams of its own.
        amounts[f"other {side}"] = _total(result, side) - sum(amounts.values())
        rows += [(label, side, sign * amount) for label, amount in amounts.items() if abs(amount) >= _LEAST]
    return pd.DataFrame(rows, columns=["stream", "side", "amount"])


def asset_table(result: RunData) -> pd.DataFrame:
    """Each asset's `energy_mwh`, `revenue`, `cost` and `profit`, and its `investment` where any asset has one. A last
    row holds what belongs to no one asset."""
    study = result.summary["study"]
    rows: list[tuple[Any, ...]] = []
    for name in (asset["name"] for kind in _ASSETS for asset in study[kind]):
        revenue = _total(result, f"{name}.revenue")
        if f"{name}.energy_revenue" not in result.columns:
            # In a result of the first release, that column is energy alone.
            revenue += _total(result, f"{name}.spinning_revenue", f"{name}.non_spinning_revenue")
        cost = _total(result, f"{name}.start_cost", f"{name}.running_cost", f"{name}.fixed_cost")
        rows.append((name, _total(result, f"{name}.energy_mwh"), revenue, cost, _total(result, f"{name}.investment")))
    if "network" in study:
        served = [column for column in result.columns if column.endswith(".served_mwh")]
        utility = _total(result, "demand_utility") - _total(result, "demand_cost")
        rows.append(("the demands", -_total(result, *served), utility, 0.0, 0.0))
    sides = ["revenue", "cost", *["investment"] * any(row[-1] for row in rows)]
    rows = [row[: 2 + len(sides)] for row in rows]
    rest = [_total(result, side) - sum(row[place] for row in rows) for place, side in enumerate(sides, 2)]
    if max(map(abs, rest)) >= _LEAST:
        rows.append((_SHARED, float("nan"), *rest))
    table = pd.DataFrame(rows, columns=["asset", "energy_mwh", *sides])
    table.insert(4, "profit", table["revenue"] - table["cost"])
    return table


def breakdown_tables(result: RunData) -> dict[str, pd.DataFrame]:
    return {"streams": stream_table(result), "assets": asset_table(result)}


def breakdown_parts(result: RunData) -> list[Part]:
    summary = result.summary
    over = "Totals over the horizon" + (", as the mean of all paths" if summary["paths"] > 1 else "")
    running = " and its running" * any(column.endswith(".running_cost") for column in result.columns)
    text = (
        "An asset's revenue is its energy at the day-ahead price, less its pumping, with any reserves and contracts. "
        f"Its cost is its own fixed cost, and that of its starts{running} before escalation. Profit is before any "
        f'investment. "{_SHARED.capitalize()}" is the rest, such as the portfolio\'s fixed cost and imbalances.'
    )
    several = sum(len(summary["study"][kind]) for kind in _ASSETS) > 1 or "network" in summary["study"]
    return [_streams_part(result, f"{over}, undiscounted."), *([_assets_part(result, text)] if several else [])]


def streams(result: RunData) -> Figure:
    """Revenue and cost by stream."""
    table = stream_table(result)
    return _bar_figure(table["stream"], table["amount"], "revenue and cost", result)


def assets(result: RunData) -> Figure:
    """Each asset's revenue less its own costs."""
    table = asset_table(result)
    return _bar_figure(table["asset"], table["profit"], "revenue less cost", result)


def _streams_part(result: RunData, text: str) -> Part:
    table, rows, totals = stream_table(result), [], []
    for side in _STREAMS:
        own = table[table["side"] == side]
        rows += list(zip(own["stream"], own["amount"], strict=True))
        if len(own) > 1:
            totals.append(len(rows))
            rows.append((f"all {side}", own["amount"].sum()))
    labels, amounts = zip(*rows, ("profit before capex", table["amount"].sum()), strict=True)
    written, unit = in_one_scale(max(map(abs, amounts)), result.summary["currency"])
    cells = {"stream": labels, "": bars(amounts), unit: [written(amount) for amount in amounts]}
    return Part("Revenue and cost by stream", text, table=pd.DataFrame(cells), totals=[*totals, len(rows)])


def _assets_part(result: RunData, text: str) -> Part:
    table = asset_table(result)
    table.loc[len(table)] = ["all", *table.iloc[:, 1:].sum()]
    amounts = table.filter(["profit", "revenue", "cost", "investment"])
    written, unit = in_one_scale(amounts.abs().to_numpy().max(), result.summary["currency"])
    cells = {
        unit: table["asset"],
        "": bars(table["profit"].tolist()),
        **{key: column.map(written) for key, column in amounts.items()},
        "net MWh": ["" if pd.isna(mwh) else f"{round(mwh):,}" for mwh in table["energy_mwh"]],
    }
    return Part("Revenue and cost by asset", text, table=pd.DataFrame(cells), totals=[len(table) - 1])


def _bar_figure(labels: pd.Series, amounts: pd.Series, what: str, result: RunData) -> Figure:
    size, unit = money_axis(max(amounts.abs(), default=0.0), result.summary["currency"])
    figure, (axes,) = new_figure(height_in=1.0 + 0.32 * len(labels))
    axes.barh(range(len(labels)), amounts / size, color=[RED if amount < 0 else BLUE for amount in amounts])
    axes.set_yticks(range(len(labels)), [literal(label) for label in labels])
    axes.invert_yaxis()
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_xlabel(f"{what} over the horizon [{unit}]")
    return figure


def _total(result: RunData, *names: str) -> float:
    known = [name for name in names if name in result.columns]
    return sum(float(result.column(name).to_numpy().sum()) for name in known) / len(result.totals)
