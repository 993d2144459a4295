"""The tabs of an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from .sheets import Merged, Sheet, as_shown

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')


def xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    """In their order. Formulas give their saved values."""
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return [_sheet(book[title], archive) for title in book.sheetnames]


def _sheet(sheet: Any, archive: zipfile.ZipFile) -> Sheet:
    if not hasattr(sheet, "iter_rows"):
        return Sheet(sheet.title, sheet.sheet_state == "visible", None)

    def rows() -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # some programs state too few rows
        return ([as_shown(cell.value, cell.number_format or "") for cell in row] for row in sheet.iter_rows())

    # In its streaming mode, openpyxl reports neither merged cells nor hidden rows.
    xml = cache(lambda: archive.read(sheet._worksheet_path))

    def merged() -> list[Merged]:
        ranges: list[Any] = [range_boundaries(ref.decode()) for ref in _MERGED.findall(xml())]
        return [(column - 1, top, bottom) for column, top, _, bottom in ranges]

    return Sheet(
        sheet.title, sheet.sheet_state == "visible", rows, merged, lambda: [*map(int, _HIDDEN_ROW.findall(xml()))]
    )
