"""A workbook's short sheets, with a row for each place where a covariate is measured, read into its main sheet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...errors import shown
from ...spec.fields import same_text
from ..problems import refuse
from ..shapes.header import Row, column_key
from ..table import cell_text
from .sheets import Sheet

# Such a sheet has these two columns. Those between them say which rows of the book it is for, and covariates follow.
TITLE_START, NUMBER, AT_PLOT = "Per ", "no.", "at plot"


def is_level_sheet(sheet: Sheet) -> bool:
    """Whether a field book made this sheet for the covariates of one level."""
    if not sheet.title.startswith(TITLE_START) or sheet.rows is None:
        return False
    names = [*map(_name, next(sheet.rows(), []))]
    return names[:1] == [_name(NUMBER)] and _name(AT_PLOT) in names


def with_values_of(
    title: str, short: Sequence[Sequence[Any]], names: Sequence[str], rows: Iterable[Row], source: str
) -> Iterator[Row]:
    """The main sheet's rows, whose columns have these `names`, with the values of the `short` sheet filled in."""
    own, places = [*map(_name, short[0])], {_name(name): at for at, name in enumerate(names)}
    last_key = own.index(_name(AT_PLOT))
    keys = own[1:last_key]
    covariates = {at: places[name] for at, name in enumerate(own) if at > last_key and name and name in places}
    values = _by_place(title, short, len(keys), covariates, source)
    for lacking in [name for name in keys if values and name not in places]:
        message = f"The sheet {shown(title)} goes by {shown(lacking)}, and this one has no such column."
        raise refuse(source, message, "Give the column its name again.")
    for number, found in rows:
        cells = [*found, *[None] * (len(names) - len(found))]
        given = values.get(tuple(_text(cells, places[name]) for name in keys), {}) if values else {}
        for place, value in given.items():
            if _text(cells, place) not in ("", _text([value], 0)):
                message = f"This is {_text(cells, place)}, but the sheet {shown(title)} has {cell_text(value)}."
                raise refuse(source, message, "Clear the wrong one.", number, names[place])
            cells[place] = value
        yield number, cells


def _by_place(
    title: str, short: Sequence[Sequence[Any]], keys: int, covariates: Mapping[int, int], source: str
) -> dict[tuple[str, ...], dict[int, Any]]:
    """What has been filled in: by the labels of its row, and then by its column in the main sheet."""
    found: dict[tuple[str, ...], dict[int, Any]] = {}
    for number, cells in enumerate(short[1:], 2):
        values = {place: cells[at] for at, place in covariates.items() if _text(cells, at)}
        if values and found.setdefault(tuple(_text(cells, 1 + at) for at in range(keys)), values) != values:
            message = f"Row {number} of the sheet {shown(title)} is for the same place as an earlier one."
            raise refuse(source, message, "Keep one of the two.")
    return found


def _name(cell: Any) -> str:
    return column_key(cell_text(cell))


def _text(cells: Sequence[Any], at: int) -> str:
    return same_text(cell_text(cells[at])) if at < len(cells) else ""
