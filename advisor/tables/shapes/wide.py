"""A table whose classes run across the columns, such as Rep 1, Rep 2 and Rep 3, as one with a row per value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import first_few
from ...text.statements import Statement, warning
from ..problems import option, refuse
from ..table import Table, cell_text
from ..values.measures import unit_key
from .class_columns import BLOCK_WORD, Across, blocks_by_trait, family
from .header import Header, column_key

_UNNAMED = 3  # columns past the last heading that are looked at


def absent_from(header: Header, names: Sequence[str]) -> list[str]:
    """Those of some names that are no column."""
    keys = set(map(column_key, header.names))
    return [name for name in dict.fromkeys(names) if column_key(name) not in keys]


def with_every_column(header: Header) -> Header:
    """A column with no heading may be a class too, and must not go unnoticed."""
    names = [name or f"column {at}" for at, name in enumerate([*header.names, *[""] * _UNNAMED], 1)]
    return replace(header, names=names)


def certainly_across(header: Header, required: Sequence[str], labels: Sequence[str]) -> str | None:
    """The blocks, if the columns are numbered blocks, and nothing is lacking but those and what is in them."""
    absent = absent_from(header, required)
    lacking = [name for name in absent if name in labels]
    is_certain = len(lacking) == 1 < len(absent) and BLOCK_WORD.fullmatch(lacking[0]) and header.matches
    return lacking[0] if is_certain and blocks_by_trait(header.names) else None


def wide_hint(header: Header, required: Sequence[str], labels: Sequence[str]) -> str:
    """For a table that lacks some columns, and may be wide."""
    absent, wanted = absent_from(header, required), set(map(column_key, required))
    others = [name for name in header.names if name and column_key(name) not in wanted]
    if len(alike := family(others)) < 2 and (len(absent) < 2 or len(others) < 2 or not header.matches):
        return ""
    likely = sorted((name for name in absent if name in labels), key=lambda name: not BLOCK_WORD.fullmatch(name))
    name = next(iter(likely), "block" if blocks_by_trait(others) else "NAME")
    columns = first_few(alike if len(alike) > 1 else others, 3)
    return f" If this is a wide table, with a column for each class ({columns}), give {option('wide', name)}."


def lengthened(table: Table, name: str, across: Across) -> Table:
    """A row for each row and class, which keeps its row's number. With nothing measured, a blank is no unit."""
    classes, count = list(dict.fromkeys(label for own in across.columns.values() for label in own)), len(table.rows)
    blank: list[Any] = [None] * count
    columns = {one: [cell for cell in table.columns[one] for _ in classes] for one in across.kept}
    columns[name], units = classes * count, dict(table.stated_units) | across.units
    for measured, own in across.columns.items():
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
    is_one_kind = len(family(classes)) == len(classes)
    warnings = [] if is_one_kind else [warning("wide_columns", name=name, classes=classes)]
    warnings += [warning("wide_columns.unused", name=name, columns=across.unused)] if across.unused else []
    return replace(
        table,
        header=list(columns),
        rows=rows,
        columns=columns,
        positions={one: at for at, one in enumerate(columns)},
        stated_units=units,
        notes=(*table.notes, *[Statement("table.wide", name=name, classes=classes)] * is_one_kind),
        warnings=(*table.warnings, *warnings),
    )
