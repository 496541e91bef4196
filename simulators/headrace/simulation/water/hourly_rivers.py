"""The lakes' models to the hourly layer as each month starts, and the water that it moved back to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.lakes.records import (
    BIDS_VALUES,
    FOLLOWS_INFLOW,
    KEEPS_BUDGET,
    LAKE,
    SPILT,
    STORAGE,
    TABLE_POINTS,
    TURBINED,
    Water,
)
from headrace.series.calendar import Calendar, Days
from headrace.simulation.assets.equipment import Equipment
from headrace.simulation.outages import Availability, planned_share
from headrace.simulation.sales import Sales
from headrace.simulation.water.lake_ports import (
    DUTY_PORTS,
    HM3_PER_M3S_H,
    MWH_PER_HM3_M,
    UNLIMITED,
    delay_h,
    initial_transit_hm3,
)
from headrace.simulation.water.reservoirs import Lake

_PORTS = (
    "usable_hm3", "active_hm3", "min_hm3", "top_hm3", "required_hm3", "budget_mwh", "planned_mwh_per_hm3",
    "policy_release_hm3", "planned_release_hm3", "expected_gain_hm3", "expected_upstream_hm3", "surface_loss_hm3",
    "recorded_bypass_hm3", "yield_mwh_per_hm3_m", "max_flow_m3s", *DUTY_PORTS.values(),
)  # fmt: skip
_RULES = {"rule_curve": FOLLOWS_INFLOW, "water_value": BIDS_VALUES}
_CARRIED = ("last_gain", "last_arrival", "last_outflow", "last_held_hm3")
# Where a study's models may have moved a curve, it is read at this many even points.
_PROBES = 9


class HourlyRivers:
    def __init__(self, calendar: Calendar, count: int) -> None:
        self.calendar, self.count = calendar, count
        self._last: Water | None = None
        self._tables: dict[str, dict[str, Any]] = {}

    def open_month(self, month: int, lakes: Sequence[Lake], availability: Availability, equipment: Equipment) -> Water:
        """`lakes` are upstream first."""
        for lake in lakes:
            expected = availability.get(lake.reservoir.name)
            lake.open_month(month, equipment, planned_share(expected).mean(axis=1) if expected else 1.0)
        days, shape = self.calendar.month(month), (self.count, len(lakes))
        delays = [round(delay_h(lake.reservoir) / days.period_h) for lake in lakes]
        reach = days.periods + max(delays, default=0) if any(lake.below for lake in lakes) else 1
        gain_hm3, course = np.empty((*shape, days.periods)), np.zeros((3, *shape, days.periods))
        water = Water(np.zeros(shape, LAKE), gain_hm3, np.zeros((*shape, reach)), np.zeros((*shape, reach)), course)
        for number, (lake, delay) in enumerate(zip(lakes, delays, strict=True)):
            record, ports = water.lakes[:, number], lake.model.peek(_PORTS, lake.known)
            gain_hm3[:, number] = lake.gain_hm3_h(month, ports["surface_loss_hm3"], by_period=True) * days.period_h
            self._fill(record, lake, ports, month, days)
            record["below"], record["delay"] = lakes.index(lake.below) if lake.below else -1, delay
            if shares := availability.get(lake.reservoir.name):
                record["work_share"][:, : days.count] = 1 - planned_share(shares)
            if self._last:
                for key in _CARRIED:
                    record[key] = self._last.lakes[key][:, number]
                # The models may have moved water at the month's end.
                record["last_held_hm3"] += record["held_hm3"] - self._last.lakes["held_hm3"][:, number]
                passed = self._last.gain_hm3.shape[2]
                water.arriving_hm3[:, number, :delay] = self._last.arriving_hm3[:, number, passed : passed + delay]
            elif delay:
                water.arriving_hm3[:, number, :delay] = sum(initial_transit_hm3(lake.reservoir, self.calendar)) / delay
        self._last = water
        return water

    def close_month(self, month: int, lakes: Sequence[Lake], water: Water, sales: Sales) -> None:
        """Step the models, and add the lakes' columns to `sales`."""
        days = self.calendar.month(month)
        for number, lake in enumerate(lakes):
            name, record = lake.reservoir.name, water.lakes[:, number]
            found = {
                key: record[key] for key in ("pumped_hm3", "unmet_flow_hm3", "unmet_withdrawal_hm3", "unevaporated_hm3")
            }
            found |= {"operated_hm3": record["turbined_hm3"], "least_spill_hm3": record["spilt_hm3"]}
            found["lifted_hm3"] = water.lakes["pumped_hm3"][:, [*map(lakes.index, lake.above)]].sum(axis=1)
            found["generated_mwh"] = sales.columns[f"{name}.energy_mwh"]
            if lake.below:
                delivered_hm3 = water.arriving_hm3[:, number, : days.periods].sum(axis=1) + record["pumped_hm3"]
                if not month and not record["delay"].any():
                    delivered_hm3 += sum(initial_transit_hm3(lake.reservoir, self.calendar))
                found["delayed_hm3"] = record["turbined_hm3"] + record["spilt_hm3"] - delivered_hm3
            sales.columns |= lake.close_month(month, found)
            sales.periods[f"{name}.storage_hm3"] = water.course[STORAGE, :, number] + record["dead_hm3"][:, None]
            for key, part in (("turbined_m3s", TURBINED), ("spill_m3s", SPILT)):
                sales.periods[f"{name}.{key}"] = water.course[part, :, number] / (HM3_PER_M3S_H * days.period_h)

    def _fill(self, record: np.ndarray, lake: Lake, ports: dict[str, Floats], month: int, days: Days) -> None:
        reservoir, hours = lake.reservoir, days.hours
        min_flow, bed_flow, withdrawal = lake.daily_duties(month, ports)
        bypass = np.maximum(bed_flow, ports["recorded_bypass_hm3"][:, None] / hours)
        for key, daily in (("min_flow", min_flow), ("bypass", bypass), ("withdrawal", withdrawal)):
            record[key][:, : days.count] = daily
        held_hm3, flood_hm3, rate = (
            ports["usable_hm3"],
            ports["top_hm3"] - ports["min_hm3"],
            ports["planned_mwh_per_hm3"],
        )
        coming_hm3 = ports["expected_gain_hm3"] + ports["withdrawal_hm3"] + ports["bed_flow_hm3"]
        unlimited = ports["max_flow_m3s"] >= UNLIMITED
        max_flow = np.where(unlimited, np.inf, ports["max_flow_m3s"] * HM3_PER_M3S_H)
        turbines = np.minimum(max_flow, lake.known["capacity_mw"] / np.maximum(rate, 1e-9))
        overflow_hm3 = np.maximum(held_hm3 + ports["expected_gain_hm3"] - flood_hm3, 0.0)
        settings = self._tables_of(lake, ports) | {
            "rule": _RULES.get(reservoir.release.policy, KEEPS_BUDGET),
            "fed": -1 if any(other.reservoir.pump_mw for other in lake.above) else len(lake.above),
            "active_hm3": np.maximum(ports["active_hm3"], 0.0),
            "dead_hm3": ports["min_hm3"],
            "flood_hm3": flood_hm3,
            "shedding": np.maximum(np.maximum(turbines - coming_hm3 / hours, (held_hm3 - flood_hm3) / hours), 0.0),
            "max_flow": max_flow,
            "yield_mwh_per_hm3_m": ports["yield_mwh_per_hm3_m"],
            "pump_hm3_m_per_mwh": reservoir.pump.efficiency / MWH_PER_HM3_M if reservoir.pump else 0.0,
            "budget_hm3": np.divide(ports["budget_mwh"], rate, out=ports["planned_release_hm3"].copy(), where=rate > 0),
            "goal_hm3": np.maximum(held_hm3 + ports["expected_gain_hm3"] - ports["policy_release_hm3"], 0.0),
            "required_hm3": ports["required_hm3"],
            "usual_gain": (coming_hm3 - ports["expected_upstream_hm3"]) / hours,
            "usual_arrival": ports["expected_upstream_hm3"] / hours,
            "held_hm3": held_hm3,
            "last_held_hm3": held_hm3,
            "last_outflow": np.maximum(ports["planned_release_hm3"], overflow_hm3) / hours + bypass.mean(axis=1),
        }
        settings |= {"last_gain": settings["usual_gain"], "last_arrival": settings["usual_arrival"]}
        for key, value in settings.items():
            record[key] = value
        if lake.values:
            loss_hm3 = lake.paths.expected_flow_m3s(f"{reservoir.name}.evaporation", month) * hours * HM3_PER_M3S_H
            lake.values.fill(record, month, lake.paths, loss_hm3 + ports["surface_loss_hm3"], days.count)

    def _tables_of(self, lake: Lake, ports: dict[str, Floats]) -> dict[str, Any]:
        """The lake's level against its storage and the tailwater against its release, as its model gives them."""
        reservoir = lake.reservoir
        if reservoir.name in self._tables and not (lake.connected or reservoir.tailwater_coupled):
            return self._tables[reservoir.name]
        low_hm3, high_hm3 = ports["min_hm3"], ports["min_hm3"] + np.maximum(ports["active_hm3"], 0.0)
        knots = [volume for volume, _ in reservoir.level_curve if low_hm3.min() < volume < high_hm3.max()]
        if lake.connected or len(reservoir.level_curve) > TABLE_POINTS - 2:
            storages_hm3 = np.linspace(low_hm3, high_hm3, _PROBES if lake.connected else TABLE_POINTS)
        else:
            storages_hm3 = np.array([low_hm3, *(np.clip(knot, low_hm3, high_hm3) for knot in knots), high_hm3])
        flows_m3s = np.array([flow for flow, _ in reservoir.tailwater_curve or [(0.0, 0.0)]])
        if len(flows_m3s) > TABLE_POINTS:
            flows_m3s = flows_m3s[np.linspace(0, len(flows_m3s) - 1, TABLE_POINTS).round().astype(int)]
        tables: dict[str, Any] = {
            key: np.zeros((self.count, TABLE_POINTS)) for key in ("level_hm3", "level_m", "tail_flow", "tail_m")
        }
        for k in range(max(len(storages_hm3), len(flows_m3s))):
            probe = {
                "probe_hm3": storages_hm3[min(k, len(storages_hm3) - 1)],
                "probe_m3s": flows_m3s[min(k, len(flows_m3s) - 1)],
            }
            read = lake.model.peek(("probe_level_m", "probe_tail_m"), lake.known | probe)
            tables["level_hm3"][:, k], tables["level_m"][:, k] = probe["probe_hm3"] - low_hm3, read["probe_level_m"]
            tables["tail_flow"][:, k], tables["tail_m"][:, k] = probe["probe_m3s"] * HM3_PER_M3S_H, read["probe_tail_m"]
        self._tables[reservoir.name] = tables | {"level_points": len(storages_hm3), "tail_points": len(flows_m3s)}
        return self._tables[reservoir.name]
