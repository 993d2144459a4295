"""From a file or a DataFrame to a Table."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..spec.decoding import decode, read_bytes
from ..spec.tables import TableSpec
from ..spec.uploads import Upload
from ..stats.arrays import Floats
from .delimited import find_delimiter, text_rows
from .header import Header, Row, find_header, positions
from .problems import TableError, option, refuse
from .selection import rows_where
from .table import Table, cell_text

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(spec: TableSpec, required: Sequence[str], optional: Sequence[str] | None = ()) -> Table:
    """The required columns, and those of the optional ones that the table has; with None, all of its others."""
    try:
        read = _from_file if isinstance(spec.data, Path | Upload) else _from_frame
        table = read(spec, required, optional)
    except InputError as error:
        raise TableError(*error.problems) from None
    if not len(table.rows):
        raise refuse(table.source, "There are no rows under the column names.", "Check that this is the right table.")
    return table


def read_columns(
    table: TableSpec, numbers: Sequence[str], where: Mapping[str, Sequence[str]] | None = None
) -> dict[str, Floats]:
    """Columns of numbers, with NaN where missing. `where` keeps only the rows with these labels in these columns."""
    found = read_table(table, [*numbers, *(where or {})])
    keep = rows_where(found, where or {})
    return {name: values[keep] for name, values in found.numbers(numbers).items()}


def _from_file(spec: TableSpec, required: Sequence[str], optional: Sequence[str] | None) -> Table:
    if isinstance(spec.data, Upload):
        source, data = spec.data.name, spec.data.content
    else:
        source, data = str(spec.data), read_bytes(spec.data, limits.TABLE_BYTES)
    if data.startswith(_OLD_OFFICE):
        message = "This is an old .xls workbook, or one with a password."
        raise refuse(source, message, "Save it as .xlsx with no password, or as .csv.")
    if data.startswith(_ZIP):
        from .workbook import open_sheet  # openpyxl is slow to import

        with open_sheet(data, required, spec, source) as (place, header, rows):
            return _collect(place, header, rows, positions(header, required, optional, place), spec, None)
    if spec.sheet is not None:
        raise refuse(source, "A sheet is named, but this is a text file and has none.", "Leave the sheet out.")
    text = decode(data, source, spec.encoding, f"Save it as UTF-8, or give {option('encoding', 'NAME')}.")
    delimiter, header = find_delimiter(text, required, spec)
    wanted = positions(header, required, optional, source)
    return _collect(source, header, text_rows(text, delimiter, header, source), wanted, spec, delimiter)


def _collect(
    source: str, header: Header, rows: Iterable[Row], wanted: dict[str, int], spec: TableSpec, delimiter: str | None
) -> Table:
    places = list(wanted.values())
    names, width = [header.names[place] for place in places], max(places) + 1
    numbers, kept = [], []
    for number, cells in rows:
        if not any(cell_text(cell).strip() for cell in cells):
            continue
        cells = [*cells, *[None] * (width - len(cells))] if len(cells) < width else cells
        row = [cells[place] for place in places]
        # Tables that were pasted one under another repeat their header.
        if row[0] != names[0] or [cell_text(cell).strip() for cell in cells[: len(header.names)]] != header.names:
            numbers.append(number)
            kept.append(row)
        if len(numbers) > limits.TABLE_ROWS:
            raise _too_many_rows(source)
    columns = {name: [row[index] for row in kept] for index, name in enumerate(wanted)}
    return Table(source, header.names, np.array(numbers, dtype=np.int64), columns, wanted, spec, delimiter)


def _too_many_rows(source: str) -> TableError:
    return refuse(source, f"The table is over the limit of {limits.TABLE_ROWS:,} rows.", "Use a part of it.")


def _from_frame(spec: TableSpec, required: Sequence[str], optional: Sequence[str] | None) -> Table:
    frame, source = spec.data, "The DataFrame"
    if len(frame) > limits.TABLE_ROWS:
        raise _too_many_rows(source)
    is_numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique and not frame.index.hasnans
    rows = np.asarray(frame.index if is_numbered else range(len(frame)), dtype=np.int64)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    header = find_header([(0, list(frame.columns))], required, None)
    wanted = positions(header, required, optional, source)
    columns = {name: _cells(frame.iloc[:, place]) for name, place in wanted.items()}
    return Table(source, header.names, rows, columns, wanted, spec)


def _cells(series: Any) -> Any:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy()
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if absent else str(cell) if isinstance(cell, Decimal) else cell for cell, absent in cells]
