"""Rows that are no measurements: the units under the header, and means, totals and other summaries."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...stats.arrays import Floats
from ...text.statements import warning
from ..selection import only_rows
from ..table import Table, cell_text, holds_numbers, rough_number
from ..values.measures import is_limit, is_number, is_unit, split_unit
from ..values.numbers import MISSING
from .header import column_key
from .unnamed_summaries import summaries_by_value

MEAN_OR_TOTAL = re.compile(
    r"(.* |sub-?)?(total|sum|mean|average|avg|overall)s?[.:]?|(total|mean)s? (of|for) .*", re.IGNORECASE
)
_LEVEL = r"[\s(\[_@]*(at |p\s*[=<≤]\s*)?(0?[.,]\d+|\d+ ?%|%|±)?[)\]]?:?"
_STATISTIC = re.compile(
    rf"(l\.?s\.?d\.?|hsd|msd|s\.?e\.?[dm]\.?|std?\.? ?(dev|err)\w*\.?|standard (deviation|error)|variance|median|"
    rf"s\.?e\.? ?\((d|m|diff|mean)\.?\)|.* (hsd|lsd)|pr?(ob)?\.? ?\(?> ?f\)?|r?mse|"
    rf"p[- ]?value|f[- ](value|test|ratio|prob\.?)|significance){_LEVEL}|c\.?[vd]\.?(?=.*[%\d]){_LEVEL}",
    re.IGNORECASE,
)
# Each of these may as well be a treatment or an animal.
_PERHAPS = re.compile(
    r"(s\.?[de]\.?|c\.?[vd]\.?|[nfp]|min(imum)?\.?|max(imum)?\.?|range|count|gm|sig\.?) ?±?:?", re.IGNORECASE
)
_LONGEST_FOOTER = 30


def is_summary(text: str) -> bool:
    """Whether a label can hardly be anything but the name of a summary."""
    return bool(MEAN_OR_TOTAL.fullmatch(text) or _STATISTIC.fullmatch(text))


def may_be_summary(text: str) -> bool:
    """Whether a label may be the name of a summary."""
    return is_summary(text) or bool(_PERHAPS.fullmatch(text))


def without_unit_row(table: Table, labels: Sequence[str]) -> Table:
    """The first row has units if it has words where the others have numbers, and none of their labels."""
    first = {name: cell_text(cells[0]).strip() for name, cells in table.columns.items()}
    numeric = [name for name, cells in table.columns.items() if holds_numbers(cells[1:201])]
    written = {name: text for name, text in first.items() if text.casefold() not in MISSING | table.marks}
    units = {name: text for name, text in written.items() if name in numeric}
    if not written and len(table.rows) > 1 and not any(map(str.isalpha, "".join(first.values()))):  # dashes, for none
        return only_rows(table, np.arange(len(table.rows)) > 0)
    if not units or any(is_number(text) or is_limit(text) for text in units.values()):
        return table
    if any(split_unit(text)[1] and split_unit(cell_text(table.columns[name][1]))[1] for name, text in units.items()):
        return table
    words = [name for name in written if name not in numeric and column_key(written[name]) != column_key(name)]
    recurs = any(first[name] in table.texts(name)[1:] for name in words if name in labels)
    if recurs or (words and not any(map(is_unit, units.values()))):
        return table
    units = {name: text.strip("()[] ") for name, text in units.items() if column_key(text) != column_key(name)}
    return replace(only_rows(table, np.arange(len(table.rows)) > 0), stated_units=units)


def without_summaries(table: Table, labels: Sequence[str], numeric: Sequence[str]) -> Table:
    """The table without its footer, and without the means and totals that the first `numeric` column bears out."""
    named = list(dict.fromkeys([*labels, min(table.columns, key=table.positions.__getitem__)]))
    others = [one for one in table.columns if one not in (*named, *numeric)]
    numbered = [one for one in others if holds_numbers(table.columns[one])]  # such as the pots', which has no role
    found = _footer(table, named, numbered)
    found += _borne_out(table, [*named, *others], numeric[0], found) if numeric else []
    table = without_rows(table, found)
    for _ in range(3):  # a grand total and a grand mean may follow the groups' own
        table = without_rows(table, summaries_by_value(table, named, numeric))
    left = {name: words for name in numbered if (words := _totals_in(table.columns[name]))}
    warnings = [warning("summary_rows", column=name, labels=words) for name, words in left.items()]
    return replace(table, warnings=(*table.warnings, *warnings))


def without_rows(table: Table, summaries: Sequence[int]) -> Table:
    """The table without the summaries at these places."""
    if not summaries:
        return table
    keep = ~np.isin(np.arange(len(table.rows)), summaries)
    return replace(only_rows(table, keep), summary_rows=(*table.summary_rows, *table.rows[~keep].tolist()))


def _totals_in(cells: Sequence[Any]) -> list[str]:
    texts = () if isinstance(cells, np.ndarray) else (cell for cell in set(cells) if isinstance(cell, str))
    return sorted(text for text in texts if not text[:1].isdigit() and MEAN_OR_TOTAL.fullmatch(text.strip()))


def _footer(table: Table, named: Sequence[str], numbered: Sequence[str]) -> list[int]:
    """The last rows, from the first of a run of summaries. Notes and unknown words may lie among them."""

    def is_alone(name: str, at: int) -> bool:
        return list(table.columns[name]).count(table.columns[name][at]) == 1

    words: dict[int, tuple[str, str]] = {}
    last = range(len(table.rows) - 1, max(len(table.rows) - _LONGEST_FOOTER, 1), -1)
    for at in last:
        texts = {name: text for name, cells in table.columns.items() if (text := cell_text(cells[at]).strip())}
        word = next(((one, texts[one]) for one in (*named, *numbered) if may_be_summary(texts.get(one, ""))), None)
        # A label of several whole rows is a real one.
        if word and (is_alone(word[0], at) or (is_summary(word[1]) and not texts.keys() >= {*named, *numbered})):
            words[at] = word
        elif len(texts) > 1 or len(table.columns) == 1:
            own = [name for name in named if name in texts]
            if word or not any(is_alone(name, at) and not is_alone(name, 0) for name in own):
                break
    certain = sorted(at for at, (_, text) in words.items() if is_summary(text))
    if not certain:
        return []
    before = [at for at in words if at < certain[0]]
    start = min(before) if len(before) > 1 and len(before) == certain[0] - min(before) else certain[0]
    is_lone_mean = start == max(words) and MEAN_OR_TOTAL.fullmatch(words[start][1])
    return [] if is_lone_mean else list(range(start, len(table.rows)))


def _borne_out(table: Table, columns: Sequence[str], name: str, footer: Sequence[int]) -> list[int]:
    """Those with a label such as Total, if each one's number is that of all the other rows, or of those just above."""
    suspects = [_places(table, one, label, footer) for one in columns for label in _totals_in(table.columns[one])]
    if not any(suspects):
        return []
    every = {at for own in suspects for at in own}
    # An SD goes with the mean that it always follows.
    followers: list[int] = []
    for one in [one for one in columns if _totals_in(table.columns[one])] * 3:
        for label in {table.columns[one][at + 1] for at in {*every, *followers} if at + 1 < len(table.rows)}:
            own = _places(table, one, label, footer) if may_be_summary(cell_text(label).strip()) else []
            followers += own if all(at - 1 in every or at - 1 in followers for at in own) else []
    given, apart = np.array([*map(rough_number, table.columns[name])]), sorted({*every, *followers})
    values = given.copy()
    values[[*apart, *footer]] = np.nan
    fits, group, before = {}, values[:0], -1
    for at in apart:
        group, before = values[before + 1 : at] if at > before + 1 else group, at
        fits[at] = sums_up(given[at], values) or sums_up(given[at], group)
    found = {at for own in suspects if all(fits[at] for at in own) for at in own}
    for at in sorted(set(followers) - every):
        found |= {at} if at - 1 in found else set()
    return sorted(found)


def _places(table: Table, name: str, label: object, but: Sequence[int]) -> list[int]:
    return [at for at, cell in enumerate(table.columns[name]) if cell == label and at not in but]


def sums_up(value: float, others: Floats) -> bool:
    """Whether a number is the total or the mean of some others."""
    others = others[~np.isnan(others)]
    return len(others) > 1 and is_rounded(value, others.sum()) | is_rounded(value, others.mean())


def is_rounded(value: float, exact: float) -> bool:
    """Whether a number is another, as someone would round it."""
    return bool(abs(value - exact) <= 0.005 * abs(exact) or any(value == round(exact, places) for places in (1, 2, 3)))
