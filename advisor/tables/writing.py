"""Rows as CSV or as a workbook. Text stays text, and reads back unchanged."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError, Problem, shown
from .formula_escaping import guarded

Cell = str | float | None
Rows = Iterable[Sequence[Cell]]
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # of a sheet
_MOST_ROWS_IN_MEMORY = 200_000  # more go through temporary files, which the web service's books never do
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def csv_text(rows: Rows) -> str:
    """Rows as CSV, with any text that a spreadsheet would run guarded."""
    buffer = io.StringIO()
    written = ([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    # With both in the line ending, a cell that holds either is quoted.
    csv.writer(buffer, lineterminator="\r\n").writerows(written)
    return buffer.getvalue()


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """An xlsx file with these sheets, by title. The first sheet's first row is a header."""
    import xlsxwriter  # slow to import

    _check_sheets(sheets)
    buffer, is_huge = io.BytesIO(), sum(map(len, sheets.values())) > _MOST_ROWS_IN_MEMORY
    with xlsxwriter.Workbook(buffer, {"constant_memory" if is_huge else "in_memory": True}) as book:
        text, heading = book.add_format({"num_format": "@"}), book.add_format({"num_format": "@", "bold": True})
        for number, (title, rows) in enumerate(sheets.items()):
            sheet = book.add_worksheet(title)
            if not number:
                sheet.freeze_panes(1, 0)
            for index in range(max(map(len, rows))):
                longest = max((len(str(row[index] or "")) for row in rows[:200] if index < len(row)), default=0)
                sheet.set_column(index, index, min(max(longest + 2, 10), 60))
            for place, row in enumerate(rows):
                for index, value in enumerate(row):
                    if isinstance(value, str) and value:
                        sheet.write_string(place, index, value, text if number or place else heading)
                    elif not isinstance(value, str | None) and math.isfinite(value):
                        sheet.write_number(place, index, value)
    return buffer.getvalue()


def _check_sheets(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> None:
    for rows in sheets.values():
        if len(rows) > _MOST_ROWS or max(map(len, rows)) > _MOST_COLUMNS:
            raise InputError(Problem("This is more than a sheet can hold.", "Write a .csv file."))
        for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
            if _CONTROL_CHARACTER.search(text):
                message = f"A workbook cannot hold the control character in {shown(text)}."
                raise InputError(Problem(message, "Retype that label, or write a .csv file."))
