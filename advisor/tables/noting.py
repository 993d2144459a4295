"""What the reader has to say of the tables that a spec names, wherever in its loading they are read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from ..spec.roles import TableRoles
from ..spec.uploads import Upload
from ..text.statements import Caution, Statement, warning
from .table import Table


@dataclass(frozen=True)
class TableNotes:
    """Each says which table it is about."""

    notes: list[Statement] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    read: list[object] = field(default_factory=list)  # a table may be read more than once


_NOTES: ContextVar[TableNotes | None] = ContextVar("table_notes", default=None)


@contextmanager
def noting_tables() -> Iterator[TableNotes]:
    """Collects the notes on every table that is read within this."""
    token = _NOTES.set(found := TableNotes())
    try:
        yield found
    finally:
        _NOTES.reset(token)


def unit_notes(table: Table, numeric: Sequence[str]) -> list[Statement]:
    """The units of those of some columns that have one."""
    return [Statement("table.unit", column=name, unit=unit) for name in numeric if (unit := table.unit_of(name))]


def note(table: Table, numeric: Sequence[str]) -> None:
    """Hand a table's notes to whoever is collecting them."""
    found, data = _NOTES.get(), table.spec.data
    if found is None or (key := (table.source, *numeric)) in found.read:
        return
    found.read.append(key)
    name = data.name if isinstance(data, Path | Upload) else "the DataFrame"
    warnings = list(table.warnings)
    if table.summary_rows and not isinstance(table.spec, TableRoles):  # a trial lists its own rows that are left out
        warnings.append(warning("rows_left_out.summaries", rows=[*map(str, table.summary_rows)]))
    for one in [*table.notes, *unit_notes(table, numeric)]:
        found.notes.append(Statement("in_table", table=name, message=one))
    for code, message in [(one.code, one.message) for one in warnings]:
        found.warnings.append(Caution(code, Statement("in_table", table=name, message=message)))
