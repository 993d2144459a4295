"""The PDF's labels: one for each plot or pen, with a QR code."""

from collections.abc import Mapping
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from reportlab.graphics.barcode import qrencoder
from reportlab.lib.units import mm

from ..tables.formats.writing import Cell
from .pages import Box, Pages

Row = Mapping[str, Cell]
Modules = NDArray[np.bool_]  # a QR code's squares, by row and column: true where it is dark
# Avery L7160 and its like: 21 labels of 63.5 × 38.1 mm on A4.
_LABELS, _LABEL, _FIRST_LABEL, _LABEL_GAP = (3, 7), (63.5 * mm, 38.1 * mm), (7.25 * mm, 15.15 * mm), 2.5 * mm
_QUIET_ZONE = 4  # modules of white around a QR code, as its standard asks


def add_labels(pages: Pages) -> None:
    """Each site starts a new sheet. A label's code is the app's ID for its plot, or for its first subsample."""
    book, (across, down), (width, height) = pages.book, _LABELS, _LABEL
    plots: dict[tuple[Cell, ...], tuple[str, Row]] = {}
    for entry, row in book.entries.items():
        plots.setdefault(tuple(row[name] for name in [*book.columns.outer, "plot"]), (entry, row))
    codes = _QrCodes()
    for _, of_site in groupby(plots, lambda key: key[:-1]):
        for index, (entry, row) in enumerate(map(plots.__getitem__, of_site)):
            line, column = divmod(index % (across * down), across)
            if not line and not column:
                page = pages.blank()
            x, y = _FIRST_LABEL[0] + column * (width + _LABEL_GAP), page.height - _FIRST_LABEL[1] - (line + 1) * height
            pages.canvas.setStrokeGray(0.8)
            pages.frame(Box(x, y, width, height))
            _label(pages, Box(x + 3 * mm, y + 2 * mm, width - 4 * mm, height - 4 * mm), codes.of(entry), row)


def _label(pages: Pages, box: Box, modules: Modules, row: Row) -> None:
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
    _draw(pages, modules, Box(box.x + box.width - side, box.y + 1 * mm, side, side))


class _QrCodes:
    """The codes of many like texts, from a few that are encoded in full, which is slow.

    With one mask, each module is a sum of the text's bits, modulo 2. So a code is that of the first text of its length,
    with the modules turned over that each differing letter would turn over by itself.
    """

    def __init__(self) -> None:
        self._first: dict[int, tuple[str, int]] = {}  # by length, with the mask that suits it best
        self._encoded = cache(_encoded)

    def of(self, text: str) -> Modules:
        if len(text) not in self._first:
            self._first[len(text)] = text, _made(text).getBestMaskPattern()
        first, mask = self._first[len(text)]
        modules = plain = self._encoded(first, mask)
        for at in [at for at, letter in enumerate(text) if letter != first[at]]:
            modules = modules ^ plain ^ self._encoded(first[:at] + text[at] + first[at + 1 :], mask)
        return modules


def _made(text: str) -> Any:
    code: Any = qrencoder.QRCode(None, qrencoder.QRErrorCorrectLevel.M)
    code.addData(qrencoder.QR8bitByte(text))
    code.version = code.calculate_version()
    return code


def _encoded(text: str, mask: int) -> Modules:
    code = _made(text)
    code.makeImpl(False, mask)
    return np.array(code.modules, dtype=bool)


def _draw(pages: Pages, modules: Modules, box: Box) -> None:
    """As one path, with a rectangle for each run of dark modules."""
    module, canvas = box.width / (len(modules) + 2 * _QUIET_ZONE), pages.canvas
    rows, edges = np.nonzero(np.diff(modules, axis=1, prepend=False, append=False))
    runs = np.column_stack([edges[::2], rows[::2], edges[1::2] - edges[::2]])
    canvas.saveState()
    canvas.transform(module, 0, 0, -module, box.x + _QUIET_ZONE * module, box.y + box.height - _QUIET_ZONE * module)
    canvas.addLiteral("%d %d %d 1 re " * len(runs) % tuple(runs.ravel().tolist()) + "f")
    canvas.restoreState()
