"""The book as a workbook that prints well: its rows, a map of each site, and its notes."""

import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from ..errors import InputError, Problem, shown
from ..tables.books.book_description import ABOUT, description_row
from ..tables.formats.writing import Cell
from ..version import __version__
from .book import Book, FieldMap, LevelSheet, Place, Trait, column_heading, row_heading

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # of a sheet
_MOST_ROWS_IN_MEMORY = 200_000  # more go through temporary files, which the web service's books never do
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_A4, _HAIR, _THIN, _MEDIUM, _THICK = 9, 7, 1, 2, 5  # Excel's own codes
_UPRIGHT, _SIDEWAYS = 96, 140  # the characters that fit across A4
_WIDEST = 40  # characters; longer text wraps
_POINTS_PER_CHARACTER = 5.4
_SMALLEST_SCALE = 0.62  # at which print is still easy to read outdoors
_HEADING = {"bold": True, "bg_color": "#e4e8eb", "border": _THIN, "align": "center", "text_wrap": True}
_ANY_NUMBER = 10**15
_MAP_PAGE = 30, 60  # the most columns and rows on one


def workbook_bytes(book: Book) -> bytes:
    """The content of the .xlsx file."""
    _check(book)
    buffer, is_huge = io.BytesIO(), len(book.rows) > _MOST_ROWS_IN_MEMORY
    with xlsxwriter.Workbook(buffer, {"constant_memory" if is_huge else "in_memory": True}) as workbook:
        writer = _Writer(workbook, book)
        writer.add_rows()
        for number, field in enumerate(book.maps, 1):
            writer.add_map("Map" if len(book.maps) == 1 else f"Map {number}", field)
        for sheet in book.level_sheets:
            writer.add_level_sheet(sheet)
        writer.add_notes()
    return buffer.getvalue()


def _check(book: Book) -> None:
    if (
        len(book.rows) >= _MOST_ROWS
        or max(len(book.rows[0]), *(len(one.columns) + 2 for one in book.maps)) > _MOST_COLUMNS
    ):
        raise InputError(Problem("This is more than a sheet can hold.", "Write a .csv file."))
    cells = {cell for row in book.rows for cell in row.values()} | {book.title, *book.rows[0], *book.notes}
    for text in [cell for cell in cells if isinstance(cell, str) and _CONTROL_CHARACTER.search(cell)]:
        message = f"A workbook cannot hold the control character in {shown(text)}."
        raise InputError(Problem(message, "Retype that label, or write a .csv file."))


def _rule(trait: Trait, header: Sequence[str]) -> dict[str, Any]:
    """A column's data validation. Excel's own list has commas between its items, and 255 characters at most."""
    if trait.classes:
        is_listable = len(",".join(trait.classes)) <= 255 and not re.search('^=|[,"]', "".join(trait.classes))
        return {"validate": "list", "source": list(trait.classes)} if is_listable else {"validate": "any"}
    least = -_ANY_NUMBER if trait.least is None else trait.least
    most: object = _ANY_NUMBER if trait.most is None else trait.most
    if trait.total_column in header:
        most = f"={xl_rowcol_to_cell(1, header.index(trait.total_column))}"
    kind = "integer" if trait.is_whole else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": least, "maximum": most}


class _Writer:
    def __init__(self, workbook: Any, book: Book) -> None:
        self.workbook, self.book = workbook, book
        self.style = cache(lambda **properties: workbook.add_format({"valign": "vcenter", **properties}))

    def _sheet(self, title: str, is_sideways: bool, heading: str) -> Any:
        sheet = self.workbook.add_worksheet(title)
        sheet.set_paper(_A4)
        sheet.set_margins(left=0.5, right=0.5, top=0.75, bottom=0.6)
        # Excel allows 255 characters, and reads an ampersand as the start of a code.
        name, heading = (textwrap.shorten(self.book.title, 80, placeholder="…"), heading[:60])
        name, heading = name.replace("&", "&&"), heading.replace("&", "&&")
        sheet.set_header(f'&L&"-,Bold"{name}&R{heading}')
        sheet.set_footer(f"&LSeed {self.book.seed}&RPage &P of &N")
        if is_sideways:
            sheet.set_landscape()
        return sheet

    def _write(self, sheet: Any, row: int, column: int, value: Cell, **properties: object) -> None:
        """Text is formatted as text, so that it stays so when it is edited."""
        if isinstance(value, str) and value:
            sheet.write_string(row, column, value, self.style(num_format="@", **properties))
        elif not isinstance(value, str | None) and math.isfinite(value):
            sheet.write_number(row, column, value, self.style(**properties))
        else:
            sheet.write_blank(row, column, None, self.style(**properties))

    def _widths(self) -> dict[str, float]:
        """Of the columns that are printed. Those to fill in share what is left of the page."""
        rows, apart = self.book.rows, self.book.measured_apart
        blank = [name for name in self.book.columns.blank if name not in apart]
        widths: dict[str, float] = {}
        for name in [name for name in rows[0] if name not in ("seed", *apart)]:
            texts = [
                *name.split(),
                *(f"{row[name]:.8g}" if isinstance(row[name], float) else row[name] for row in rows[:2000]),
            ]
            widths[name] = min(max(len(str(text or "")) + 2 for text in texts), _WIDEST)
        widths |= {name: max(widths[name], 14) for name in blank}
        spare = max(_UPRIGHT - sum(width + 1 for width in widths.values()), 0) / len(blank)
        return widths | {name: widths[name] + min(spare, 20) for name in blank}

    def add_rows(self) -> None:
        """The sheet to fill in. The seed is in its footer, so that column is not printed."""
        book, widths, columns = self.book, self._widths(), self.book.columns
        total = sum(width + 1 for width in widths.values())
        is_sideways = total * _SMALLEST_SCALE > _UPRIGHT
        scale = min((_SIDEWAYS if is_sideways else _UPRIGHT) / total, 1)
        units = "; ".join(f"{name} in {unit}" for name, unit in columns.units.items())
        sheet = self._sheet("Field book", is_sideways, f"{units}      Date: ______________".strip())
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.freeze_panes(1, 1)
        sheet.print_area(0, 0, len(book.rows), len(widths) + len(book.measured_apart) - 1)
        longest = max(len(str(cell)) for row in book.rows[:2000] for cell in row.values())
        wrapped = min(15 * math.ceil(longest / (_WIDEST - 6)) + 4, 409)
        sheet.set_default_row(max((18 if is_sideways else 25) / scale, wrapped))
        for index, name in enumerate(book.rows[0]):
            width = widths.get(name, len(str(book.seed)) + 4)
            sheet.set_column(index, index, width, None, {"hidden": name in book.measured_apart})
            self._write(sheet, 0, index, name, **_HEADING)
        sheet.set_row(0, 32)
        grouping, before = [*columns.outer, *filter(None, [columns.time]), *columns.groups[:1]], None
        for number, row in enumerate(book.rows, 1):
            group = [row[name] for name in grouping]
            lines, before = {"border": _THIN, "top": _THIN if group == before else _MEDIUM}, group
            for index, (name, value) in enumerate(row.items()):
                self._write(sheet, number, index, value, **lines, align="center", bold=name == "plot", text_wrap=True)
        self._validate(sheet, list(book.rows[0]), len(book.rows))

    def _validate(self, sheet: Any, header: Sequence[str], rows: int) -> None:
        """Anything else brings a question, and not a refusal: it may be true, or a mark for a missing value."""
        for name in [name for name in header if name in self.book.columns.blank]:
            trait, at = self.book.columns.trait(name), header.index(name)
            asking = {"error_type": "warning", "error_title": "Is this right?", "error_message": trait.in_words[:255]}
            sheet.data_validation(1, at, rows, at, _rule(trait, header) | asking)

    def add_level_sheet(self, short: LevelSheet) -> None:
        """A row for each place where its covariates are measured. `analyze` carries them to the book's rows."""
        rows = [{**place, **dict.fromkeys(short.covariates)} for place in short.places]
        sheet = self._sheet(short.title, len(rows[0]) > 8, f"{short.title}      Date: ______________")
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.freeze_panes(1, 1)
        sheet.set_default_row(25)
        sheet.set_row(0, 32)
        for index, name in enumerate(rows[0]):
            longest = max(len(str(text or "")) for text in [*name.split(), *(row[name] for row in rows)])
            sheet.set_column(index, index, min(max(longest + 2, 14 if name in short.covariates else 8), _WIDEST))
            self._write(sheet, 0, index, name, **_HEADING)
        for number, row in enumerate(rows, 1):
            for index, value in enumerate(row.values()):
                self._write(sheet, number, index, value, border=_THIN, align="center", bold=not index, text_wrap=True)
        self._validate(sheet, list(rows[0]), len(rows))

    def add_map(self, title: str, field: FieldMap) -> None:
        """Each plot has its number and its treatment, so that the colours only help."""
        longest = max(len(word) for place in field.plots.values() for word in [place._label, *place.treatment.split()])
        is_sideways = len(field.columns) * max(longest + 2, 9) * _POINTS_PER_CHARACTER > 40 * len(field.rows)
        width = max(min(longest, 20) + 2, min((_SIDEWAYS if is_sideways else _UPRIGHT) / (len(field.columns) + 3), 22))
        texts = [(place.treatment, place._tags) for place in field.plots.values()]
        lines = 1 + max(sum(math.ceil(len(text) / (width - 3)) for text in own) for own in texts)
        land = self.book.land
        sheet = self._sheet(title, is_sideways, field.title)
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(math.ceil(len(field.columns) / _MAP_PAGE[0]), math.ceil(len(field.rows) / _MAP_PAGE[1]))
        sheet.set_column(0, 0, 10 if land else 5)
        sheet.set_column(1, len(field.columns), width)
        sheet.set_column(len(field.columns) + 1, len(field.columns) + 1, 14)
        sheet.set_row(0, 32 if land else 15)
        headings: list[Cell] = [column_heading(field, column, land) if land else column for column in field.columns]
        for index, text in enumerate(["Row", *headings]):
            self._write(sheet, 0, index, text, bold=True, align="center", text_wrap=True)
        self._write(sheet, 0, len(field.columns) + 1, field.site, bold=True, text_wrap=True)
        fillers, centred = set(field.fillers), {"align": "center", "text_wrap": True}
        for number, row in enumerate(field.rows, 1):
            sheet.set_row(number, max(15 * lines + 10, min(400 / len(field.rows), 70)))
            self._write(sheet, number, 0, row_heading(field, row, land) if land else row, bold=True, **centred)
            for index, column in enumerate(field.columns, 1):
                if place := field.plots.get((row, column)):
                    self._write(
                        sheet,
                        number,
                        index,
                        f"{place._label}\n{place.treatment}\n{place._tags}".removesuffix("\n"),
                        **centred,
                        **self._look(field, place),
                    )
                elif (row, column) in fillers:
                    self._write(sheet, number, index, "filler", **centred, italic=True, border=_THIN)
            self._write(sheet, number, len(field.columns) + 1, field.groups_in(row), indent=1, text_wrap=True)

    def _look(self, field: FieldMap, place: Place) -> Mapping[str, object]:
        sides = {"top": (-1, 0), "bottom": (1, 0), "left": (0, -1), "right": (0, 1)}
        lines = {side: (_HAIR, _MEDIUM, _THICK)[field.border(place, *step)] for side, step in sides.items()}
        return {"bg_color": self.book.fills.get(place.treatment, "#ffffff"), **lines}

    def add_notes(self) -> None:
        """How the book was made, and the row from which `analyze` learns what its columns are."""
        book, sheet = self.book, self._sheet(ABOUT, False, "Notes")
        rows: list[list[Cell]] = [["Name", book.name], ["Seed", str(book.seed)], ["Version", __version__]]
        rows += [description_row(book.description), *(list[Cell](["Note", line]) for line in book.notes)]
        rows += [["Left over", name, reason] for name, reason in book.left_over]
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 1 if len(rows) < 60 else 0)
        for index, width in enumerate([11, 72, 12]):
            sheet.set_column(index, index, width)
        for number, row in enumerate(rows):
            small = {"font_size": 8, "font_color": "#6b7880"} if number == 3 else {}
            sheet.set_row(number, min(15 * len(textwrap.wrap(str(row[1]), 72)) + 5, 409))  # Excel's tallest
            for index, value in enumerate(row):
                self._write(sheet, number, index, value, bold=not index, text_wrap=True, valign="top", **small)
