"""Rows as CSV. Text stays text, and reads back unchanged."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence

from ..values.formula_escaping import guarded

Cell = str | float | None
Rows = Iterable[Sequence[Cell]]


def csv_text(rows: Rows, guard: Callable[[str], str] = guarded) -> str:
    """Rows as CSV, with any text that a spreadsheet would run guarded."""
    buffer = io.StringIO()
    written = ([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    # With both in the line ending, a cell that holds either is quoted.
    csv.writer(buffer, lineterminator="\r\n").writerows(written)
    return buffer.getvalue()
