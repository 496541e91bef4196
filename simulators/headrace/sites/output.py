"""What wind and PV share: reading a series of output, and choosing its forecast."""

from dataclasses import dataclass

import numpy as np

from headrace.errors import InputError
from headrace.forecasting.renewables import forecast_from_past
from headrace.series.library import Library
from headrace.series.series import Series
from headrace.study.assets.asset import place_of
from headrace.study.assets.renewables import Renewable
from headrace.study.schema import Study
from headrace.study.sources import SeriesFile


@dataclass(frozen=True)
class SiteOutput:
    site: Renewable
    study: Study
    library: Library
    period_s: int

    def read(self, source: float | SeriesFile, key: str) -> Series:
        """The series under the site's `key`, in MW and within its capacity."""
        site, library = self.site, self.library
        place = f"{place_of(site)}: {key}"
        series = library.series(source, "power", place)
        if np.nanmean(series.values) < 0:
            raise InputError(f"{place}: the output is negative on the whole; set scale = -1 if export is signed so")
        above = int((series.values > site.capacity_mw * (1 + 1e-6)).sum())
        if (series.values > 2 * site.capacity_mw).sum() > 0.5 * (series.values > 0).sum():
            largest_mw = np.nanmax(series.values)
            raise InputError(
                f"{place}: most values are over twice capacity_mw ({site.capacity_mw:g}), up to {largest_mw:,.6g} MW; "
                f"check unit, or scale the series to the plant by a further {site.capacity_mw / largest_mw:.2g}"
            )
        if above:
            library.warnings.append(
                f"{place}: {above:,} of {len(series.values):,} values, up to {np.nanmax(series.values):,.6g} MW, are "
                f"above capacity_mw ({site.capacity_mw:g}) and were cut to it; check unit and scale"
            )
        return series.with_values(np.clip(series.values, 0.0, site.capacity_mw))

    def forecast(self, actual: Series, modelled: Series) -> Series:
        """The study's own series, or one from the past; for any other word it is the one that the site `modelled`."""
        if not isinstance(self.site.forecast, str):
            return self.read(self.site.forecast, "forecast")
        if self.site.forecast != "past":
            return modelled
        replayed = self.study.monte_carlo.history == "replay"
        return forecast_from_past(actual, self.study.horizon.timezone, self.period_s, replayed)
