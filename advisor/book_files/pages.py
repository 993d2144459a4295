"""The PDF's pages, with their headings, and text that is fitted to a box."""

import io
import unicodedata
from typing import NamedTuple

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.lib.utils import simpleSplit
from reportlab.pdfgen.canvas import Canvas

from ..errors import printable
from .book import Book
from .fonts import fonts_for

_MARGIN = 14 * mm
_SMALLEST = 3.0  # points


class Box(NamedTuple):
    """A rectangle, in points from the page's bottom left."""

    x: float
    y: float
    width: float
    height: float


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


class Pages:
    """A PDF that is being drawn."""

    def __init__(self, book: Book) -> None:
        self.book, self._buffer, self._has_begun = book, io.BytesIO(), False
        texts = {str(cell) for row in book.rows for cell in row.values()} | {book.title, book.columns.unit_name}
        self.fonts = fonts_for(map(_plain, texts | {*book.rows[0], *book.columns.units.values()}))
        self.canvas = Canvas(self._buffer, A4, invariant=True)
        self.canvas.setTitle(_plain(book.title))

    def blank(self, is_sideways: bool = False) -> Box:
        """Start a page. The result is the whole of it."""
        if self._has_begun:
            self.canvas.showPage()
        self._has_begun, (width, height) = True, A4[::-1] if is_sideways else A4
        self.canvas.setPageSize((width, height))
        return Box(0, 0, width, height)

    def headed(self, heading: str, is_sideways: bool = False, aside: str = "") -> Box:
        """Start a page with the book's title, a heading and a footer. The result is the room between them."""
        page = self.blank(is_sideways)
        width, top = page.width - 2 * _MARGIN, page.height - _MARGIN
        self.write(self.book.title, Box(_MARGIN, top - 18, width, 18), 14, is_bold=True, is_centred=False)
        self.write(heading, Box(_MARGIN, top - 36, width - 260 * bool(aside), 16), 11, is_centred=False)
        self.write(aside, Box(_MARGIN + width - 255, top - 36, 255, 16), 9)
        footer = f"Seed {self.book.seed}. Page {self.canvas.getPageNumber()}."
        self.write(footer, Box(_MARGIN, _MARGIN - 14, width, 10), 8, is_centred=False)
        return Box(_MARGIN, _MARGIN, width, top - 44 - _MARGIN)

    def write(self, text: str, box: Box, size: float, *, is_bold: bool = False, is_centred: bool = True) -> None:
        """Text in the middle of a box's height. It wraps at its spaces, and shrinks until all of it fits."""
        font, text, room = self.fonts[is_bold], _plain(text), box.width - 4 * is_centred
        while True:
            lines = simpleSplit(text, font, size, room)
            widest = max((self.canvas.stringWidth(line, font, size) for line in lines), default=0)
            if size <= _SMALLEST or (widest <= room and 1.15 * size * len(lines) <= box.height):
                break
            size *= 0.92
        self.canvas.setFont(font, size)
        self.canvas.setFillGray(0)
        for index, line in enumerate(lines):
            y = box.y + box.height / 2 + size * (1.15 * ((len(lines) - 1) / 2 - index) - 0.34)
            if is_centred:
                self.canvas.drawCentredString(box.x + box.width / 2, y, line)
            else:
                self.canvas.drawString(box.x, y, line)

    def frame(self, box: Box, fill: str = "#ffffff") -> None:
        """A box with a thin line around it."""
        self.canvas.setLineWidth(0.4)
        self.canvas.setFillColor(fill)
        self.canvas.rect(*box, fill=1)

    def line(self, start: tuple[float, float], end: tuple[float, float], width: float) -> None:
        """A black line."""
        self.canvas.setLineWidth(width)
        self.canvas.setLineCap(2)
        self.canvas.line(*start, *end)

    def finished(self) -> bytes:
        """The file's content."""
        self.canvas.save()
        return self._buffer.getvalue()
