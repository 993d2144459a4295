"""The tabs of an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import coordinate_to_tuple, range_boundaries

from .sheets import Merged, Sheet, as_shown

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_FORMULA = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+\d+)")([^>]*)><(?:\w+:)?f\b(?:[^>]*/>|.*?</(?:\w+:)?f>)(?:<(?:\w+:)?v>([^<]*))?'
)
# A program that cannot calculate sets this. A spreadsheet program clears it when it saves.
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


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

    def uncalculated() -> list[tuple[int, int]]:
        if b"f>" not in xml():
            return []
        is_fresh = "xl/workbook.xml" in archive.namelist() and _NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
        found = [
            coordinate_to_tuple(place.decode())
            for place, kind, value in _FORMULA.findall(xml())
            if (is_fresh and value in (b"", b"0")) or (not value and b't="str"' not in kind)
        ]
        return [(row, column - 1) for row, column in found]

    def hidden_rows() -> list[int]:
        return [*map(int, _HIDDEN_ROW.findall(xml()))]

    return Sheet(sheet.title, sheet.sheet_state == "visible", rows, merged, hidden_rows, uncalculated)
