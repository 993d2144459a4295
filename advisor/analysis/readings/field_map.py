"""What the plots' places on a map say of larger plots: a whole plot's subplots lie together."""

from functools import cache, partial
from itertools import combinations
from typing import Self

import numpy as np

from ...stats.arrays import Floats, Integers, joint, linked
from ...tables.table import rough_number
from .candidate import Candidate, Columns
from .columns import ClassColumns
from .names import named

_IN_RECTANGLES = 0.9
_JOINED, _SCATTERED = 0.9, 0.6  # a whole plot may be split by the end of a row
_BEYOND_CHANCE = 12  # plots in all the classes, not counting the first of each
_MOST_LOOKED_AT = 100  # classes
_MOST_ON_LARGER_PLOTS = 3  # factors


class FieldMap:
    """The places along the two `sides` of each `outer` class. A plot that has no value still has its place."""

    def __init__(self, columns: ClassColumns, outer: Columns, sides: Columns, values: list[Floats]) -> None:
        self.columns, self.outer, self.sides = columns, outer, sides
        self._rows = np.flatnonzero(np.isfinite(values).all(axis=0))
        self._places = np.array([np.unique(one[self._rows], return_inverse=True)[1] for one in values]).T

    @classmethod
    def within(cls, columns: ClassColumns, outer: Columns, treatment: Columns) -> Self | None:
        """From two columns that are named as places, and that tell apart the plots of each `outer` class."""
        numbers = {}
        for name in named([one for one in columns.labels if one not in (*outer, *treatment)], "place"):
            values = np.array([*map(rough_number, columns.table.texts(name))], dtype=float)
            if np.isfinite(values[columns.used]).all():
                numbers[name] = values
        for sides in combinations(numbers, 2):
            if columns.lies_within((*outer, *sides), treatment):
                return cls(columns, outer, sides, [numbers[name] for name in sides])
        return None

    def _plots(self, term: Columns) -> tuple[Integers, Integers, Integers]:
        """Each plot's class of a term (n,), its outer class (n,), and its place (n, 2)."""
        table, nothing = self.columns.table, np.zeros(len(self._rows), dtype=np.int64)
        codes = [
            joint(nothing, *(table.labels(one).codes[self._rows] + 1 for one in own)) for own in (term, self.outer)
        ]
        found = np.unique(np.column_stack([*codes, self._places]), axis=0)
        return found[:, 0], found[:, 1], found[:, 2:]

    def shows(self, term: Columns) -> bool:
        """Whether a term's classes lie together, as a randomisation plot by plot would hardly ever leave them."""
        classes, outer, places = self._plots(term)
        count = int(classes.max()) + 1
        if len(classes) - count < _BEYOND_CHANCE:
            return False
        # With only two classes, most plots adjoin others of their own by chance.
        is_joined = count >= 3 * (outer.max() + 1) and _share_joined(classes, outer, places) >= _JOINED
        return is_joined or _share_in_rectangles(classes, outer, places) >= _IN_RECTANGLES

    def rules_out(self, term: Columns) -> bool:
        """Whether a term's classes are scattered, and so were no larger plots."""
        return _share_joined(*self._plots(term)) < _SCATTERED


class Ground:
    """What a table's map says of its candidates. A table that has no map shows nothing, and rules nothing out."""

    def __init__(self, columns: ClassColumns, treatment: Columns) -> None:
        self.columns, self.treatment = columns, treatment
        self._map = cache(partial(FieldMap.within, columns, treatment=treatment))

    def larger_plots(self, found: Candidate) -> list[Columns]:
        """Each block's plots that share the levels of some factors, but not of all, and that lie together."""
        sizes = range(1, min(len(self.treatment), _MOST_ON_LARGER_PLOTS + 1))
        terms = [(*found.outer, *own) for size in sizes for own in combinations(self.treatment, size)]
        places = self._map(found.outer) if found.block and terms else None
        return [term for term in terms if places and places.shows(term)]

    def may_be_plots(self, found: Candidate, term: Columns) -> bool:
        """False if a term's classes are scattered."""
        places = self._map(found.outer)
        return places is None or not places.rules_out(term)

    def mingles(self, site: Columns) -> bool:
        """Whether one map has all the plots, and these would-be sites are mingled on it."""
        places = self._map(())
        if places is None or set(site) & set(places.sides):
            return False
        return self.columns.lies_within(places.sides, site) and places.rules_out(site)

    def has_moving_units(self, found: Candidate) -> bool:
        """Whether a candidate's units would be at other places at other times."""
        places = self._map(found.outer)
        return bool(places and self.columns.lies_within((*found.outer, *places.sides), (*found.time, *found.trait)))


def _share_in_rectangles(classes: Integers, outer: Integers, places: Integers) -> float:
    """The share of the classes that have a rectangle to themselves. The plots are in the order of their classes."""
    starts = np.flatnonzero(np.diff(classes, prepend=-1))
    low, high = (ends.reduceat(places, starts)[:_MOST_LOOKED_AT, None] for ends in (np.minimum, np.maximum))
    firsts = starts[:_MOST_LOOKED_AT, None]
    is_inside = ((low <= places) & (places <= high)).all(axis=2) & (outer == outer[firsts])
    return float(np.mean(~(is_inside & (classes != classes[firsts])).any(axis=1)))


def _share_joined(classes: Integers, outer: Integers, places: Integers) -> float:
    """1 if each class is one patch of plots, and 0 if no plot adjoins another of its class."""
    runs = []  # of plots of one class that follow each other along one side; plots may differ in their width
    for along, across in (places.T, places.T[::-1]):
        order = np.lexsort([along, across, outer])
        is_next = (np.diff(across[order]) == 0) & (np.diff(classes[order]) == 0)
        runs.append(np.append(0, np.cumsum(~is_next))[np.argsort(order)])
    patches, count = int(linked(runs).max()) + 1, int(classes.max()) + 1
    return (len(classes) - patches) / max(len(classes) - count, 1)
