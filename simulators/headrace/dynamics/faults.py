"""Finding where a run went wrong, in the model's own names."""

import math
from collections.abc import Mapping

import numpy as np

from headrace.arrays import Floats
from headrace.dynamics.model import Model, is_hidden, nodes


def may_be_missing(model: Model) -> set[str]:
    """The variables that Vensim's :NA: can reach. It is held as NaN, which in them is no fault."""
    if "missing" not in model.memo:
        found = {
            key
            for key, variable in model.variables.items()
            for part in (variable.equation, variable.initial or variable.equation)
            if any(node[0] == "number" and math.isnan(node[1]) for node in nodes(part))
        }
        reads = model.sources(model.variables, (), "ever") if found else {}
        while more := {key for key, others in reads.items() if key not in found and not found.isdisjoint(others)}:
            found |= more
        model.memo["missing"] = found
    return model.memo["missing"]


def first_fault(model: Model, values: Mapping[str, Floats]) -> tuple[str, int] | None:
    """What to say of the first variable, in the order of calculation, that is not finite; and the place of its path."""
    if np.isfinite(list(values.values())).all():
        return None
    order = model.order(values, (), "now")
    # A state was set in the step before, so it comes first; but a hidden one is often spoilt by a named variable.
    named = [key for key in order if key in values and not is_hidden(key)]
    for key in [*named, *(key for key in order if key in values and is_hidden(key))]:
        wrong = np.isinf(values[key]) if key in may_be_missing(model) else ~np.isfinite(values[key])
        if wrong.any():
            place = int(wrong.argmax())
            return not_finite(model.variables[key].name, values[key][place]), place
    return None


def not_finite(name: str, value: float) -> str:
    return f'"{name}" is {"not a number" if math.isnan(value) else "infinite"}'


CURE = "look for a division by zero, a root or logarithm of a negative number, or growth without bound"
