"""How a field book's workbook says what its columns are: a row of its About sheet, which any spreadsheet keeps."""

import json
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..spec.decoding import read_bytes
from ..spec.uploads import Upload
from .workbook import is_workbook, numbered_rows, open_workbook
from .writing import Cell

ABOUT, _MARK = "About", "Analysis"
_MOST_ROWS = 100


def description_row(description: Mapping[str, Sequence[str]]) -> list[Cell]:
    """As JSON in one cell, so that the columns' names cannot be taken for a header."""
    return [_MARK, json.dumps(description, ensure_ascii=False)]


def book_description(data: object) -> dict[str, list[str]]:
    """What `description_row` wrote in a workbook. Any other table has nothing, and its reader says if it is faulty."""
    if not isinstance(data, Path | Upload):
        return {}
    content = data.content if isinstance(data, Upload) else read_bytes(data, limits.TABLE_BYTES)
    if not is_workbook(content):
        return {}
    try:
        with open_workbook(content, data.name) as sheets:
            (about,) = (sheet for sheet in sheets if sheet.title == ABOUT)
            rows = islice(numbered_rows(about, data.name), _MOST_ROWS)
            text, *_ = (row[1] for _, row in rows if row and row[0] == _MARK)
            return {key: [str(value) for value in values] for key, values in json.loads(text).items()}
    except InputError:  # it is another workbook, or an older book, or damaged
        return {}
