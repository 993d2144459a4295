"""A covariate's values, looked up by label in a table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...contract.design import Design
from ...errors import FieldError, shown
from ...spec.fields import same_text
from ...spec.keys import Covariate
from ...spec.tables import TableValues
from ...spec.uploads import Upload
from ...stats.arrays import Floats
from ...stats.levels import BLOCK, CELL, TREATMENT, UNIT
from ...stats.structure.cells import Cells
from ...tables import Table, read_table
from ...tables.experimental_units import combined
from ...tables.problems import refuse
from ...text.did_you_mean import choose_from

Key = tuple[str, ...]


class Lookup:
    """Finds covariates' values in tables. It reads each table once, however many covariates it holds."""

    def __init__(self, declared: Sequence[Covariate], design: Design, cells: Cells) -> None:
        self.declared, self.cells = declared, cells
        self.factors = {TREATMENT: design.treatment, **design.factors}
        self._tables: dict[tuple[object, ...], Table] = {}

    def values(self, name: str, source: TableValues, level: str) -> Floats:
        """A covariate's value for each class of its level, in the design's order."""
        factors = sorted(self.factors, key=lambda name: name == TREATMENT) if level in (CELL, UNIT) else [level]
        key_columns = {f: {BLOCK: source.block, TREATMENT: (source.treatment,)}.get(f, (f,)) for f in factors}
        column = source.column or name
        table = self._table(source, [name for names in key_columns.values() for name in names], column)
        numbers = table.numbers([column])[column]
        rows, found = _rows_by_key(table, key_columns), []
        for index, key in enumerate(self._keys(factors, level)):
            place = " and ".join(f"{factor} {shown(label)}" for factor, label in zip(factors, key, strict=True))
            if key not in rows:
                raise _no_row(table, place, key, list(rows), factors)
            given = [row for row in rows[key] if not np.isnan(numbers[row])]
            if not given or (level == UNIT and given != rows[key]):
                row = int(table.rows[next(row for row in rows[key] if row not in given)])
                fix = "Fill it in, or leave out 'values' until all are known."
                raise refuse(table.source, f"The value for {place} is missing.", fix, row, column)
            if level == UNIT and len(given) != self.cells.counts[index]:
                message = f"There are {len(given)} rows for {place}, but the design has {self.cells.counts[index]}."
                raise refuse(table.source, message, "Give one row per unit, or use 'type: layout'.")
            if level != UNIT and (other := next((row for row in given if numbers[row] != numbers[given[0]]), None)):
                message = f"The value for {place} differs from that in row {table.rows[given[0]]}."
                fix = f"Give one value per {level}, or change the covariate's level."
                raise refuse(table.source, message, fix, int(table.rows[other]), column)
            found += given if level == UNIT else given[:1]
        return numbers[found]

    def _keys(self, factors: Sequence[str], level: str) -> list[Key]:
        labels = {factor: [same_text(label) for label in self.factors[factor].labels] for factor in factors}
        if level not in (CELL, UNIT):
            return [(label,) for label in labels[level]]
        return list(zip(*([labels[f][code] for code in self.cells.factors[f]] for f in factors), strict=True))

    def _table(self, source: TableValues, keys: list[str], column: str) -> Table:
        data = source.data if isinstance(source.data, Path | Upload) else id(source.data)
        reading = data, *keys, *source.model_dump(exclude={"data", "column"}).values()
        if reading not in self._tables or column not in self._tables[reading].columns:
            others = [c.values.column or c.name for c in self.declared if isinstance(c.values, TableValues)]
            self._tables[reading] = read_table(source, [*keys, column], others, labels=keys)
        return self._tables[reading]


def _rows_by_key(table: Table, key_columns: Mapping[str, Sequence[str]]) -> dict[Key, list[int]]:
    labelled = [[table.labels(name) for name in names] for names in key_columns.values()]
    used = np.flatnonzero(np.all([found.codes >= 0 for group in labelled for found in group], axis=0))
    joined = [combined(group, used) for group in labelled]
    rows = defaultdict(list)
    for position, row in enumerate(used.tolist()):
        rows[tuple(same_text(found.labels[found.codes[position]]) for found in joined)].append(row)
    return rows


def _no_row(table: Table, place: str, key: Key, present: list[Key], factors: Sequence[str]) -> FieldError:
    fix = "Add that row."
    for index, (factor, label) in enumerate(zip(factors, key, strict=True)):
        labels = list(dict.fromkeys(other[index] for other in present))
        if label not in labels:
            fix = f"Add it, or list the design's {factor}s by the table's labels. {choose_from(label, labels)}"
    return FieldError(f"{table.source} has no row for {place}.", fix=fix)
