"""A reservoir with its power plant."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.study.asset import StartingAsset
from headrace.study.base import Cost, Efficiency, NonNegative, Number, Positive, Section, Share
from headrace.study.sources import Source


class ShareRelease(Section):
    """Release a fixed share of storage each month."""

    policy: Literal["share"]
    share: Share
    """Share of the storage at the month's start."""


class RecordedRelease(Section):
    """Release what a series says."""

    policy: Literal["recorded"]
    turbine: Source
    """Flow through the turbines; a number is in m3/s."""
    bypass: Source = 0.0
    """Flow past the turbines; a number is in m3/s."""


class Reservoir(StartingAsset):
    capacity_mw: Positive
    """Installed power."""
    efficiency: Efficiency
    """From the water's head to the grid."""
    min_hm3: NonNegative = 0.0
    """Storage below which nothing is released."""
    max_hm3: Positive
    """Storage above which water spills."""
    initial_hm3: NonNegative
    """Storage at the horizon's start."""
    level_curve: Annotated[tuple[tuple[NonNegative, Number], ...], Field(min_length=2)]
    """Rows of [storage in hm3, level in m], from `min_hm3` or below to `max_hm3` or above."""
    tailwater_m: Number
    """Level below the plant."""
    head_loss_m: NonNegative = 0.0
    """Head lost in the waterways."""
    inflow: Source
    """Flow into the lake; a number is in m3/s."""
    evaporation: Source = 0.0
    """Loss from the lake; a number is in m3/s."""
    release: Annotated[ShareRelease | RecordedRelease, Field(discriminator="policy")]
    """How much water each month may use."""
    min_release_m3s: NonNegative = 0.0
    """Least mean flow below the dam in any month."""
    min_generate_mw: NonNegative | None = None
    """Least output while running. By default a tenth of the capacity if starts cost money, else zero."""
    start_cost: Cost = 0.0
    """Cost of one start, or its distribution."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.require_order("min_hm3", "max_hm3")
        self.require_order("initial_hm3", "max_hm3")
        self.require_order("min_hm3", "initial_hm3")
        self.require_order("min_generate_mw", "capacity_mw")
        for (volume, level), (next_volume, next_level) in pairwise(self.level_curve):
            if next_volume <= volume or next_level < level:
                raise ValueError(
                    f"level_curve goes from [{volume:g}, {level:g}] to [{next_volume:g}, {next_level:g}]; "
                    "give rows of [hm3, m] in rising order"
                )
        (first_hm3, _), (last_hm3, top_m) = self.level_curve[0], self.level_curve[-1]
        if first_hm3 > self.min_hm3 or last_hm3 < self.max_hm3:
            raise ValueError(
                f"level_curve covers {first_hm3:g} to {last_hm3:g} hm3; "
                f"extend it to cover min_hm3 ({self.min_hm3:g}) to max_hm3 ({self.max_hm3:g})"
            )
        if self.tailwater_m + self.head_loss_m >= top_m:
            raise ValueError(
                f"tailwater_m ({self.tailwater_m:g}) leaves no head below the top of level_curve ({top_m:g} m); "
                "give both from the same datum"
            )
        return self
