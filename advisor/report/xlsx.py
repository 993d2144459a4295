"""The table of results as a workbook. Its figures are numbers at full precision, with their letters beside them."""

import io
import re
import textwrap

import xlsxwriter

from ..errors import printable
from ..wording.analysis.results_table import Entry, ResultsTable

_A4, _FIGURES, _LETTERS = 9, 13, 6  # Excel's own code; and widths in characters


def results_workbook(table: ResultsTable) -> bytes:
    """The content of the .xlsx file."""
    buffer, last = io.BytesIO(), 2 * len(table.traits)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        sheet, style = workbook.add_worksheet("Results"), workbook.add_format
        first = min(max(len(name) for name, _ in [(table.corner, ()), *table.rows]) + 2, 45)
        sheet.set_column(0, 0, first)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(2)
        heading = {"bold": True, "top": 1, "bottom": 1, "text_wrap": True}
        sheet.write_string(0, 0, printable(table.corner), style(heading))
        sheet.set_row(0, 15 * max(len(textwrap.wrap(trait, _FIGURES)) for trait in table.traits) + 3)
        for at, trait in enumerate(table.traits):
            sheet.set_column(2 * at + 1, 2 * at + 1, _FIGURES)
            sheet.set_column(2 * at + 2, 2 * at + 2, _LETTERS)
            sheet.write_string(0, 2 * at + 1, printable(trait), style(heading | {"align": "right"}))
            sheet.write_blank(0, 2 * at + 2, None, style(heading))
        for row, (name, entries) in enumerate(table.rows, 1):
            sheet.write_string(row, 0, printable(name), style({"bold": not entries}))
            for at, entry in enumerate(entries):
                if entry.value is not None:
                    sheet.write_number(row, 2 * at + 1, entry.value, style({"num_format": _number_format(entry)}))
                sheet.write_string(row, 2 * at + 2, entry.letters, style({"indent": 1}))
        width = first + len(table.traits) * (_FIGURES + _LETTERS)
        for row, text in enumerate([*table.doubts, *table.planned, table.note, table.methods], len(table.rows) + 1):
            wrapped = style({"text_wrap": True, "valign": "top", "top": int(row == len(table.rows) + 1)})
            sheet.merge_range(row, 0, row, last, "", wrapped)
            sheet.write_string(row, 0, printable(text), wrapped)
            sheet.set_row(row, min(15 * len(textwrap.wrap(text, width)) + 10, 409))  # Excel's tallest
    return buffer.getvalue()


def _number_format(entry: Entry) -> str:
    """That which shows its value as the printed table does."""
    decimals = len(found[1]) if (found := re.search(r"\.(\d+)", entry.text)) else 0
    digits = "#,##0" + ".".ljust(decimals + 1, "0") * bool(decimals) + "%" * entry.text.endswith("%")
    return f'"{entry.text}"' if entry.text.startswith("<") else digits
