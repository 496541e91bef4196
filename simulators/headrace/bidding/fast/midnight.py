"""The worth of the energy that a store has left at midnight. Both engines plan against it.

It is what the energy would earn on the next day, on the store's share of the line. After that a MWh is worth the price
at which the store would take in as much as it gives out on usual days, and more the emptier the store is.
"""

import math

from headrace.arrays import Floats
from headrace.bidding.fast import pieces
from headrace.bidding.fast.curves import offer_curve, piece_from, read_curve, within, write_curve
from headrace.bidding.fast.store_day import STEEP, StoreWork
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import GENERATING, NO_LIMIT_MW, PUMPING, Fleet, Outlook, Schedule, Store
from headrace.bidding.store import TINY_MW, side, store_from
from headrace.compiled import inlined, kernel

# An empty store's worth lies this many swings of the daily price above the balance, and a full one's below.
_SWINGS = 2.0
# Spells of dear or cheap days end, so only the first and last half of this many hours of output count as such.
_TILTED_H, _HOURS_A_FILL = 100.0, 4.0
# Even beside a surplus that is free, energy in the store is a little better than none.
_LEAST_SHARE = 0.02
_HALVINGS = 11
# Sizes are summed as whole numbers, which the processor may add in any order.
_SIZE_STEPS = 2.0**20


@kernel
def value_stores(fleet: Fleet, outlook: Outlook, out: Schedule, work: Work, path: int, day: int) -> None:
    """Fill in each store's worth at the day's end. Stores are expected to share the line as their powers do."""
    start, end, curves = outlook.day_start[day], outlook.day_start[day + 1], work.store.curves
    price, next_price = outlook.price[path, start:end], outlook.next_price[path, start:end]
    for plant in range(len(fleet.plants) if len(fleet.stores) else 0):
        # What is left of a budget is worth nothing as its month ends, but the next month's water is not.
        total = 0.0
        for earlier in range(day + 1):
            total += out.lake_day[path, plant, earlier]["value"]
        work.lakes[plant].usual_value = max(total / (day + 1), out.lake_day[path, plant, day]["value"])
    generate_mw = pump_mw = TINY_MW
    for number in range(len(fleet.stores)):
        generate_mw, pump_mw = generate_mw + fleet.stores[number].generate_mw, pump_mw + fleet.stores[number].pump_mw
    for number in range(len(fleet.stores)):
        store = store_from(fleet.stores[number], 1.0)
        giving, taking = (store.generate_mw + TINY_MW) / generate_mw, (store.pump_mw + TINY_MW) / pump_mw
        for t in range(start, end):
            # A negative price would break concavity. Taken as zero, it still makes room worth having.
            paid, hydro_mw, saved = max(outlook.next_price[path, t], 0.0), 0.0, 0.0
            for plant in range(len(fleet.plants)):
                if paid > work.lakes[plant].usual_value:
                    hydro_mw += out.lake_day[path, plant, day]["most_mw"] * outlook.availability[path, plant, day]
                    saved = max(saved, work.lakes[plant].usual_value)
            renewable_mw, high_mw = giving * outlook.next_renewable_mw[path, t], giving * outlook.export_mw[path, t]
            low_mw = -taking * (outlook.import_mw[path, t] + hydro_mw)
            curve = offer_curve(paid, low_mw, high_mw, renewable_mw, giving * hydro_mw, saved)
            write_curve(curves, t - start, within(curve, curve.low_mw, high_mw))
        work.end_count[number] = end_worth(
            store,
            price,
            next_price,
            outlook.usual_price[path, day],
            outlook.price_swing[path, day],
            outlook.period_h,
            work.store,
            work.end_slope[number],
            work.end_length_mwh[number],
        )


@kernel
def open_line(next_price: Floats, curves: Floats) -> None:
    """Tomorrow's curves for a store that nothing stands in the way of."""
    for t in range(len(next_price)):
        write_curve(curves, t, offer_curve(max(next_price[t], 0.0), -NO_LIMIT_MW, NO_LIMIT_MW, 0.0, 0.0, 0.0))


@inlined
def _net_draw(work: StoreWork, count: int, intake: int, worth: float) -> int:
    """What a day would take out of the store at this worth. Each move that pays is made, or else left undone."""
    drawn = -intake
    for k in range(count):
        drawn += work.move_size[k] * (work.move_worth[k] > worth)
    return drawn


@inlined
def _balance(store: Store, next_price: Floats, usual_price: float, work: StoreWork) -> float:
    """The worth at which a day like the next, at the usual level of prices, leaves the store as full as it was."""
    total, count, intake, highest = 0.0, 0, 0, 0.0
    for t in range(len(next_price)):
        total += next_price[t]
    rise = usual_price - total / len(next_price)
    steps = _SIZE_STEPS / max(store.generate_mw, store.pump_mw, TINY_MW)
    for t in range(len(next_price)):
        curve, paid = read_curve(work.curves, t), max(next_price[t] + rise, 0.0)
        for mode in range(PUMPING, GENERATING + 1, 2):
            from_mw, to_mw, drawn, cost, _ = side(store, mode)
            from_mw, to_mw = max(min(from_mw, 0.0), curve.low_mw), min(max(to_mw, 0.0), curve.high_mw)
            while from_mw < to_mw:
                until_mw, price = piece_from(curve, from_mw, to_mw)
                price = paid if from_mw < curve.first_kink_mw else min(price, paid)
                worth, size = (price - cost) * (1.0 / drawn), int((until_mw - from_mw) * drawn * steps)
                work.move_worth[count], work.move_size[count] = worth, size
                count, intake, highest = count + 1, intake + size * (mode == PUMPING), max(highest, worth)
                from_mw = until_mw
    # Between what a stored MWh sells for and what it costs to replace, so that a flat price moves nothing.
    usual = max(usual_price, 0.0) * math.sqrt(store.generate_efficiency / store.pump_efficiency)
    net = _net_draw(work, count, intake, usual)
    if net == 0 or _net_draw(work, count, intake, usual * (1.0 - 1e-9)) >= 0 > net:
        return usual
    # The answer errs low, so that the store never buys for days that cannot sell it.
    low, high, least = (usual, highest, 1) if net > 0 else (_LEAST_SHARE * usual, usual, 0)
    for _ in range(_HALVINGS):
        worth = 0.5 * (low + high)
        low, high = (worth, high) if _net_draw(work, count, intake, worth) >= least else (low, worth)
    return low


@kernel
def end_worth(
    store: Store,
    price: Floats,
    next_price: Floats,
    usual_price: float,
    swing: float,
    period_h: float,
    work: StoreWork,
    slope: Floats,
    length_mwh: Floats,
) -> int:
    """Fill in one store's worth as pieces, and count them. `work.curves` are tomorrow's."""
    periods = len(price)
    if store.target_mwh >= 0.0:
        dearest = 1.0
        for t in range(periods):
            dearest = max(dearest, abs(price[t]), abs(next_price[t]))
        dearest = (dearest + store.pump_cost_per_mwh + store.generate_cost_per_mwh) / store.pump_efficiency
        slope[0], length_mwh[0] = STEEP * dearest, store.target_mwh
        slope[1], length_mwh[1] = -STEEP * dearest, store.energy_mwh - store.target_mwh
        return 2
    balance = _balance(store, next_price, usual_price, work)
    tilt = min(_SWINGS * swing / max(usual_price, 1e-9), 1.0)
    room_mw = 0.0
    for t in range(periods):
        work.modes[t] = pieces.ANY_MODE
        room_mw += min(max(read_curve(work.curves, t).second_kink_mw, 0.0), store.generate_mw)
    rate_mw = 0.1 * store.generate_mw + 0.9 * room_mw / periods + TINY_MW
    tilted_mwh = min(store.energy_mwh, _TILTED_H * rate_mw)
    fills = int(min(max(tilted_mwh / rate_mw / _HOURS_A_FILL, 1.0), pieces.MOST_FILLS))
    fills -= 1 - fills % 2
    for fill in range(fills):
        work.pieces.slope[fill] = balance * (1.0 + tilt * (1.0 - (2 * fill + 1) / fills))
        work.pieces.length_mwh[fill] = tilted_mwh / fills + (store.energy_mwh - tilted_mwh) * (2 * fill + 1 == fills)
    count = pieces.backward(store, work.curves, work.modes, periods, period_h, work.pieces, fills)
    kept, room_mwh = 1.0 - store.self_discharge, store.energy_mwh
    for k in range(count):
        slope[k], length_mwh[k] = work.pieces.slope[k] * kept, work.pieces.length_mwh[k]
        if kept < 1.0:
            length_mwh[k] = min(length_mwh[k] / kept, room_mwh)
            room_mwh -= length_mwh[k]
    return count
