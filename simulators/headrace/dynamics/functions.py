"""The built-in functions of Vensim and XMILE, each defined by the kernel's operations."""

import math
from collections.abc import Callable

from headrace.dynamics.model import TIME, Expression, call, number, value_of

# Vensim and PySD take a divisor this small for zero, and times this close for the same.
SMALL = 1e-6
STEP = value_of("time_step")
_ZERO = number(0)

Function = Callable[..., Expression]


def safe_divide(top: Expression, bottom: Expression, otherwise: Expression = _ZERO) -> Expression:
    return call("if", call("<", call("abs", bottom), SMALL), otherwise, call("/", top, bottom))


def _quantum(value: Expression, unit: Expression) -> Expression:
    return call("if", call("<", unit, SMALL), value, call("*", unit, call("trunc", call("/", value, unit))))


def _step(height: Expression, start: Expression) -> Expression:
    return call("if", call("<", start, call("+", TIME, call("/", STEP, 2))), height, 0)


def _ramp(slope: Expression, start: Expression, end: Expression = TIME) -> Expression:
    rise = call("*", slope, call("-", call("min", end, TIME), start))
    return call("if", call("<", start, call("+", TIME, SMALL)), rise, 0)


def _pulse(start: Expression, width: Expression) -> Expression:
    # Vensim takes a width of zero for one time step.
    width = call("if", call("=", width, 0), call("/", STEP, 2), width)
    return call("and", call("<=", call("-", start, SMALL), TIME), call("<", TIME, call("+", start, width)))


def _train(start: Expression, interval: Expression, width: Expression, end: Expression) -> Expression:
    phase = call("mod", call("+", call("-", TIME, start), SMALL), interval)
    running = call("and", call("<=", start, TIME), call("<", TIME, end))
    on = call("<", phase, call("if", call("=", width, 0), call("/", STEP, 2), width))
    return call("if", call("=", interval, 0), _pulse(start, width), call("and", running, on))


def _impulses(start: Expression, interval: Expression, amount: Expression) -> Expression:
    return call("if", _train(start, interval, _ZERO, number(1e300)), call("/", amount, STEP), 0)


def _one(operation: str) -> Function:
    return lambda value: call(operation, value)


def _two(operation: str) -> Function:
    return lambda left, right: call(operation, left, right)


_PLAIN = ("abs", "exp", "ln", "sqrt", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh")
# Under the names, and with the order of arguments, that PySD's parsers give them.
FUNCTIONS: dict[str, Function] = {
    **{name: _one(name) for name in (*_PLAIN, "gamma_ln")},
    "min": _two("min"),
    "max": _two("max"),
    "power": _two("^"),
    "integer": _one("trunc"),
    "pi": lambda: number(math.pi),
    "log": lambda value, base: call("/", call("ln", value), call("ln", base)),
    "log10": lambda value: call("/", call("ln", value), math.log(10)),
    "quantum": _quantum,
    "modulo": lambda value, unit: call("-", value, _quantum(value, unit)),
    "if_then_else": lambda condition, yes, no: call("if", condition, yes, no),
    "zidz": lambda top, bottom: safe_divide(top, bottom),
    "xidz": lambda top, bottom, otherwise: safe_divide(top, bottom, otherwise),
    "active_initial": lambda value, first: ("active", None, value, first),
    "step": _step,
    "ramp": _ramp,
    "xramp": _ramp,
    "pulse": _pulse,
    "pulse_train": _train,
    "xpulse": lambda start, amount: _impulses(start, _ZERO, amount),
    "xpulse_train": _impulses,
}


def _uniform(u: Expression, low: Expression, high: Expression, seed: Expression = _ZERO) -> Expression:
    return call("+", low, call("*", u, call("-", high, low)))


def _normal(u: Expression, mean: Expression, deviation: Expression, seed: Expression = _ZERO) -> Expression:
    return call("+", mean, call("*", deviation, call("normal_quantile", u)))


def _cut_normal(
    u: Expression, low: Expression, high: Expression, mean: Expression, deviation: Expression, seed: Expression = _ZERO
) -> Expression:
    # A range above the mean is mirrored, because shares near 1 have too few digits to tell its ends apart.
    scale = call("if", call("<", mean, low), call("negative", deviation), deviation)
    ends = (call("normal_cdf", call("/", call("-", end, mean), scale)) for end in (low, high))
    value = call("if", call("=", deviation, 0), mean, _normal(_uniform(u, *ends), mean, scale))
    return call("max", low, call("min", high, value))


def _lognormal(u: Expression, mean: Expression, deviation: Expression, seed: Expression = _ZERO) -> Expression:
    variance = call("ln", call("+", 1, call("^", call("/", deviation, mean), 2)))
    return call("exp", _normal(u, call("-", call("ln", mean), call("/", variance, 2)), call("sqrt", variance)))


def _exponential(u: Expression, mean: Expression, seed: Expression = _ZERO) -> Expression:
    return call("negative", call("*", mean, call("ln", call("-", 1, u))))


def _cut_exponential(
    u: Expression, low: Expression, high: Expression, shift: Expression, stretch: Expression, seed: Expression = _ZERO
) -> Expression:
    first = call("max", low, shift)
    within = call("-", 1, call("exp", call("/", call("-", first, high), stretch)))
    return call("+", first, _exponential(call("*", u, within), stretch))


# Each turns `u`, which is uniform between 0 and 1, into its own distribution.
RANDOM_FUNCTIONS: dict[str, Function] = {
    "random_0_1": lambda u: u,
    "random_uniform": _uniform,
    "random_normal": _cut_normal,
    "random_exponential": _cut_exponential,
    "random": _uniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "exprnd": _exponential,
    "poisson": lambda u, mean, seed=_ZERO: call("poisson_quantile", u, mean),
}
