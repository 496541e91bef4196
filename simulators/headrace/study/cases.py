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

_THOUSANDS = {".": ",", ",": "."}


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
        text, declared = re.subn(r'\A"?sep=."?\r?\n', "", read_toml_text(file).lstrip())
        separator = max(",;\t", key=text.partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        try:
            lines = [(reader.line_num + declared, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"this is not a CSV file: {error}") from None
        rows = {line: row for line, row in lines if any(row)}
        if len(rows) < 2:
            raise InputError("there are no cases; write a header of keys, then a row for each case")
        header = [LABEL if key.lower() == LABEL else key for key in rows.pop(min(rows))]
        for key, count in Counter(filter(None, header)).items():
            if count > 1:
                raise InputError(f'the header has "{key}" twice')
        for line, row in rows.items():
            if len(row) != len(header):
                raise InputError(f"line {line} has {len(row)} cells and the header {len(header)}; make them agree")
        cases = [{key: cell for key, cell in zip(header, row, strict=True) if cell} for row in rows.values()]
        if any("" in case for case in cases):
            raise InputError("a column has no key in the header")
        mark = _decimal_mark([cell for case in cases for key, cell in case.items() if key != LABEL], separator)
    return [{key: cell if key == LABEL else _value(cell, mark) for key, cell in case.items()} for case in cases]


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    """As a spreadsheet wrote it. 750.000 is 750 or 750,000, and is refused unless another cell settles that."""
    if separator == ",":
        return "."
    doubtful = [cell for cell in cells if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    clear = [cell for cell in cells if cell not in doubtful]
    for mark, other in (".,", ",."):
        if any(_fits(cell, mark) and not _fits(cell, other) for cell in clear):
            return mark
    # Spreadsheets use semicolons where the comma is the decimal mark.
    if unsettled := [cell for cell in doubtful if separator != ";" or "." in cell]:
        whole, part = re.split("[.,]", unsettled[0])
        raise InputError(f'"{unsettled[0]}" can be read in two ways; write {whole}{part} or {whole}.{part}0')
    return "," if doubtful else "."


def _fits(cell: str, mark: str) -> bool:
    """Whether it is a number with this decimal mark, and perhaps the other between its thousands."""
    groups = rf"[1-9]\d{{0,2}}(\{_THOUSANDS[mark]}\d{{3}})+"
    return bool(re.fullmatch(rf"[-+]?(\d+|{groups})(\{mark}\d+)?([eE][-+]?\d+)?", cell))


def _value(cell: str, mark: str) -> Any:
    return parse_value(cell.replace(_THOUSANDS[mark], "").replace(mark, ".") if _fits(cell, mark) else cell)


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
