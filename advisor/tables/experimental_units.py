"""A table with a row per unit, arranged into cells in an order that does not depend on the rows'."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import shown
from ..spec import limits
from ..stats.arrays import Floats, Integers
from ..text.statements import Caution, warning
from .doubts import about_a_swap, about_duplicates, about_slips
from .factorial_rows import treatments_of, with_blanks_of_controls
from .problems import refuse
from .shapes.extra_rows import is_summary
from .shapes.header import column_key
from .table import Labelled, Table

Columns = Sequence[str]  # by name
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class LeftOut:
    """A row that no model uses, and why."""

    row: int
    reason: str


@dataclass(frozen=True)
class Repeats:
    """How a layout's units had several rows each, before those were taken as one."""

    unit_name: str | None = None
    subsamples: int | None = None
    times: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Units:
    """A table's usable rows, in cells. Those are in the order of their block, and then their treatment."""

    source: str
    header: Sequence[str]
    treatment: Labelled  # with a code per cell
    block: Labelled | None
    counts: Integers
    values: Mapping[str, Floats]  # one per unit, in the order of the cells
    left_out: tuple[LeftOut, ...]
    warnings: tuple[tuple[str, str], ...]  # each with its code
    positions: Integers  # each unit's place among the table's rows
    rows: Integers  # and its number there
    labels: Mapping[str, Labelled]  # every column that was read as labels, with a code per unit
    repeats: Repeats = Repeats()


def units_of(
    table: Table,
    crossed: Columns,
    blocks: Columns,
    numeric: Columns,
    optional: Columns = (),
    *,
    groupings: Columns = (),
    shared: Columns = (),
    time: str | None = None,
    terms: Sequence[str] | None = None,
) -> Units:
    """A table's units. A row that lacks a value is left out, so that all models see the same units.

    `groupings` and `shared` are further columns of labels, which a cell's units are sorted by. Only those that are
    `shared` may have another role too. Any `time` is the last of the `crossed`. `terms` are the effects to fit.
    """
    required, labelled = [*crossed, *blocks, *numeric], [*crossed, *blocks, *groupings]
    measured = numeric[:1]
    numeric = [name for name in dict.fromkeys([*numeric, *optional]) if name in table.columns]
    _check_roles(
        table, labelled, numeric, "treatment and blocks" if not (groupings or shared) else "a treatment or a grouping"
    )
    factors, values = {name: table.labels(name) for name in [*labelled, *shared]}, table.numbers(numeric)
    factors |= with_blanks_of_controls({name: factors[name] for name in crossed if name != time})
    # An optional column with nothing in it is one that has not been measured yet.
    values = {name: column for name, column in values.items() if name in required or not np.isnan(column).all()}
    used, left_out = _usable(table, factors, values)
    levels = {name: combined([factors[name]], used) for name in crossed}
    treatments = levels[crossed[0]] if len(crossed) == 1 else treatments_of(table.source, levels, time, terms)
    block = combined([factors[name] for name in blocks], used) if blocks else None
    if len(treatments.labels) < 2 and len(factors[crossed[0]].labels) >= 2:
        first, fix = left_out[0], "If a blank means 'as above', give --fill-down (in a spec or Python, 'fill_down')."
        message = f"Only one treatment is left, as {len(left_out):,} rows lack a value: the first has {first.reason}."
        raise refuse(table.source, message, fix, first.row)
    _check_classes(table, crossed[0], treatments, blocks, block)
    cell = treatments.codes + (0 if block is None else block.codes * len(treatments.labels))
    further = [factors[name].codes[used] for name in reversed([*groupings, *shared])]
    order = np.lexsort([*(column[used] for column in values.values()), *further, cell])
    _, starts, counts = np.unique(cell[order], return_index=True, return_counts=True)

    has_blocks = bool(blocks or groupings or shared)
    doubts = [*_warnings(table, factors, used, measured, [*required, *numeric], has_blocks)]
    if places := blocks or groupings:
        places = places[:2]  # any site, and its block
        doubts += about_a_swap(
            table.rows[used], treatments, combined([factors[one] for one in places], used), ":".join(places)
        )

    def by_cell(found: Labelled) -> Labelled:
        return Labelled(found.labels, found.codes[order[starts]])

    return Units(
        source=table.source,
        header=table.header,
        treatment=by_cell(treatments),
        block=None if block is None else by_cell(block),
        counts=counts,
        values={name: column[used][order] for name, column in values.items()},
        left_out=left_out,
        warnings=tuple((one.code, one.message) for one in doubts),
        positions=used[order],
        rows=table.rows[used[order]],
        labels={name: combined([found], used[order]) for name, found in factors.items()},
    )


def combined(factors: Sequence[Labelled], rows: Integers) -> Labelled:
    """The combinations of labels that occur in these rows."""
    codes = np.zeros(len(rows), dtype=np.int64)
    for factor in factors:
        _, first, codes = np.unique(codes * len(factor.labels) + factor.codes[rows], True, True)
    parts = [[factor.labels[code] for code in factor.codes[rows[first]]] for factor in factors]
    return Labelled([":".join(labels) for labels in zip(*parts, strict=True)], codes)


def _check_roles(table: Table, factors: Sequence[str], numeric: Sequence[str], as_labels: str) -> None:
    for names, roles in [(factors, as_labels), (numeric, "response and covariates")]:
        places = [table.positions[name] for name in names]
        for name, place in zip(names, places, strict=True):
            if places.count(place) > 1:
                raise refuse(table.source, f"The column {shown(name)} is named twice as {roles}.", "Name it once.")
    if len(numeric) > limits.COVARIATES + 1:
        raise refuse(table.source, f"Over the limit of {limits.COVARIATES} covariates are named.", "Name fewer.")


def _usable(
    table: Table, factors: Mapping[str, Labelled], values: Mapping[str, Floats]
) -> tuple[Integers, tuple[LeftOut, ...]]:
    absent = {name: np.isnan(column) for name, column in values.items()}
    absent = {name: found.codes < 0 for name, found in factors.items()} | absent
    lacking = np.array(list(absent.values())).T
    reasons = {
        index: "no " + " or ".join(name for name, lacks in zip(absent, lacking[index], strict=True) if lacks)
        for index in np.flatnonzero(lacking.any(axis=1)).tolist()
    }
    used = np.flatnonzero(~lacking.any(axis=1))
    if not len(used):
        name = max(absent, key=lambda name: int(absent[name].sum()))
        if absent[name].all():
            message = "This column has no values: nothing is filled in."
        else:
            message = (
                f"No row has every value that is needed: {absent[name].sum():,} of {len(lacking):,} lack this one."
            )
        fix = "Check the column. If it holds formulas, open and save the workbook so that they have values."
        raise refuse(table.source, message, fix, column=name)
    left_out = [LeftOut(int(table.rows[index]), reason) for index, reason in reasons.items()]
    left_out += [LeftOut(row, "a total, mean or other summary of the other rows") for row in table.summary_rows]
    left_out += [LeftOut(*one) for one in table.set_aside.items()]
    return used, tuple(sorted(left_out, key=lambda one: one.row))


def _check_classes(table: Table, treatment: str, treatments: Labelled, blocks: Columns, block: Labelled | None) -> None:
    count = len(treatments.labels)
    if count < 2:
        message = f"Every usable row has the treatment {shown(treatments.labels[0])}, so there is nothing to compare."
        raise refuse(table.source, message, "Check the treatment column.", column=treatment)
    if count > limits.TREATMENTS:
        message = f"{count:,} treatments is over the limit of {limits.TREATMENTS:,}."
        raise refuse(table.source, message, "Check the treatment column.", column=treatment)
    if block is not None and len(block.labels) < 2:
        message = f"Every usable row is in the block {shown(block.labels[0])}."
        raise refuse(table.source, message, "Name another column, or none.", column=blocks[0])
    if block is not None and (
        min(count, len(block.labels)) > limits.CROSSED_CLASSES or count * len(block.labels) > limits.UNBALANCED_ENTRIES
    ):
        message = (
            f"{count:,} treatments by {len(block.labels):,} blocks is over the limit: {limits.CROSSED_CLASSES:,} for "
            f"the smaller of the two, and {limits.UNBALANCED_ENTRIES:,} for their product."
        )
        raise refuse(table.source, message, "Check the treatment and block columns.")


def _warnings(
    table: Table, factors: Mapping[str, Labelled], used: Integers, measured: Columns, named: Columns, has_blocks: bool
) -> Iterator[Caution]:
    for name, found in factors.items():
        present = set(found.codes[used].tolist())
        kept = [label for code, label in enumerate(found.labels) if code in present]
        lost = [label for code, label in enumerate(found.labels) if code not in present]
        if summaries := [label for label in kept if is_summary(label)]:
            yield warning("summary_rows", column=name, labels=summaries)
        if errors := [label for label in kept if _SPREADSHEET_ERROR.fullmatch(label)]:
            yield warning("error_labels", column=name, labels=errors)
        if lost := [label for label in lost if not is_summary(label)]:
            yield warning("labels_lost", column=name, labels=lost)
        if np.mean(found.codes < 0) > 0.3:
            yield warning("blank_labels", column=name)
        yield from about_slips(name, found)
    yield from about_duplicates(table, list(factors), [name for name in measured if name not in factors])
    if not has_blocks and (unused := [n for n in table.header if column_key(n) == "block" and n not in named]):
        yield warning("blocks_not_named", column=unused[0])
