"""The book as a PDF: the map, sheets to record on, and a label for each plot."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TypeVar

from reportlab.graphics.barcode import qrencoder
from reportlab.lib.units import mm

from ..errors import InputError, Problem
from ..spec import limits
from ..tables.formats.writing import Cell
from .book import Book, FieldMap, Place
from .pages import Box, Pages

Row = Mapping[str, Cell]
Item = TypeVar("Item")
_MAP_PAGE = 20, 30  # the most columns and rows on one
_MAP_CHARACTERS = 150  # across one, at about 8 points
_ROW_HEIGHT, _BLANK_WIDTH, _MOST_BLANKS = 9.5 * mm, 22 * mm, 7
# Avery L7160 and its like: 21 labels of 63.5 × 38.1 mm on A4.
_LABELS, _LABEL, _FIRST_LABEL, _LABEL_GAP = (3, 7), (63.5 * mm, 38.1 * mm), (7.25 * mm, 15.15 * mm), 2.5 * mm
_QUIET_ZONE = 4  # modules of white around a QR code, as its standard asks


def pdf_bytes(book: Book) -> bytes:
    """The content of the .pdf file."""
    if len(book.rows) > limits.PDF_ROWS:
        message = f"{len(book.rows):,} rows is over a PDF's limit of {limits.PDF_ROWS:,}."
        raise InputError(Problem(message, "Use the workbook, or the files for the Field Book app."))
    pages, columns = Pages(book), book.columns
    longest = max(len(word) for row in book.rows for word in str(row["treatment"]).split())
    most_columns = max(min(_MAP_PAGE[0], _MAP_CHARACTERS // longest), 8)
    for field in book.maps:
        for rows in _parts(field.rows, _MAP_PAGE[1]):
            for across in _parts(field.columns, most_columns):
                _map(pages, field, rows, across)
    visits = [*columns.outer, *filter(None, [columns.time])]
    for labels, visit in groupby(book.rows, lambda row: [row[name] for name in visits]):
        rows_of_visit = list(visit)
        is_first = columns.time is None or rows_of_visit[0][columns.time] == book.rows[0][columns.time]
        heading = ", ".join(
            ["Recording sheet", *(f"{name} {label}" for name, label in zip(visits, labels, strict=True))]
        )
        on_every_row = [name for name in columns.blank if name not in book.measured_apart]
        for blank in _parts(on_every_row if is_first else columns.responses, _MOST_BLANKS):
            _sheets(pages, heading, rows_of_visit, _plots_titles(book), blank)
    for short in book.level_sheets:
        has_values = [name for name, value in short.places[0].items() if value is not None]
        titles = {name: name for name in has_values if name != "treatment" or not book.is_blind or len(has_values) < 3}
        for blank in _parts(short.covariates, _MOST_BLANKS):
            _sheets(pages, short.title, short.places, titles, blank)
    _labels(pages)
    return pages.finished()


def _parts(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """As few parts as will do, and as even."""
    size = -(-len(items) // -(-len(items) // most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _map(pages: Pages, field: FieldMap, rows: Sequence[int], columns: Sequence[int]) -> None:
    room = pages.headed(f"Map of {field.site}" if field.site else "Map", is_sideways=1.5 * len(columns) > len(rows))
    left, top, margin = room.x + 9 * mm, room.y + room.height - 6 * mm, 18 * mm
    width = min((room.width - 9 * mm - margin) / len(columns), 45 * mm)
    height = min((room.height - 6 * mm) / len(rows), 30 * mm)
    pages.write("Row", Box(room.x, top, 9 * mm, 6 * mm), 8)
    for index, column in enumerate(columns):
        pages.write(str(column), Box(left + index * width, top, width, 6 * mm), 8)
    boxes: dict[Place, Box] = {}
    pages.canvas.setStrokeGray(0.55)  # so that the lines around blocks and whole plots stand out
    for number, row in enumerate(rows, 1):
        y = top - number * height
        pages.write(str(row), Box(room.x, y, 9 * mm, height), 8)
        pages.write(
            field.groups_in(row), Box(left + len(columns) * width + 5, y, margin - 5, height), 9, is_centred=False
        )
        for index, column in enumerate(columns):
            box = Box(left + index * width, y, width, height)
            if place := field.plots.get((row, column)):
                boxes[place] = box
                pages.frame(box, pages.book.fills.get(place.treatment, "#ffffff"))
                pages.write(place._label, box._replace(y=y + 0.55 * height, height=0.4 * height), 12, is_bold=True)
                pages.write(place.treatment, box._replace(y=y + 0.05 * height, height=0.55 * height), 10)
            elif (row, column) in field.fillers:
                pages.frame(box)
                pages.write("filler", box, 9)
    pages.canvas.setStrokeGray(0)
    for place, (x, y, across, up) in boxes.items():
        corners = (x, y), (x + across, y), (x + across, y + up), (x, y + up)
        for at, step in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
            if strength := field.border(place, *step):
                pages.line(corners[at], corners[(at + 1) % 4], 0.6 + 1.4 * strength)


def _plots_titles(book: Book) -> dict[str, str]:
    """Of the columns that say which row is which. Whoever measures a blind trial is shown not even the codes."""
    columns = book.columns
    known = [
        *dict.fromkeys([*columns.groups[:1], *columns.groups[1:][-2:]]),
        *columns.names,
        *([] if book.is_blind else ["treatment"]),
    ]
    first = "plot" if set(columns.names) - {columns.subsample} else columns.unit_name
    return {"plot": first} | {name: name for name in known}


def _sheets(pages: Pages, heading: str, rows: Sequence[Row], known: Mapping[str, str], blank: Sequence[str]) -> None:
    """`known` has the titles of the columns that are printed, and `blank` the names of those to fill in."""
    columns = pages.book.columns
    widths = {
        name: min(5.4 * max(len(str(text)) for text in [name, *(row[name] for row in rows)]) + 14, 130)
        for name in known
    }
    is_sideways = sum(widths.values()) + (len(blank) + 1) * _BLANK_WIDTH > 182 * mm
    per_page = 16 if is_sideways else 25
    for part in _parts(rows, per_page):
        room = pages.headed(heading, is_sideways, "Date: ______________   By: ______________")
        each = max((room.width - sum(widths.values())) / (len(blank) + 1), _BLANK_WIDTH)
        scale = room.width / (sum(widths.values()) + each * (len(blank) + 1))
        titles = [
            *known.values(),
            *(f"{name} ({columns.units[name]})" if name in columns.units else name for name in blank),
            "notes",
        ]
        spans, y = [scale * width for width in [*widths.values(), *[each] * (len(blank) + 1)]], room.y + room.height
        _line_of_cells(pages, titles, spans, room.x, y := y - _ROW_HEIGHT, is_header=True)
        for index, row in enumerate(part):
            texts = [*(str(row[name]) for name in known), *[""] * (len(blank) + 1)]
            _line_of_cells(pages, texts, spans, room.x, y := y - _ROW_HEIGHT)
            if index and any(row.get(name) != part[index - 1].get(name) for name in columns.groups[:1]):
                pages.line((room.x, y + _ROW_HEIGHT), (room.x + room.width, y + _ROW_HEIGHT), 1.6)


def _line_of_cells(
    pages: Pages, texts: Sequence[str], widths: Sequence[float], x: float, y: float, is_header: bool = False
) -> None:
    for index, (text, width) in enumerate(zip(texts, widths, strict=True)):
        box = Box(x + sum(widths[:index]), y, width, _ROW_HEIGHT)
        pages.frame(box, "#e4e8eb" if is_header else "#ffffff")
        pages.write(text, box, 10, is_bold=is_header or not index)


def _labels(pages: Pages) -> None:
    """A label's code is the app's ID for its plot; where that has subsamples, for the first of them."""
    book, (across, down), (width, height) = pages.book, _LABELS, _LABEL
    plots: dict[tuple[Cell, ...], tuple[str, Row]] = {}
    for entry, row in book.entries.items():
        plots.setdefault(tuple(row[name] for name in ["plot", *book.columns.outer]), (entry, row))
    for index, (entry, row) in enumerate(plots.values()):
        line, column = divmod(index % (across * down), across)
        if not line and not column:
            page = pages.blank()
        x, y = _FIRST_LABEL[0] + column * (width + _LABEL_GAP), page.height - _FIRST_LABEL[1] - (line + 1) * height
        pages.canvas.setStrokeGray(0.8)
        pages.frame(Box(x, y, width, height))
        _label(pages, Box(x + 3 * mm, y + 2 * mm, width - 4 * mm, height - 4 * mm), entry, row)


def _label(pages: Pages, box: Box, entry: str, row: Row) -> None:
    book, side = pages.book, 27 * mm
    columns, text = book.columns, box._replace(width=box.width - side)
    names = [name for name in columns.names if name != columns.subsample]
    where = ", ".join(f"{name.replace('_', ' ')} {row[name]}" for name in [*names, *columns.outer, *columns.groups[:1]])
    number = (
        f"{columns.unit_name[:1].upper()}{columns.unit_name[1:]} {row['plot']}" if not names else f"No. {row['plot']}"
    )
    pages.write(book.title, box._replace(y=box.y + 29 * mm, height=5 * mm), 8, is_centred=False)
    pages.write(number, text._replace(y=box.y + 20 * mm, height=8 * mm), 18, is_bold=True, is_centred=False)
    pages.write(str(row["treatment"]), text._replace(y=box.y + 8 * mm, height=12 * mm), 13, is_centred=False)
    pages.write(where, text._replace(height=8 * mm), 8, is_centred=False)
    _qr_code(pages, entry, Box(box.x + box.width - side, box.y + 1 * mm, side, side))


def _qr_code(pages: Pages, text: str, box: Box) -> None:
    code = qrencoder.QRCode(None, qrencoder.QRErrorCorrectLevel.M)
    code.addData(text)
    code.make()
    module, path = box.width / (len(code.modules) + 2 * _QUIET_ZONE), pages.canvas.beginPath()
    for number, line in enumerate(code.modules):
        at = _QUIET_ZONE
        for is_dark, run in groupby(map(bool, line)):
            length = len(list(run))
            if is_dark:
                path.rect(
                    box.x + at * module,
                    box.y + box.height - (number + _QUIET_ZONE + 1) * module,
                    length * module,
                    module,
                )
            at += length
    pages.canvas.drawPath(path, stroke=0, fill=1)
