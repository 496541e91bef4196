"""The microgrid of a virtual power plant: buses, lines, grid connections and flexible demands."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from headrace.arrays import Floats
from headrace.study.assets.asset import Named
from headrace.study.base import Count, NonNegative, Number, Positive, Section, Share, TextTable
from headrace.study.sections.market import Market

CLOCK_HOURS = 24
Minutes = Literal[60, 30, 15, 5]
ModelName = Literal["deterministic", "robust", "stochastic"]
FailureRate = Annotated[float, Field(strict=True, ge=0, le=1)]
BusName = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name), Field(min_length=1)]
ByHour = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[tuple[NonNegative, ...], Field(min_length=CLOCK_HOURS, max_length=CLOCK_HOURS), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"),
]


class Line(Section):
    name: Annotated[str, Field(min_length=1)] | None = None
    """By default its buses, as "4-5"; a second such line between them is "4-5 #2"."""
    from_bus: BusName
    """Flow from this bus counts as positive."""
    to_bus: BusName
    """The other end."""
    reactance_pu: Number
    """Series reactance, per unit on `base_mva`."""
    limit_mw: Positive | None = None
    """Greatest flow in either direction. By default there is none."""
    failure_rate_per_h: FailureRate | None = None
    """Failures for each hour in service. By default the network's."""
    repair_rate_per_h: NonNegative | None = None
    """Repairs for each hour out of service. By default the network's."""


class Connection(Section):
    bus: BusName
    """Where the main grid joins."""
    export_mw: NonNegative
    """Most power sold through it."""
    import_mw: NonNegative | None = None
    """Most power bought through it. By default the same."""


class Demand(Named):
    bus: BusName
    """Where it draws."""
    min_mw: ByHour = 0.0
    """Least power: a number, or 24 of them by the hour of the clock. Serving less is shedding."""
    max_mw: ByHour
    """Greatest power, given likewise."""
    utility_per_mwh: ByHour = 0.0
    """What each MWh served is worth, given likewise."""
    min_daily_mwh: NonNegative = 0.0
    """Least energy in a day. Serving less is shedding."""
    ramp_up_mw_per_h: NonNegative | None = None
    """Fastest rise. By default there is no limit."""
    ramp_down_mw_per_h: NonNegative | None = None
    """Fastest fall. By default there is no limit."""

    def by_hour(self, key: str) -> Floats:
        return np.broadcast_to(np.array(getattr(self, key), dtype=float), CLOCK_HOURS)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        low, high = self.by_hour("min_mw"), self.by_hour("max_mw")
        for hour in np.flatnonzero(low > high)[:1]:
            raise ValueError(
                f"min_mw ({low[hour]:g}) is above max_mw ({high[hour]:g}) at {hour:02}:00; "
                "lower the first or raise the second"
            )
        if self.min_daily_mwh > high.sum() * (1 + 1e-9):
            raise ValueError(
                f"min_daily_mwh ({self.min_daily_mwh:g}) is more than a day at max_mw gives ({high.sum():g}); lower it"
            )
        return self


class Robust(Section):
    price_interval: NonNegative = 0.2
    """How far a later price may lie from its forecast, as a share of it."""
    output_interval: Share = 0.3
    """How far later wind and sun may lie below their forecast, as a share of it."""
    budget_periods: NonNegative = 6.0
    """How many later decision periods may be at their worst."""


class Stochastic(Section):
    risk_weight: Annotated[float, Field(strict=True, ge=0, le=1000)] = 0.0
    """Weight on the CVaR of profit, beside a weight of one on its mean."""
    confidence: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.95
    """CVaR is the mean of the outcomes outside this share of the best."""
    failure_times: Count | None = None
    """Reduce the tree to this many times of failure for each line. By default every period is one. The fast engine
    needs the tree only for a `risk_weight`; 24 or more asks for it in any case."""
    plant_failures: bool = True
    """Whether plans also guard against the failure of each unit that has a `forced_outage_rate`."""

    @property
    def needs_tree(self) -> bool:
        return self.risk_weight > 0 or (self.failure_times or 0) >= CLOCK_HOURS


class Network(Section):
    model: ModelName = "stochastic"
    """How `headrace run` plans. `headrace vpp` compares all three."""
    buses: tuple[BusName, ...] = ()
    """Names of the buses, beside those of `bus_table`."""
    reference_bus: BusName | None = None
    """Bus whose angle is zero. By default that of `bus_table`, or else of the first grid connection."""
    line: tuple[Line, ...] = ()
    """Lines, beside those of `branch_table`."""
    grid: tuple[Connection, ...] = ()
    """Connections to the main grid."""
    demand: tuple[Demand, ...] = ()
    """Flexible demands."""
    place: TextTable = ()
    """The bus of each wind farm, PV plant, store and reservoir, by its name."""
    bus_table: str | None = None
    """CSV file of buses in MATPOWER's columns. Each load in it is a fixed demand."""
    branch_table: str | None = None
    """CSV file of lines in MATPOWER's columns."""
    table_utility_per_mwh: NonNegative = 0.0
    """What each MWh served to the loads of `bus_table` is worth."""
    base_mva: Positive = 100.0
    """Base of the per-unit reactances."""
    angle_limit_deg: Positive = 180.0
    """Greatest angle of a bus against the reference of its island."""
    failure_rate_per_h: FailureRate = 0.0
    """Failures for each hour in service, of each line that states none."""
    repair_rate_per_h: NonNegative = 0.0
    """Repairs for each hour out of service, of each line that states none. At zero a line is back at midnight."""
    shed_penalty_per_mwh: Annotated[float, Field(strict=True, gt=0, le=1e9)] = 10_000.0
    """Steers plans away from shedding. It is not paid, and is in no reported profit."""
    decision_minutes: Minutes | None = None
    """Length of a trade with the grid. By default `market.period_minutes`, or else 60."""
    dispatch_minutes: Minutes | None = None
    """Length of a dispatch, at most that of a trade. By default the same."""
    outlook_minutes: Minutes = 60
    """Plans take the periods after the current hour in blocks of at least this length."""
    days_per_month: Count | None = None
    """Representative days that stand in for each month of `headrace run`. By default every day is run."""
    robust: Robust = Robust()
    """Settings of the robust model."""
    stochastic: Stochastic = Stochastic()
    """Settings of the stochastic model."""

    @field_validator("place", mode="before")
    @classmethod
    def _a_table(cls, table: Any) -> Any:
        if not isinstance(table, dict | tuple):
            raise ValueError('should be a table of assets and their buses, such as { battery = "4" }')
        return table

    def decision_s(self, market: Market) -> int:
        return 60 * (self.decision_minutes or market.period_minutes or 60)

    def dispatch_s(self, market: Market) -> int:
        return 60 * self.dispatch_minutes if self.dispatch_minutes else self.decision_s(market)
