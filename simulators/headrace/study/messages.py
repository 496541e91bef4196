"""Validation errors in the words of the study file."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from headrace.errors import suggestion

_EXPECTED = {
    "model_type": "should be a table",
    "model_attributes_type": "should be a table",
    "tuple_type": "should be a list (of tables, write the heading in double brackets)",
    "float_type": "should be a number",
    "int_type": "should be a whole number",
    "string_type": "should be text in quotes",
}


def explain(error: ValidationError, document: Mapping[str, Any]) -> str:
    """One line for each fault."""
    faults = error.errors()
    # A list with a faulty row is also reported as too short, which only misleads.
    faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
    lines = []
    for fault in faults:
        place = _place(fault["loc"], document, fault["type"] == "missing")
        lines.append(f"{place}: {_cause(fault)}" if place else _cause(fault))
    return "\n".join(dict.fromkeys(lines))


def _place(location: tuple[int | str, ...], document: Any, missing: bool) -> str:
    place, node = "", document
    for depth, part in enumerate(location):
        if isinstance(part, int):
            node = node[part] if isinstance(node, list) and part < len(node) else None
            name = node.get("name") if isinstance(node, dict) else None
            place += f' "{name}": ' if isinstance(name, str) else f"[{part + 1}]"
        elif isinstance(node, dict) and (part in node or (missing and depth == len(location) - 1)):
            place += part if not place or place.endswith(" ") else f".{part}"
            node = node.get(part)
        # Any other part is the tag of a union's member, which the user never wrote.
    return place.removesuffix(": ")


def _cause(fault: Any) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "missing":
        return "is missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind == "union_tag_not_found":
        return f"the key {context['discriminator']} is missing; add it".replace("'", '"')
    if kind == "union_tag_invalid":
        choices = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        key = context["discriminator"].strip("'")
        return f'unknown {key} "{context["tag"]}"; {suggestion(context["tag"], choices)}'
    expected = _EXPECTED.get(kind) or fault["msg"].removeprefix("Input ").replace("'", '"').replace("Tuple ", "")
    if isinstance(fault["input"], dict | list):
        return expected.replace(" after validation", "")
    return f"{expected}, not {json.dumps(fault['input'], default=str, ensure_ascii=False)}"
