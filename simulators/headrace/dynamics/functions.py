"""The operators and functions of a model's equations, over the path axis."""

from collections.abc import Callable
from typing import Any

import numpy as np

# Vensim and PySD take a divisor this small for zero.
_NEAR_ZERO = 1e-6


def _safe_divide(top: Any, bottom: Any, otherwise: Any = 0.0) -> Any:
    return np.where(np.abs(bottom) < _NEAR_ZERO, otherwise, np.divide(top, bottom))


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: test(*arguments) * 1.0


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "=": _as_number(np.equal),
    "<>": _as_number(np.not_equal),
    ":AND:": _as_number(np.logical_and),
    ":OR:": _as_number(np.logical_or),
    ":NOT:": _as_number(np.logical_not),
    "if_then_else": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "sqrt": np.sqrt,
    "zidz": _safe_divide,
    "xidz": _safe_divide,
}
