"""Finding the row of column names, which a title or notes may precede, and the columns within it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..errors import Problem, first_few, shown
from ..spec.fields import same_text
from .formula_escaping import unguarded
from .problems import TableError, option, refuse
from .table import cell_text

Row = tuple[int, Sequence[Any]]  # its number as a spreadsheet shows it, and its cells
_SEARCHED_ROWS = 200


def column_key(name: str) -> str:
    """A column's name in the form that names are matched in."""
    return " ".join(same_text(name).casefold().split())


@dataclass(frozen=True)
class Header:
    """A row that may hold the column names, and how well it fits those that are wanted."""

    row: int
    names: Sequence[str]
    matches: int  # of the columns wanted

    @property
    def merit(self) -> tuple[int, int]:
        """The larger, the likelier that this row is the header."""
        return self.matches, sum(name[:1].isalpha() for name in self.names)


def find_header(rows: Iterable[Row], wanted: Sequence[str], header_row: int | None) -> Header:
    """The first row that has every wanted name; failing that, the one most like a header."""
    best = Header(0, [], 0)
    keys = [column_key(name) for name in wanted]
    first = max((header_row or 1) - 1, 0)
    for number, cells in islice(rows, first, header_row or _SEARCHED_ROWS):
        names = [unguarded(cell_text(cell).strip()) for cell in cells]
        present = set(map(column_key, names))
        found = Header(number, names, sum(key in present for key in keys))
        if found.matches == len(keys):
            return found
        if found.merit > best.merit or not any(best.names):
            best = found
    return best


def positions(header: Header, required: Sequence[str], optional: Sequence[str] | None, source: str) -> dict[str, int]:
    """Each wanted column's place in the header. With `optional` as None, every column that has a name is wanted."""
    if not any(header.names):
        raise refuse(source, "The table is empty.", "Check that this is the file, sheet and header row you meant.")
    by_key: dict[str, list[int]] = {}
    for index, name in enumerate(header.names):
        by_key.setdefault(column_key(name), []).append(index)
    if absent := [name for name in dict.fromkeys(required) if column_key(name) not in by_key]:
        hint = "" if header.matches else f" If the names are in another row, give {option('header_row', 'N')}."
        fixes = {name: near_columns(name, header.names) + hint for name in absent[:10]}
        raise TableError(*(Problem(f"There is no column {shown(n)}.", fix, source) for n, fix in fixes.items()))
    found = {}
    for name in [*required, *(optional or ())]:
        alike = by_key.get(column_key(name), [])
        exact = [index for index in alike if header.names[index] == name.strip()]
        if len(exact or alike) > 1:
            places = " and ".join(str(index + 1) for index in alike[:5])
            message = f"Columns {places} are all called {shown(name)}.".replace("all", "both", len(alike) == 2)
            raise refuse(source, message, "Rename or delete the one that you do not mean.", header.row or None)
        if alike:
            found[name] = (exact or alike)[0]
    for index, name in enumerate(header.names if optional is None else ()):
        if name and index not in found.values():
            found[f"{name} ({index + 1})" if name in found else name] = index
    return found


def near_columns(name: str, names: Sequence[str]) -> str:
    """A fix for a column that is not there: the nearest of the table's names, or all of them."""
    options = {column_key(other): other[:60] for other in names if other}
    key = column_key(name)
    near = difflib.get_close_matches(key, options, n=3)
    near += [other for other in options if min(len(key), len(other)) > 2 and (key in other or other in key)]
    quoted = " or ".join(f"'{options[other]}'" for other in list(dict.fromkeys(near))[:3])
    listing = f"The columns are: {first_few([*options.values()], 30)}."
    return f"Did you mean {quoted}? {listing}" if near else listing
