"""From a file or a DataFrame to a Table."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import limits
from ..spec.decoding import decode, read_bytes
from ..spec.tables import TableSpec
from ..spec.uploads import Upload
from ..stats.arrays import Floats
from ..text.statements import warning
from .doubts import about_cells, without_uncalculated
from .formats.app_export import ENTRY_ID, as_book, is_app_export
from .formats.delimited import find_delimiter, text_rows
from .formats.workbook import is_workbook, open_sheet
from .noting import note
from .problems import TableError, option, refuse
from .selection import rows_where
from .shapes.class_columns import class_columns
from .shapes.extra_rows import without_summaries, without_unit_row
from .shapes.fill_down import filled_down
from .shapes.header import Header, Row, column_key, find_header, positions
from .shapes.wide import absent_from, certainly_across, lengthened, wide_hint, with_every_column
from .table import Table, cell_text

_NO_NAME = "\0"  # as no row has it, each is weighed as the header
_EXPORT_AGAIN = " If this is from the Field Book app, export it with all the imported columns, and not only the ID."


@dataclass(frozen=True)
class _Opened:
    """A table whose header has been found."""

    source: str
    header: Header
    read: Callable[[dict[str, int]], Table]  # the columns at these places, under these names
    hidden_rows: Collection[int] = ()
    uncalculated: Collection[tuple[int, int]] = ()


def read_table(
    spec: TableSpec,
    required: Sequence[str],
    optional: Sequence[str] | None = (),
    *,
    labels: Sequence[str] = (),
    where: Sequence[str] = (),
) -> Table:
    """The required columns, and those of the optional ones that the table has; with None, all of its others.

    `labels` are those of the required that say what a row is, and `where` those that only pick rows. The rest are
    numbers. The table that is returned has a row per measurement, however the file is laid out.
    """
    numeric = [name for name in dict.fromkeys(required) if name not in (*labels, *where)]
    with _opened(spec, required) as opened:
        header, across = opened.header, spec.wide or certainly_across(opened.header, required, labels)
        absent = absent_from(header, required) if across else []
        named = [name for name in required if name not in absent]
        named += [name for name in optional or () if not absent_from(header, [name])]
        # The other columns help to show how labelled rows are laid out.
        others = None if optional is None or across or labels else ()
        hint = _EXPORT_AGAIN if ENTRY_ID in header.names[:1] else wide_hint(header, required, labels)
        header = with_every_column(header) if across else header
        table = opened.read(positions(header, named, others, opened.source, hint))
    if not len(table.rows):
        raise refuse(table.source, "There are no rows under the column names.", "Check that this is the right table.")
    table = without_uncalculated(table, opened.uncalculated, [*table.columns] if across else named)
    table, columns, values = without_unit_row(table, labels), None, numeric
    if across:
        across = next((name for name in required if column_key(name) == column_key(across)), across)
        columns = class_columns(table, across, [one for one in absent if one != across], named)
        values = [one for own in columns.columns.values() for one in own.values()]
    labels, where = ([one for one in table.columns if one in own] for own in (labels, where))
    table = filled_down(without_summaries(table, labels, values), labels, where, values)
    table = lengthened(table, across, columns) if across and columns else table
    table = replace(table, warnings=(*table.warnings, *about_cells(table, numeric, opened.hidden_rows)))
    note(table, numeric)
    return table


def read_as_it_stands(spec: TableSpec) -> Table:
    """Every column, under the row that is most like a header: for a look at a table whose roles are not known."""
    with _opened(spec, ()) as opened:
        return opened.read(positions(opened.header, (), None, opened.source))


def read_columns(
    table: TableSpec, numbers: Sequence[str], where: Mapping[str, Sequence[str]] | None = None
) -> dict[str, Floats]:
    """Columns of numbers, with NaN where missing. `where` keeps only the rows with these labels in these columns."""
    found = read_table(table, [*numbers, *(where or {})], where=[*(where or {})])
    keep = rows_where(found, where or {})
    return {name: values[keep] for name, values in found.numbers(numbers).items()}


@contextmanager
def _opened(spec: TableSpec, required: Sequence[str]) -> Iterator[_Opened]:
    """The table, wherever it comes from. Any fault in reading it is a TableError."""
    source = _from_file if isinstance(spec.data, Path | Upload) else _from_frame
    try:
        with source(spec, required or [_NO_NAME]) as opened:
            yield _from_app(opened, required) if is_app_export(opened.header.names, required) else opened
    except InputError as error:
        raise TableError(*error.problems) from None


@contextmanager
def _from_file(spec: TableSpec, required: Sequence[str]) -> Iterator[_Opened]:
    if isinstance(spec.data, Upload):
        source, data = spec.data.name, spec.data.content
    else:
        source, data = str(spec.data), read_bytes(spec.data, limits.TABLE_BYTES)
    if is_workbook(data):
        with open_sheet(data, required, spec, source) as (place, header, rows, sheet):
            read = partial(_collect, place, header, rows, spec, None)
            yield _Opened(place, header, read, sheet.hidden_rows(), sheet.uncalculated())
        return
    if data.startswith(b"%PDF"):
        raise refuse(source, "This is a PDF, which is for printing.", "Name the workbook or the CSV file instead.")
    if source.lower().endswith((".yaml", ".yml")):
        raise refuse(
            source, "This is a spec, and no table.", "Name the filled-in field book, or a spreadsheet, instead."
        )
    if source.lower().endswith(".trt"):
        raise refuse(
            source, "This is the Field Book app's list of traits.", "Name the file that the app exports instead."
        )
    if spec.sheet is not None:
        raise refuse(source, "A sheet is named, but this is a text file and has none.", "Leave the sheet out.")
    text = decode(data, source, spec.encoding, f"Save it as UTF-8, or give {option('encoding', 'NAME')}.")
    delimiter, header = find_delimiter(text, required, spec)
    rows = text_rows(text, delimiter, header, source)
    yield _Opened(source, header, partial(_collect, source, header, rows, spec, delimiter))


def _from_app(opened: _Opened, required: Sequence[str]) -> _Opened:
    table = as_book(opened.read(positions(opened.header, (), None, opened.source)), required)

    def read(wanted: dict[str, int]) -> Table:
        cells, wanted = [*table.columns.values()], {name: at for name, at in wanted.items() if at < len(table.columns)}
        return replace(table, columns={name: cells[at] for name, at in wanted.items()}, positions=wanted)

    return replace(opened, header=replace(opened.header, names=table.header), read=read)


def _collect(
    source: str, header: Header, rows: Iterable[Row], spec: TableSpec, delimiter: str | None, wanted: dict[str, int]
) -> Table:
    places = list(wanted.values())
    first, width = [*header.names, ""][min(places[0], len(header.names))], max(places) + 1
    numbers, kept, warnings = [], [], []
    for number, cells in rows:
        if not any(cell_text(cell).strip() for cell in cells):
            continue
        cells = [*cells, *[None] * (width - len(cells))] if len(cells) < width else cells
        row = [cells[place] for place in places]
        # Tables that were pasted one under another repeat their header.
        if row[0] != first or [cell_text(cell).strip() for cell in cells[: len(header.names)]] != header.names:
            numbers.append(number)
            kept.append(row)
        elif kept and len(title := [text for cell in kept[-1] if (text := cell_text(cell).strip())]) == 1 < len(row):
            warnings.append(warning("second_table", row=number, title=title[0]))
        if len(numbers) > limits.TABLE_ROWS:
            raise _too_many_rows(source)
    columns = {name: [row[index] for row in kept] for index, name in enumerate(wanted)}
    at = np.array(numbers, dtype=np.int64)
    return Table(source, header.names, at, columns, wanted, spec, delimiter, warnings=tuple(warnings[:3]))


def _too_many_rows(source: str) -> TableError:
    return refuse(source, f"The table is over the limit of {limits.TABLE_ROWS:,} rows.", "Use a part of it.")


@contextmanager
def _from_frame(spec: TableSpec, required: Sequence[str]) -> Iterator[_Opened]:
    frame, source = spec.data, "The DataFrame"
    if len(frame) > limits.TABLE_ROWS:
        raise _too_many_rows(source)
    is_numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique and not frame.index.hasnans
    rows = np.asarray(frame.index if is_numbered else range(len(frame)), dtype=np.int64)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    header = find_header([(0, list(frame.columns))], required, None)

    def read(wanted: dict[str, int]) -> Table:
        wanted = {name: place for name, place in wanted.items() if place < frame.shape[1]}
        columns = {name: _cells(frame.iloc[:, place]) for name, place in wanted.items()}
        return Table(source, header.names, rows, columns, wanted, spec)

    yield _Opened(source, header, read)


def _cells(series: Any) -> Any:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy()
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if absent else cell if _is_plain(cell) else str(cell) for cell, absent in cells]


def _is_plain(cell: object) -> bool:
    return isinstance(cell, Hashable) and not isinstance(cell, Decimal)
