"""The fast engine's day-ahead plan, and the offer that follows from a plan."""

from headrace.bidding.fast import sharing
from headrace.bidding.fast.cycle_cap import plan_within_cap
from headrace.bidding.fast.midnight import value_stores
from headrace.bidding.fast.plants import plan_one
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import Fleet, Outlook, Schedule, State
from headrace.bidding.store import store_from
from headrace.compiled import kernel


@kernel
def plan_day(fleet: Fleet, outlook: Outlook, state: State, out: Schedule, work: Work, path: int, day: int) -> None:
    """Plan each unit and make the offer. Nothing that happens on the day is among the arguments.

    Each unit first plans as if it were alone on the line. Only if those plans fill it do further rounds follow.
    """
    start, end = outlook.day_start[day], outlook.day_start[day + 1]
    plants, units, planned_mw = len(fleet.plants), len(fleet.plants) + len(fleet.stores), out.planned_mw[path]
    value_stores(fleet, outlook, out, work, path, day)
    turn = sharing.ALONE
    while turn != sharing.DONE:
        for unit in range(plants if turn == sharing.FILLING else units):
            curves = work.lakes[unit].curves[: end - start] if unit < plants else work.store.curves[: end - start]
            sharing.write_curves(work.extras, outlook, planned_mw, work, plants, path, day, unit, turn, curves)
            if unit < plants:
                plan_one(fleet, outlook, state, out, work, path, unit, day)
                continue
            number, mode = unit - plants, state.mode[path, unit]
            store = store_from(fleet.stores[number], outlook.availability[path, unit, day])
            work.toll[number] = plan_within_cap(
                work.extras,
                store,
                number,
                state.stored_mwh[path, number],
                mode,
                outlook.period_h,
                work,
                planned_mw[unit, start:end],
            )
        turn = sharing.next_turn(work.extras, outlook, planned_mw, work, plants, path, day, turn)
    make_offer(outlook, out, path, day)


@kernel
def make_offer(outlook: Outlook, out: Schedule, path: int, day: int) -> None:
    """The units' plans, and as much wind and sun as the line takes; none where the price is expected to be negative."""
    for t in range(outlook.day_start[day], outlook.day_start[day + 1]):
        units_mw = 0.0
        for unit in range(out.planned_mw.shape[1]):
            units_mw += out.planned_mw[path, unit, t]
        wanted_mw = outlook.export_mw[path, t] if outlook.price[path, t] >= 0.0 else -outlook.import_mw[path, t]
        out.offer_mw[path, t] = min(max(wanted_mw, units_mw), units_mw + outlook.renewable_mw[path, t])
