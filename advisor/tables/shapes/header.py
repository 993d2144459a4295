"""Finding the row of column names, which a title or notes may precede, and the columns within it."""

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise, zip_longest
from typing import Any

from ...errors import Problem, first_few, shown
from ...spec.fields import same_text
from ..problems import TableError, option, refuse
from ..table import cell_text
from ..values.formula_escaping import unguarded
from ..values.measures import is_number, is_unit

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
    """The first row, or pair of rows, that has every wanted name; failing that, the one most like a header."""
    best, keys = Header(0, [], 0), [column_key(name) for name in wanted]

    def header(number: int, names: Sequence[str]) -> Header:
        present = set(map(column_key, names))
        return Header(number, names, sum(key in present for key in keys))

    searched = islice(rows, max((header_row or 1) - 2, 0), header_row + 1 if header_row else _SEARCHED_ROWS)
    singles = (header(number, [unguarded(cell_text(cell).strip()) for cell in cells]) for number, cells in searched)
    for upper, lower in pairwise(chain(singles, [Header(0, [], 0)])):
        found = [upper] if header_row in (None, upper.row) else []
        if header_row in (None, upper.row, lower.row) and (names := _two_rows(upper.names, lower.names, keys)):
            both = header(lower.row, names)
            has_subheadings = upper.matches and lower.matches < len(keys) and _has_subheadings(upper.names, lower.names)
            if has_subheadings or both.matches > max(upper.matches, lower.matches):
                found = [both]
        for one in found:
            if one.matches == len(keys) or (one.row == lower.row and upper.matches == len(keys)):
                return one
            best = one if one.merit > best.merit or not any(best.names) else best
    return best


def _spans(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """For each column, the heading that stands over it and its neighbours, if there is one."""
    pairs, found = [*zip_longest(upper, lower, fillvalue=""), ("", "")], [""]
    for (above, below), (next_above, next_below) in pairwise(pairs):
        starts = above and below and not next_above and next_below
        found.append(above if starts else found[-1] if below and not above else "")
    return found[1:]


def _has_subheadings(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether the lower row has nothing but under a heading of several columns, or units."""
    columns = list(zip_longest(upper, lower, _spans(upper, lower), fillvalue=""))
    alone = [below for above, below, span in columns if above and not span]
    return any(span for *_, span in columns) and "" in alone and all(not one or is_unit(one) for one in alone)


def _two_rows(upper: Sequence[str], lower: Sequence[str], keys: Sequence[str]) -> list[str]:
    """The names that two rows give together; none if the lower is data. A column goes by either part, or by both."""
    columns = list(zip_longest(upper, lower, _spans(upper, lower), fillvalue=""))
    if not any(lower) or all(above and below for above, below, _ in columns):
        return []
    if any(is_number(below) and not span for _, below, span in columns):
        return []
    names, counts = [], Counter(map(column_key, lower))
    for above, below, span in columns:
        is_apart = counts[column_key(below)] == 1 or not span
        options = [f"{span or above} {below}".strip(), below * is_apart, "" if span else above]
        names.append(next((name for name in options if column_key(name) in keys), options[0]))
    return names


def positions(
    header: Header, required: Sequence[str], optional: Sequence[str] | None, source: str, more: str = ""
) -> dict[str, int]:
    """Each wanted column's place in the header. With `optional` as None, every column that has a name is wanted.

    `more` is added to the fix for a column that is not there.
    """
    if not any(header.names):
        raise refuse(source, "The table is empty.", "Check that this is the file, sheet and header row you meant.")
    by_key: dict[str, list[int]] = {}
    for index, name in enumerate(header.names):
        by_key.setdefault(column_key(name), []).append(index)
    if absent := [name for name in dict.fromkeys(required) if column_key(name) not in by_key]:
        hint = "" if header.matches else f" If the names are in another row, give {option('header_row', 'N')}."
        fixes = {name: near_columns(name, header.names) + hint + more for name in absent[:10]}
        raise TableError(*(Problem(f"There is no column {shown(n)}.", fix, source) for n, fix in fixes.items()))
    found = {}
    for name in [*required, *(optional or ())]:
        alike = by_key.get(column_key(name), [])
        exact = [index for index in alike if header.names[index] == name.strip()]
        if len(exact or alike) > 1:
            places = " and ".join(str(index + 1) for index in alike[:5])
            message = f"Columns {places} are all called {shown(name)}.".replace("all", "both", len(alike) == 2)
            fix = "Rename or delete the one that you do not mean. Under two headings, use both: '2024 yield'."
            raise refuse(source, message, fix, header.row or None)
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
