"""The covariance V of a response, as a sum of parts. V is kept as the diagonal blocks that no part crosses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats, Integers, class_sums

Blocks = list[Floats]  # a block-diagonal matrix: for each size b of block, a stack (count, b, b)
_MOST_CORRELATION = 0.999


@dataclass(frozen=True, eq=False)
class RandomTerm:
    """An independent effect for each class: variance × ZZ'. With a class per observation, it is the residual."""

    codes: Integers  # (n,) each observation's class, from 0

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each parameter that follows the variance. There are none."""
        return []

    @cached_property
    def is_residual(self) -> bool:
        """Whether each observation has a class of its own."""
        return int(self.codes.max()) + 1 == len(self.codes)

    def times(self, vectors: Floats) -> Floats:
        """ZZ' times some vectors (n, k)."""
        return vectors if self.is_residual else class_sums(self.codes, int(self.codes.max()) + 1, vectors)[self.codes]

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """This part's derivative by each parameter, in the blocks whose observations are `rows` (count, b)."""
        return [_same_class(self.codes, rows)]


@dataclass(frozen=True, eq=False)
class Autoregressive:
    """Errors whose correlation within a class is Π ρ^distance, over some axes: AR(1) in time, AR1 × AR1 in a field."""

    codes: Integers  # (n,) errors of different classes are independent
    places: Floats  # (axes, n)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each axis's ρ. It can be negative only where all distances are whole numbers."""
        whole = [np.array_equal(axis, axis.round()) for axis in self.places]
        return [(-_MOST_CORRELATION if is_whole else 1e-3, _MOST_CORRELATION) for is_whole in whole]

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """This part's derivative by its variance and by each ρ, in the blocks whose observations are `rows`."""
        variance, *correlations = parameters
        powers, slopes = [], []
        for axis, rho in zip(self.places, correlations, strict=True):
            places, codes = np.unique(axis, return_inverse=True)
            lags, pairs = np.abs(places[:, None] - places), (codes[rows][:, :, None], codes[rows][:, None, :])
            powers.append((rho**lags)[pairs])
            slopes.append((lags * rho ** np.where(lags > 0, lags - 1, 0))[pairs])
        same = _same_class(self.codes, rows)
        by_rho = [np.prod([*powers[:at], slope, *powers[at + 1 :]], axis=0) for at, slope in enumerate(slopes)]
        return [same * np.prod(powers, axis=0), *(variance * same * one for one in by_rho)]


@dataclass(frozen=True, eq=False)
class Scaled:
    """Errors that are another part's, each times a known SD of its own."""

    part: "Part"
    sds: Floats  # (n,)

    @property
    def codes(self) -> Integers:
        """Errors of different classes are independent."""
        return self.part.codes

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Those of the other part."""
        return self.part.bounds

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """The other part's, scaled."""
        scales = self.sds[rows][:, :, None] * self.sds[rows][:, None]
        return [one * scales for one in self.part.derivatives(rows, parameters)]


Part = RandomTerm | Autoregressive | Scaled


def _same_class(codes: Integers, rows: Integers) -> Floats:
    return np.asarray(codes[rows][:, :, None] == codes[rows][:, None, :], dtype=float)


class Covariance:
    """A sum of parts. Its parameters are each part's variance, followed by that part's correlations."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        starts = [0, *accumulate(1 + len(part.bounds) for part in parts)]
        self.places = [slice(*ends) for ends in pairwise(starts)]
        self.variances = np.array(starts[:-1])  # their places among the parameters
        block = _linked([part.codes for part in parts])
        order, sizes = np.argsort(block, kind="stable"), np.bincount(block)
        self.rows = [order[sizes[block[order]] == size].reshape(-1, size) for size in np.unique(sizes)]

    @property
    def work(self) -> float:
        """The sum of the cubes of the blocks' sizes, which the time to invert V goes by."""
        return float(sum(len(rows) * rows.shape[1] ** 3 for rows in self.rows))

    @cached_property
    def _constant(self) -> dict[int, list[Blocks]]:
        random = [at for at, part in enumerate(self.parts) if isinstance(part, RandomTerm)]
        return {at: self._of_part(at, np.ones(1)) for at in random}

    def _of_part(self, at: int, own: Floats) -> list[Blocks]:
        return [list(one) for one in zip(*(self.parts[at].derivatives(rows, own) for rows in self.rows), strict=True)]

    def derivatives(self, parameters: Floats) -> list[Blocks]:
        """∂V by each parameter. V is the sum, over the variances, of each times its derivative."""
        found = (self._constant.get(at) or self._of_part(at, parameters[own]) for at, own in enumerate(self.places))
        return [one for some in found for one in some]

    def times(self, matrix: Blocks, vectors: Floats) -> Floats:
        """A block-diagonal matrix times some vectors (n, k)."""
        product = np.empty(vectors.shape)
        for rows, stack in zip(self.rows, matrix, strict=True):
            product[rows] = stack @ vectors[rows]
        return product


def _linked(groupings: Sequence[Integers]) -> Integers:
    """Each observation's group, from 0, where two that share a class of any grouping share a group."""
    groups = np.arange(len(groupings[0]))
    while True:
        before = groups
        for codes in groupings:
            lowest = np.full(int(codes.max()) + 1, len(codes))
            np.minimum.at(lowest, codes, groups)
            groups = groups[lowest[codes]]
        if np.array_equal(groups, before):
            return np.unique(groups, return_inverse=True)[1]
