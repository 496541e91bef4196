"""Stochastic offers: how much wind and sun to offer, given what the units can cover of their error.

Each unit can leave its plan by some power, up or down, at the worth of its water or energy. Those costs and the
imbalance prices form a ladder, and the best offer is where the expected cost of its last MW equals the price. A store
counts only on energy that its plan does not need, and only for as long as an error lasts.
"""

import math

from headrace.arrays import Floats
from headrace.bidding.fast.cycle_cap import worth_left
from headrace.bidding.fast.present import imbalance_prices
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import Fleet, Outcome, Outlook, Schedule, State
from headrace.bidding.reserves import Reserves
from headrace.bidding.store import TINY_MW, level_after, store_from
from headrace.compiled import inlined, inner
from headrace.market.products import NON_SPINNING, SPINNING

_HALVINGS = 12
_COST, _SIZE = 0, 1


@inner
def _below(spread_mw: Floats, output_mw: float) -> float:
    """The chance of less output than this."""
    k, count = 1, len(spread_mw)
    while k < count - 1 and spread_mw[k] < output_mw:
        k += 1
    place = k - 0.5 + (output_mw - spread_mw[k - 1]) / max(spread_mw[k] - spread_mw[k - 1], TINY_MW)
    return min(max(place / count, 0.0), 1.0)


@inner
def _add_rung(ladder: Floats, count: int, cost: float, size_mw: float, short: float, long: float) -> int:
    """In order of cost. Gives the new count."""
    if size_mw <= TINY_MW or not long < cost < short:
        return count
    place = count
    while place and ladder[place - 1, _COST] > cost:
        ladder[place, _COST], ladder[place, _SIZE] = ladder[place - 1, _COST], ladder[place - 1, _SIZE]
        place -= 1
    ladder[place, _COST], ladder[place, _SIZE] = cost, size_mw
    return count + 1


@inlined
def _from_rest(size_mw: float, least_mw: float, range_mw: float) -> float:
    """A machine that must start covers only the errors that reach toward its minimum load."""
    return size_mw * max(1.0 - 2.0 * least_mw / range_mw, 0.0) if size_mw >= least_mw else 0.0


@inner
def _store_room(
    fleet: Fleet,
    outlook: Outlook,
    out: Schedule,
    reserves: Reserves,
    work: Work,
    range_mw: float,
    lasting_h: float,
    path: int,
    day: int,
    number: int,
    t: int,
) -> tuple[float, float, float, float]:
    """A store's further output and its cost, and its further intake and its worth."""
    unit, start, end = len(fleet.plants) + number, outlook.day_start[day], outlook.day_start[day + 1]
    store, levels_mwh = store_from(fleet.stores[number], outlook.availability[path, unit, day]), work.reserved_mw[unit]
    power_mw, level_mwh, last_mwh = out.planned_mw[path, unit, t], levels_mwh[t - start], levels_mwh[end - start - 1]
    least_mwh, most_mwh, worth = level_mwh, level_mwh, 0.0
    for later in range(start, end):
        worth += outlook.price[path, later] / (end - start)
        if later > t:
            least_mwh, most_mwh = min(least_mwh, levels_mwh[later - start]), max(most_mwh, levels_mwh[later - start])
    if store.target_mwh < 0.0:
        low_mwh, high_mwh = max(last_mwh - store.generate_mw, 0.0), min(last_mwh + store.generate_mw, store.energy_mwh)
        worth = (worth_left(work, number, high_mwh) - worth_left(work, number, low_mwh)) / max(
            high_mwh - low_mwh, TINY_MW
        )
    sold_mw = reserves.sold_mw[path, number, SPINNING, t] + reserves.sold_mw[path, number, NON_SPINNING, t]
    backing_mwh = sold_mw * reserves.mwh_per_mw[path, number] * (power_mw >= 0.0)
    energy_mw = max(least_mwh - backing_mwh, 0.0) * store.generate_efficiency / lasting_h
    room_mw = (store.energy_mwh - most_mwh) / store.pump_efficiency / lasting_h
    giving = worth / store.generate_efficiency + store.generate_cost_per_mwh
    taking = worth * store.pump_efficiency - store.pump_cost_per_mwh
    free = store.min_generate_mw + store.min_pump_mw == 0.0
    if power_mw > 0.0:
        up_mw, down_mw, taking = store.generate_mw - sold_mw - power_mw, power_mw - store.min_generate_mw, giving
        down_mw += store.pump_mw * (free and not sold_mw)
    elif power_mw < 0.0:
        up_mw, down_mw, giving = -power_mw - max(store.min_pump_mw, sold_mw), store.pump_mw + power_mw, taking
        up_mw += store.generate_mw * (free and not sold_mw)
    else:
        up_mw = _from_rest(store.generate_mw - sold_mw, store.min_generate_mw, range_mw)
        down_mw = _from_rest(store.pump_mw, store.min_pump_mw, range_mw) * (free or not sold_mw)
        giving += store.generate_start_cost / max(store.generate_mw * lasting_h, TINY_MW)
        taking -= store.pump_start_cost / max(store.pump_mw * lasting_h, TINY_MW)
    return min(up_mw, energy_mw), giving, min(down_mw, room_mw), taking


@inner
def _best_offer(
    outlook: Outlook, spread_mw: Floats, ladder: Floats, count: int, price: float, short: float, long: float
) -> float:
    up_mw = down_mw = 0.0
    for rung in range(count):
        up_mw += ladder[rung, _SIZE] * (ladder[rung, _COST] > price)
        down_mw += ladder[rung, _SIZE] * (ladder[rung, _COST] < price)
    low_mw, high_mw, middle_mw = spread_mw[0], spread_mw[len(spread_mw) - 1], spread_mw[len(spread_mw) // 2]
    for _ in range(_HALVINGS):
        offer_mw = 0.5 * (low_mw + high_mw)
        # Among offers that earn alike, the nearest to the middle.
        cost, last, edge_mw = long + 1e-6 * (offer_mw - middle_mw), long, -down_mw
        for rung in range(count):
            cost += (ladder[rung, _COST] - last) * _below(spread_mw, offer_mw - edge_mw)
            last, edge_mw = ladder[rung, _COST], edge_mw + ladder[rung, _SIZE]
        cost += (short - last) * _below(spread_mw, offer_mw - edge_mw)
        for point in range(len(spread_mw) if outlook.cost_per_mw2_h else 0):
            lack_mw = offer_mw - spread_mw[point]
            cost += 2.0 * outlook.cost_per_mw2_h * (lack_mw - min(max(lack_mw, -down_mw), up_mw)) / len(spread_mw)
        low_mw, high_mw = (offer_mw, high_mw) if cost < price else (low_mw, offer_mw)
    return 0.5 * (low_mw + high_mw)


@inner
def hedge(
    fleet: Fleet,
    outlook: Outlook,
    state: State,
    out: Schedule,
    reserves: Reserves,
    work: Work,
    spread_mw: Floats,
    lasting_h: float,
    ladder: Floats,
    path: int,
    day: int,
) -> None:
    """After the plan, write the wind and sun to offer into `outlook`. `spread_mw` is [period, point]."""
    start, end, plants = outlook.day_start[day], outlook.day_start[day + 1], len(fleet.plants)
    for number in range(len(fleet.stores)):
        store, level_mwh = store_from(fleet.stores[number], 1.0), state.stored_mwh[path, number]
        for t in range(start, end):
            level_mwh = level_after(store, level_mwh, out.planned_mw[path, plants + number, t], outlook.period_h)
            work.reserved_mw[plants + number, t - start] = level_mwh
    for t in range(start, end):
        price, range_mw = outlook.price[path, t], spread_mw[t, spread_mw.shape[1] - 1] - spread_mw[t, 0]
        short, long = imbalance_prices(outlook, path, day, t)
        # No cover is cheaper than the price at which the plan was made, and a surplus can be curtailed.
        dearer, cheaper, long = price + 1e-9, price - 1e-9, max(long, 0.0)
        if price < 0.0 or range_mw <= TINY_MW:
            continue
        count = 0
        for plant in range(plants):
            row, today, power_mw = fleet.plants[plant], out.lake_day[path, plant, day], out.planned_mw[path, plant, t]
            most_mw, cost = today["most_mw"] * outlook.availability[path, plant, day], work.lakes[plant].water_value
            most_mw = min(most_mw - row["reserve_mw"], power_mw + today["held_mwh"] / lasting_h)
            up_mw = most_mw - power_mw if power_mw > 0.0 else _from_rest(most_mw, row["min_mw"], range_mw)
            starting = 0.0 if power_mw > 0.0 else row["start_cost"] / max(most_mw * lasting_h, TINY_MW)
            count = _add_rung(ladder, count, max(cost + starting, dearer), up_mw * (power_mw >= 0.0), short, long)
            count = _add_rung(ladder, count, min(cost, cheaper), power_mw - row["min_mw"], short, long)
        for number in range(len(fleet.stores)):
            up_mw, giving, down_mw, taking = _store_room(
                fleet, outlook, out, reserves, work, range_mw, lasting_h, path, day, number, t
            )
            count = _add_rung(ladder, count, max(giving, dearer), up_mw, short, long)
            count = _add_rung(ladder, count, min(taking, cheaper), down_mw, short, long)
        outlook.renewable_mw[path, t] = _best_offer(outlook, spread_mw[t], ladder, count, price, short, long)


@inner
def learn_error(
    outlook: Outlook, outcome: Outcome, spread_mw: Floats, fading: float, path: int, now: int, end: int
) -> None:
    """Move the outputs that operation expects by what is left of this period's error, and narrow them by as much."""
    points_mw, count, left = outlook.renewable_points_mw[path], spread_mw.shape[1], 1.0
    error_mw = outcome.renewable_mw[path, now] - spread_mw[now, count // 2]
    for t in range(now + 1, end):
        left, middle_mw = left * fading, spread_mw[t, count // 2]
        for point in range(points_mw.shape[1]):
            apart_mw = spread_mw[t, int((point + 0.5) / points_mw.shape[1] * count)] - middle_mw
            points_mw[t, point] = max(middle_mw + left * error_mw + math.sqrt(1.0 - left * left) * apart_mw, 0.0)
