"""Scratch space of the fast engine, so that its kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.fast.lake_day import LAKE_WORK
from headrace.bidding.fast.level_grid import values_for
from headrace.bidding.fast.plant_day import PLANT_WORK
from headrace.bidding.fast.store_day import StoreWork, store_work
from headrace.bidding.problem import Fleet, Fleets, Outlook
from headrace.compiled import bundle

# A store on the day: the period in which it left its plan or -1, its grid, whether it has curves, its state in
# `rich_store`, its plan's level, and what its cap leaves.
RUNNING = np.dtype(
    [
        ("left_at", np.int64),
        ("cells", np.int64),
        ("curved", np.int64),
        ("state", np.int64),
        *((name, float) for name in ("bottom_mwh", "cell_mwh", "planned_mwh", "unused_mw")),
    ]
)


@bundle
class Work(NamedTuple):
    store: StoreWork
    plant: np.ndarray
    """[1], of dtype `PLANT_WORK`."""
    lakes: np.ndarray
    """[plant], of dtype `LAKE_WORK`."""
    end_slope: Floats
    """[store, piece]: worth of energy left at the day's end."""
    end_length_mwh: Floats
    end_count: Ints
    running: np.ndarray
    """[store], of dtype `RUNNING`."""
    values: Floats
    """[store]: the grid that steers its operation."""
    toll: Floats
    """[store]: what a MWh of the day's cap on cycles is worth."""
    plans_mw: Floats
    """[2, period]"""
    line_toll: Floats
    """[export or import, period]"""
    reserved_mw: Floats
    """[unit, period]"""
    spread: Floats
    """[1]: of the day's price."""
    cascade: bool
    """Whether any lake feeds another."""
    extras: bool | None = True
    """With None, kernels are compiled without the code that most studies never run. Numba drops a branch only for an
    argument that is None, so each such part takes this as one."""


def work_for(fleet: Fleet | Fleets, outlook: Outlook, cascade: bool = True, reserve_h: float | None = None) -> Work:
    periods, stores = int(np.diff(outlook.day_start).max()), fleet.stores.shape[-1]
    store = store_work(periods, outlook.renewable_points_mw.shape[2])
    lakes = np.zeros(fleet.plants.shape[-1], LAKE_WORK)
    lakes["reserve_h"] = reserve_h or 1.0
    slope, length_mwh = np.zeros((2, stores, len(store.pieces.slope)))
    return Work(
        store=store,
        plant=np.zeros(1, PLANT_WORK),
        lakes=lakes,
        end_slope=slope,
        end_length_mwh=length_mwh,
        end_count=np.zeros(stores, dtype=np.int64),
        running=np.zeros(stores, RUNNING),
        values=values_for(periods, stores),
        toll=np.zeros(stores),
        plans_mw=np.zeros((2, periods)),
        line_toll=np.zeros((2, periods)),
        reserved_mw=np.zeros((len(lakes) + stores, periods)),
        spread=np.zeros(1),
        cascade=cascade,
    )
