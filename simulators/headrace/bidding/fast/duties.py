"""What reserves ask of a store in one period.

A duty narrows the store's powers, changes the cost of each MWh, and gives each mode an hourly gain of
`base + rate * min(the reserve that the level at the period's end backs, most)`. So one backward pass serves both for
choosing what to sell and for keeping what was sold.
"""

from headrace.arrays import Floats
from headrace.bidding.problem import GENERATING, IDLE, PUMPING, Store
from headrace.bidding.store import retuned, side
from headrace.compiled import inlined, inner

DUTY_SHAPE = (3, 7)
"""For each mode: base, rate, most, the bound on its power, each MWh's further cost, and its leeway's MW and rate."""
_LEEWAY_STEPS = 4


@inlined
def _set(
    duties: Floats, t: int, mode: int, base: float, rate: float, most_mw: float, bound_mw: float, cost: float
) -> None:
    row = mode - PUMPING
    duties[t, row, 0], duties[t, row, 1], duties[t, row, 2] = base, rate, max(most_mw, 0.0)
    duties[t, row, 3], duties[t, row, 4] = bound_mw, cost
    duties[t, row, 5] = duties[t, row, 6] = 0.0


@inlined
def to_sell(
    store: Store, quick_start_mw: float, spinning: float, non_spinning: float, line_mw: float, duties: Floats, t: int
) -> None:
    """Reserves earn these prices. Exact at minimum load, and wherever the level backs all of the headroom."""
    best, top_mw = max(spinning, non_spinning), min(store.generate_mw, line_mw)
    _set(duties, t, GENERATING, best * store.min_generate_mw, best, top_mw - store.min_generate_mw, top_mw, best)
    if store.min_generate_mw == 0.0:
        _set(duties, t, IDLE, 0.0, best, top_mw, 0.0, 0.0)
    else:
        _set(duties, t, IDLE, 0.0, non_spinning, min(quick_start_mw, line_mw), 0.0, 0.0)
    _set(duties, t, PUMPING, spinning * min(line_mw, 0.0), 0.0, 0.0, store.min_pump_mw, -spinning)


@inner
def to_leave(store: Store, errors_mw: Floats, saving: float, sharers: int, duties: Floats, t: int) -> None:
    """After `to_sell`: how much reserve is better kept back to cover wind and sun, and what a MW of that gains.

    `errors_mw` are equally likely outputs, in order, and a MWh of their error that is covered is worth `saving`.
    """
    for mode in range(PUMPING, GENERATING + 1, 2):
        from_mw, to_mw, _, _, _ = side(store, mode)
        duty, best = duties[t, mode - PUMPING], 0.0
        for step in range(1, _LEEWAY_STEPS + 1):
            leeway_mw, covered_mw = 0.5 * (to_mw - from_mw) * step / _LEEWAY_STEPS, 0.0
            for point in range(len(errors_mw)):
                error_mw = abs(errors_mw[point] - errors_mw[len(errors_mw) // 2]) / sharers
                covered_mw += min(error_mw, leeway_mw) / len(errors_mw)
            gain = saving * covered_mw - abs(duty[4]) * leeway_mw
            if gain > best:
                best, duty[5], duty[6] = gain, leeway_mw, gain / leeway_mw


@inlined
def leeway(store: Store, duties: Floats, t: int, power_mw: float) -> tuple[float, float]:
    """The MW by which a store at this mean power is left free to move either way, and its hourly gain."""
    mode = GENERATING if power_mw > 0.0 else PUMPING
    from_mw, to_mw, _, _, _ = side(store, mode)
    leeway_mw = max(min(duties[t, mode - PUMPING, 5], power_mw - from_mw, to_mw - power_mw), 0.0)
    return leeway_mw, leeway_mw * duties[t, mode - PUMPING, 6]


@inlined
def to_keep(
    store: Store, quick_start_mw: float, spinning_mw: float, non_spinning_mw: float, fine: float, duties: Floats, t: int
) -> None:
    """This much was sold, and each MW of it that is not backed costs `fine` an hour."""
    sold_mw = spinning_mw + non_spinning_mw
    top_mw = min(max(store.generate_mw - sold_mw, store.min_generate_mw), store.generate_mw)
    _set(duties, t, GENERATING, -fine * sold_mw, fine, store.generate_mw - top_mw, top_mw, 0.0)
    ready_mw = store.generate_mw - top_mw if store.min_generate_mw == 0.0 else min(non_spinning_mw, quick_start_mw)
    _set(duties, t, IDLE, -fine * sold_mw, fine, ready_mw, 0.0, 0.0)
    dropped_mw = min(spinning_mw, store.pump_mw)
    _set(duties, t, PUMPING, -fine * (sold_mw - dropped_mw), 0.0, 0.0, max(store.min_pump_mw, dropped_mw), 0.0)


@inlined
def on_duty(store: Store, duties: Floats, t: int) -> Store:
    generating = GENERATING - PUMPING
    return retuned(store, duties[t, generating, 3], duties[t, 0, 3], duties[t, generating, 4], duties[t, 0, 4])
