"""The PDF's pages, with their headings, and text that is fitted to a box."""

import io
import unicodedata
from functools import cache
from typing import NamedTuple

from reportlab import rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

from ..errors import printable
from .book import Book
from .fonts import fonts_for

_MARGIN = 14 * mm
_SMALLEST = 3.0  # points
_colour = cache(HexColor)  # a canvas would parse the text again for every box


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
        self._width, self._fitted = cache(self._width_of), cache(self._fit)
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
        if not text:
            return
        lines, size = self._fitted(text, box.width - 4 * is_centred, box.height, size, is_bold)
        self.canvas.setFillGray(0)
        written = self.canvas.beginText()
        for index, line in enumerate(lines):
            x = box.x + (box.width - size * self._width(line, is_bold)) / 2 if is_centred else box.x
            written.setTextOrigin(x, box.y + box.height / 2 + size * (1.15 * ((len(lines) - 1) / 2 - index) - 0.34))
            for run, font in self.fonts.runs(line, is_bold):
                written.setFont(font, size)
                written.textOut(run)
        self.canvas.drawText(written)

    def _width_of(self, text: str, is_bold: bool) -> float:
        """At a size of one point."""
        return sum(stringWidth(run, font, 1) for run, font in self.fonts.runs(text, is_bold))

    def _fit(self, text: str, width: float, height: float, size: float, is_bold: bool) -> tuple[list[str], float]:
        """The text's lines, and their size."""
        words = _plain(text).split()
        while True:
            lines = words[:1]
            for word in words[1:]:
                longer = f"{lines[-1]} {word}"
                lines[-1:] = [longer] if size * self._width(longer, is_bold) <= width else [lines[-1], word]
            widest = size * max((self._width(line, is_bold) for line in lines), default=0)
            if size <= _SMALLEST or (widest <= width and 1.15 * size * len(lines) <= height):
                return lines, size
            size *= 0.92

    def frame(self, box: Box, fill: str = "#ffffff") -> None:
        """A box with a thin line around it."""
        self.canvas.setLineWidth(0.4)
        self.canvas.setFillColor(_colour(fill))
        self.canvas.rect(*box, fill=1)

    def line(self, start: tuple[float, float], end: tuple[float, float], width: float) -> None:
        """A black line."""
        self.canvas.setLineWidth(width)
        self.canvas.setLineCap(2)
        self.canvas.line(*start, *end)

    def finished(self) -> bytes:
        """The file's content. Its pages are binary, as writing them in ASCII is slow and makes them larger."""
        usual, rl_config.useA85 = rl_config.useA85, 0
        try:
            self.canvas.save()
        finally:
            rl_config.useA85 = usual
        return self._buffer.getvalue()
