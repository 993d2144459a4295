"""How a field book's workbook says what its columns are: a row of its About sheet, which any spreadsheet keeps."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...spec import limits
from ...spec.decoding import read_bytes
from ...spec.tables import TableSpec
from ...spec.uploads import Upload
from ..formats.app_export import DESCRIPTION, ENTRY_ID, description_in
from ..formats.workbook import is_workbook, numbered_rows, open_workbook
from ..formats.writing import Cell
from ..reading import read_table
from ..shapes.header import column_key

ABOUT, _MARK = "About", "Analysis"
STORED_NOISES = "noises"  # its key for the random terms of the model that was planned
_MOST_ROWS = 100
_OF_ALL = ("columns", "blind")  # the keys that all of a plan's responses share


def description_row(description: Mapping[str, Sequence[str]]) -> list[Cell]:
    """As JSON in one cell, so that the columns' names cannot be taken for a header."""
    return [_MARK, json.dumps(description, ensure_ascii=False)]


def book_description(table: TableSpec) -> dict[str, list[str]]:
    """What a book's workbook, or the app's export of it, says of itself. Any other table says nothing."""
    with suppress(InputError):  # it is another table, or an older book, or damaged: its reader will say
        return _in_workbook(table.data) or description_in(
            read_table(table, [ENTRY_ID, DESCRIPTION], where=[ENTRY_ID, DESCRIPTION])
        )
    return {}


def _in_workbook(data: object) -> dict[str, list[str]]:
    if not isinstance(data, Path | Upload):
        return {}
    content = data.content if isinstance(data, Upload) else read_bytes(data, limits.TABLE_BYTES)
    if not is_workbook(content):
        return {}
    with open_workbook(content, data.name) as sheets:
        for about in [sheet for sheet in sheets if sheet.title == ABOUT]:
            for _, row in islice(numbered_rows(about, data.name), _MOST_ROWS):
                if row and row[0] == _MARK:
                    return {key: [str(value) for value in values] for key, values in json.loads(row[1]).items()}
    return {}


def with_responses(shared: Mapping[str, list[str]], each: Sequence[Mapping[str, list[str]]]) -> dict[str, list[str]]:
    """A description that holds one for `each` of a plan's responses, whose keys start with its number: 2.out_of."""
    own = {f"{at}.{key}": values for at, one in enumerate(each, 1) for key, values in one.items() if key not in _OF_ALL}
    return dict(shared) | own


def _responses_in(description: Mapping[str, list[str]]) -> list[dict[str, list[str]]]:
    found: dict[str, dict[str, list[str]]] = {}
    for key, values in description.items():
        number, dot, own = key.partition(".")
        if dot:
            found.setdefault(number, {key: description[key] for key in _OF_ALL if key in description})[own] = values
    return list(found.values())


def descriptions_of(response: str, description: Mapping[str, list[str]]) -> list[Mapping[str, list[str]]]:
    """Those that a book has of one column: one for each summary that was planned of it; or else the book's own."""
    own = [one for one in _responses_in(description) if column_key(one["response"][0]) == column_key(response)]
    return [*own] or [description]


def units_in(description: Mapping[str, list[str]]) -> dict[str, str]:
    """The units of measurement that a book gives, by column. A description has that of its first response."""
    every = [description, *_responses_in(description)]
    return {one["response"][0]: one["unit_of"][0] for one in every if one.get("unit_of")}
