"""Rows of means or totals in any language, which only their values give away."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...stats.arrays import Flags, Floats
from ..table import Table, cell_text, rough_number

_BY_CHANCE = 1e-3  # the most that the chance of so close an agreement may be
_IF_ALONE = 100  # a label that no other row has, among labels that repeat, is so many times likelier to be a summary
_MOST_ROWS = 5_000
_LAST_ROWS = 5  # an LSD, a CV and notes may follow a row of means


def summaries_by_value(table: Table, labels: Sequence[str], numeric: Sequence[str]) -> list[int]:
    """The places of the rows that have one word in some column, if each one sums up other rows.

    The word is that of one of the last rows, or of the first.
    """
    count = len(table.rows)
    if not 3 < count <= _MOST_ROWS or not numeric:
        return []
    texts = {name: np.array([cell_text(cell).strip() for cell in table.columns[name]]) for name in labels}
    places = [*range(count - 1, max(count - 1 - _LAST_ROWS, 2), -1), 0]
    words = dict.fromkeys((name, own[at]) for at in places for name, own in texts.items() if _is_a_word(own[at]))
    values = np.array([[*map(rough_number, table.columns[name])] for name in numeric[:12]]) if words else None
    for name, word in words:
        assert values is not None
        is_one, others = texts[name] == word, [own for key, own in texts.items() if key != name]
        # A treatment's only row can be anywhere, so only the last row gets the benefit of being alone.
        is_alone = is_one[-1] and is_one.sum() == 1 and 2 * len(set(texts[name])) <= count + 2
        for groups in _groups(is_one, others):
            if _chance(values, is_one, groups) < _BY_CHANCE * (_IF_ALONE if is_alone else 1):
                return np.flatnonzero(is_one | _statistics_after(is_one, values)).tolist()
    return []


def _statistics_after(is_one: Flags, values: Floats) -> Flags:
    """The rows after a wide table's row of means that have a figure or two, as its LSD and CV do."""
    is_after = np.arange(len(is_one)) > np.flatnonzero(is_one)[-1]
    is_sparse = 2 * np.isfinite(values).sum(axis=0) <= len(values)
    return np.asarray(is_after & is_sparse & (len(values) > 1) & (not is_one[0]))


def _is_a_word(text: str) -> bool:
    return len(text) > 1 and not any(map(str.isdigit, text))


def _groups(is_one: Flags, others: Sequence[Floats]) -> Iterator[list[Flags]]:
    """What each suspect might sum up: the rows just above it, or those with its own label in another column.

    One that stands first, and alone, might sum up all the others.
    """
    places, run = np.flatnonzero(is_one), np.append(0, np.cumsum(is_one)[:-1])
    if places.tolist() == [0]:
        yield [~is_one]
    elif len(places) <= min(len(is_one) / 3, 500):
        yield [(run == run[at]) & ~is_one for at in places]
        yield from ([(own == own[at]) & ~is_one for at in places] for own in others)


def _chance(values: Floats, is_one: Flags, groups: Sequence[Flags]) -> float:
    """That measurements would all come as near to their groups' means or totals; 1 if some are neither."""
    found = 1.0
    for column in values:
        for value, group in zip(column[is_one], groups, strict=True):
            own = column[group][~np.isnan(column[group])]
            if np.isnan(value):
                continue
            rounding = _rounding(np.append(own, value))
            if len(own) < 2 or min(abs(value - own.mean()), abs(value - own.sum())) > 1.01 * rounding:
                return 1.0
            found *= min(rounding / max(own.std(), 1e-300), 1.0)
    return found


def _rounding(values: Floats) -> float:
    """Half of the last decimal place that any of them has."""
    return 0.5 * 10.0 ** -next((places for places in range(7) if np.allclose(values, values.round(places), 0, 1e-9)), 7)
