"""Money that belongs to the whole portfolio."""

from typing import Annotated

from pydantic import Field

from headrace.study.base import NonNegative, Section

YearlyRate = Annotated[float, Field(strict=True, gt=-1, le=1)]


class Finance(Section):
    capex: NonNegative = 0.0
    """Paid at the horizon's start."""
    fixed_cost_per_year: NonNegative = 0.0
    """A twelfth is paid each month."""
    discount_rate: YearlyRate = 0.0
    """A year, as a fraction: 0.06 is 6%. Cash arrives at each month's end."""
    price_escalation: YearlyRate = 0.0
    """Yearly growth of all market prices from the horizon's start, as a fraction, compounded monthly."""
    cost_escalation: YearlyRate = 0.0
    """The same for fixed, variable and start costs. Offers weigh costs as they are at the horizon's start."""
