"""The fast engine's plan for stores with reserves, curves or minimum times: each plans again, around the others."""

from typing import Any, NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.fast import level_grid, pieces, rich_grid
from headrace.bidding.fast.curves import Curve, at_most, earned, offer_curve, read_curve, write_curve
from headrace.bidding.fast.cycle_cap import ROUNDING_MWH, with_toll, worth_left
from headrace.bidding.fast.duties import DUTY_SHAPE, leeway, on_duty, to_leave, to_sell
from headrace.bidding.fast.present import imbalance_prices
from headrace.bidding.fast.rich_store import has_curves, level_from, mode_in, next_state, opening_state
from headrace.bidding.fast.rows import WIDTH
from headrace.bidding.fast.work import Work
from headrace.bidding.problem import Fleet, Outlook, Schedule, State, Store
from headrace.bidding.reserves import Reserves, room_mw
from headrace.bidding.store import TINY_MW, drawn_mwh, mode_of, side, store_from
from headrace.compiled import bundle, inlined, inner
from headrace.market.products import NON_SPINNING, SPINNING

# As in `store_day`, the grid first takes a target's steep slope gently.
_SOFTENINGS = (0.03, 0.3)
_ON_TARGET_MWH = 1e-6
# Its level limits a store too, so it covers only this share of the errors that its power could.
_COVERING = 0.8


@bundle
class ReserveWork(NamedTuple):
    """The stores' traits, and scratch space by period of one day."""

    traits: np.ndarray
    """[store], of dtype `TRAITS`."""
    free: Floats
    held: Floats
    duties: Floats
    """These three by store."""
    steps_mw: Floats
    narrowed: Floats
    trial_mw: Floats
    line_mw: Floats
    """Room on the connection for the store's power and its reserve."""
    spread_mw: Floats
    """As in `Trading`, or with no paths."""


def reserve_work(work: Work, traits: np.ndarray, spread_mw: Floats) -> ReserveWork:
    periods, stores, states = len(work.store.modes), len(traits), int(traits["states"].max(initial=1))
    work.running["curved"] = traits["points"][:, 0] > 0
    free, held = (level_grid.values_for(periods, stores, states) for _ in range(2))
    duties, narrowed = np.zeros((stores, periods, *DUTY_SHAPE)), np.zeros_like(work.store.curves)
    return ReserveWork(
        traits,
        free,
        held,
        duties,
        np.zeros(2 * WIDTH),
        narrowed,
        np.zeros(periods),
        np.zeros(periods),
        spread_mw,
    )


class Seller(NamedTuple):
    """One store on one day."""

    store: Store
    traits: Any
    quick_start_mw: float
    mwh_per_mw: float
    period_h: float
    spinning_price: Floats
    non_spinning_price: Floats
    line_mw: Floats
    duties: Floats


@inner
def _best_sale(seller: Seller, t: int, power_mw: float, level_mwh: float) -> tuple[int, float, float]:
    """The product that earns most, its MW and its price."""
    most = room_mw(seller.store, seller.quick_start_mw, seller.mwh_per_mw, 1.0, power_mw, level_mwh)
    line_mw, kept_mw = max(seller.line_mw[t] - power_mw, 0.0), leeway(seller.store, seller.duties, t, power_mw)[0]
    spinning_mw, other_mw = max(min(most[0], line_mw) - kept_mw, 0.0), max(min(most[1], line_mw) - kept_mw, 0.0)
    if spinning_mw * seller.spinning_price[t] >= other_mw * seller.non_spinning_price[t]:
        return SPINNING, spinning_mw, seller.spinning_price[t]
    return NON_SPINNING, other_mw, seller.non_spinning_price[t]


@inner
def _gain(seller: Seller, curves: Floats, t: int, level_mwh: float, was: int, power_mw: float) -> tuple[float, float]:
    """What the period earns with its best sale of reserve, and the level at its end."""
    curve, level_mwh = (
        read_curve(curves, t),
        level_from(seller.store, seller.traits, level_mwh, power_mw, seller.period_h),
    )
    if not curve.low_mw - TINY_MW <= power_mw <= curve.high_mw + TINY_MW:
        return -np.inf, level_mwh
    _, _, _, cost, start_cost = side(seller.store, mode_of(power_mw))
    _, sold_mw, price = _best_sale(seller, t, power_mw, level_mwh)
    # The leeway's gain is net of the reserve that it gives up.
    kept_mw, saved = leeway(seller.store, seller.duties, t, power_mw)
    gain = (earned(curve, power_mw) - cost * power_mw + (sold_mw + kept_mw) * price + saved) * seller.period_h
    return gain - (start_cost if power_mw != 0.0 and mode_of(power_mw) != was else 0.0), level_mwh


@inner
def _value(seller: Seller, work: Work, number: int, level_mwh: float, mode: int, power_mw: Floats) -> float:
    value = 0.0
    for t in range(len(power_mw)):
        gain, level_mwh = _gain(seller, work.store.curves, t, level_mwh, mode, power_mw[t])
        value, mode = value + gain, mode_of(power_mw[t])
    if drawn_mwh(seller.store, power_mw, seller.period_h) > seller.store.most_drawn_mwh + ROUNDING_MWH:
        return -np.inf
    return value + worth_left(work, number, level_mwh)


@inner
def _walk_grid(
    seller: Seller,
    terms: rich_grid.Terms,
    work: Work,
    spare: ReserveWork,
    number: int,
    level_mwh: float,
    state: int,
    periods: int,
) -> float:
    """Fill in the grid's plan, with its modes and the curves near it. Gives the level at which it ends."""
    store, traits, levels = with_toll(seller.store, work.toll[number]), seller.traits, terms.levels
    curves, free, left_mw = (
        work.store.curves,
        spare.free[number],
        store.most_drawn_mwh * store.generate_efficiency / terms.period_h,
    )
    for t in range(periods):
        curve, most, best_mw, end_mwh = at_most(read_curve(curves, t), max(left_mw, 0.0)), -np.inf, 0.0, level_mwh
        for option, rows in ((on_duty(store, spare.duties[number], t), spare.held[number]), (store, free)):
            power_mw = rich_grid.best_power(option, traits, terms, curve, seller.duties, t, level_mwh, state, 0.0, rows)
            gain, after_mwh = _gain(seller, curves, t, level_mwh, mode_in(traits, state), power_mw)
            later, barred = next_state(traits, state, mode_of(power_mw))
            place = (after_mwh - levels.bottom_mwh) / levels.cell_mwh
            gain += level_grid.worth_at(free, rich_grid.row_of(traits, t + 1, later), place, levels.cells)
            if gain - terms.barrier * barred > most:
                most, best_mw, end_mwh = gain - terms.barrier * barred, power_mw, after_mwh
        spare.trial_mw[t], work.store.modes[t], left_mw = best_mw, mode_of(best_mw), left_mw - max(best_mw, 0.0)
        level_mwh, state = end_mwh, next_state(traits, state, mode_of(best_mw))[0]
        write_curve(spare.narrowed, t, _near(seller, curve, t, best_mw, 1.5 * levels.cell_mwh / terms.period_h))
    return level_mwh


@inner
def _plan(
    seller: Seller, work: Work, spare: ReserveWork, number: int, stored_mwh: float, state: int, power_mw: Floats
) -> None:
    """Replace `power_mw` by the grid's plan, or by its exact dispatch within a cell or two, where either is better."""
    store, traits, was = with_toll(seller.store, work.toll[number]), seller.traits, mode_in(seller.traits, state)
    period_h, periods, count = seller.period_h, len(power_mw), work.end_count[number]
    curves, parts, trial_mw = work.store.curves, work.store.pieces, spare.trial_mw[:periods]
    duties, free, dearest, sells = spare.duties[number], spare.free[number], 1.0, False
    for t in range(periods):
        prices = seller.spinning_price[t], seller.non_spinning_price[t]
        dearest, sells = max(dearest, abs(read_curve(curves, t).first_slope), *prices), sells or max(prices) > 0.0
    if has_curves(traits) or traits.states > 3:
        # The plan so far knows neither.
        for t in range(periods):
            power_mw[t] = 0.0
    elif not sells:
        return
    levels = level_grid.grid_for(store, stored_mwh, periods, period_h)
    terms = rich_grid.Terms(
        levels, period_h, seller.mwh_per_mw, 0.0, rich_grid.barrier_for(store, dearest), len(spare.spread_mw) > 0
    )
    best = -np.inf if has_curves(traits) else _value(seller, work, number, stored_mwh, was, power_mw)
    for softening in _SOFTENINGS:
        for k in range(count):
            parts.slope[k] = work.end_slope[number, k] * (softening if store.target_mwh >= 0.0 else 1.0)
        level_grid.set_end(levels, parts.slope, work.end_length_mwh[number], count, periods, work.store.values)
        rich_grid.take_end(traits, terms, periods, work.store.values, free)
        rich_grid.backward(
            store, traits, terms, sells, curves, duties, 1, periods, spare.steps_mw, free, spare.held[number]
        )
        end_mwh = _walk_grid(seller, terms, work, spare, number, stored_mwh, state, periods)
        for dispatched in range(1 if has_curves(traits) else 2):
            if dispatched:
                for k in range(count):
                    parts.slope[k], parts.length_mwh[k] = work.end_slope[number, k], work.end_length_mwh[number, k]
                pieces.backward(store, spare.narrowed, work.store.modes, periods, period_h, parts, count)
                end_mwh = pieces.forward(store, stored_mwh, periods, period_h, parts, trial_mw)
            value = _value(seller, work, number, stored_mwh, was, trial_mw)
            if value > best + 1e-6:
                best = value
                for t in range(periods):
                    power_mw[t] = trial_mw[t]
        near_mwh = levels.cell_mwh if has_curves(traits) else _ON_TARGET_MWH
        if store.target_mwh < 0.0 or abs(end_mwh - store.target_mwh) <= near_mwh:
            return


@inlined
def _near(seller: Seller, curve: Curve, t: int, power_mw: float, reach_mw: float) -> Curve:
    """The curve within reach of a power, less the reserve that each further MW gives up."""
    lost = seller.spinning_price[t] if power_mw < 0.0 else max(seller.spinning_price[t], seller.non_spinning_price[t])
    return Curve(
        max(curve.low_mw, power_mw - reach_mw),
        curve.first_kink_mw,
        curve.second_kink_mw,
        min(curve.high_mw, power_mw + reach_mw),
        curve.first_slope - lost,
        curve.second_slope - lost,
        curve.third_slope - lost,
    )


@inlined
def _set_duties(seller: Seller, outlook: Outlook, spare: ReserveWork, toll: float, path: int, day: int) -> None:
    start, store = outlook.day_start[day], with_toll(seller.store, toll)
    for t in range(outlook.day_start[day + 1] - start):
        prices = seller.spinning_price[t], seller.non_spinning_price[t]
        to_sell(store, seller.quick_start_mw, *prices, seller.line_mw[t], seller.duties, t)
        if len(spare.spread_mw) and max(prices) > 0.0:
            short, long = imbalance_prices(outlook, path, day, start + t)
            saving = _COVERING * 0.5 * (short - max(long, 0.0))
            to_leave(store, spare.spread_mw[path, start + t], saving, len(spare.traits), seller.duties, t)


@inner
def plan_reserves(
    fleet: Fleet,
    outlook: Outlook,
    reserves: Reserves,
    state: State,
    out: Schedule,
    work: Work,
    spare: ReserveWork,
    path: int,
    day: int,
) -> None:
    """After `plan_day`, fit each store's plan to its traits and its reserves, and then sell those."""
    start, end = outlook.day_start[day], outlook.day_start[day + 1]
    plants, stores, period_h = len(fleet.plants), len(fleet.stores), outlook.period_h
    planned, sold, price = out.planned_mw[path], reserves.sold_mw[path], reserves.price[path]
    # A later store's new plan may take room on the line, so with several they all sell once more.
    for turn in range(stores if stores == 1 else 2 * stores):
        number = turn % stores
        unit = plants + number
        for t in range(start, end):
            high_mw, low_mw = outlook.export_mw[path, t], -outlook.import_mw[path, t]
            for other in range(plants + stores):
                others_mw = planned[other, t] if other != unit else 0.0
                high_mw, low_mw = high_mw - others_mw, low_mw - others_mw
            # Where the others count on this store, its curve does not let it stand still.
            renewable_mw = outlook.renewable_mw[path, t]
            write_curve(
                work.store.curves,
                t - start,
                offer_curve(outlook.price[path, t], low_mw, high_mw, renewable_mw, 0.0, 0.0),
            )
            for other in range(number):
                high_mw -= sold[other, SPINNING, t] + sold[other, NON_SPINNING, t]
            spare.line_mw[t - start] = high_mw - (renewable_mw if outlook.price[path, t] >= 0.0 else 0.0)
        share = outlook.availability[path, unit, day]
        seller = Seller(
            store_from(fleet.stores[number], share),
            spare.traits[number],
            reserves.quick_start_mw[path, number] * share,
            reserves.mwh_per_mw[path, number],
            period_h,
            price[SPINNING, start:end],
            price[NON_SPINNING, start:end],
            spare.line_mw,
            spare.duties[number],
        )
        level_mwh = state.stored_mwh[path, number]
        if turn < stores:
            _set_duties(seller, outlook, spare, work.toll[number], path, day)
            opening = opening_state(seller.traits, state.mode[path, unit], state.rested[path, number])
            _plan(seller, work, spare, number, level_mwh, opening, planned[unit, start:end])
        for t in range(start, end):
            power_mw = planned[unit, t]
            level_mwh = level_from(seller.store, seller.traits, level_mwh, power_mw, period_h)
            product, most_mw, rate = _best_sale(seller, t - start, power_mw, level_mwh)
            sold[number, SPINNING, t] = sold[number, NON_SPINNING, t] = 0.0
            sold[number, product, t] = most_mw if rate > 0.0 else 0.0
