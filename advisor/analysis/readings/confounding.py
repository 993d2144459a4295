"""A column that matches a treatment factor one to one, and so may be each treatment's only replicate."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...study.design.times import label_values
from ...text.statements import Caution, Statement, warning
from .columns import ClassColumns
from .names import suggested

_FEW_FACTORS = 4
_PLACES = {"unit", "place", "block", "site", "year"}


def confounded_columns(columns: ClassColumns) -> Iterator[Caution]:
    """A warning for each, unless it is plainly another name for the treatment, or its dose."""
    request = columns.request
    for name in [name for name in columns.unnamed if name in columns.labels]:
        factor = next((one for one in request.treatment if columns.of([one]) == columns.of([name])), None)
        if factor and not _is_the_treatment(columns, name, factor):
            yield warning("treatment_confounded", column=name, treatment=factor)
        elif suggested(name) & _PLACES and not suggested(name) & {"treatment", "alias", "block"}:
            for factors in [own for own in _combinations(request.treatment) if columns.of(own) == columns.of([name])]:
                yield warning("treatment_confounded", column=name, treatment=Statement("combination", names=factors))


def _combinations(factors: Sequence[str]) -> list[tuple[str, ...]]:
    """Each set of two or more of some factors; in a large factorial, only all of them."""
    sizes = range(2, len(factors) + 1) if len(factors) <= _FEW_FACTORS else [len(factors)]
    return [own for size in sizes for own in combinations(factors, size)]


def _is_the_treatment(columns: ClassColumns, name: str, factor: str) -> bool:
    labels = columns.labels[name]
    if suggested(name) & {"treatment", "alias"} or _words(factor) & _words(name):
        return True
    if suggested(name) & _PLACES or all(suggested(label) & _PLACES for label in labels):
        return False
    if (values := label_values(labels)) is not None:  # places are numbered in steps of 1, and doses seldom are
        return not (values.min() >= 1 and np.ptp(values) == len(values) - 1) or "identity" in suggested(name)
    # A place has a number or a letter, and a treatment has a word.
    rows = np.unique(columns.partitions.codes[columns.of([name])], return_index=True)[1]
    pairs = zip(*(np.array(columns.table.texts(one))[columns.used[rows]] for one in (name, factor)), strict=True)
    is_alike = all(own.casefold() in other.casefold() or other.casefold() in own.casefold() for own, other in pairs)
    return is_alike or len({re.sub(r"\d+|\b\w\b", "", label) for label in labels}) > 1


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]{3,}", text.casefold()))
