"""The reservoir model's ports: what a study puts in, and what the hourly layer takes out."""

from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.problem import Water
from headrace.dynamics.model import Table
from headrace.forecast.history import Paths
from headrace.series.calendar import HOUR_S
from headrace.series.units import M3_PER_HM3
from headrace.simulation.composition import Composition
from headrace.simulation.prepare import Prepared
from headrace.study.reservoir import Reservoir, ShareRelease

_CONSTANT_PORTS = ("capacity_mw", "efficiency", "min_hm3", "max_hm3", "initial_hm3", "tailwater_m", "head_loss_m")
_POLICY_PORTS = ("budget_mwh", "firm_mwh_per_hm3", "usable_hm3", "active_hm3")
_REPORTED = (
    "energy_mwh", "storage_hm3", "inflow_hm3", "turbined_hm3", "spill_hm3", "evaporation_hm3",
    "shortfall_hm3", "head_m",
)  # fmt: skip
_HM3_PER_M3S_H = HOUR_S / M3_PER_HM3


class Lake:
    """One reservoir's instance of the model, for a block of paths."""

    def __init__(self, reservoir: Reservoir, prepared: Prepared, paths: Paths, models: Composition) -> None:
        self.reservoir, self.calendar, self.paths = reservoir, prepared.calendar, paths
        release = reservoir.release
        constants = {port: getattr(reservoir, port) for port in _CONSTANT_PORTS} | {
            "release_share": release.share if isinstance(release, ShareRelease) else 0.0,
            "follows_record": float(release.policy == "recorded"),
            "hourly_market": float(prepared.study.market.bidding != "none"),
        }
        curve = Table(*zip(*reservoir.level_curve, strict=True))
        self.model = models.instance("reservoir", reservoir.name, constants, {"level_curve": curve})
        self._known: dict[str, Any] = {}

    def open_month(self, month: int, availability: Floats | float = 1.0) -> None:
        """Fill the ports that are known at the month's start."""
        name, hours = self.reservoir.name, self.calendar.month(month).hours
        recorded = self.reservoir.release.policy == "recorded"
        self._known = {
            "hours": hours,
            "availability": availability,
            "expected_inflow_hm3": self.paths.expected_flow_m3s(f"{name}.inflow", month) * hours * _HM3_PER_M3S_H,
            "min_release_hm3": self.reservoir.min_release_m3s * hours * _HM3_PER_M3S_H,
            "recorded_turbine_hm3": self._volume_hm3("turbine", month) if recorded else 0.0,
            "recorded_bypass_hm3": self._volume_hm3("bypass", month) if recorded else 0.0,
        }

    def water(self, month: int) -> Water:
        """What the policy gives the hourly layer, with no plant axis."""
        policy, name = self.model.peek(_POLICY_PORTS, self._known), self.reservoir.name
        firm, day_h = policy["firm_mwh_per_hm3"], np.diff(self.calendar.month(month).day_edges_s) / HOUR_S
        gain_m3s, loss_m3s = (self.paths.daily_flow_m3s(f"{name}.{flow}", month) for flow in ("inflow", "evaporation"))
        return Water(
            budget_mwh=policy["budget_mwh"],
            lake_mwh=policy["usable_hm3"] * firm,
            full_lake_mwh=policy["active_hm3"] * firm,
            inflow_mwh=(gain_m3s - loss_m3s) * day_h * _HM3_PER_M3S_H * firm[:, None],
            given_value=np.full_like(firm, np.nan),
        )

    def close_month(self, month: int, generated_mwh: Floats | float) -> dict[str, Floats]:
        """Step the model. Gives the reservoir's columns of the monthly table."""
        outcome = {
            "local_inflow_hm3": self._volume_hm3("inflow", month),
            "potential_evaporation_hm3": self._volume_hm3("evaporation", month),
            "generated_mwh": generated_mwh,
        }
        values = self.model.step(self._known | outcome)
        return {f"{self.reservoir.name}.{key}": values[key] for key in _REPORTED}

    def _volume_hm3(self, flow: str, month: int) -> Floats:
        mean_m3s = self.paths.flow_m3s(f"{self.reservoir.name}.{flow}", month)
        return mean_m3s * self.calendar.month(month).hours * _HM3_PER_M3S_H


def lakes_of(prepared: Prepared, paths: Paths, models: Composition) -> list[Lake]:
    return [Lake(reservoir, prepared, paths, models) for reservoir in prepared.study.reservoir]
