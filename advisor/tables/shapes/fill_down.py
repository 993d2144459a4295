"""A label that is written once, at the top of its group."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...stats.arrays import Integers
from ...text.statements import Statement
from ..problems import refuse
from ..table import Table, cell_text, rough_number
from .extra_rows import sums_up, without_rows

_OFTEN_BLANK, _MOSTLY_BLANK = 0.25, 0.4  # shares of the rows; groups of two leave half of them blank


def filled_down(table: Table, labels: Sequence[str], if_asked: Sequence[str], numeric: Sequence[str]) -> Table:
    """The table with blank labels taken from above, if the user says so or it is certain.

    Columns that only pick rows may be mostly blank for other reasons, so they are filled only `if_asked`.
    """
    asked, count = table.spec.fill_down, len(table.rows)
    names = [] if asked is False else [*labels, *if_asked] if asked else labels
    written = {name: _written(table, name) for name in names if not all(map(_is_written, set(table.columns[name])))}
    if asked:  # a column with a label in nearly every row has lost those that it lacks
        names = [name for name, rows in written.items() if len(rows) <= (1 - _OFTEN_BLANK) * count] or [*written]
    else:
        names = [name for name, rows in written.items() if _is_once_per_group(table, name, rows, numeric or labels)]
    columns = dict(table.columns)
    for name in names:
        above = np.maximum.accumulate(np.where(np.isin(np.arange(count), written[name]), np.arange(count), 0))
        columns[name] = [table.columns[name][at] for at in above]
    notes = [Statement("table.filled_down", names=names)] if names else []
    summaries = _unlabelled_summaries(table, [written[name] for name in names], numeric[0]) if names and numeric else []
    return without_rows(replace(table, columns=columns, notes=(*table.notes, *notes)), summaries)


def _unlabelled_summaries(table: Table, written: Sequence[Integers], name: str) -> list[int]:
    """The last row of every group, if each sums up its group; or the very last, if it sums up them all."""
    values, starts = np.array([*map(rough_number, table.columns[name])]), np.unique(np.concatenate(written))
    groups = [range(*ends) for ends in pairwise([*starts.tolist(), len(values)])]
    if len(groups) > 1 and all(np.ptp(values[one]) and sums_up(values[one[-1]], values[one[:-1]]) for one in groups):
        return [one[-1] for one in groups]
    is_extra = len({len(one) for one in groups[:-1]}) == 1 and len(groups[-1]) == len(groups[0]) + 1
    return [len(values) - 1] if is_extra and sums_up(values[-1], values[:-1]) else []


def _is_written(cell: object) -> bool:
    return bool(cell_text(cell).strip())


def _written(table: Table, name: str) -> Integers:
    return np.flatnonzero([*map(_is_written, table.columns[name])])


def _is_once_per_group(table: Table, name: str, rows: Integers, others: Sequence[str]) -> bool:
    """True if that is certain. If it is only likely, the user must say."""
    used = np.unique(np.concatenate([rows, *(_written(table, other) for other in others)]))
    texts = [cell_text(table.columns[name][at]) for at in rows]
    if len(rows) < 2 or rows[0] != used[0] or len(rows) > (1 - _MOSTLY_BLANK) * len(used):
        return False
    if any(first == second for first, second in pairwise(texts)):
        return False
    sizes = np.diff([*np.searchsorted(used, rows), len(used)])
    # In groups of two, the blanks may as well be an untreated control.
    if sizes.min() == sizes.max() > 2 and len(set(texts)) == len(texts):
        return True
    message = (
        f"{len(used) - len(rows):,} of {len(used):,} rows are blank here, as if a label is written once per group."
    )
    fix = (
        "If a blank means 'as above', give --fill-down (in a spec or Python, 'fill_down: true'). "
        "To leave those rows out, give --no-fill-down ('fill_down: false')."
    )
    raise refuse(table.source, message, fix, int(table.rows[np.setdiff1d(used, rows)[0]]), name)
