"""The fast engine: each day's offer and operation by compiled dynamic programming."""

from headrace.bidding.offer import plan_day
from headrace.bidding.operation import operate_day
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State, Water
from headrace.bidding.water import close_day, open_day
from headrace.bidding.work import Work, work_for
from headrace.compiled import kernel


def trade(fleet: Fleet, outlook: Outlook, outcome: Outcome, water: Water, state: State, out: Schedule) -> None:
    """Offer and operate each day of the month on each path, filling `out` and updating `water` and `state`."""
    _trade(fleet, outlook, outcome, water, state, out, work_for(fleet, outlook))


@kernel
def _trade(
    fleet: Fleet, outlook: Outlook, outcome: Outcome, water: Water, state: State, out: Schedule, work: Work
) -> None:
    for path in range(outlook.price.shape[0]):
        for day in range(len(outlook.day_start) - 1):
            open_day(fleet, outlook, water, state, out, path, day)
            plan_day(fleet, outlook, state, out, work, path, day)
            operate_day(fleet, outlook, outcome, state, out, work, path, day)
            close_day(outlook, water, out, path, day)
