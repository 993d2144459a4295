"""The units at hand, before they are given blocks and treatments."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...errors import FieldError, shown
from ...spec.fields import same_text, word
from ...spec.planning import UnitsTable
from ...stats.arrays import Floats, Integers, joint
from ...stats.levels import SUBSAMPLE, UNIT
from ...tables import Table, TableError, read_table
from ...tables.formats.writing import Cell
from ...tables.problems import refuse
from ...tables.selection import holds_classes
from ...tables.shapes.header import column_key
from ...tables.table import cell_text
from ...tables.values.measures import split_unit
from ...text.did_you_mean import choose_from
from ..design.structure import Structure

_AMPLE = 1.5  # times the units: a table with more rows than this lists their subsamples
_UNKNOWN = "not known"


@dataclass(frozen=True, eq=False)
class UnitsAtHand:
    """The animals or plots of a table, in the order of their names, so that that of the rows does not matter."""

    source: str
    id_column: str
    names: Sequence[str]
    columns: Mapping[str, Sequence[Cell]]  # the whole table
    block_on: Sequence[str]
    values: Floats  # of those columns; NaN where missing
    block_within: Sequence[str]
    classes: Integers  # each unit's combination of those columns' labels; -1 where one is missing
    per_unit: int = 1  # over 1 if the rows are subsamples, such as the piglets that are to share a pen
    balance: Mapping[str, Integers] | None = None  # each unit's class in each column; None if nothing is to be balanced
    # The blocks formed from them, by their sizes. The advice and the book both ask, and the search is slow.
    formed: dict[bytes, Integers | None] = field(default_factory=dict, init=False)

    @property
    def level(self) -> str:
        """What each row is."""
        return SUBSAMPLE if self.per_unit > 1 else UNIT

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Whether each unit has every value that blocks are formed on."""
        return np.asarray(~np.isnan(self.values).any(axis=1) & (self.classes >= 0))

    def only(self, units: Integers) -> "UnitsAtHand":
        """Some of the units."""
        columns = {name: [cells[at] for at in units] for name, cells in self.columns.items()}
        names = [self.names[at] for at in units]
        balance = self.balance and {name: codes[units] for name, codes in self.balance.items()}
        own = replace(self, names=names, columns=columns, balance=balance)
        return replace(own, values=self.values[units], classes=self.classes[units])

    @property
    def balanced_in(self) -> list[str]:
        """The classes in which the treatments are to be even, and then the quantities."""
        return [] if self.balance is None else [*self.balance, *self.block_on]


def rows_per_unit(spec: UnitsTable, structure: Structure, units: int) -> int:
    """The table's rows that make up one unit: as many as its subsamples, if that is what they are."""
    level = structure.level_of(word(spec.each_row or spec.id))
    if spec.each_row is not None and level not in (UNIT, *[SUBSAMPLE] * bool(structure.subsamples)):
        choices = [structure.unit_name, *[structure.subsample_name] * bool(structure.subsamples)]
        raise FieldError(f"The trial has no {shown(spec.each_row)}.", key="each_row", fix=choose_from(level, choices))
    if level == UNIT or structure.per_unit == 1:
        return 1
    is_long = level == SUBSAMPLE or len(read_table(spec, [spec.id], where=[spec.id]).rows) > _AMPLE * units
    return structure.per_unit if is_long else 1


def read_units_at_hand(
    spec: UnitsTable, covariates: Sequence[str], units: int, per_unit: int, has_blocks: bool
) -> UnitsAtHand:
    """Read the spec's `units`, which must be enough for the design's. Blocks default to these `covariates`."""
    wanted = [name for name in covariates if name not in spec.block_within] if spec.block_on is None else spec.block_on
    labels, asked = [spec.id, *spec.block_within], [*wanted, *spec.balance]
    table = read_table(spec, [*labels, *asked], None, labels=labels, where=["site", "Site", "year", "Year"])
    to_balance = [name for name in dict.fromkeys(spec.balance) if not _is_quantity(table, name)]
    wanted = [name for name in asked if name not in to_balance]
    classes_named = [name for name in wanted if holds_classes(table, name)]  # such as sex
    block_on = [name for name in dict.fromkeys(wanted) if name not in classes_named]
    block_within = list(dict.fromkeys([*spec.block_within, *(classes_named if has_blocks else ())]))
    named, numbers = table.labels(spec.id), table.numbers(block_on)
    if (named.codes < 0).any():
        row = int(table.rows[named.codes.argmin()])
        raise refuse(table.source, "This unit has no name.", "Name it, or delete the row.", row, spec.id)
    order = np.argsort(named.codes, kind="stable")
    for first, second in pairwise(order):
        if named.codes[first] == named.codes[second]:
            message = f"{shown(named.labels[named.codes[first]])} is also in row {table.rows[first]}."
            raise refuse(table.source, message, "Give each unit one row.", int(table.rows[second]), spec.id)
    columns = {name: _cells(table, name, numbers) for name in sorted(table.columns, key=table.positions.__getitem__)}
    columns = {name: [cells[row] for row in order] for name, cells in columns.items()} | {spec.id: list(named.labels)}
    values = np.column_stack([np.zeros((len(order), 0)), *numbers.values()])[order]
    kinds = np.array([0 * order, *(table.labels(name).codes[order] for name in block_within)])
    classes = np.where(kinds.min(axis=0) < 0, -1, joint(*(kinds + 1)))
    balance = {}
    for name in to_balance:  # a unit whose class is not known is allotted too, in a class of its own
        found = table.labels(name)
        balance[name] = np.where(found.codes < 0, len(found.labels), found.codes)[order]
        columns[name] = [_number_or_text([*found.labels, _UNKNOWN][code]) for code in balance[name]]
    at_hand = UnitsAtHand(
        table.source,
        spec.id,
        named.labels,
        columns,
        block_on,
        values,
        block_within,
        classes,
        per_unit,
        balance if spec.balance else None,
    )
    if (usable := int(at_hand.usable.sum())) < units * per_unit:
        lacking = f", and {len(order) - usable:,} more that lack a value" if usable < len(order) else ""
        needed = (
            f"{units:,} units" if per_unit == 1 else f"{units * per_unit:,} rows, {per_unit:,} for each of its units"
        )
        message = f"The design needs {needed}, but there are {usable:,}{lacking}."
        raise refuse(table.source, message, "Use fewer blocks or replicates, or add units.")
    return at_hand


def _is_quantity(table: Table, name: str) -> bool:
    """Whether a column to balance holds measurements: numbers that are not whole, or that mostly differ."""
    with suppress(TableError):
        values = table.numbers([name])[name]
        known = values[~np.isnan(values)]
        return bool((known % 1).any() or len(set(known)) > len(known) / 2)
    if len(table.labels(name).labels) > max(len(table.rows) / 2, 2):
        message = "Most of its classes have one unit, so the treatments cannot be balanced in them."
        raise refuse(table.source, message, "Balance a column of larger classes, such as sex or litter.", None, name)
    return False


def by_environment(at_hand: UnitsAtHand, structure: Structure) -> list[UnitsAtHand]:
    """The units of each site and year, by the table's columns of those names."""
    if not structure.repeated_over:
        return [at_hand]
    columns = {column_key(name): cells for name, cells in at_hand.columns.items()}
    for name in [name for name in structure.repeated_over if name not in columns]:
        fix = f"Add a column called {name}, with the labels that the spec has under '{name}s'."
        raise refuse(at_hand.source, f"The table does not say which {name} each unit is for.", fix)
    own = [
        tuple(same_text(cell_text(columns[name][at])) for name in structure.repeated_over)
        for at in range(len(at_hand.names))
    ]
    wanted = [tuple(map(same_text, labels)) for labels in structure.environments]
    for labels in [labels for labels in own if labels not in wanted][:1]:
        fix = choose_from(":".join(labels), [":".join(one) for one in wanted])
        raise refuse(
            at_hand.source, f"The spec has no {' and '.join(structure.repeated_over)} {shown(':'.join(labels))}.", fix
        )
    return [at_hand.only(np.flatnonzero([one == labels for one in own])) for labels in wanted]


def _cells(table: Table, name: str, numbers: Mapping[str, Floats]) -> list[Cell]:
    """A column to pass on to the field book, whose decimal mark is a point.

    Otherwise, text becomes a number only if that would print the same: it may be a label.
    """
    texts, values = [text.strip() for text in table.texts(name)], numbers.get(name)
    if (
        values is None
        and not any(split_unit(text)[1] for text in set(texts))
        and any("," in text or "." in text for text in texts)
    ):
        with suppress(TableError):
            found = table.numbers([*numbers, name])[name]
            is_plain = all("," not in t and ("." not in t or _same(t, v)) for t, v in zip(texts, found, strict=True))
            values = None if is_plain else found
    if values is None:
        return [_number_or_text(text) for text in texts]
    return [None if np.isnan(value) else value for value in values.tolist()]


def _same(text: str, value: float) -> bool:
    return bool(np.isnan(value)) or (text.count(".") == 1 and " " not in text and float(text) == value)


def _number_or_text(text: str) -> Cell:
    with suppress(ValueError):
        if len(text) <= 15 and str(int(text)) == text:
            return int(text)
    with suppress(ValueError):
        if "." in text and repr(float(text)) == text:
            return float(text)
    return text or None
