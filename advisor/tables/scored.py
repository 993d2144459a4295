"""A response that is a score: each row's class."""

from collections.abc import Sequence

import numpy as np

from ..errors import shown
from ..spec.fields import same_text
from ..stats.arrays import Floats
from .counted import SIZE
from .problems import refuse
from .selection import with_columns
from .table import Table, holds_numbers, rough_number
from .values.numbers import MISSING

MOST_CLASSES = 30


def classes_of(table: Table, response: str, levels: tuple[str, ...]) -> tuple[tuple[str, ...], Floats]:
    """The classes from the lowest, and each row's place among them, or NaN. Without `levels`, they are its numbers."""
    numbers = [rough_number(level) for level in levels]
    if levels and np.isnan(numbers).any():
        return levels, _by_name(table, response, levels)
    if not levels and not holds_numbers(table.columns[response]):
        fix = "Name them from the lowest, as in --levels none,slight,severe (in a spec or Python, 'levels')."
        raise refuse(table.source, "These scores are words, so their order is not known.", fix, column=response)
    values = table.numbers([response])[response]
    if not levels:
        numbers = np.unique(values[~np.isnan(values) & (values * 2 % 1 == 0)]).tolist()  # whole or half points
        if len(numbers) > MOST_CLASSES:
            message = f"There are {len(numbers):,} different values, and a score has at most {MOST_CLASSES}."
            raise refuse(table.source, message, "Analyse it as a measurement.", column=response)
    is_in = values[:, None] == np.array(numbers)
    _check(table, response, levels, ~np.isnan(values) & ~is_in.any(axis=1))
    return levels or tuple(f"{one:g}" for one in numbers), np.where(
        np.isnan(values), np.nan, is_in @ range(len(numbers))
    )


def class_counts(
    table: Table, response: str, levels: tuple[str, ...], columns: Sequence[str]
) -> tuple[tuple[str, ...], list[str], Floats]:
    """The classes; the groups that these columns of labels make; and each group's count in each (groups, classes)."""
    classes, places = classes_of(table, response, levels)
    rows, factors = np.flatnonzero(~np.isnan(places)), [table.labels(name) for name in columns]
    codes, groups = np.unique(np.array([one.codes[rows] for one in factors]).T, axis=0, return_inverse=True)
    counts = np.zeros((len(codes), len(classes)))
    np.add.at(counts, (groups.ravel(), places[rows].astype(np.int64)), 1)
    if np.count_nonzero(counts.sum(axis=0)) < 2:
        message = "The scores are all in one class, so there is nothing to compare."
        raise refuse(table.source, message, "Check that this is the column you meant.", column=response)
    # A control has no level of a factorial's other factors.
    names = [" + ".join(one.labels[at] for one, at in zip(factors, own, strict=True) if at >= 0) for own in codes]
    is_named = np.array([*map(bool, names)])
    return classes, [*filter(None, names)], counts[is_named]


def scored(table: Table, response: str, levels: tuple[str, ...], values: Floats) -> Table:
    """The table with each score's value (classes,) in its place, and the column SIZE, as counts have."""
    found = np.interp(classes_of(table, response, levels)[1], range(len(values)), values)
    return with_columns(table, {response: found, SIZE: np.ones(len(found))})


def _by_name(table: Table, response: str, levels: tuple[str, ...]) -> Floats:
    places: dict[str, float] = dict.fromkeys(MISSING | table.marks, np.nan)
    places |= {same_text(level).casefold(): at for at, level in enumerate(levels)}
    found = np.array([places.get(same_text(text).casefold(), np.inf) for text in table.texts(response)], dtype=float)
    _check(table, response, levels, np.isinf(found))
    return found


def _check(table: Table, response: str, levels: tuple[str, ...], is_outside: np.typing.NDArray[np.bool_]) -> None:
    for at in np.flatnonzero(is_outside)[:1]:
        typed = shown(table.texts(response)[at].strip())
        message = f"{typed} is not one of the levels {', '.join(levels)}." if levels else f"{typed} is no score."
        fix = "Give each plant or animal its own score, and not a mean. If the classes are others, name them: --levels."
        raise refuse(table.source, message, fix, int(table.rows[at]), response)
