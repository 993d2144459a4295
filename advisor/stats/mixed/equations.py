"""The shape of a large trial's mixed-model equations: which parts are absorbed, and the columns K of the rest."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
import scipy  # which imports sparse only when it is first used

from ..arrays import Floats, Integers, linked, sparse_indicators
from ..structure.orthogonality import is_nested
from .covariances import Blocks, Covariance, RandomTerm
from .sparse_design import SparseDesign

_SPARSE_WORK = 300  # what one entry of a block costs, in multiplications of dense matrices
_AT_ONCE = 1_000_000  # entries


class Equations:
    """What a design's equations have in common at all variances: the parts that are absorbed, and K."""

    def __init__(self, design: SparseDesign, covariance: Covariance) -> None:
        self.design, self.covariance, parts = design, covariance, covariance.parts
        self.absorbs_treatments = design.absorbs_treatments
        self.treatments = 0 if self.absorbs_treatments else design.count  # their columns in K
        self.fixed = design.shape[1] - design.count + self.treatments
        self.in_columns = [at for at, one in enumerate(parts[:-1]) if isinstance(one, RandomTerm)]
        for at in sorted(self.in_columns, key=lambda at: -parts[at].codes.max()):
            if self.absorbs_treatments and not is_nested(parts[at].codes, design.treatments):
                continue
            others = [one for one in self.in_columns if one != at]
            self.in_columns = min(self.in_columns, others, key=self._work_with)
        self.absorbed = self._absorbed(self.in_columns)
        self.work = self._work_with(self.in_columns)
        places = [range(own.start, own.stop) for at, own in enumerate(covariance.places) if at not in self.in_columns]
        self.absorbed_parameters = [at for own in places for at in own]
        self.column_parameters = covariance.variances[self.in_columns].tolist()
        self.sizes = [int(parts[at].codes.max()) + 1 for at in self.in_columns]
        ends = np.cumsum([self.fixed, *self.sizes])
        self.columns = dict(zip(self.column_parameters, map(slice, ends, ends[1:]), strict=False))  # each one's

    def _absorbed(self, in_columns: Sequence[int]) -> Covariance:
        parts = [one for at, one in enumerate(self.covariance.parts) if at not in in_columns]
        return Covariance(parts, [self.design.treatments] * self.absorbs_treatments)

    def _work_with(self, in_columns: Sequence[int]) -> float:
        """The multiplications for one step of REML, roughly."""
        absorbed = self._absorbed(in_columns)
        columns = self.fixed + sum(int(self.covariance.parts[at].codes.max()) + 1 for at in in_columns)
        entries = sum(rows.size * rows.shape[1] for rows in absorbed.rows)
        return len(absorbed.parts) * (4 * absorbed.work + _SPARSE_WORK * entries) + float(columns) ** 3

    @cached_property
    def _factored(self) -> tuple["scipy.sparse.csr_array", Floats]:
        """K as a sparse matrix, but for the fixed factors' columns. Those are some of its own times the second."""
        others, mix = self.design.factored()
        first = [] if self.absorbs_treatments else [sparse_indicators(self.design.treatments)]
        last = [sparse_indicators(self.covariance.parts[at].codes) for at in self.in_columns]
        return scipy.sparse.hstack([*first, others, *last]).tocsr(), mix

    def _mixed(self, rows: Floats) -> Floats:
        mix = self._factored[1]
        first, own, last = np.split(rows, [self.treatments, self.treatments + len(mix)])
        return np.vstack([first, mix.T @ own, last])

    def inner(self, vectors: "Floats | scipy.sparse.csr_array") -> Floats:
        """K' times some vectors (n, k)."""
        product = self._factored[0].T @ vectors
        return self._mixed(product if isinstance(product, np.ndarray) else product.toarray())

    def combined(self, coefficients: Floats) -> Floats:
        """K times some coefficients (columns, k)."""
        return np.asarray(self._factored[0] @ self._unmixed(coefficients))

    def _unmixed(self, rows: Floats) -> Floats:
        first, own, last = np.split(rows, [self.treatments, self.fixed])
        return np.vstack([first, self._factored[1] @ own, last])

    @cached_property
    def _by_row(self) -> tuple[Integers, Floats]:
        """The columns and the values (n, most) of each row of the sparse matrix."""
        sparse = self._factored[0]
        counts = np.diff(sparse.indptr)
        is_there = np.arange(counts.max()) < counts[:, None]
        columns, values = np.zeros(is_there.shape, dtype=np.int64), np.zeros(is_there.shape)
        columns[is_there], values[is_there] = sparse.indices, sparse.data
        return columns, values

    def _pairs(self) -> Iterator[tuple[int, slice, Integers, Floats]]:
        """For some absorbed blocks at a time: where each two of their rows meet in K'K, and with what weight.

        The arrays are (pairs of columns, blocks, b, b).
        """
        (columns, values), width = self._by_row, self._factored[0].shape[1]
        for size, rows in enumerate(self.absorbed.rows):
            step = max(_AT_ONCE // (rows.shape[1] * columns.shape[1]) ** 2, 1)
            for some in (slice(start, start + step) for start in range(0, len(rows), step)):
                places, own = (np.moveaxis(one[rows[some]], -1, 0) for one in (columns, values))
                places = places[:, None, :, :, None] * width + places[:, :, None, :]
                own = own[:, None, :, :, None] * own[:, :, None, :]
                yield size, some, places.reshape(-1, *places.shape[2:]), own.reshape(-1, *own.shape[2:])

    def between(self, blocks: Blocks) -> Floats:
        """K'AK, for a block-diagonal A."""
        found = np.zeros((self._factored[0].shape[1],) * 2)
        for size, some, places, weights in self._pairs():
            np.add.at(found.reshape(-1), places.ravel(), (weights * blocks[size][some]).ravel())
        return _on_both_sides(found, self._factored[1].T, self.treatments)

    def within_blocks(self, matrix: Floats) -> Blocks:
        """The entries of KMK' that lie in the absorbed blocks, for a symmetric M."""
        flat = _on_both_sides(matrix, self._factored[1], self.treatments).ravel()
        found = [np.empty((*rows.shape, rows.shape[1])) for rows in self.absorbed.rows]
        for size, some, places, weights in self._pairs():
            found[size][some] = np.sum(flat[places] * weights, axis=0)
        return found

    @cached_property
    def groups(self) -> list[Integers]:
        """The random terms' columns, in groups that nothing but the fixed ones links."""
        together = [self.design.treatments] * self.absorbs_treatments
        of_rows = linked([*(one.codes for one in self.covariance.parts), *together])
        of_columns = np.zeros(sum(self.sizes), dtype=np.int64)
        for at, own in zip(self.in_columns, self.columns.values(), strict=True):
            of_columns[own.start - self.fixed + self.covariance.parts[at].codes] = of_rows
        return [np.flatnonzero(of_columns == group) for group in np.unique(of_columns)]


def _on_both_sides(matrix: Floats, mix: Floats, start: int) -> Floats:
    """AMA', where A is the identity but for a block `mix` that begins at `start`. Most of M is only copied."""
    (new, old), rest = mix.shape, len(matrix) - start - mix.shape[1]
    found = np.empty((start + new + rest,) * 2)
    kept = [(slice(start), slice(start)), (slice(start + new, None), slice(start + old, None))]
    mixed, source = slice(start, start + new), slice(start, start + old)
    for rows, from_rows in kept:
        found[rows, mixed], found[mixed, rows] = matrix[from_rows, source] @ mix.T, mix @ matrix[source, from_rows]
        for columns, from_columns in kept:
            found[rows, columns] = matrix[from_rows, from_columns]
    found[mixed, mixed] = mix @ matrix[source, source] @ mix.T
    return found


equations_of = lru_cache(maxsize=2)(Equations)
