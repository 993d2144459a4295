"""Rows as CSV or as a workbook. Text stays text, and reads back unchanged."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError, Problem, shown
from .formula_escaping import guarded

Cell = str | float | None
Rows = Iterable[Sequence[Cell]]
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # of a sheet


def csv_text(rows: Rows) -> str:
    """Rows as CSV, with any text that a spreadsheet would run guarded."""
    buffer = io.StringIO()
    written = ([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    # With both in the line ending, a cell that holds either is quoted.
    csv.writer(buffer, lineterminator="\r\n").writerows(written)
    return buffer.getvalue()


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """An xlsx file with these sheets, by title. The first sheet's first row is a header."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    _check_sheets(sheets)
    book, bold = Workbook(write_only=True), Font(bold=True)
    for number, (title, rows) in enumerate(sheets.items()):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = None if number else "A2"
        for index in range(max(map(len, rows))):
            longest = max(len(str(row[index] or "")) for row in rows[:200] if index < len(row))
            sheet.column_dimensions[get_column_letter(index + 1)].width = min(max(longest + 2, 10), 60)
        for place, row in enumerate(rows):
            cells = [WriteOnlyCell(sheet, value) for value in row]
            for cell, value in zip(cells, row, strict=True):
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                if not number and not place:
                    cell.font = bold
            sheet.append(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _check_sheets(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    for rows in sheets.values():
        if len(rows) > _MOST_ROWS or max(map(len, rows)) > _MOST_COLUMNS:
            raise InputError(Problem("This is more than a sheet can hold.", "Write a .csv file."))
        for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
            if ILLEGAL_CHARACTERS_RE.search(text):
                message = f"A workbook cannot hold the control character in {shown(text)}."
                raise InputError(Problem(message, "Retype that label, or write a .csv file."))
