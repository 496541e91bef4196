"""Write reference/keys.md from the study's schema: python docs/make_reference.py"""

import json
import re
from pathlib import Path

from headrace.study.json_schema import json_schema

PAGE = Path(__file__).parent / "reference/keys.md"
OPENING = """\
# Keys of the study file

<!-- Written by docs/make_reference.py from the docstrings in simulators/headrace/study/. Edit those. -->

Every key. The [study file](study-file.md) has the rules that hold for all of them. A key's unit is the end of its
name, and money is in the study's `currency`. A key in **bold** must be given wherever its table is.
"""
# Tables that many keys take are described once, under these headings.
SHARED = {"SeriesFile": "series", "Distribution": "distribution"}
ASSETS = ("Reservoir", "Wind", "Pv", "Storage")
WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "table"}
LOWER, UPPER = {"exclusiveMinimum": ">", "minimum": "≥"}, {"exclusiveMaximum": "<", "maximum": "≤"}


class Reference:
    def __init__(self):
        self.schema = json_schema(distributions=False)
        self.headings = dict(SHARED)
        first, *others = (self.schema["$defs"][name]["properties"] for name in ASSETS)
        self.common = {key: field for key, field in first.items() if all(other.get(key) == field for other in others)}

    def text(self):
        sections = [self.section("Top level", self.schema, "")]
        sections += [self.section("Any asset", {"properties": self.common, "required": ["name"]}, "")]
        sections += [self.section(word.title(), self.schema["$defs"][name], word) for name, word in SHARED.items()]
        return "\n".join([OPENING, *sections])

    def section(self, heading, table, path):
        """One table's keys, and then the tables inside it that have not been met yet."""
        inner, rows = [], []
        required = table.get("then", table).get("required", [])
        is_asset = any(table is self.schema["$defs"][name] for name in ASSETS)
        for key, field in table["properties"].items():
            if is_asset and key in self.common:
                continue
            takes = self.takes(field, f"{path}.{key}".lstrip("."), inner)
            default = f"`{literal(field['default'])}`" if "default" in field else ""
            name = f"**`{key}`**" if key in required else f"`{key}`"
            rows.append(f"| {name} | {takes} | {default} | {prose(field.get('description', ''))} |")
        about = [prose(table["description"]), ""] if path and "description" in table else []
        about += ["Beside the keys of [any asset](#any-asset):", ""] if is_asset else []
        level = "###" if "." in path else "##"
        head = ["| key | takes | default | meaning |", "| --- | --- | --- | --- |"]
        own = "\n".join([f"{level} {heading}", "", *about, *head, *rows, ""])
        return "\n".join([own, *(self.section(*part) for part in inner)])

    def takes(self, field, path, inner, listed=False):
        if "anyOf" in field:
            kinds = (self.takes(kind, path, inner, listed).split(" or ") for kind in field["anyOf"])
            return " or ".join(dict.fromkeys(word for kind in kinds for word in kind))
        if "$ref" in field:
            return self.link(field["$ref"].rpartition("/")[2], path, inner, listed)
        if "const" in field or "enum" in field:
            return ", ".join(f"`{literal(value)}`" for value in field.get("enum") or [field["const"]])
        if field["type"] == "array":
            item = field.get("items", {})
            if "$ref" in item:
                return self.takes(item, path, inner, listed=True)
            return "rows" if "prefixItems" in item else "list"
        limits = [[(field[key], sign) for key, sign in side.items() if key in field] for side in (LOWER, UPPER)]
        tightest = [pick(side, key=lambda pair: pair[0]) for pick, side in zip((max, min), limits, strict=True) if side]
        bounds = " and ".join(f"{sign} {value:,.10g}" for value, sign in tightest)
        return f"{WORDS.get(field['type'], field['type'])} {bounds}".strip()

    def link(self, name, path, inner, listed):
        table = self.schema["$defs"][name]
        tag = next((f"{key} = {literal(f['const'])}" for key, f in table["properties"].items() if "const" in f), "")
        if name not in self.headings:
            heading = f"`[[{path}]]`" if listed else f"`[{path}]`"
            if tag or heading in self.headings.values():
                heading += f" with `{tag or next(iter(table['properties']))}`"
            self.headings[name] = heading
            inner.append((heading, table, path))
        label = SHARED.get(name) or (f"`{tag}`" if tag else "tables" if listed else "table")
        anchor = re.sub(r"[^\w\- ]", "", self.headings[name].lower()).replace(" ", "-")
        return f"[{label}](#{anchor})"


def literal(value):
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)


def prose(text):
    return " ".join(text.split()).replace("|", r"\|").replace("*", r"\*")


if __name__ == "__main__":
    PAGE.write_text(Reference().text(), encoding="utf-8")
