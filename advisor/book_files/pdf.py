"""The book as a PDF: the map, sheets to record on, and a label for each plot."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TypeVar

from reportlab.lib.units import mm

from ..errors import InputError, Problem
from ..spec import limits
from ..tables.formats.writing import Cell
from .book import Book, FieldMap, Place, column_heading, row_heading
from .labels import add_labels
from .pages import Box, Pages

Row = Mapping[str, Cell]
Item = TypeVar("Item")
_MAP_PAGE = 20, 30  # the most columns and rows on one
_MAP_CHARACTERS = 150  # across one, at about 8 points
_ROW_HEIGHT, _BLANK_WIDTH, _MOST_BLANKS = 9.5 * mm, 22 * mm, 7
_WIDEST_ALLEY = 0.25  # of a row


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
    add_labels(pages)
    return pages.finished()


def _parts(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """As few parts as will do, and as even."""
    size = -(-len(items) // -(-len(items) // most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _map(pages: Pages, field: FieldMap, rows: Sequence[int], columns: Sequence[int]) -> None:
    room = pages.headed(field.title, is_sideways=1.5 * len(columns) > len(rows))
    land = pages.book.land
    side, head, margin = (16 * mm, 9 * mm, 18 * mm) if land else (9 * mm, 6 * mm, 18 * mm)
    left, top = room.x + side, room.y + room.height - head
    width = min((room.width - side - margin) / len(columns), 45 * mm)
    height = min((room.height - head) / len(rows), 30 * mm)
    # The map is not to scale, but an alley has its share of a row, as far as the plots' text allows.
    gap = width * min(land.gap / (land.gap + land.plot_width), _WIDEST_ALLEY) if land else 0
    alley = height * min(land.alley / (land.alley + land.plot_length), _WIDEST_ALLEY) if land else 0
    pages.write("Row", Box(room.x, top, side, head), 8)
    for index, column in enumerate(columns):
        pages.write(column_heading(field, column, land), Box(left + index * width, top, width - gap, head), 8)
    boxes: dict[Place, Box] = {}
    pages.canvas.setStrokeGray(0.55)  # so that the lines around blocks and whole plots stand out
    for number, row in enumerate(rows, 1):
        y = top - number * height + alley
        pages.write(row_heading(field, row, land), Box(room.x, y, side, height - alley), 8)
        pages.write(
            field.groups_in(row),
            Box(left + len(columns) * width + 5, y, margin - 5, height - alley),
            9,
            is_centred=False,
        )
        for index, column in enumerate(columns):
            box = Box(left + index * width, y, width - gap, height - alley)
            if place := field.plots.get((row, column)):
                boxes[place] = box
                _plot(pages, place, box)
            elif (row, column) in field.fillers:
                pages.frame(box)
                pages.write("filler", box, 9)
    pages.canvas.setStrokeGray(0)
    for place, (x, y, across, up) in boxes.items():
        corners = (x, y), (x + across, y), (x + across, y + up), (x, y + up)
        for at, step in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
            if strength := field.border(place, *step):
                pages.line(corners[at], corners[(at + 1) % 4], 0.6 + 1.4 * strength)


def _plot(pages: Pages, place: Place, box: Box) -> None:
    def part(bottom: float, share: float) -> Box:
        return box._replace(y=box.y + bottom * box.height, height=share * box.height)

    pages.frame(box, pages.book.fills.get(place.treatment, "#ffffff"))
    if place._tags:
        pages.write(place._label, part(0.7, 0.27), 10)
        pages.write(place.treatment, part(0.38, 0.32), 10)
        pages.write(place._tags, part(0.03, 0.35), 11, is_bold=True)
    else:
        pages.write(place._label, part(0.55, 0.4), 12, is_bold=True)
        pages.write(place.treatment, part(0.05, 0.55), 10)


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
