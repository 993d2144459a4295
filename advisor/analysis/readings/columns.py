"""A table's columns of classes, and how they nest, cross or coincide. Every test allows for a few lost rows."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache, reduce

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...spec.analysis_request import AnalysisRequest
from ...stats.arrays import Floats, Integers
from ...stats.structure.orthogonality import is_nested
from ...stats.structure.partitions import Partitions
from ...study.design.times import label_values
from ...tables import Table
from ...tables.table import natural, rough_number
from .names import suggested

_MOST_COLUMNS = 60
_MOSTLY = 0.7  # of the rows, or of a class's usual size
_EVEN = 0.36  # chi-square over its df, which chance would leave near 1
Names = Iterable[str]


class ClassColumns:
    """Those of the rows that have a response and a treatment. A grouping is known by its number in `partitions`.

    `labels` has each column that has a role or groups the rows, but for those that are `known` to need none.
    """

    def __init__(self, table: Table, request: AnalysisRequest, known: Collection[str] = ()) -> None:
        self.table, self.request = table, request
        values = _response(table, request)
        is_used = np.all([table.labels(name).codes >= 0 for name in request.labelled], axis=0)
        self.used = np.flatnonzero(is_used if values is None else is_used & np.isfinite(values))
        self.response = None if values is None else values[self.used]
        self.partitions, self.labels, self._numbers = (
            Partitions(len(self.used)),
            dict[str, list[str]](),
            dict[str, int](),
        )
        self.is_even, self.has_equal_classes = cache(self._is_even), cache(self._has_equal_classes)
        for name in request.labelled:
            found = table.labels(name)
            self._add(name, found.codes[self.used], [*found.labels])
        taken = {*request.response, *request.covariates, request.out_of, request.exposure, *request.labelled, *known}
        places = {place for name, place in table.positions.items() if name in taken}
        self.unnamed = [name for name, place in table.positions.items() if place not in places][:_MOST_COLUMNS]
        self.has_row_numbers = False
        for name in self.unnamed:
            texts, classes = table.texts(name), dict[str, int]()
            codes = [classes.setdefault(texts[at].strip(), len(classes)) for at in self.used.tolist()]
            self.has_row_numbers |= len(classes) == len(codes) and all(map(str.isalnum, classes))
            if 1 < len(classes) < len(codes) and "" not in classes and not self._recodes_the_response(codes):
                self._add(name, np.array(codes), sorted(classes, key=natural))

    def _recodes_the_response(self, codes: list[int]) -> bool:
        """Whether a column's classes follow from the few values that the response has, as a score's words do."""
        if self.response is None:
            return False
        values = np.unique(self.response, return_inverse=True)[1]
        return 3 * int(values.max() + 1) <= len(codes) and is_nested(values, np.array(codes))

    def _add(self, name: str, codes: Integers, labels: list[str]) -> None:
        self._numbers[name], self.labels[name] = self.partitions.number(codes), labels

    def of(self, *names: Names) -> int:
        """The grouping by all the columns of these lists."""
        numbers = (self._numbers[name] for own in names for name in own)
        return reduce(self.partitions.crossed, numbers, self.partitions.whole)

    def size(self, *names: Names) -> int:
        """The number of its classes."""
        return self.partitions.sizes[self.of(*names)]

    def lies_within(self, fine: Names, coarse: Names) -> bool:
        """Whether each class of some columns is inside one class of some others."""
        return self.partitions.lies_within(self.of(fine), self.of(coarse))

    def has_repeats(self, *names: Names) -> bool:
        """Whether most rows share their class with another."""
        codes = self.partitions.codes[self.of(*names)]
        return bool(np.mean(np.bincount(codes)[codes] > 1) >= _MOSTLY)

    def is_measured(self, name: str) -> bool:
        """Whether a column holds decimals, or whole numbers that occur unevenly, as another trait's values do."""
        labels, grouping = self.labels[name], self.of([name])
        if 2 * sum(bool(re.fullmatch(r"-?\d*[.,]\d+", label)) for label in labels) > len(labels):
            return True
        values = label_values(labels)
        if values is None or suggested(name) or self.has_equal_classes(grouping, self.partitions.rows):
            return False
        own = np.array([rough_number(text) for text in self.table.texts(name)])[self.used]
        with np.errstate(all="ignore"):
            follows = self.response is not None and abs(np.corrcoef(own, self.response)[0, 1]) > 0.6
        counts = np.bincount(self.partitions.codes[grouping])
        return bool(follows or (len(values) > 4 and counts.std() > 0.45 * counts.mean()))

    def coverage(self, first: Names, second: Names, outer: Names = ()) -> float:
        """The share of two groupings' combinations that occur, within the classes of an `outer` one."""
        counts = [self.classes_in(self.of(outer), self.of(outer, one)) for one in (first, second)]
        return self.size(outer, first, second) / float(counts[0] @ counts[1])

    def classes_in(self, outer: int, inner: int) -> Integers:
        """How many classes of one grouping each class of another holds."""
        codes = self.partitions.codes
        own = np.zeros(self.partitions.sizes[inner], dtype=np.int64)
        own[codes[inner]] = codes[outer]
        return np.bincount(own)

    def _has_equal_classes(self, grouping: int, unit: int) -> bool:
        """Whether a grouping's classes mostly hold as many units each."""
        counts = self.classes_in(grouping, self.partitions.crossed(grouping, unit))
        return bool(np.mean(counts >= np.floor(_MOSTLY * np.quantile(counts, 0.9))) >= 0.8)

    def _is_even(self, grouping: int, treatments: int, outer: int, unit: int) -> bool:
        """Whether the treatments' units are spread over a grouping far more evenly than chance would spread them.

        That is judged within each `outer` class, and on the treatments that have units enough for most of the classes.
        """
        parts = self.partitions
        grouping, treatments = parts.crossed(grouping, outer), parts.crossed(treatments, outer)
        rows = np.unique(parts.codes[parts.crossed(grouping, unit)], return_index=True)[1]
        classes, applied, places = (parts.codes[one][rows] for one in (grouping, treatments, outer))
        is_common = np.bincount(applied)[applied] >= np.maximum(0.6 * self.classes_in(outer, grouping)[places], 2)
        if is_common.mean() < 0.15:
            return False
        rows, classes, applied, places = (one[is_common] for one in (rows, classes, applied, places))
        cells = parts.codes[parts.crossed(grouping, treatments)][rows]
        counts, in_class, of_treatment, in_place = (np.bincount(one)[one] for one in (cells, classes, applied, places))
        statistic = np.sum(counts * in_place / (in_class * of_treatment)) - len(rows)
        dfs = [np.maximum(np.bincount(places, 1 / one) - 1, 0) for one in (in_class, of_treatment)]
        df = float(dfs[0] @ dfs[1])
        # In a small trial, one or two lost units weigh much.
        has_only_gaps = df > 3.5 and statistic < 0.6 * df and np.mean(counts == counts.max()) > 0.9
        return df > 0.5 and bool(
            statistic < _EVEN * df or (has_only_gaps and np.sum(1 / counts) >= 0.75 * (df + np.sum(dfs) + 1))
        )

    def excess_of_meetings(self, small: int, treatments: int, site: int, block: int) -> float | None:
        """How much more often than by chance two treatments share a second small block, in standard deviations.

        A variety trial's design avoids that, and confounding seeks it; rows that are only places on a map do neither.
        It is judged at the first site. None if it would be too rare to tell.
        """
        codes = self.partitions.codes
        rows = np.unique(codes[self.partitions.crossed(small, treatments)], return_index=True)[1]
        classes, applied, blocks = (codes[one][rows[codes[site][rows] == 0]] for one in (small, treatments, block))
        incidence = sparse.csr_array((np.ones(len(classes)), (applied, classes)))
        meetings = sparse.triu(incidence @ incidence.T, 1).data
        pairs = np.bincount(blocks if block != site else classes, (np.bincount(classes)[classes] - 1) / 2)
        count = len(np.unique(applied))
        by_chance = (pairs.sum() ** 2 - pairs @ pairs) / max(count * (count - 1), 1)
        return None if by_chance < 8 else float((meetings @ (meetings - 1) / 2 - by_chance) / by_chance**0.5)


def _response(table: Table, request: AnalysisRequest) -> Floats | None:
    """On a scale where its variance is roughly constant. None if there is none, or it is in words."""
    with suppress(InputError), np.errstate(all="ignore"):
        for name in request.response[:1]:
            size = request.out_of or request.exposure or ""
            values = table.numbers([name])[name] / (table.numbers([size])[size] if size in table.columns else 1)
            if request.log:
                return np.log(values)
            return np.sqrt(values) if request.counts or request.exposure else values
    return None
