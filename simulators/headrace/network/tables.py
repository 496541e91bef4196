"""Tables of buses and branches in MATPOWER's columns."""

import csv
import math
import re
from pathlib import Path

from headrace.errors import InputError, located
from headrace.study.text import read_toml_text

# Each column's place in a table with no header, its other name, and its value where it is absent.
Columns = dict[str, tuple[int | None, str, float | None]]
BUS_COLUMNS: Columns = {
    "bus_i": (0, "bus", None),
    "type": (1, "bus_type", 1.0),
    "Pd": (2, "", 0.0),
    "Gs": (4, "", 0.0),
}
BRANCH_COLUMNS: Columns = {
    "fbus": (0, "f_bus", None),
    "tbus": (1, "t_bus", None),
    "x": (3, "br_x", None),
    "rateA": (5, "rate_a", 0.0),
    "ratio": (8, "tap", 0.0),
    "angle": (9, "shift", 0.0),
    "status": (10, "br_status", 1.0),
    "angmin": (11, "", 0.0),
    "angmax": (12, "", 0.0),
    "failure_rate_per_h": (None, "", math.nan),
    "repair_rate_per_h": (None, "", math.nan),
}


def read_table(file: Path, columns: Columns) -> dict[int, dict[str, float]]:
    """The rows by their line in the file. Cells are parted by commas, semicolons or spaces; % starts a comment."""
    rows = {}
    for number, line in enumerate(read_toml_text(file).splitlines(), 1):
        text = line.partition("%")[0].strip().removesuffix(";")
        if text.strip(",; "):
            mark = next((mark for mark in ";," if mark in text), None)
            cells = next(csv.reader([text], delimiter=mark)) if mark else text.split()
            rows[number] = [cell.strip() for cell in cells]
    places = {key: place for key, (place, _, _) in columns.items()}
    if rows and not re.match(r"[-+.\d]", rows[min(rows)][0]):
        header = [cell.lower() for cell in rows.pop(min(rows))]
        for key, (_, other, default) in columns.items():
            places[key] = next((header.index(name) for name in (key.lower(), other) if name and name in header), None)
            if places[key] is None and default is None:
                raise InputError(f'there is no column "{key}"; name the columns as MATPOWER does')
    if not rows:
        raise InputError("the table has no rows; add them, or remove the key")
    table = {}
    for number, cells in rows.items():
        with located(f"row {number}"):
            table[number] = {key: _number(cells, place, key, columns[key][2]) for key, place in places.items()}
    return table


def _number(cells: list[str], place: int | None, key: str, default: float | None) -> float:
    text = cells[place] if place is not None and place < len(cells) else ""
    if not text and default is not None:
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (math.isfinite(value) or (key == "rateA" and value == math.inf)):
        raise InputError(f'{key} is "{text}"; write a number, with a point for decimals')
    return value
