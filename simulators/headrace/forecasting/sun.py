"""The sun's path, through pvlib."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.series.calendar import CLOCK_DAY_S, HOUR_S, local_times


@dataclass(frozen=True, eq=False)
class Sun:
    """The sun in the middle of each period."""

    latitude_deg: float
    zenith_deg: Floats
    azimuth_deg: Floats
    solar_hour: Floats
    """From solar noon."""
    day_of_year: Ints

    @classmethod
    def at(cls, edges_s: Ints, latitude_deg: float, longitude_deg: float) -> "Sun":
        from pvlib.solarposition import ephemeris

        time = local_times((edges_s[:-1] + edges_s[1:]) // 2, "UTC")
        position = ephemeris(time, latitude_deg, longitude_deg)
        zenith, azimuth, hour = (position[key].to_numpy() for key in ("apparent_zenith", "azimuth", "solar_time"))
        return cls(latitude_deg, zenith, azimuth, hour - CLOCK_DAY_S / HOUR_S / 2, time.day_of_year.to_numpy())

    @cached_property
    def beam_wm2(self) -> Floats:
        """Above the air, facing the sun."""
        from pvlib.irradiance import get_extra_radiation

        return get_extra_radiation(self.day_of_year)

    @cached_property
    def extraterrestrial_wm2(self) -> Floats:
        """Above the air, on the horizontal."""
        return self.beam_wm2 * np.maximum(np.cos(np.radians(self.zenith_deg)), 0.0)

    @cached_property
    def clear_wm2(self) -> Floats:
        """On the ground under a clear sky, after Haurwitz."""
        import pandas as pd
        from pvlib.clearsky import haurwitz

        return haurwitz(pd.Series(self.zenith_deg))["ghi"].to_numpy()

    @cached_property
    def half_sine_wm2(self) -> Floats:
        """A half sine from sunrise to sunset, as high as the extraterrestrial noon. A sun that never sets keeps its
        true curve."""
        from pvlib.solarposition import declination_spencer71

        latitude, declination = np.radians(self.latitude_deg), declination_spencer71(self.day_of_year)
        sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1.0, 1.0))
        phase = np.abs(self.solar_hour) * (2 * np.pi * HOUR_S / CLOCK_DAY_S) / np.maximum(sunset, 1e-9)
        noon_wm2 = self.beam_wm2 * np.maximum(np.cos(latitude - declination), 0.0)
        shape_wm2 = np.where(phase < 1, noon_wm2 * np.cos(phase * np.pi / 2), 0.0)
        return np.where(sunset < np.pi, shape_wm2, self.extraterrestrial_wm2)
