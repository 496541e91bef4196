"""The sections that open and close every report: warnings, methods, data and the resolved study."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from headrace.results.report.page import Part

_HASH_DIGITS = 16
_SLIGHT = re.compile("missing values in short gaps|^audit: ")


def warning_parts(warnings: Sequence[str]) -> list[Part]:
    """Those that cannot change a decision are folded away."""
    slight = [warning for warning in warnings if _SLIGHT.search(warning)]
    serious = [warning for warning in warnings if warning not in slight]
    return [Part("Warnings", items=serious, warning=True), Part("Lesser warnings", items=slight, folded=True)]


def assumption_parts(summary: Mapping[str, Any], whose: str = "") -> list[Part]:
    """From whichever of `notes`, `series`, `input_hashes` and `versions` the summary has, and from its `study`."""
    data = [f"{place}: {line}" for place, line in summary.get("series", {}).items()]
    lists = {f"Methods and assumptions{whose}": summary.get("notes"), "Data": data}
    facts = {heading: [f"{key} = {value}" for key, value in pairs] for heading, pairs in settings(summary["study"])}
    if hashes := summary.get("input_hashes"):
        facts["files, and the start of their SHA-256"] = [f"{name}: {h[:_HASH_DIGITS]}" for name, h in hashes.items()]
    if versions := summary.get("versions"):
        facts["versions"] = [f"{name} {version}" for name, version in versions.items()]
    text = "Defaults are filled in. A cost or revenue that is not named is zero."
    parts = [Part(title, items=items, folded=True) for title, items in lists.items() if items]
    return [*parts, Part(f"Every setting{whose}", text, facts=facts, folded=True)]


def settings(study: Mapping[str, Any]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Each table of the resolved study, with its dotted keys and their values as a study file writes them."""
    plain = {key: value for key, value in study.items() if not isinstance(value, dict | list)}
    found = [("study", plain)]
    for key, value in study.items():
        if isinstance(value, dict):
            found.append((key, value))
        elif isinstance(value, list):
            found += [(f"{key}.{_name(item, place)}", _unnamed(item)) for place, item in enumerate(value)]
    return [(heading, pairs) for heading, table in found if (pairs := list(_flat(table)))]


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from ((f"{prefix}{key}.{_name(item, k)}", _written(_unnamed(item))) for k, item in enumerate(value))
        elif value not in ([], ""):
            yield prefix + key, _written(value)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_written(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _name(item: Any, place: int) -> str:
    return str(item.get("name", place + 1) if isinstance(item, dict) else place + 1)


def _unnamed(item: Any) -> dict[str, Any]:
    return {key: value for key, value in item.items() if key != "name"} if isinstance(item, dict) else {"value": item}
