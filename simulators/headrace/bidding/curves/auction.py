"""The auction meets a day's curves with its prices. What clears is the offer, and becomes the plan as far as it can."""

from headrace.bidding.curves.steps import PLANNED, STEPS, Curves
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.flow import trace_plan
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State
from headrace.bidding.store import TINY_MW, level_after, store_from
from headrace.compiled import inner


@inner
def clear(
    fleet: Fleet,
    outlook: Outlook,
    outcome: Outcome,
    state: State,
    out: Schedule,
    work: Work,
    curves: Curves,
    path: int,
    day: int,
) -> None:
    """Where the auction moves an offer from the plan, the real price replaces the forecast for the day's operation."""
    start, end, period_h = outlook.day_start[day], outlook.day_start[day + 1], outlook.period_h
    plants, recent, planned_mw = len(fleet.plants), state.recent_price[path], out.planned_mw[path]
    for t in range(start, end):
        price, units_mw = outcome.price[path, t], 0.0
        paying = price >= 0.0 if curves.sites else outlook.price[path, t] >= 0.0
        moved = paying != (outlook.price[path, t] >= 0.0) and outlook.renewable_mw[path, t] > 0.0
        for unit in range(len(planned_mw)):
            step_mw, cost, taken = curves.step_mw[path, unit, t], curves.cost[path, unit, t], PLANNED
            for step in range(STEPS):
                taken = step if price * step_mw[step] - cost[step] > price * step_mw[taken] - cost[taken] else taken
            planned_mw[unit, t], units_mw, moved = step_mw[taken], units_mw + step_mw[taken], moved or taken != PLANNED
            if unit < plants:
                out.planned_running[path, unit, t] = curves.running[path, unit, t, taken]
                if curves.trust[path, unit] and not out.lake_day[path, unit, day]["pond"]:
                    # Its water will meet real prices on the days to come too.
                    recent[len(recent) - end + t] = price
        wanted_mw = outlook.export_mw[path, t] if paying else -outlook.import_mw[path, t]
        out.offer_mw[path, t] = min(max(wanted_mw, units_mw), units_mw + outlook.renewable_mw[path, t])
        if moved:
            outlook.price[path, t] = price
    for plant in range(plants if work.cascade else 0):
        trace_plan(fleet, outlook, out, work.plans_mw[0], path, plant, day)
    for number in range(len(fleet.stores)):
        store, level_mwh = store_from(fleet.stores[number], 1.0), state.stored_mwh[path, number]
        left_mw = store.most_drawn_mwh * store.generate_efficiency / period_h
        for t in range(start, end if curves.trust[path, plants + number] else start):
            power_mw = min(planned_mw[plants + number, t], level_mwh * store.generate_efficiency / period_h, left_mw)
            power_mw = max(power_mw, (level_mwh - store.energy_mwh) / store.pump_efficiency / period_h)
            least_mw = store.min_generate_mw if power_mw > 0.0 else store.min_pump_mw
            power_mw = power_mw if abs(power_mw) > max(least_mw - 1e-6, TINY_MW) else 0.0
            planned_mw[plants + number, t], left_mw = power_mw, left_mw - max(power_mw, 0.0)
            level_mwh = level_after(store, level_mwh, power_mw, period_h)
