"""A stock-and-flow model as plain data, between PySD's parsers and the compiler."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# ("number", value), ("variable", key), ("time",), ("lookup", key, argument) or ("call", function, *arguments).
Expression = tuple[Any, ...]


@dataclass(frozen=True)
class Variable:
    name: str
    """As the model file spells it."""
    units: str
    equation: Expression
    """Its value, or a stock's net flow."""
    initial: Expression | None = None
    """Only stocks have one."""
    non_negative: bool = False


@dataclass(frozen=True)
class Table:
    """A graphical function: linear between its points and flat beyond them."""

    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    name: str
    variables: dict[str, Variable]
    """By key: the name in lower case, with underscores for spaces."""
    tables: dict[str, Table]


def references(expression: Expression) -> Iterator[str]:
    """Keys of the variables that an expression reads."""
    if expression[0] == "variable":
        yield expression[1]
    elif expression[0] in ("call", "lookup"):
        for argument in expression[2:]:
            yield from references(argument)
