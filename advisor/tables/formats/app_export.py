"""The Field Book app's exports, as the rows of a field book.

Its table export has a row per entry and a column per trait. Its database export has a row per value: the entry's own
columns, then `trait` and `value`, and then who recorded it and when.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qs

import numpy as np

from ...errors import first_few, shown
from ...stats.levels import TIME
from ...text.statements import Statement, warning
from ..problems import option, refuse
from ..shapes.header import column_key
from ..table import Table, cell_text

ENTRY_ID, DESCRIPTION, AT_TIME = "plot_id", "analysis", " @ "  # as in the files that we write for the app
_OF_A_VALUE = ["trait", "value", "timestamp"]
_READING = "number"
_OF_COUNTS = ("counts", "scores", "out_of", "family")  # keys of a description


def _trait_column(names: Sequence[str]) -> int | None:
    keys = [column_key(name) for name in names]
    return next((at for at in range(1, len(keys)) if keys[at : at + 3] == _OF_A_VALUE), None)


def is_app_export(names: Sequence[str], required: Sequence[str]) -> bool:
    """Whether a table with this header must be reshaped. One whose `value` is asked for is taken as it stands."""
    if _trait_column(names) is not None:
        return "value" not in map(column_key, required)
    is_ours = ENTRY_ID in names and (DESCRIPTION in names or any(AT_TIME in name for name in names))
    return is_ours and not any(AT_TIME in name for name in required)


def as_book(table: Table, required: Sequence[str]) -> Table:
    """An export, read with every column, as a row per entry and time."""
    trait = _trait_column(table.header)
    if trait is not None:
        table = _by_entry(table, trait, required)
        table = replace(table, notes=(*table.notes, Statement("table.database_export", count=len(table.rows))))
    else:
        table = replace(table, notes=(*table.notes, Statement("table.table_export")))
    return _with_unrecorded(_by_time(table), required)


def _with_columns(table: Table, rows: Sequence[int], columns: dict[str, list[Any]]) -> Table:
    positions = {name: at for at, name in enumerate(columns)}
    return replace(
        table, header=list(columns), rows=np.array(rows, dtype=np.int64), columns=columns, positions=positions
    )


def _by_entry(table: Table, at: int, required: Sequence[str]) -> Table:
    """An entry takes the number of the row that has the first trait asked for, as messages are about that value."""
    names = {place: name for name, place in table.positions.items()}
    own, wanted = [name for place, name in sorted(names.items()) if place < at], [*map(column_key, required)]
    entries: dict[tuple[str, ...], dict[str, list[int]]] = {}
    for index, (trait, *entry) in enumerate(zip(*map(table.texts, [names[at], *own]), strict=True)):
        entries.setdefault(tuple(entry), {}).setdefault(trait.strip(), []).append(index)

    def rank(trait: str) -> int:
        return wanted.index(column_key(trait)) if column_key(trait) in wanted else len(wanted)

    firsts = [found[min(found, key=rank)][0] for found in entries.values()]
    columns = {name: [table.columns[name][index] for index in firsts] for name in own}
    cells, texts, averaged = table.columns[names[at + 1]], table.texts(names[at + 1]), dict[str, list[str]]()
    for trait in dict.fromkeys(trait for found in entries.values() for trait in found if trait):
        values: list[Any] = []
        for labels, found in entries.items():
            rows = found.get(trait, [])
            if len({texts[row] for row in rows}) > 1 and column_key(trait.partition(AT_TIME)[0]) in wanted:
                values.append(_mean_reading(table, rows, texts, labels[0], trait))
                averaged.setdefault(trait, []).append(labels[0])
            else:
                values.append(cells[rows[0]] if rows else None)
        columns[f"{trait} (trait)" if trait in columns else trait] = values
    if repeated := sorted({entry for own in averaged.values() for entry in own}):
        told = warning("repeated_readings", names=list(averaged), count=len(repeated), entry=repeated[0])
        table = replace(table, warnings=(*table.warnings, told))
    return _with_columns(table, table.rows[firsts].tolist(), columns)


def _mean_reading(table: Table, rows: Sequence[int], texts: Sequence[str], entry: str, trait: str) -> float:
    """The app numbers an entry's repeated readings. Any other second value is a mistake, and a count has no mean."""
    numbers = table.texts(_READING) if _READING in table.columns else [""] * len(texts)
    is_counted = any(key.rpartition(".")[2] in _OF_COUNTS for key in description_in(table))
    if len({numbers[row] for row in rows}) == len(rows) and not is_counted:
        with suppress(ValueError):
            return float(np.mean([float(texts[row]) for row in rows if texts[row].strip() not in ("", "NA")]))
    message = f"{shown(entry)} has a second value of {shown(trait)}; the first is in row {table.rows[rows[0]]}."
    fix = "Delete the wrong one. If both count, analyse the column 'value', with only that trait's rows."
    second = next(row for row in rows if texts[row] != texts[rows[0]])
    raise refuse(table.source, message, fix, int(table.rows[second]))


def _by_time(table: Table) -> Table:
    """A trait such as 'milk @ 14' is the response at one time."""
    timed = {name: name.rpartition(AT_TIME) for name in table.columns if AT_TIME in name}
    if not timed or ENTRY_ID not in table.columns or TIME in table.columns:
        return table
    times, blank = list(dict.fromkeys(time for *_, time in timed.values())), [None] * len(table.rows)
    columns = {name: [*cells] * len(times) for name, cells in table.columns.items() if name not in timed}
    columns[TIME] = [time for time in times for _ in blank]
    for name in dict.fromkeys(name for name, *_ in timed.values()):
        columns[name] = [cell for time in times for cell in table.columns.get(f"{name}{AT_TIME}{time}", blank)]
    return _with_columns(table, table.rows.tolist() * len(times), columns)


def description_in(table: Table) -> dict[str, list[str]]:
    """What the file that we wrote for the app says of itself. All of its columns are the plan's own."""
    if DESCRIPTION not in table.columns or not len(table.rows):
        return {}
    return parse_qs(cell_text(table.columns[DESCRIPTION][0])) | {"columns": list(table.header)}


def _with_unrecorded(table: Table, required: Sequence[str]) -> Table:
    """The app leaves out a trait that has no value yet."""
    planned, columns = description_in(table), {name: list(cells) for name, cells in table.columns.items()}
    traits, responses = [*planned.get("response", []), *planned.get("covariates", [])], planned.get("response", [])
    after = list(columns)[list(columns).index(DESCRIPTION) + 1 :] if DESCRIPTION in columns else []
    others = [name for name in after if name not in (*traits, TIME)]
    if others and set(responses) & set(required) and not set(responses) & set(columns):
        message = f"The export has no trait {shown(responses[0])}, but it has {first_few([*map(shown, others)], 6)}."
        fix = f"The app exports a renamed trait under its new name. If so, give {option('response', shown(others[0]))}."
        raise refuse(table.source, message, fix)
    for name in traits:
        columns.setdefault(name, [None] * len(table.rows))
    return _with_columns(table, table.rows.tolist(), columns)
