"""What may be a slip in a table: hidden rows, rows that were pasted twice, and misspelt labels."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeGuard

import numpy as np
from scipy import special

from ..stats.arrays import Integers
from ..text.statements import Caution, warning
from .problems import refuse
from .table import Labelled, Shown, Table, cell_text, rough_number
from .values.measures import is_limit

_SHORTEST_WORD = 4


def about_cells(table: Table, numeric: Sequence[str], hidden: Collection[int]) -> Iterator[Caution]:
    """Hidden rows; and in these columns, what is not read as it is shown."""
    if rows := np.intersect1d(table.rows, list(hidden)).astype(int).tolist():
        yield warning("hidden_rows", count=len(rows), rows=[*map(str, rows)])
    for name in numeric:
        if largest := max(filter(_is_percentage, table.columns[name][:200]), key=rough_number, default=None):
            _check_all_percentages(table, name, largest)
            yield warning("percent_cells", column=name, shown=largest.text, value=largest.value)
    if marks := [mark for mark in table.spec.missing or () if is_limit(mark)]:
        yield warning("limit_left_out", marks=marks)


def without_uncalculated(table: Table, formulas: Collection[tuple[int, int]], names: Sequence[str]) -> Table:
    """The table with a blank for each of these formulas, by row and column, that is in one of these columns."""
    for name in names if formulas else ():
        is_one = np.isin(table.rows, [row for row, column in formulas if column == table.positions[name]])
        if rows := [*map(str, table.rows[is_one])]:
            cells = [None if blank else cell for cell, blank in zip(table.columns[name], is_one, strict=True)]
            doubt = warning("formula_not_calculated", column=name, rows=rows, count=len(rows))
            table = replace(table, columns={**table.columns, name: cells}, warnings=(*table.warnings, doubt))
    return table


def _is_percentage(cell: object) -> TypeGuard[Shown]:
    return isinstance(cell, Shown) and cell.text.endswith("%")


def _check_all_percentages(table: Table, name: str, largest: Shown) -> None:
    """A plain 12 among cells that hold 0.12 is on another scale."""
    for row, cell in zip(table.rows.tolist(), table.columns[name], strict=True):
        if rough_number(cell) > 2 * largest.value + 1 and not _is_percentage(cell):
            message = f"The units are mixed: {cell_text(cell)} here, {largest.text} elsewhere."
            raise refuse(table.source, message, "Format every cell as a percentage, or none.", row, name)


def about_duplicates(table: Table, labels: Sequence[str], measured: Sequence[str]) -> Iterator[Caution]:
    """Rows that are the same in every column, unless the table's other rows show that chance may do that."""
    others = [name for name in table.columns if name not in labels]
    columns = [table.columns[name] for name in [*labels, *others]]
    hashes = np.fromiter(map(hash, zip(*columns, strict=True)), np.int64, len(table.rows))
    if not others or np.diff(np.sort(hashes)).all():
        return
    places, count = defaultdict(list), len(labels)
    for at, row in enumerate(zip(*columns, strict=True)):
        # A treatment may well give nothing, or all, in every one of its units.
        if not measured or any(0 < abs(rough_number(table.columns[name][at])) != 100 for name in measured):
            places[row].append(int(table.rows[at]))
    copies = sorted((row, own[0]) for own in places.values() for row in own[1:])
    if not copies or (not measured and len(copies) >= 0.4 * len(table.rows)):  # a layout lists its replicates
        return
    alike = (_pairs(Counter(row[count:] for row in places).values()) + 1) / (_pairs([len(places)]) + 1)
    in_cells = _pairs(Counter(row[:count] for row, own in places.items() for _ in own).values())
    same = _pairs(map(len, places.values()))
    is_unreplicated = same == in_cells and len(copies) < 0.4 * len(table.rows) and alike < 0.5 and bool(measured)
    # Units of one cell are more alike than others are.
    if is_unreplicated or special.bdtrc(same - 1, in_cells, min(3 * alike, 1)) < 0.02:
        pairs = [f"{row} repeats {first}" for row, first in dict.fromkeys(copies)]
        yield warning("duplicate_rows", count=len(pairs), pairs=pairs)


def _pairs(counts: Iterable[int]) -> int:
    return sum(count * (count - 1) // 2 for count in counts)


def about_slips(column: str, found: Labelled) -> Iterator[Caution]:
    """A rare label that is spelt nearly as a common one; or the one odd label, where one other is a row short."""
    codes = found.codes[found.codes >= 0]
    counts = np.bincount(codes, minlength=len(found.labels))
    usual = np.median(counts[codes]) if len(codes) else 0  # in the class of a typical row
    if not len(codes) or counts.min() > usual / 2:
        return
    pairs = {tuple(sorted(pair, key=counts.__getitem__)) for pair in _nearly_alike(found.labels)}
    if sorted(counts[counts != counts.max()].tolist()) == [1, counts.max() - 1]:
        pairs.add(tuple(np.argsort(counts, kind="stable")[:2].tolist()))
    slips = [
        (found.labels[rare], found.labels[common], int(counts[rare]))
        for rare, common in sorted(pairs)
        if counts[rare] <= usual / 2 and counts[rare] < counts[common] <= max(counts.max() - counts[rare], usual)
    ]
    yield from (warning("similar_labels.slip", column=column, rare=a, common=b, count=n) for a, b, n in slips[:5])


def about_a_swap(rows: Integers, treatments: Labelled, blocks: Labelled, name: str) -> Iterator[Caution]:
    """A complete block that has one treatment twice, and another not at all. The arguments go unit by unit."""
    shape = len(blocks.labels), len(treatments.labels)
    if not 0.9 * len(rows) <= shape[0] * shape[1] <= 1.15 * len(rows):
        return
    counts = np.bincount(blocks.codes * shape[1] + treatments.codes, minlength=shape[0] * shape[1]).reshape(shape)
    swapped = np.flatnonzero((np.sum(counts == 2, axis=1) == 1) & (np.sum(counts == 0, axis=1) == 1))
    for block in swapped.tolist() if 2 * len(swapped) <= shape[0] and np.sum(counts > 1) == len(swapped) <= 3 else ():
        twice, absent = (treatments.labels[int(at)] for at in (counts[block].argmax(), counts[block].argmin()))
        own = sorted(rows[(blocks.codes == block) & (treatments.codes == counts[block].argmax())].tolist())
        facts = {"block": name, "label": blocks.labels[block], "twice": twice, "absent": absent}
        yield warning("similar_labels.in_a_block", rows=[*map(str, own)], **facts)


def _nearly_alike(labels: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Those that differ only in case or punctuation, or by a letter that is added, changed or moved."""
    near = defaultdict(set)
    for code, label in enumerate(labels):
        # A sign, or a point between digits, is part of a label.
        plain = re.sub(r"[\s*_]|(?<!\d)[.,;:]|[.,;:](?!\d)", "", unicodedata.normalize("NFKC", label).casefold())
        near[plain].add(code)
        for word in re.finditer(rf"[^\W\d_]{{{_SHORTEST_WORD},}}", spelt := label.casefold()):
            for at in range(*word.span()):
                near[spelt[:at] + spelt[at + 1 :]].add(code)
        near[spelt].add(code)
    return (pair for codes in near.values() for pair in combinations(sorted(codes)[:50], 2))
