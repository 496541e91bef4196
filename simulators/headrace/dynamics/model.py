"""A stock-and-flow model as plain data, between PySD's parsers and the compiler."""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

from headrace.errors import InputError, suggestion

# ("number", value), ("variable", key), ("time",), ("random", site), ("lookup", key, argument),
# ("call", operation, *arguments), ("active", None, value, value at the start) or ("pipe", kind, input, time, order).
Expression = tuple[Any, ...]
Phase = Literal["start", "now", "ever"]
"""What a value depends on: while stocks get their first levels, within one step, or over a whole run."""

TIME: Expression = ("time",)
CONTROLS = ("initial_time", "final_time", "time_step", "saveper")


@dataclass(frozen=True)
class Variable:
    name: str
    """As the model file spells it. A hidden variable has the name of the one that it is a part of."""
    units: str
    equation: Expression
    """Its value, a stock's net flow, or what a held value becomes in the next step."""
    initial: Expression | None = None
    """Only stocks and held values have one."""
    kind: Literal["aux", "flow", "stock", "held"] = "aux"
    non_negative: bool = False
    doc: str = ""


@dataclass(frozen=True)
class Table:
    """A graphical function."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    kind: str = "interpolate"
    """Or "extrapolate", which goes on beyond the ends, or "hold_backward", which keeps each value until the next."""
    units: str = ""
    doc: str = ""


@dataclass(frozen=True)
class Model:
    name: str
    variables: dict[str, Variable]
    """By key. Delays, smooths and the like are written out with hidden variables, whose keys have a space."""
    tables: dict[str, Table]
    uncompiled: tuple[str, ...] = ()
    """The constructs that only PySD can run."""
    warnings: tuple[str, ...] = ()
    memo: dict[Any, Any] = field(default_factory=dict, init=False, compare=False, repr=False)
    """What has been worked out from the equations, so that each block of paths need not do it again."""

    @property
    def named(self) -> tuple[str, ...]:
        """Keys of the variables that the file itself defines."""
        return tuple(key for key in self.variables if not is_hidden(key))

    @property
    def floors(self) -> tuple[str, ...]:
        """Keys of the stocks that are kept from going below zero."""
        return tuple(key for key, variable in self.variables.items() if variable.non_negative)

    def find(self, name: str) -> str:
        """The key of the variable that a user means."""
        key = key_of(name)
        if key in self.tables and key not in self.variables:
            raise InputError(f'"{name}" is a graphical function; name a variable')
        if key not in self.variables:
            names = [self.variables[other].name for other in self.named]
            raise InputError(f'there is no variable "{name}"; {suggestion(name, names)}')
        return key

    def with_equation(self, key: str, equation: Expression) -> "Model":
        return replace(self, variables=self.variables | {key: replace(self.variables[key], equation=equation)})

    def starts_alike(self, other: "Model", key: str) -> bool:
        """Whether both models give a variable the same equation, or a stock the same first level."""

        def parts(model: Model) -> list[Expression]:
            return [v.initial or v.equation for name, v in model.variables.items() if name.partition(" ")[0] == key]

        return parts(self) == parts(other)

    def reads(self, key: str, phase: Phase) -> list[str]:
        """The variables that one reads directly."""
        variable = self.variables[key]
        if variable.initial is None:
            parts = [variable.equation]
        else:
            parts = {"start": [variable.initial], "now": [], "ever": [variable.initial, variable.equation]}[phase]
        return [node[1] for part in parts for node in nodes(part, phase) if node[0] == "variable"]

    def moves(self, key: str) -> list[str]:
        """The variables that take a stock or a held value to its next step."""
        return [node[1] for node in nodes(self.variables[key].equation, "now") if node[0] == "variable"]

    def sources(self, keys: Iterable[str], given: Container[str], phase: Phase) -> dict[str, list[str]]:
        """`keys` and all that they depend on, each with what it reads. The search stops at what is `given`."""
        found: dict[str, list[str]] = {}
        waiting = list(keys)
        for key in waiting:
            if key not in found:
                found[key] = [] if key in given else self.reads(key, phase)
                waiting += found[key]
        return found

    def order(self, keys: Iterable[str], given: Container[str], phase: Phase) -> list[str]:
        """The same variables, each after those that it reads."""
        try:
            return list(TopologicalSorter(self.sources(keys, given, phase)).static_order())
        except CycleError as error:
            names = list(dict.fromkeys(f'"{self.variables[key].name}"' for key in error.args[1]))
            loop = " -> ".join([*names, names[0]])
            if phase == "start":
                raise InputError(f"the initial values form a loop: {loop}; start one of them from a number") from None
            raise InputError(f"algebraic loop: {loop}; put a stock or a delay in it") from None


def key_of(name: str) -> str:
    """Both languages ignore case and quotes, and take an underscore for a space."""
    return re.sub(r"(?:\\n|[\s_])+", "_", name.strip().strip('"').strip().lower())


def is_hidden(key: str) -> bool:
    return " " in key


def nodes(expression: Expression, phase: Phase = "ever") -> Iterator[Expression]:
    """An expression and all of its parts."""
    yield expression
    parts = expression[2:]
    if expression[0] == "active" and phase != "ever":
        parts = parts[1:] if phase == "start" else parts[:1]
    for part in parts:
        yield from nodes(part, phase)


def number(value: float) -> Expression:
    return ("number", float(value))


def value_of(key: str) -> Expression:
    return ("variable", key)


def call(operation: str, *arguments: Expression | float) -> Expression:
    return ("call", operation, *(part if isinstance(part, tuple) else number(part) for part in arguments))
