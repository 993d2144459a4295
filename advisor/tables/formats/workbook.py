"""A workbook's sheet, as rows of text and numbers."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ...errors import InputError, first_few, shown
from ...spec import limits
from ...spec.tables import TableSpec
from ...text.did_you_mean import choose_from
from ..problems import option, refuse
from ..shapes.class_columns import blocks_by_trait
from ..shapes.header import Header, Row, column_key, find_header
from .level_sheets import is_level_sheet, with_values_of
from .sheets import Merged, Sheet

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Open it in a spreadsheet program, and save it as .xlsx with no password, or as .csv."


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as an .xlsx, .ods or .xls one does."""
    return data.startswith((_ZIP, _OLD_OFFICE))


@contextmanager
def open_workbook(data: bytes, source: str) -> Iterator[list[Sheet]]:
    """A workbook's tabs. Any fault while they are read is refused as the file's."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that it drops
            yield _sheets(data, source)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        cause = "it is damaged, or has a password" if data.startswith(_OLD_OFFICE) else error
        cause = "it is cut short, as by a copy that did not finish" if isinstance(error, zipfile.BadZipFile) else cause
        raise refuse(source, f"This is not a readable workbook ({cause}).", _SAVE_AGAIN) from None


def _sheets(data: bytes, source: str) -> list[Sheet]:
    """Each reader is slow to import."""
    if data.startswith(_OLD_OFFICE):
        from .xls import xls_sheets

        return xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
        message = f"Unpacked, the workbook is over the size limit of {limits.UNPACKED_BYTES / 1e6:g} MB."
        raise refuse(source, message, "Save the one sheet as .csv.")
    if "content.xml" in archive.namelist():
        from .ods import ods_sheets

        return ods_sheets(archive)
    if "[Content_Types].xml" not in archive.namelist():
        message = f"This is a zip archive, and not a table. It holds: {first_few(archive.namelist(), 4)}."
        fix = "Unpack it, and name the table. From the Field Book app, that is the export of what you recorded."
        raise refuse(source, message, fix)
    from .xlsx import xlsx_sheets

    return xlsx_sheets(data, archive)


@contextmanager
def open_sheet(
    data: bytes, wanted: Sequence[str], spec: TableSpec, source: str
) -> Iterator[tuple[str, Header, Iterator[Row], Sheet]]:
    """The sheet's name for messages, its header, the rows under that, and the sheet itself."""
    with open_workbook(data, source) as sheets:
        sheet, header = _choose(_candidates(sheets, spec, source), wanted, spec, source)
        place = f"{source}, sheet '{sheet.title}'" if len(sheets) > 1 else source
        rows: Iterator[Row] = islice(_filled(numbered_rows(sheet, source), sheet.merged()), header.row, None)
        for short in [one for one in sheets if one is not sheet and is_level_sheet(one)]:
            cells = [row for _, row in numbered_rows(short, source)]
            rows = with_values_of(short.title, cells, header.names, rows, place)
        yield place, header, rows, sheet


def _candidates(sheets: list[Sheet], spec: TableSpec, source: str) -> list[Sheet]:
    """A number counts the tabs as the user sees them: with charts, and without hidden ones."""
    tabs = [sheet for sheet in sheets if sheet.is_visible] or sheets
    if spec.sheet is None:
        return [sheet for sheet in tabs if sheet.rows and not is_level_sheet(sheet)] or [
            sheet for sheet in sheets if sheet.rows
        ]
    by_name = {str(number): sheet for number, sheet in enumerate(tabs, 1)}
    by_name |= {column_key(sheet.title): sheet for sheet in sheets}
    sheet, titles = by_name.get(column_key(spec.sheet)), [sheet.title for sheet in tabs if sheet.rows]
    if sheet is None or sheet.rows is None:
        message = f"Sheet {shown(spec.sheet)} is a chart." if sheet else f"There is no sheet {shown(spec.sheet)}."
        raise refuse(source, message, choose_from(spec.sheet, titles))
    return [sheet]


def _choose(sheets: list[Sheet], wanted: Sequence[str], spec: TableSpec, source: str) -> tuple[Sheet, Header]:
    headers = [(sheet, find_header(numbered_rows(sheet, source), wanted, spec.header_row)) for sheet in sheets]
    fitting = [one for one in headers if one[1].matches == len(wanted)]
    if spec.wide or not fitting:  # a wide sheet lacks some of the columns
        most = max(header.matches for _, header in headers)
        wide = [one for one in headers if one[1].matches < len(wanted) and blocks_by_trait(one[1].names)]
        fitting = wide or [one for one in headers if spec.wide and one[1].matches == most > 0]
    if len(fitting) > 1:
        titles = ", ".join(f"'{sheet.title}'" for sheet, _ in fitting[:20])
        message = f"Several sheets have these columns: {titles}."
        raise refuse(source, message, f"Choose one with {option('sheet', 'NAME')}.")
    return max(fitting or headers, key=lambda found: found[1].merit)


def numbered_rows(sheet: Sheet, source: str) -> Iterator[tuple[int, list[Any]]]:
    """A sheet's rows, up to the limit on its cells."""
    cells = 0
    for number, row in enumerate(sheet.rows() if sheet.rows else (), 1):
        cells += len(row) + 1
        if cells > limits.TABLE_CELLS:
            message = f"The sheet spans over the limit of {limits.TABLE_CELLS:,} cells."
            raise refuse(source, message, "Copy the table alone to a new workbook.")
        yield number, row


def _filled(rows: Iterator[tuple[int, list[Any]]], merged: Sequence[Merged]) -> Iterator[Row]:
    """A cell merged down a column holds its value in each of its rows."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, top, bottom in merged:
        starts.setdefault(top, []).append((column, bottom))
    carried: dict[int, tuple[Any, int]] = {}
    for number, cells in rows:
        for column, bottom in starts.get(number, []):
            carried[column] = cells[column] if column < len(cells) else None, bottom
        carried = {column: found for column, found in carried.items() if found[1] >= number}
        for column, (value, _) in carried.items():
            cells += [None] * (column + 1 - len(cells))
            cells[column] = value
        yield number, cells
