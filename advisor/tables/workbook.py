"""A sheet of an .xlsx workbook, as rows of text and numbers."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from .. import limits
from ..did_you_mean import choose_from
from ..errors import InputError, shown
from ..spec.tables import TableSpec
from .header import Header, Row, column_key, find_header
from .problems import option, refuse
from .table import Padded

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FIXED_DIGITS = re.compile(r"(0+)(?:\.(0+))?")
_SAVE_AGAIN = "Open it in a spreadsheet program, and save it as .xlsx or .csv."


@contextmanager
def open_workbook(data: bytes, source: str) -> Iterator[tuple[Any, zipfile.ZipFile]]:
    """A workbook and its archive. Any fault while they are read is refused as the file's."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that it drops
            if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
                message = f"Unpacked, the workbook is over the size limit of {limits.UNPACKED_BYTES / 1e6:g} MB."
                raise refuse(source, message, "Save the one sheet as .csv.")
            yield load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False), archive
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise refuse(source, f"This is not a readable .xlsx workbook ({error}).", _SAVE_AGAIN) from None


@contextmanager
def open_sheet(
    data: bytes, wanted: Sequence[str], spec: TableSpec, source: str
) -> Iterator[tuple[str, Header, Iterator[Row]]]:
    """The sheet's name for messages, its header, and the rows under that."""
    with open_workbook(data, source) as (book, archive):
        sheet, header = _choose(book.worksheets, wanted, spec, source)
        place = f"{source}, sheet '{sheet.title}'" if len(book.worksheets) > 1 else source
        # In its streaming mode, openpyxl does not report merged cells.
        merged = [range_boundaries(ref.decode()) for ref in _MERGED.findall(archive.read(sheet._worksheet_path))]
        yield place, header, islice(_filled(_rows(sheet, source), merged), header.row, None)


def _choose(sheets: list[Any], wanted: Sequence[str], spec: TableSpec, source: str) -> tuple[Any, Header]:
    titles = [sheet.title for sheet in sheets]
    if spec.sheet is None:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    else:
        by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_name |= {column_key(sheet.title): sheet for sheet in sheets}
        if column_key(spec.sheet) not in by_name:
            raise refuse(source, f"There is no sheet {shown(spec.sheet)}.", choose_from(spec.sheet, titles))
        sheets = [by_name[column_key(spec.sheet)]]
    headers = [(sheet, find_header(_rows(sheet, source), wanted, spec.header_row)) for sheet in sheets]
    complete = [f"'{sheet.title}'" for sheet, header in headers if header.matches == len(wanted)]
    if len(complete) > 1:
        message = f"Several sheets have these columns: {', '.join(complete[:20])}."
        raise refuse(source, message, f"Choose one with {option('sheet', 'NAME')}.")
    return max(headers, key=lambda found: found[1].merit)


def _rows(sheet: Any, source: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs state too few rows
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row) + 1
        if cells > limits.TABLE_CELLS:
            message = f"The sheet spans over the limit of {limits.TABLE_CELLS:,} cells."
            raise refuse(source, message, "Copy the table alone to a new workbook.")
        yield number, [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    """A label such as 010 is often stored as 10, with a format that shows its zeros."""
    value = cell.value
    if type(value) in (int, float) and (digits := _FIXED_DIGITS.fullmatch(cell.number_format or "")):
        decimals = len(digits[2] or "")
        text = f"{value:0{len(digits[0])}.{decimals}f}"
        return Padded(value, text) if float(text) == value else value
    return value


def _filled(rows: Iterator[tuple[int, list[Any]]], merged: list[Any]) -> Iterator[Row]:
    """A cell merged down a column holds its value in each of its rows."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, top, _, bottom in merged:
        starts.setdefault(top, []).append((column - 1, bottom))
    carried: dict[int, tuple[Any, int]] = {}
    for number, cells in rows:
        for column, bottom in starts.get(number, []):
            carried[column] = cells[column] if column < len(cells) else None, bottom
        carried = {column: found for column, found in carried.items() if found[1] >= number}
        for column, (value, _) in carried.items():
            cells += [None] * (column + 1 - len(cells))
            cells[column] = value
        yield number, cells
