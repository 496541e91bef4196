"""Tables as the sheets of an xlsx file, in which text is never a formula."""

import io
import os
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from headrace.errors import HeadraceError, InputError
from headrace.folders import patiently, user_path
from headrace.results.files.folder import as_text, with_offsets
from headrace.results.files.places import require_writable_file
from headrace.results.report.assumptions import settings
from headrace.results.report.wording import printable

_MOST_ROWS, _MOST_COLUMNS = 2**20 - 1, 2**14
_WIDTHS = 12, 60
_ROWS_AT_ONCE = 20_000
_TIME = r"[0-9]{4}-[0-9T:+-]+"
_NOT_FIGURES = ("study", "findings", "cases", "study_file")


def require_workbook_name(file: str | os.PathLike[str]) -> None:
    if Path(file).suffix.lower() != ".xlsx" or user_path(file).is_dir():
        raise InputError(f"{file}: give the name of a file that ends in .xlsx")
    require_writable_file(file)


def write_workbook(
    summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], file: str | os.PathLike[str]
) -> None:
    """The summary, the tables without their indices, and the study. An earlier file stays until this one is whole."""
    require_workbook_name(file)
    figures = list(_leaves({key: value for key, value in summary.items() if key not in _NOT_FIGURES}))
    study = [(table, *pair) for table, pairs in settings(summary["study"]) for pair in pairs]
    sheets = {
        "summary": pd.DataFrame(figures, columns=["key", "value"], dtype=object),
        **tables,
        "study": pd.DataFrame(study, columns=["table", "key", "value"]),
    }
    if wide := [name for name, table in sheets.items() if table.shape[1] > _MOST_COLUMNS]:
        raise InputError(f'the table "{wide[0]}" has more columns than a sheet holds; use its CSV file')
    target = user_path(file)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as output:
                _save(sheets, output)
            patiently(os.replace, draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise HeadraceError(f"{file}: cannot write the workbook: {error.strerror or error}") from None


def _save(sheets: Mapping[str, pd.DataFrame], output: IO[bytes]) -> None:
    """openpyxl makes an object of each cell, so the rows of plain tables are put into its sheets afterwards."""
    book, plain, frame = Workbook(write_only=True), {}, io.BytesIO()
    for name, table in sheets.items():
        for number, first in enumerate(range(0, max(len(table), 1), _MOST_ROWS), 1):
            sheet, rows = (
                book.create_sheet(f"{name} {number}" if first else name),
                table.iloc[first : first + _MOST_ROWS],
            )
            if all(_is_plain(column) for _, column in rows.items()):
                plain[sheet] = rows
            _fill(sheet, rows, sheet not in plain)
    book.save(frame)
    waiting = {sheet.path.lstrip("/"): rows for sheet, rows in plain.items()}
    with (
        zipfile.ZipFile(frame) as parts,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as workbook,
    ):
        for name in parts.namelist():
            rows = waiting.pop(name, pd.DataFrame())
            head, end, tail = parts.read(name).partition(b"</sheetData>")
            with workbook.open(name, "w", force_zip64=rows.size > 2**25) as part:
                part.write(head)
                for first in range(0, len(rows), _ROWS_AT_ONCE):
                    part.write(_plain_rows(rows.iloc[first : first + _ROWS_AT_ONCE]))
                part.write(end + tail)
    assert not waiting


def _is_plain(column: pd.Series) -> bool:
    """Whether it holds only numbers or times, and so no text that needs care. A CSV file's times come as text."""
    if pd.api.types.infer_dtype(column, skipna=False) == "string":
        return bool(column.str.fullmatch(_TIME, na=False).all())
    kind = column.dtype
    return isinstance(kind, pd.DatetimeTZDtype) or (isinstance(kind, np.dtype) and kind.kind in "iuf")


def _plain_rows(table: pd.DataFrame) -> bytes:
    join, cells = pyarrow.compute.binary_join_element_wise, []
    for _, column in table.items():
        if column.dtype.kind not in "iuf":
            text = with_offsets(column) if isinstance(column.dtype, pd.DatetimeTZDtype) else column
            times = pyarrow.array(text, pyarrow.string())
            cells.append(join('<c t="inlineStr"><is><t>', times, "</t></is></c>", ""))
        else:
            numbers = pyarrow.array(column.to_numpy(), mask=~np.isfinite(column.to_numpy())).cast(pyarrow.string())
            cells.append(join("<c><v>", numbers, "</v></c>", "").fill_null("<c/>"))
    return "".join(join("<row>", *cells, "</row>", "").to_pylist()).encode()


def _fill(sheet: Any, table: pd.DataFrame, with_rows: bool) -> None:
    table = table if with_rows else table.head(1)
    columns = [
        with_offsets(cells) if isinstance(cells.dtype, pd.DatetimeTZDtype) else cells for _, cells in table.items()
    ]
    for place, (name, cells) in enumerate(zip(table.columns, columns, strict=True), 1):
        letters = max(len(text) for text in (str(name), *(cell for cell in cells[:100] if isinstance(cell, str))))
        sheet.column_dimensions[get_column_letter(place)].width = int(np.clip(letters + 2, *_WIDTHS))
    sheet.freeze_panes = "B2"
    header = [_text(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in zip(*columns, strict=True) if with_rows else ():
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float):
        return value if abs(value) < np.inf else None
    if isinstance(value, str | list | dict):
        return _text(sheet, str(value)) if value != "" else None
    return None if pd.isna(value) else value


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, printable(text))
    # Left alone, "=..." would be written as a formula and "#N/A" as an error.
    cell.data_type = "s"
    if as_text(text) != text:
        # It then stays text when somebody edits the cell.
        cell.quotePrefix = True
    return cell


def _leaves(branch: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(branch, dict | list):
        yield key, branch
        return
    for name, value in branch.items() if isinstance(branch, dict) else enumerate(branch, 1):
        yield from _leaves(value, f"{key}.{name}" if key else str(name))
