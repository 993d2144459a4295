"""Rows that are no measurements: the units under the header, and means, totals and other summaries."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..stats.arrays import Floats
from .header import column_key
from .measures import is_limit, is_number, is_unit, split_unit
from .numbers import MISSING
from .selection import only_rows
from .table import Table, cell_text, holds_numbers, rough_number

MEAN_OR_TOTAL = re.compile(r"(.* |sub-?)?(total|sum|mean|average|avg)s?[.:]?|(total|mean)s? (of|for) .*", re.IGNORECASE)
_LEVEL = r"[\s(\[_@]*(at |p\s*[=<≤]\s*)?(0?[.,]\d+|\d+ ?%|%|±)?[)\]]?:?"
_STATISTIC = re.compile(
    rf"(l\.?s\.?d\.?|hsd|msd|s\.?e\.?[dm]\.?|std?\.? ?(dev|err)\w*\.?|standard (deviation|error)|variance|median|"
    rf"p[- ]?value|f[- ](value|test|ratio|prob\.?)|significance){_LEVEL}|c\.?[vd]\.?(?=.*[%\d]){_LEVEL}",
    re.IGNORECASE,
)
# Each of these may as well be a treatment or an animal.
_PERHAPS = re.compile(
    r"(s\.?[de]\.?|c\.?[vd]\.?|[nfp]|min(imum)?\.?|max(imum)?\.?|range|count|sig\.?) ?±?:?", re.IGNORECASE
)
_LONGEST_FOOTER = 30


def is_summary(text: str) -> bool:
    """Whether a label can hardly be anything but the name of a summary."""
    return bool(MEAN_OR_TOTAL.fullmatch(text) or _STATISTIC.fullmatch(text))


def may_be_summary(text: str) -> bool:
    """Whether a label may be the name of a summary."""
    return is_summary(text) or bool(_PERHAPS.fullmatch(text))


def without_unit_row(table: Table) -> Table:
    """The first row has units if it has words where the others have numbers, and none of their labels."""
    first = {name: cell_text(cells[0]).strip() for name, cells in table.columns.items()}
    numeric = [name for name, cells in table.columns.items() if holds_numbers(cells[1:201])]
    written = {name: text for name, text in first.items() if text.casefold() not in MISSING | table.marks}
    units = {name: text for name, text in written.items() if name in numeric}
    if not units or any(is_number(text) or is_limit(text) for text in units.values()):
        return table
    if any(split_unit(text)[1] and split_unit(cell_text(table.columns[name][1]))[1] for name, text in units.items()):
        return table
    labels = [name for name in written if name not in numeric and column_key(written[name]) != column_key(name)]
    if labels and (not any(map(is_unit, units.values())) or any(first[one] in table.texts(one)[1:] for one in labels)):
        return table
    units = {name: text.strip("()[] ") for name, text in units.items() if column_key(text) != column_key(name)}
    return replace(only_rows(table, np.arange(len(table.rows)) > 0), stated_units=units)


def without_summaries(table: Table, labels: Sequence[str], numeric: Sequence[str]) -> Table:
    """The table without its footer, and without the means and totals that the first `numeric` column bears out."""
    named = list(dict.fromkeys([*labels, min(table.columns, key=table.positions.__getitem__)]))
    found = _footer(table, named)
    found += _borne_out(table, named, numeric[0], found) if numeric else []
    if not found:
        return table
    keep = ~np.isin(np.arange(len(table.rows)), found)
    return replace(only_rows(table, keep), summary_rows=tuple(table.rows[~keep].tolist()))


def _footer(table: Table, named: Sequence[str]) -> list[int]:
    """The last rows, from the first of a run of summaries. Notes may lie among them."""
    words: dict[int, tuple[str, str]] = {}
    for at in range(len(table.rows) - 1, max(len(table.rows) - _LONGEST_FOOTER, 1), -1):
        texts = {name: text for name, cells in table.columns.items() if (text := cell_text(cells[at]).strip())}
        if word := next(((name, texts[name]) for name in named if may_be_summary(texts.get(name, ""))), None):
            words[at] = word
        elif len(texts) > 1 or len(table.columns) == 1:
            break
    for at, (name, text) in sorted(words.items()):  # a label of several whole rows is a real one
        is_whole = all(cell_text(table.columns[one][at]).strip() for one in named)
        if (is_whole or not is_summary(text)) and list(column := table.columns[name]).count(column[at]) > 1:
            words = {later: word for later, word in words.items() if later > at}
    certain = sorted(at for at, (_, text) in words.items() if is_summary(text))
    if not certain:
        return []
    start = min(words) if sum(at < certain[0] for at in words) > 1 else certain[0]
    is_lone_mean = start == max(words) and MEAN_OR_TOTAL.fullmatch(words[start][1])
    return [] if is_lone_mean else list(range(start, len(table.rows)))


def _borne_out(table: Table, named: Sequence[str], name: str, footer: Sequence[int]) -> list[int]:
    """Those with a label such as Total, if each one's number is that of all the other rows, or of those just above."""
    suspects = []
    for column in [table.columns[one] for one in named if not isinstance(table.columns[one], np.ndarray)]:
        for label in [cell for cell in set(column) if isinstance(cell, str) and MEAN_OR_TOTAL.fullmatch(cell.strip())]:
            suspects.append([at for at, cell in enumerate(column) if cell == label and at not in footer])
    if not any(suspects):
        return []
    given, every = np.array([*map(rough_number, table.columns[name])]), sorted({at for own in suspects for at in own})
    values = given.copy()
    values[[*every, *footer]] = np.nan
    starts = dict(zip(every, [0, *every], strict=False))
    fits = {at: _sums_up(given[at], values) or _sums_up(given[at], values[starts[at] : at]) for at in every}
    return [at for own in suspects if all(fits[at] for at in own) for at in own]


def _sums_up(value: float, others: Floats) -> bool:
    others = others[~np.isnan(others)]
    return len(others) > 1 and is_rounded(value, others.sum()) | is_rounded(value, others.mean())


def is_rounded(value: float, exact: float) -> bool:
    """Whether a number is another, as someone would round it."""
    return bool(abs(value - exact) <= 0.005 * abs(exact) or any(value == round(exact, places) for places in (1, 2, 3)))
