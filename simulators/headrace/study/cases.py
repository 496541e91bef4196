"""Cases and ranges, as the command line and a CSV file give them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from headrace.errors import InputError, located
from headrace.study.overrides import parse_value
from headrace.study.text import read_toml_text

LABEL = "label"
"""The column of a table of cases that names them."""


def parse_grid(settings: Sequence[str]) -> dict[str, list[Any]]:
    """From `KEY=V1,V2,...`. Each value is TOML, or else text."""
    grid = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        cells = _split(text)
        if not key or not all(cells):
            raise InputError(f'--vary "{setting}": write KEY=V1,V2,..., as in --vary finance.discount_rate=0.04,0.08')
        if key in grid:
            raise InputError(f"--vary names {key} twice; give all its values at once")
        grid[key] = [parse_value(cell) for cell in cells]
    return grid


def parse_ranges(settings: Sequence[str]) -> dict[str, Any]:
    """From `KEY=LOW,HIGH` or `KEY={ distribution = ... }`."""
    return {key: values[0] if len(values) == 1 else values for key, values in parse_grid(settings).items()}


def read_cases(file: Path) -> list[dict[str, Any]]:
    """A row for each case, under a header of keys. An empty cell keeps the study's value."""
    with located(str(file)):
        if not file.is_file():
            raise InputError("no such file; give a CSV file with a column for each key and a row for each case")
        text = read_toml_text(file).lstrip()
        separator = max(",;\t", key=text.partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(map(str.strip, row))]
        except csv.Error as error:
            raise InputError(f"this is not a CSV file: {error}") from None
        if len(rows) < 2:
            raise InputError("there are no cases; write a header of keys, then a row for each case")
        (_, header), *rows = rows
        key, count = Counter(header).most_common(1)[0]
        if count > 1 or not all(header):
            raise InputError(f'the header has "{key}" twice' if count > 1 else "a column has no key in the header")
        for line, row in rows:
            if len(row) != len(header):
                raise InputError(f"line {line} has {len(row)} cells and the header {len(header)}; make them agree")
    return [
        {key: cell if key == LABEL else parse_value(cell) for key, cell in zip(header, row, strict=True) if cell}
        for _, row in rows
    ]


def _split(text: str) -> list[str]:
    """At the commas that are outside quotes, lists and tables."""
    cells, depth = [""], 0
    for token in re.findall(r'"(?:\\.|[^"\\])*"|\'[^\']*\'|.', text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            cells.append("")
        else:
            cells[-1] += token
    return [cell.strip() for cell in cells]
