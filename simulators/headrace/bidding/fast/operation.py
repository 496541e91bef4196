"""The fast engine on the day: as each period is seen, each unit in turn covers what it can of the error.

Units leave the plan only to cover wind and sun or to respect a limit. They keep to the forecast price, and so never
trade on its error.
"""

from headrace.bidding.fast import level_grid
from headrace.bidding.fast.curves import at_most, near, settlement_curve, within, write_curve
from headrace.bidding.fast.level_grid import Grid
from headrace.bidding.fast.plants import open_plants, operate_plants
from headrace.bidding.fast.present import imbalance_prices, present
from headrace.bidding.fast.store_day import slopes_on_the_day
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.records import Water
from headrace.bidding.problem import NO_LIMIT_MW, Fleet, Outcome, Outlook, Schedule, State, Store
from headrace.bidding.store import TINY_MW, level_after, mode_of, spare_mw, store_from
from headrace.compiled import inlined, inner

# A minimum load may make it worth covering more than the error.
_OVERSHOOT = 2.0
# Later periods are taken to stay within the spread of the outputs, and this many cells, of the plan.
_NEAR_CELLS = 4.0


@inner
def operate_day(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    water: Water,
    state: State,
    out: Schedule,
    work: Work,
    path: int,
    day: int,
) -> None:
    open_plants(fleet, outlook, outcome, water, out, work, path, day)
    open_stores(fleet, outlook, outcome, state, out, work, path, day)
    for t in range(outlook.day_start[day], outlook.day_start[day + 1]):
        operate_plants(fleet, outlook, outcome, water, state, out, work, path, day, t, False)
        for number in range(len(fleet.stores)):
            _operate_store(fleet, outlook, outcome, state, out, work, path, day, number, t)


@inner
def open_stores(
    fleet: Fleet, outlook: Outlook, outcome: Outcome, state: State, out: Schedule, work: Work, path: int, day: int
) -> None:
    for number in range(len(fleet.stores)):
        unit, own = len(fleet.plants) + number, work.running[number]
        planned_mw = out.planned_mw[path, unit, outlook.day_start[day] : outlook.day_start[day + 1]]
        own.left_at, own.planned_mwh = -1, state.stored_mwh[path, number]
        own.unused_mw = spare_mw(store_from(fleet.stores[number], 1.0), planned_mw, outlook.period_h)


@inner
def leave_plan(store: Store, stored_mwh: float, outlook: Outlook, work: Work, day: int, number: int, t: int) -> Grid:
    """Lay the grid of the rest of the day, with the worth at its end."""
    own, left, count = work.running[number], outlook.day_start[day + 1] - t, work.end_count[number]
    levels = level_grid.grid_for(store, stored_mwh, left, outlook.period_h)
    own.left_at, own.bottom_mwh, own.cell_mwh, own.cells = t, levels.bottom_mwh, levels.cell_mwh, levels.cells
    slope = slopes_on_the_day(store, work.end_slope[number], count, work.store.pieces.slope)
    level_grid.set_end(levels, slope, work.end_length_mwh[number], count, left, work.values[number])
    return levels


@inlined
def _operate_store(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    state: State,
    out: Schedule,
    work: Work,
    path: int,
    day: int,
    number: int,
    t: int,
) -> None:
    unit, own, period_h, values = (
        len(fleet.plants) + number,
        work.running[number],
        outlook.period_h,
        work.values[number],
    )
    share, planned_mw = outcome.availability[path, unit, day], out.planned_mw[path, unit, t]
    store, weakened = store_from(fleet.stores[number], share), share < outlook.availability[path, unit, day]
    stored_mwh, power_mw, mw_per_mwh = (
        state.stored_mwh[path, number],
        planned_mw,
        1.0 / (store.pump_efficiency * period_h),
    )
    curve, reason, error_mw = present(fleet, outlook, outcome, state, out, work, path, day, unit, t)
    if own.left_at < 0 and (reason or weakened):
        levels = leave_plan(store, stored_mwh, outlook, work, day, number, t)
        points = expect(outlook, out, work, path, day, unit, t, 0.0 if weakened else levels.cell_mwh * mw_per_mwh)
        level_grid.backward(store, levels, work.store.curves, points, outlook.day_start[day + 1] - t, period_h, values)
    on_plan = not (reason or weakened) and abs(stored_mwh - own.planned_mwh) * mw_per_mwh <= TINY_MW
    if own.left_at >= 0 and not (on_plan and own.unused_mw >= 0.0):
        curve = at_most(curve, max(planned_mw, 0.0) + own.unused_mw)
        if not weakened:
            # The grid's worth is blurred, so a store may only cover the error or move back toward its plan.
            cover_mw, back_mw = -_OVERSHOOT * error_mw, (stored_mwh - own.planned_mwh) * mw_per_mwh
            less_mw, more_mw = min(cover_mw, 0.0) + min(back_mw, 0.0), max(cover_mw, 0.0) + max(back_mw, 0.0)
            curve = near(curve, planned_mw, TINY_MW - less_mw, TINY_MW + more_mw)
        levels, mode = Grid(own.bottom_mwh, own.cell_mwh, own.cells), state.mode[path, unit]
        power_mw = level_grid.best_power(
            store, levels, curve, t - own.left_at, stored_mwh, mode, planned_mw, period_h, values, False
        )
    own.unused_mw += max(planned_mw, 0.0) - max(power_mw, 0.0)
    own.planned_mwh = level_after(store, own.planned_mwh, planned_mw, period_h)
    out.stored_mwh[path, number, t] = state.stored_mwh[path, number] = level_after(
        store, stored_mwh, power_mw, period_h
    )
    out.power_mw[path, unit, t], state.mode[path, unit] = power_mw, mode_of(power_mw)


@inner
def expect(
    outlook: Outlook, out: Schedule, work: Work, path: int, day: int, unit: int, now: int, cell_mw: float
) -> int:
    """Write the unit's curves after `now`, with the other units on their plans. Gives their number for each period.

    `cell_mw` moves the level by one cell of the grid. Outputs that lie closer than that look alike to the grid, so
    their middle one stands for them. Powers far from the plan are left out. At zero, neither short cut is taken.
    """
    outputs_mw, end = outlook.renewable_points_mw[path], outlook.day_start[day + 1]
    points, spread_mw = outputs_mw.shape[1], 0.0
    for t in range(now + 1, end):
        spread_mw += outputs_mw[t, points - 1] - outputs_mw[t, 0]
    # Stores share the error between them.
    spread_mw /= out.stored_mwh.shape[1] * max(end - now - 1, 1)
    skipped = points // 2 if spread_mw < cell_mw else 0
    points -= 2 * skipped
    reach_mw = spread_mw + _NEAR_CELLS * cell_mw if cell_mw else NO_LIMIT_MW
    for t in range(now + 1, end):
        planned_mw = out.planned_mw[path, unit, t]
        others_mw = -planned_mw
        for other in range(out.planned_mw.shape[1]):
            others_mw += out.planned_mw[path, other, t]
        short, long = imbalance_prices(outlook, path, day, t)
        due_mw = out.offer_mw[path, t] - others_mw
        low_mw, high_mw = -outlook.import_mw[path, t] - others_mw, outlook.export_mw[path, t] - others_mw
        for point in range(points):
            curve = settlement_curve(short, long, due_mw, low_mw, high_mw, outputs_mw[t, skipped + point])
            curve = near(within(curve, curve.low_mw, high_mw), planned_mw, reach_mw, reach_mw)
            write_curve(work.store.curves, (t - now) * points + point, curve)
    return points
