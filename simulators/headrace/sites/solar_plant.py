"""A PV plant's output, through pvlib."""

from collections.abc import Mapping

import numpy as np

from headrace.arrays import Floats
from headrace.forecasting.sun import Sun
from headrace.study.assets.pv import Pv

USUAL_TEMPERATURE_C, USUAL_WIND_MS = 20.0, 1.0
_USUAL_DC_RATIO, _STEEPEST_USUAL_TILT_DEG = 1.2, 40.0


def layout(plant: Pv, latitude_deg: float) -> tuple[float, float, float]:
    """Tilt and azimuth [deg] and the modules' rating [MW], as stated or else assumed."""
    tilt_deg = min(abs(latitude_deg), _STEEPEST_USUAL_TILT_DEG) if plant.tilt_deg is None else plant.tilt_deg
    azimuth_deg = (180.0 if latitude_deg >= 0 else 0.0) if plant.azimuth_deg is None else plant.azimuth_deg
    return tilt_deg, azimuth_deg, plant.dc_mw or _USUAL_DC_RATIO * plant.capacity_mw


def output_mw(plant: Pv, sun: Sun, weather: Mapping[str, Floats]) -> Floats:
    """Power after the inverters, from weather under pvlib's names. It is NaN where "ghi" is.

    Erbs splits the irradiance where "dni" and "dhi" are absent, Hay and Davies turn it onto the modules, Faiman gives
    their temperature, and PVWatts the modules' and the inverters' power.
    """
    from pvlib import iam, inverter, irradiance, pvsystem, temperature

    tilt_deg, azimuth_deg, dc_mw = layout(plant, sun.latitude_deg)
    ghi = weather["ghi"]
    split = irradiance.erbs(ghi, sun.zenith_deg, sun.day_of_year)
    measured = np.isfinite(weather.get("dni", np.nan) + weather.get("dhi", np.nan))
    dni, dhi = (np.where(measured, weather.get(name, np.nan), split[name]) for name in ("dni", "dhi"))
    angles = tilt_deg, azimuth_deg, sun.zenith_deg, sun.azimuth_deg
    plane = irradiance.get_total_irradiance(
        *angles, dni * (sun.zenith_deg < 90), ghi, dhi, sun.beam_wm2, albedo=plant.albedo, model="haydavies"
    )
    absorbed_wm2 = plane["poa_direct"] * iam.physical(irradiance.aoi(*angles)) + plane["poa_diffuse"]
    air_c, wind_ms = weather.get("temp_air", USUAL_TEMPERATURE_C), weather.get("wind_speed", USUAL_WIND_MS)
    cell_c = temperature.faiman(plane["poa_global"], air_c, wind_ms)
    modules_mw = pvsystem.pvwatts_dc(absorbed_wm2, cell_c, dc_mw, plant.temperature_coefficient_per_c)
    efficiency = plant.inverter_efficiency
    # pvlib divides by the power, which overflows on the last rays of dusk.
    input_mw = np.round(modules_mw * (1 - plant.loss_share), 12)
    return inverter.pvwatts(input_mw, plant.capacity_mw / efficiency, efficiency)
