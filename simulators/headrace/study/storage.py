"""Pumped storage and batteries."""

from typing import Annotated, Literal, Self

from pydantic import Tag, model_validator

from headrace.study.asset import StartingAsset
from headrace.study.base import Cost, Efficiency, NonNegative, Positive, either


class Storage(StartingAsset):
    generate_mw: Positive
    """Greatest output."""
    pump_mw: Positive
    """Greatest intake."""
    energy_mwh: Positive
    """What the store holds when full, before the losses of generating."""
    initial_mwh: NonNegative
    """What it holds at the horizon's start."""
    generate_efficiency: Efficiency
    """From the store to the grid."""
    pump_efficiency: Efficiency
    """From the grid to the store."""
    min_generate_mw: NonNegative | None = None
    """Least output while generating. By default a tenth of the greatest if such a start costs money, else zero."""
    min_pump_mw: NonNegative | None = None
    """Least intake while pumping, with the same default."""
    generate_start_cost: Cost = 0.0
    """Cost of one start into generating, or its distribution. Random starts cost this too."""
    pump_start_cost: Cost = 0.0
    """Cost of one start into pumping, or its distribution."""
    generate_cost_per_mwh: NonNegative = 0.0
    """Wear or fees on each MWh generated."""
    pump_cost_per_mwh: NonNegative = 0.0
    """Wear or fees on each MWh taken in."""
    end_of_day: Annotated[
        Annotated[Literal["valued", "initial"], Tag("<word>")] | Annotated[NonNegative, Tag("<number>")],
        either('"valued", "initial" or a level in MWh'),
    ] = "valued"
    """"valued" gives energy left at midnight its worth for the days ahead; "initial", or a level in MWh, plans each
    day to end there."""

    @property
    def target_mwh(self) -> float | None:
        """The level at which each day is planned to end, if there is one."""
        if isinstance(self.end_of_day, str):
            return self.initial_mwh if self.end_of_day == "initial" else None
        return self.end_of_day

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.require_order("initial_mwh", "energy_mwh")
        self.require_order("min_generate_mw", "generate_mw")
        self.require_order("min_pump_mw", "pump_mw")
        if not isinstance(self.end_of_day, str):
            self.require_order("end_of_day", "energy_mwh")
        return self
