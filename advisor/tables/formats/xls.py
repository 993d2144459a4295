"""The tabs of an old .xls workbook."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from .sheets import Sheet, as_shown


def xls_sheets(data: bytes) -> list[Sheet]:
    """In their order. Formulas give their saved values."""
    book: Any = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    # xlrd lists only worksheets, but a chart's tab has a number too.
    return [
        Sheet("chart", True, None) if at < 0 else _sheet(book, book.sheet_by_index(at)) for at in book._all_sheets_map
    ]


def _sheet(book: Any, sheet: Any) -> Sheet:
    def rows() -> Iterator[list[Any]]:
        return ([_value(book, cell) for cell in row] for row in sheet.get_rows())

    return Sheet(
        sheet.name,
        not sheet.visibility,
        rows,
        merged=lambda: [(column, top + 1, bottom) for top, bottom, column, _ in sheet.merged_cells],
        hidden_rows=lambda: [at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden],
    )


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_shown(cell.value, getattr(number_format, "format_str", None) or "")
    return cell.value or None
