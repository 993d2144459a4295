"""A table whose classes run across the columns, such as Rep 1, Rep 2 and Rep 3, as one with a row per value."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import first_few, shown
from ..statements import Statement, warning
from .extra_rows import is_rounded, is_summary
from .header import Header, column_key, positions
from .measures import unit_key
from .problems import option, refuse
from .table import Table, cell_text, holds_numbers, rough_number

_BLOCK = re.compile(r"(.* )?(r|rep(licat(e|ion)|etition|etición)?|b|blk?|block?|bloque|bloco|wdh)s?", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*?)[\s._#-]*(\d+(?:[.,-]\d+)*|[IVX]+|(?<=[ ._-])[A-Z])(\s*\(.*\))?")
_NO_CLASS = re.compile(r"(.* )?(no|nr|id|entry|code|number|rank)\.?|#|sd|se|cv|min|max|range", re.IGNORECASE)
Columns = Mapping[str, Mapping[str, str]]  # for each thing that was measured, each class's column


def _family(names: Sequence[str]) -> tuple[str, list[str]]:
    """The most names that differ only in a number at their end, and what they share."""
    families = defaultdict(list)
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families[column_key(found[1])].append(name)
    return max(families.items(), key=lambda item: len(item[1]), default=("", []))


def numbered_blocks(names: Sequence[str]) -> list[str]:
    """Those that are Rep 1, Rep 2 and so on, if there are two or more."""
    stem, found = _family(names)
    return found if len(found) > 1 and _BLOCK.fullmatch(stem) else []


def absent_from(header: Header, names: Sequence[str]) -> list[str]:
    """Those of some names that are no column."""
    keys = set(map(column_key, header.names))
    return [name for name in dict.fromkeys(names) if column_key(name) not in keys]


def certainly_across(header: Header, required: Sequence[str], labels: Sequence[str]) -> str | None:
    """The blocks, if the columns are numbered blocks, and nothing is lacking but those and what is in them."""
    absent = absent_from(header, required)
    lacking = [name for name in absent if name in labels]
    is_certain = len(lacking) == 1 and len(absent) == 2 and _BLOCK.fullmatch(lacking[0]) and header.matches
    return lacking[0] if is_certain and numbered_blocks(header.names) else None


def wide_hint(header: Header, required: Sequence[str], labels: Sequence[str]) -> str:
    """For a table that lacks some columns, and may be wide."""
    absent, wanted = absent_from(header, required), set(map(column_key, required))
    others = [name for name in header.names if name and column_key(name) not in wanted]
    if len(family := _family(others)[1]) < 2 and (len(absent) < 2 or len(others) < 2 or not header.matches):
        return ""
    likely = sorted((name for name in absent if name in labels), key=lambda name: not _BLOCK.fullmatch(name))
    name, columns = next(iter(likely), "NAME"), first_few(family if len(family) > 1 else others, 3)
    return f" If this is a wide table, with a column for each class ({columns}), give {option('wide', name)}."


def class_columns(table: Table, name: str, measured: Sequence[str], named: Sequence[str]) -> Columns:
    """The columns that hold the classes of `name`. `named` are those that have a role of their own."""
    others = [one for one in table.columns if one not in named and not (is_summary(one) or _NO_CLASS.fullmatch(one))]
    if any(column_key(one) == column_key(name) for one in table.columns):
        fix = "Leave out --wide, or give the classes that run across the columns another name."
        raise refuse(table.source, f"The table has a column {shown(name)} already.", fix)
    each = {one: _named_for(one, others) for one in measured}
    if each and all(len(own) > 1 for own in each.values()):
        return each
    if len(measured) > 1:  # the cells can hold only one of them
        positions(Header(0, table.header, 1), measured, (), table.source, " A wide table's cells hold one of these.")
    found = numbered_blocks(others) or _of_numbers(table, others, named) or others
    if len(found) < 2:
        message = f"There are no two columns to be the classes of {name}."
        raise refuse(table.source, message, "Leave out --wide, if the table has a row for each measurement.")
    return {next(iter(measured), ""): {one: one for one in found}}


def _named_for(measured: str, columns: Sequence[str]) -> dict[str, str]:
    """Columns such as 'yield Rep 1' or '2024 yield', by their class."""
    word = re.escape(measured)
    pattern = re.compile(rf"{word}(?:[\W_]+|(?=\d))(.+)|(.+?)[\s._-]+{word}", re.IGNORECASE)
    found = [(pattern.fullmatch(one), one) for one in columns]
    classes = {(match[1] or match[2]).strip("() "): one for match, one in found if match}
    return {label: one for label, one in classes.items() if not is_summary(label)}


def _of_numbers(table: Table, others: Sequence[str], named: Sequence[str]) -> list[str]:
    """Those with numbers to the right of the labels, but for a last one that sums up the rest in any language."""
    found = [one for one in others if holds_numbers(table.columns[one])]
    first = min((table.positions[one] for one in named), default=-1)
    found = [one for one in found if table.positions[one] > first] or found
    values = np.array([[*map(rough_number, table.columns[one][:200])] for one in found])
    for count in range(2, len(found)):
        rows = [row for row in values[: count + 1].T if not np.isnan(row).any()]
        if len(rows) > 1 and any(all(is_rounded(row[-1], how(row[:-1])) for row in rows) for how in (np.sum, np.mean)):
            return found[:count] if np.ptp(rows) and count >= len(found) - 2 else found
    return found


def lengthened(table: Table, name: str, across: Columns, named: Sequence[str]) -> Table:
    """A row for each row and class, which keeps its row's number. With nothing measured, a blank is no unit."""
    classes = list(dict.fromkeys(label for own in across.values() for label in own))
    used, count = [one for own in across.values() for one in own.values()], len(table.rows)
    blank: list[Any] = [None] * count
    kept = [one for one in table.columns if one not in used and (one in named or not is_summary(one))]
    columns = {one: [cell for cell in table.columns[one] for _ in classes] for one in kept}
    columns[name], units = classes * count, dict(table.stated_units)
    for measured, own in across.items():
        cells = [table.columns[own[label]] if label in own else blank for label in classes]
        columns[measured] = [cell for row in zip(*cells, strict=True) for cell in row]
        stated = {unit_key(units[one]): units[one] for one in own.values() if one in units}
        if len(stated) > 1:
            message = f"The units are mixed: {first_few([*stated.values()], 4)}."
            raise refuse(table.source, message, "Convert the columns to one unit, or delete those that are no class.")
        if stated:
            units[measured] = next(iter(stated.values()))
    rows = np.repeat(table.rows, len(classes))
    if "" in columns:
        keep = [at for at, cell in enumerate(columns.pop("")) if cell_text(cell).strip()]
        columns, rows = {one: [cells[at] for at in keep] for one, cells in columns.items()}, rows[keep]
    is_one_kind = len(_family(classes)[1]) == len(classes)
    return replace(
        table,
        header=list(columns),
        rows=rows,
        columns=columns,
        positions={one: at for at, one in enumerate(columns)},
        stated_units=units,
        notes=(*table.notes, *[Statement("table.wide", name=name, classes=classes)] * is_one_kind),
        warnings=(*table.warnings, *[warning("wide_columns", name=name, classes=classes)] * (not is_one_kind)),
    )
