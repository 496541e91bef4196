"""From PySD's abstract model to a `Model`, in which only stocks, held values and pipes have memory."""

import inspect
import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from headrace.dynamics.functions import FUNCTIONS, RANDOM_FUNCTIONS, SMALL, STEP, safe_divide
from headrace.dynamics.model import CONTROLS, TIME, Expression, Model, Table, Variable, call, key_of, number, value_of
from headrace.dynamics.translation import Translation
from headrace.errors import InputError, located, suggestion

_SWAPPED = {">": "<", ">=": "<="}
_FOREIGN = {
    "GetConstants": "GET DIRECT CONSTANTS",
    "GetData": "GET DIRECT DATA",
    "GetLookups": "GET DIRECT LOOKUPS",
    "Data": "a data variable",
    "AllocateAvailable": "ALLOCATE AVAILABLE",
    "AllocateByPriority": "ALLOCATE BY PRIORITY",
    "ndarray": "subscripts",
}
# A long sum is cut into parts, so that no expression is deeper than its brackets make it.
_TERMS_IN_A_PART = 8
_ROUNDING = 1e-9


def lower(name: str, translation: Translation) -> Model:
    lowering = _Lowering(translation)
    for element in lowering.elements.values():
        with located(f'"{element.name}"'):
            lowering.define(element)
    for key in CONTROLS:
        if key not in lowering.variables:
            raise InputError(f"{key.upper().replace('_', ' ')} is not defined; add it to the model")
    uncompiled = tuple(f'{construct} (in "{where}")' for construct, where in lowering.uncompiled.items())
    model = Model(name, lowering.variables, lowering.tables, uncompiled, tuple(translation.warnings))
    # Elements of one array may read each other, so with subscripts a loop among names proves nothing.
    if not uncompiled:
        model.order(model.variables, (), "now")
        model.order(model.variables, (), "start")
    return model


def _kind(tree: Any) -> str:
    return type(tree).__name__.removesuffix("Structure")


def _is_nan(expression: Expression) -> bool:
    return expression[0] == "number" and math.isnan(expression[1])


class _Lowering:
    def __init__(self, translation: Translation) -> None:
        main, *macros = translation.abstract.sections
        self.flows = translation.flows
        self.macros = {key_of(macro.name) for macro in macros}
        listed = [name for each in main.subscripts if isinstance(each.subscripts, list) for name in each.subscripts]
        self.subscripts = {key_of(name) for name in (*listed, *(each.name for each in main.subscripts))}
        self.imports_subscripts = any(isinstance(each.subscripts, dict) for each in main.subscripts)
        self.elements: dict[str, Any] = {}
        for element in main.elements:
            key = key_of(element.name)
            if key in self.elements or (len(element.components) > 1 and not element.components[0].subscripts[0]):
                raise InputError(f'"{element.name}" is defined twice; remove or rename one')
            self.elements[key] = element
        self.variables: dict[str, Variable] = {}
        self.tables: dict[str, Table] = {}
        self.uncompiled: dict[str, str] = {}
        self.done: dict[int, Expression] = {}

    def define(self, element: Any) -> None:
        self.key, self.name, self.parts, self.draws = key_of(element.name), element.name, 0, 0
        if element.components[0].subscripts[0]:
            self.foreign("subscripts")
        tree, *others = (component.ast for component in element.components)
        initial, doc = None, " ".join(element.documentation.split())
        kind: Any = "flow" if self.key in self.flows else "aux"
        if _kind(tree) == "Lookups":
            self.table(self.key, tree, element.units, doc)
            return
        if _kind(tree) == "Integ":
            equation, initial, kind = self.expression(tree.flow), self.expression(tree.initial), "stock"
        else:
            equation = self.expression(tree)
        for other in others:
            equation = self.hidden(call("+", equation, self.expression(getattr(other, "flow", other))))
        floored = kind == "stock" and bool(tree.non_negative)
        self.variables[self.key] = Variable(element.name, element.units, equation, initial, kind, floored, doc)
        if floored:
            self.count_floor(equation)

    def count_floor(self, flow: Expression) -> None:
        level, created, since = (value_of(self.key + part) for part in ("", " created", " since"))
        lack = call("negative", call("+", level, call("*", flow, STEP)))
        counted = call("if", call("<", call("*", call("abs", level), _ROUNDING), lack), lack, 0)
        self.state("held", call("+", created, counted), number(0), created)
        self.state("held", call("if", created, since, TIME), number(0), since)

    def expression(self, tree: Any) -> Expression:
        if isinstance(tree, int | float):
            return number(tree)
        if isinstance(tree, str):
            raise InputError(f"'{tree}' is text; write a number or a variable")
        # The parsers use one tree for both the input and the initial value of SMOOTH and the like.
        if id(tree) not in self.done:
            self.done[id(tree)] = self.convert(tree)
        return self.done[id(tree)]

    def convert(self, tree: Any) -> Expression:
        kind = _kind(tree)
        if kind == "Reference":
            return self.reference(tree)
        if kind in ("Arithmetic", "Logic"):
            return self.operators(tree.operators, [self.expression(part) for part in tree.arguments])
        if kind == "Call":
            return self.function(tree.function.reference, list(tree.arguments))
        if kind == "InlineLookups":
            return ("lookup", self.table(self.new_key(), tree.lookups), self.expression(tree.argument))
        if kind == "Game":
            return self.expression(tree.expression)
        parts = [getattr(tree, part.name) for part in fields(tree)] if is_dataclass(tree) else []
        if kind in _FOREIGN or not hasattr(self, kind.lower()):
            return self.foreign(_FOREIGN.get(kind, kind), *(part for part in parts if is_dataclass(part)))
        return getattr(self, kind.lower())(
            *(self.hidden(self.expression(0 if part is None else part)) for part in parts)
        )

    def reference(self, tree: Any) -> Expression:
        key = key_of(tree.reference)
        if key in self.elements:
            if _kind(self.elements[key].components[0].ast) == "Lookups":
                raise InputError(f'"{tree.reference}" is a graphical function; give it an argument in brackets')
            if tree.subscripts and not self.elements[key].components[0].subscripts[0]:
                raise InputError(f'"{tree.reference}" has no subscripts; remove the square brackets')
            return value_of(key)
        if key == "time":
            return TIME
        if key in self.subscripts or self.imports_subscripts:
            return self.foreign("subscripts")
        raise InputError(f'"{tree.reference}" is not defined; {_nearest(key, self.elements, "add it to the model")}')

    def operators(self, operators: list[str], terms: list[Expression]) -> Expression:
        first = operators[0].upper()
        if len(terms) == 1:
            return call("=", terms[0], 0) if first == ":NOT:" else call("negative", terms[0])
        if first == "^":
            result = terms[-1]
            for base in reversed(terms[:-1]):
                # The parsers fold the sign of -2^2 into the 2.
                signed = base[0] == "number" and base[1] < 0
                power = call("negative", call("^", -base[1], result)) if signed else call("^", base, result)
                result = self.hidden(power)
            return result
        if first in (":AND:", ":OR:"):
            groups = [terms[0]]
            for operator, term in zip(operators, terms[1:], strict=True):
                groups.append(self.hidden(call("and", groups.pop(), term)) if operator.upper() == ":AND:" else term)
            return self.operators(["or"] * (len(groups) - 1), groups) if len(groups) > 1 else groups[0]
        if first in _SWAPPED:
            return call(_SWAPPED[first], terms[1], terms[0])
        if first in ("=", "<>") and any(map(_is_nan, terms)):
            other = self.hidden(terms[_is_nan(terms[0])])
            return call("<>" if first == "=" else "=", other, other)
        result = terms[0]
        for count, (operator, term) in enumerate(zip(operators, terms[1:], strict=True), 1):
            result = call(operator, result if count % _TERMS_IN_A_PART else self.hidden(result), term)
        return result

    def function(self, spelling: str, trees: list[Any]) -> Expression:
        from pysd.builders.python.python_functions import functionspace

        name = key_of(spelling)
        shown = name.upper().replace("_", " ").removesuffix(" XMILE")
        if name in self.macros:
            return self.foreign(f"the macro {shown}", *trees)
        own: Any = self.elements[name].components[0].ast if name in self.elements else None
        if _kind(own) == "GetLookups":
            return self.foreign(_FOREIGN["GetLookups"], *trees)
        if _kind(own) == "Lookups" or (_kind(own) == "InlineLookups" and name not in FUNCTIONS):
            if len(trees) != 1:
                raise InputError(f'the graphical function "{spelling}" takes one argument, not {len(trees)}')
            table = name if _kind(own) == "Lookups" else self.table(self.new_key(), own.lookups)
            return ("lookup", table, self.expression(trees[0]))
        functions = FUNCTIONS | RANDOM_FUNCTIONS | {"previous": self.previous}
        if name not in functions:
            if name in functionspace or name == "a_function_of":
                return self.foreign(shown, *trees)
            known = [other.upper() for other in (*functions, *self.elements) if not other.startswith("x")]
            raise InputError(
                f'unknown function "{spelling.upper()}"; {_nearest(name.upper(), known, "check its name")}'
            )
        # SELF stands for the variable itself, in PREVIOUS.
        is_self = [name == "previous" and getattr(tree, "reference", "") == "self" for tree in trees]
        arguments = [
            value_of(self.key) if own_value else self.hidden(self.expression(tree))
            for tree, own_value in zip(trees, is_self, strict=True)
        ]
        if name in RANDOM_FUNCTIONS:
            self.draws += 1
            last = list(inspect.signature(functions[name]).parameters)[len(arguments) :][:1]
            seed = trees[-1] if last == ["seed"] and isinstance(trees[-1], int | float) else 0
            arguments.insert(0, ("random", f"{self.key} {self.draws} {seed:g}"))
        try:
            inspect.signature(functions[name]).bind(*arguments)
        except TypeError:
            raise InputError(f"{shown} does not take {len(trees)} argument(s); check its brackets and commas") from None
        return functions[name](*arguments)

    # The constructs with memory, each under PySD's name for it and with its arguments in PySD's order.

    def initial(self, value: Expression) -> Expression:
        held = value_of(self.new_key())
        return self.state("held", held, value, held)

    def previous(self, value: Expression, first: Expression = ("number", 0.0)) -> Expression:
        return self.state("held", value, first)

    def integ(self, flow: Expression, first: Expression, _: Expression) -> Expression:
        return self.state("stock", flow, first)

    def sampleiftrue(self, condition: Expression, value: Expression, first: Expression) -> Expression:
        held = value_of(self.new_key())
        self.state("held", call("if", condition, value, held), first, held)
        return call("if", condition, value, held)

    def smooth(self, value: Expression, time: Expression, first: Expression, order: Expression) -> Expression:
        if order != number(1):
            return self.pipe("smooth", value, time, first, call("trunc", order), first)
        level = value_of(self.new_key())
        return self.state("stock", call("/", call("-", value, level), time), first, level)

    smoothn = smooth

    def delay(self, value: Expression, time: Expression, first: Expression, order: Expression) -> Expression:
        fill = call("*", first, time)
        return call("/", self.pipe("delay", value, time, fill, self.stable_order(order, time), fill), time)

    def delayn(self, value: Expression, time: Expression, first: Expression, order: Expression) -> Expression:
        return self.pipe("delay_n", value, time, first, self.stable_order(order, time), call("*", first, time))

    def delayfixed(self, value: Expression, time: Expression, first: Expression) -> Expression:
        steps = call("floor", call("+", call("/", time, STEP), 0.5 + SMALL))
        return self.pipe("delay_fixed", value, number(0), first, steps, first)

    def trend(self, value: Expression, time: Expression, first: Expression) -> Expression:
        mean = self.smooth(value, time, call("/", value, call("+", 1, call("*", first, time))), number(1))
        return safe_divide(call("-", value, mean), call("*", time, call("abs", mean)))

    def forecast(self, value: Expression, time: Expression, horizon: Expression, first: Expression) -> Expression:
        mean = self.smooth(value, time, call("/", value, call("+", 1, first)), number(1))
        growth = safe_divide(call("-", value, mean), call("*", time, mean))
        return call("*", value, call("+", 1, call("*", growth, horizon)))

    def stable_order(self, order: Expression, time: Expression) -> Expression:
        """A stage that drains in less than a time step would overshoot, so a short delay has fewer stages."""
        most = self.hidden(call("min", call("trunc", order), call("+", call("floor", call("/", time, STEP)), 1)))
        return call("-", most, call("<", time, call("*", most, STEP)))

    def pipe(
        self, kind: str, value: Expression, time: Expression, first: Expression, order: Expression, fill: Expression
    ) -> Expression:
        """A chain of stages that start at `fill`, and whose end shows `first`."""
        key = self.new_key()
        count = value_of(f"{key} order")
        self.state("held", count, call("max", order, 1), count)
        for part, expression in (("fill", fill), ("time", time if kind == "delay_n" else number(0))):
            self.variables[f"{key} {part}"] = Variable(self.name, "", expression)
        # Written so that its first value waits for all that laying the stages needs.
        start = call("if", 1, first, call("if", count, value_of(f"{key} fill"), value_of(f"{key} time")))
        return self.state("held", ("pipe", kind, value, time, count), start, value_of(key))

    def state(self, kind: Any, equation: Expression, first: Expression, itself: Expression | None = None) -> Expression:
        itself = itself or value_of(self.new_key())
        self.variables[itself[1]] = Variable(self.name, "", equation, first, kind)
        return itself

    def hidden(self, expression: Expression) -> Expression:
        """A name for an expression, so that using it twice does not copy it."""
        if len(expression) <= 2:
            return expression
        key = self.new_key()
        self.variables[key] = Variable(self.name, "", expression)
        return value_of(key)

    def table(self, key: str, tree: Any, units: str = "", doc: str = "") -> str:
        if len(tree.x) != len(tree.y) or not len(tree.x) or not np.isfinite([tree.x, tree.y]).all():
            raise InputError("its graphical function needs a finite y for each x; check its points")
        self.tables[key] = Table(tuple(map(float, tree.x)), tuple(map(float, tree.y)), tree.type, units, doc)
        return key

    def foreign(self, construct: str, *trees: Any) -> Expression:
        """Note a construct that is left to PySD. What it reads is kept, for the diagram."""
        self.uncompiled.setdefault(construct, self.name)
        return call("foreign", *(self.expression(tree) for tree in trees))

    def new_key(self) -> str:
        self.parts += 1
        return f"{self.key} {self.parts}"


def _nearest(word: str, choices: Any, otherwise: str) -> str:
    hint = suggestion(word, choices)
    return hint if hint.endswith("?") else otherwise
