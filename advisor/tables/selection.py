"""Parts of a table: some of its rows, and a column of classes as numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ..errors import shown
from ..spec.fields import same_text
from ..stats.arrays import Floats, Integers, joint
from ..stats.structure.orthogonality import is_nested
from ..text.did_you_mean import choose_from
from ..text.statements import Statement
from .problems import refuse
from .table import Labelled, Table, cell_text
from .values.numbers import MISSING

_MOST_CLASSES = 30
TREND = "trend of "
WHERE = "analysis.where"  # the key of the note on a filter


def only_rows(table: Table, keep: NDArray[np.bool_]) -> Table:
    """The table with only the rows marked in `keep`. They keep their numbers."""
    columns = table.columns.items()
    kept = {name: cells[keep] if isinstance(cells, np.ndarray) else [*compress(cells, keep)] for name, cells in columns}
    return replace(table, rows=table.rows[keep], columns=kept)


def rows_where(table: Table, where: Mapping[str, Sequence[str]]) -> NDArray[np.bool_]:
    """Which rows have one of these labels, in each of these columns."""
    keep = np.ones(len(table.rows), dtype=bool)
    for name, wanted in where.items():
        found = table.labels(name)
        codes = {same_text(label): code for code, label in enumerate(found.labels)}
        for label in [label for label in wanted if same_text(label) not in codes]:
            raise refuse(table.source, f"No row has {shown(label)}.", choose_from(label, found.labels), column=name)
        keep &= np.isin(found.codes, [codes[same_text(label)] for label in wanted])
    return keep


def selected(table: Table, where: Mapping[str, Sequence[str]] | None) -> Table:
    """The table with only the rows that `where` picks."""
    if not where:
        return table
    if not (keep := rows_where(table, where)).any():
        raise refuse(table.source, "No row has all the labels that were asked for.", "Ask for fewer.")
    conditions = [f"{name}={label}" for name, labels in where.items() for label in labels]
    note = Statement(WHERE, conditions=conditions, count=int(keep.sum()), total=len(keep))
    return replace(only_rows(table, keep), notes=(*table.notes, note))


def with_columns(table: Table, new: dict[str, Floats]) -> Table:
    """The table with these columns of numbers, in place of any of the same names."""
    positions = {name: len(table.header) + len(table.positions) + at for at, name in enumerate(new)}
    return replace(table, columns={**table.columns, **new}, positions=positions | dict(table.positions))


def holds_classes(table: Table, name: str) -> bool:
    """Whether a column names a few classes in words. A cell such as 39.7 kg or <0.1 is a number gone wrong."""
    if any(re.match(r"\W*\d", cell_text(cell)) for cell in table.columns[name]):
        return False
    return 2 <= len(_classes(table, table.labels(name))) <= min(_MOST_CLASSES, len(table.rows) / 2)


def _classes(table: Table, column: Labelled) -> list[int]:
    return [code for code, label in enumerate(column.labels) if label.casefold() not in MISSING | table.marks]


def with_indicators(table: Table, names: Sequence[str], but: Collection[str]) -> tuple[Table, list[str]]:
    """The table and the names, with classes as a column of 0 and 1 for each but the first: sex=M.

    Those in `but` have another role, and stay as they are.
    """
    columns, positions, found = dict(table.columns), dict(table.positions), []
    for name in names:
        if name in but or not holds_classes(table, name):
            found.append(name)
            continue
        classes = _classes(table, column := table.labels(name))
        for code in classes[1:]:
            found.append(new := f"{name}={column.labels[code]}")
            columns[new] = np.where(np.isin(column.codes, classes), column.codes == code, np.nan)
            positions[new] = len(table.header) + len(positions)
    return replace(table, columns=columns, positions=positions), found


def with_trends(table: Table, trend: str | None) -> tuple[Table, list[str]]:
    """The table with a column for each subject's own straight line through the periods, and their names.

    `trend` is subject:period. The periods' effects hold the common trend, so the last subject needs none.
    """
    if trend is None:
        return table, []
    subjects, periods = map(table.labels, trend.split(":"))
    steps = np.where(periods.codes < 0, np.nan, periods.codes - (len(periods.labels) - 1) / 2)
    new = {f"{TREND}{label}": steps * (subjects.codes == at) for at, label in enumerate(subjects.labels[:-1])}
    return with_columns(table, new), list(new)


def carried_over_times(table: Table, names: Sequence[str], unit: Sequence[str], time: str) -> Table:
    """A covariate that is written at one time only, as a starting value is, holds for its unit at the others."""
    units = joint(np.zeros(len(table.rows), dtype=np.int64), *(table.labels(name).codes + 1 for name in unit))
    times, columns, carried = table.labels(time).codes, dict(table.columns), []
    for name, values in table.numbers([name for name in names if not holds_classes(table, name)]).items():
        is_known = ~np.isnan(values)
        if len(set(times[is_known])) == 1 and len(set(times)) > 1:
            counts = np.bincount(units, is_known)
            means = np.bincount(units, np.nan_to_num(values)) / np.where(counts, counts, np.nan)
            columns[name] = np.where(is_known, values, means[units])
            carried.append(name)
    notes = [Statement("analysis.carried", names=carried)] if carried else []
    return replace(table, columns=columns, notes=(*table.notes, *notes))


def averaged(table: Table, labels: Sequence[str], numeric: Sequence[str]) -> tuple[Table, Integers]:
    """One row for each combination of these columns of `labels`, with the means of the `numeric` ones; and its count.

    A mean is over the rows that have every value. A row keeps the number of the first of its own.
    """
    groups = joint(np.zeros(len(table.rows), dtype=np.int64), *(table.labels(name).codes + 1 for name in labels))
    values = table.numbers(numeric)
    is_whole = ~np.isnan([np.zeros(len(groups)), *(one for one in values.values() if not np.isnan(one).all())]).any(
        axis=0
    )
    counts, is_first = np.bincount(groups, is_whole), np.zeros(len(groups), dtype=bool)
    is_first[np.unique(groups, return_index=True)[1]] = True
    divisors = np.where(counts, counts, np.nan)
    means = {name: (np.bincount(groups, np.where(is_whole, one, 0)) / divisors)[groups] for name, one in values.items()}
    # Another column is kept only if it has one label in each group.
    alike = {
        name: table.columns[name]
        for name in table.columns
        if is_nested(groups, np.unique(table.texts(name), return_inverse=True)[1])
    }
    columns = alike | {name: table.columns[name] for name in labels} | means
    found = replace(table, columns=columns, positions={name: table.positions[name] for name in columns})
    return only_rows(found, is_first), counts[groups[is_first]].astype(np.int64)
