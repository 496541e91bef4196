"""The market that the portfolio sells in."""

from typing import Annotated, Literal

from pydantic import Field

from headrace.study.base import NonNegative, Positive, Section, Share
from headrace.study.sources import ForecastSource, Source


class DualImbalance(Section):
    """A shortfall is charged price + beta*|price|, and a surplus is paid price - beta*|price|."""

    rule: Literal["dual"]
    beta: Share
    """Penalty, as a share of the day-ahead price."""


class PriceImbalance(Section):
    """Shortfall and surplus each have a price series."""

    rule: Literal["prices"]
    short: Source
    """Price charged for each MWh offered and not delivered."""
    long: Source
    """Price paid for each MWh delivered and not offered."""


class Market(Section):
    price: Source
    """Day-ahead price; a number is in the study's currency per MWh."""
    price_forecast: ForecastSource = "past"
    """What offers expect the price to be: "past" for a model of earlier days, a series, or "perfect"."""
    bidding: Literal["day_ahead", "none"] = "day_ahead"
    """"none" runs the monthly model alone, and sells energy at the month's mean price."""
    operation: Literal["joint", "separate"] = "joint"
    """One offer for the whole portfolio, or one for each asset."""
    imbalance: Annotated[DualImbalance | PriceImbalance, Field(discriminator="rule")] = DualImbalance(
        rule="dual", beta=0.0
    )
    """How a difference between offer and delivery is settled. By default at the day-ahead price."""
    grid_limit_mw: Positive | None = None
    """Cap on the shared connection, in both directions."""
    import_limit_mw: NonNegative | None = None
    """A lower cap on power bought. At zero, stores fill from the portfolio's wind and sun alone."""
    period_minutes: Literal[60, 30, 15] | None = None
    """Length of a market period. By default the shortest step of the price file, within 15 to 60."""
