"""A model compiled to NumPy and stepped from outside, for a block of paths at once."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.dynamics.functions import FUNCTIONS
from headrace.dynamics.model import Expression, Model, Table, references

Values = dict[str, Any]
_TIME = "<time>"


class Instance:
    """One copy of a model, with its own stocks. Any variable can be given from outside, in place of its equation."""

    def __init__(
        self, model: Model, paths: int, constants: Mapping[str, Any], tables: Mapping[str, Table] | None = None
    ) -> None:
        self._model, self._paths, self._constants = model, paths, dict(constants)
        self._tables = {**model.tables, **(tables or {})}
        self._equations = {key: self._compile(v.equation) for key, v in model.variables.items()}
        self._orders: dict[tuple[tuple[str, ...], frozenset[str]], list[str]] = {}
        starts = {key: v.initial or v.equation for key, v in model.variables.items()}
        stocks = [key for key, v in model.variables.items() if v.initial]
        values = dict(constants)
        with np.errstate(all="ignore"):
            for key in _order(starts, ["initial_time", "time_step", *stocks], values):
                values[key] = self._compile(starts[key])({**values, _TIME: values.get("initial_time", 0.0)})
        self.time, self._step = float(values["initial_time"]), float(values["time_step"])
        self.stocks: dict[str, Floats] = {key: self._spread(values[key]) for key in stocks}

    def peek(self, keys: tuple[str, ...], inputs: Mapping[str, Any]) -> dict[str, Floats]:
        """Some variables' values now, from `inputs` and the stocks. Time does not move."""
        values = self._evaluate(keys, inputs)
        return {key: self._spread(values[key]) for key in keys}

    def step(self, inputs: Mapping[str, Any]) -> dict[str, Floats]:
        """Take one Euler step. Gives each variable's value during the step, and each stock's at its end."""
        values = self._evaluate(tuple(self._model.variables), inputs)
        with np.errstate(all="ignore"):
            for key, level in self.stocks.items():
                moved = level + self._step * self._equations[key](values)
                self.stocks[key] = np.maximum(moved, 0.0) if self._model.variables[key].non_negative else moved
        self.time += self._step
        return {key: self._spread(values[key]) for key in self._model.variables} | self.stocks

    def _evaluate(self, keys: tuple[str, ...], inputs: Mapping[str, Any]) -> Values:
        values = {**self._constants, **inputs, **self.stocks, _TIME: self.time}
        question = (keys, frozenset(inputs))
        if question not in self._orders:
            equations = {key: variable.equation for key, variable in self._model.variables.items()}
            self._orders[question] = _order(equations, keys, values)
        # Both branches of a condition are computed, and the one not taken may divide by zero.
        with np.errstate(all="ignore"):
            for key in self._orders[question]:
                values[key] = self._equations[key](values)
        return values

    def _spread(self, value: Any) -> Floats:
        return value if np.ndim(value) else np.full(self._paths, value, dtype=float)

    def _compile(self, expression: Expression) -> Callable[[Values], Any]:
        """A closure, so that no text of a model ever becomes source code."""
        kind, *parts = expression
        if kind == "number":
            return lambda _: parts[0]
        if kind in ("variable", "time"):
            key = parts[0] if parts else _TIME
            return lambda values: values[key]
        arguments = [self._compile(argument) for argument in parts[1:]]
        if kind == "lookup":
            x, y = np.array(self._tables[parts[0]].x), np.array(self._tables[parts[0]].y)
            return lambda values: np.interp(arguments[0](values), x, y)
        function = FUNCTIONS[parts[0]]
        return lambda values: function(*[argument(values) for argument in arguments])


def _order(equations: Mapping[str, Expression], wanted: Iterable[str], known: Mapping[str, Any]) -> list[str]:
    """The variables to compute for `wanted`, each after those that it reads."""
    needs: dict[str, list[str]] = {}
    waiting = [key for key in wanted if key not in known]
    while waiting:
        key = waiting.pop(0)
        if key not in needs:
            needs[key] = [other for other in references(equations[key]) if other not in known]
            waiting += needs[key]
    return list(TopologicalSorter(needs).static_order())
