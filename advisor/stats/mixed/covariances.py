"""The covariance V of a response, as a sum of parts. V is kept as the diagonal blocks that no part crosses.

Many trials of one layout can be fitted at once. In a shape, "..." stands for the trials, and is absent for one alone.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats, Integers, class_sums, linked

Blocks = list[Floats]  # a block-diagonal matrix: for each size b of block, a stack (..., count, b, b)
_MOST_CORRELATION = 0.999
_MULTIPLIERS = 1e-7, 1e4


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
        """ZZ' times some vectors (..., n, k)."""
        if self.is_residual:
            return vectors
        by_row = np.moveaxis(vectors, -2, 0)
        sums = class_sums(self.codes, int(self.codes.max()) + 1, by_row.reshape(len(by_row), -1))
        return np.moveaxis(sums[self.codes].reshape(by_row.shape), 0, -2)

    def of_trials(self, trials: Integers) -> "RandomTerm":
        """The part in some of the trials, which is the same in all."""
        return self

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

    def of_trials(self, trials: Integers) -> "Autoregressive":
        """The part in some of the trials, which is the same in all."""
        return self

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """This part's derivative by its variance and by each ρ, in the blocks whose observations are `rows`."""
        powers, slopes = [], []
        for at, axis in enumerate(self.places, 1):
            rho = parameters[..., at, None, None]
            places, codes = np.unique(axis, return_inverse=True)
            lags = np.abs(places[:, None] - places)
            first, second = codes[rows][:, :, None], codes[rows][:, None, :]
            powers.append((rho**lags)[..., first, second])
            slopes.append((lags * rho ** np.where(lags > 0, lags - 1, 0))[..., first, second])
        same = _same_class(self.codes, rows)
        scaled = parameters[..., 0, None, None, None] * same
        by_rho = [math.prod([*powers[:at], slope, *powers[at + 1 :]], start=scaled) for at, slope in enumerate(slopes)]
        return [math.prod(powers, start=same), *by_rho]


@dataclass(frozen=True, eq=False)
class Scaled:
    """Errors that are another part's, each times a known SD of its own."""

    part: "Part"
    sds: Floats  # (..., n)

    @property
    def codes(self) -> Integers:
        """Errors of different classes are independent."""
        return self.part.codes

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each correlation of the part that is scaled."""
        return self.part.bounds

    def of_trials(self, trials: Integers) -> "Scaled":
        """The part with the SDs of only some of the trials."""
        return self if self.sds.ndim == 1 else replace(self, sds=self.sds[trials])

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """The derivatives of the part that is scaled, times the SDs of their rows and columns."""
        sds = self.sds[..., rows]
        scales = sds[..., :, None] * sds[..., None, :]
        return [one * scales for one in self.part.derivatives(rows, parameters)]


@dataclass(frozen=True, eq=False)
class ByGroup:
    """Errors that are another part's, with a variance of its own in each group.

    The part's own parameters are followed by a multiplier of its variance for each group. That is one more than can be
    told apart, and no result depends on which way is taken. But any group's variance can then reach 0 in one step.
    """

    part: "Part"
    groups: Integers  # (n,) from 0

    @property
    def codes(self) -> Integers:
        """Errors of different classes are independent."""
        return self.part.codes

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each correlation of the part, and then of each multiplier."""
        return [*self.part.bounds, *[_MULTIPLIERS] * (int(self.groups.max()) + 1)]

    def of_trials(self, trials: Integers) -> "ByGroup":
        """The part in some of the trials, which is the same in all."""
        return self

    def multipliers(self, parameters: Floats) -> Floats:
        """Each group's (..., groups), among this part's parameters."""
        return parameters[..., 1 + len(self.part.bounds) :]

    def derivatives(self, rows: Integers, parameters: Floats) -> list[Floats]:
        """This part's derivative by each parameter, in the blocks whose observations are `rows`."""
        groups = self.groups[rows]
        multipliers = self.multipliers(parameters)[..., groups]
        scales = np.sqrt(multipliers[..., :, None] * multipliers[..., None, :])
        own = [one * scales for one in self.part.derivatives(rows, parameters)]
        half = parameters[..., 0, None, None, None] * own[0] / 2
        slopes = [(groups == group) / multipliers for group in range(int(self.groups.max()) + 1)]
        return [*own, *(half * (one[..., :, None] + one[..., None, :]) for one in slopes)]


Part = RandomTerm | Autoregressive | Scaled | ByGroup


def _same_class(codes: Integers, rows: Integers) -> Floats:
    return np.asarray(codes[rows][:, :, None] == codes[rows][:, None, :], dtype=float)


class Covariance:
    """A sum of parts. Its parameters are each part's variance, followed by that part's others, such as correlations."""

    def __init__(self, parts: Sequence[Part], together: Sequence[Integers] = ()) -> None:
        """No class of the groupings in `together` is split between two blocks."""
        self.parts = parts
        starts = [0, *accumulate(1 + len(part.bounds) for part in parts)]
        self.places = [slice(*ends) for ends in pairwise(starts)]
        self.variances = np.array(starts[:-1])  # their places among the parameters
        # The places of the correlations. Any other parameters multiply a variance.
        self.correlations = [
            at
            for part, own in zip(parts, self.places, strict=True)
            for at, (_, most) in enumerate(part.bounds, own.start + 1)
            if most < 1
        ]
        block = linked([*(part.codes for part in parts), *together])
        order, sizes = np.argsort(block, kind="stable"), np.bincount(block)
        self.rows = [order[sizes[block[order]] == size].reshape(-1, size) for size in np.unique(sizes)]
        self._is_in_order = len(self.rows) == 1 and np.array_equal(order, np.arange(len(order)))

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
        """∂V by each of the parameters (..., r). V is the sum, over the variances, of each times its derivative."""
        found = []
        for at, own in enumerate(self.places):
            found += self._constant.get(at) or self._of_part(at, parameters[..., own])
        return found

    def with_errors(self, errors: Part) -> "Covariance":
        """The covariance with another last part, which links the same observations."""
        changed = copy.copy(self)
        changed.parts = [*self.parts[:-1], errors]
        changed._constant = {at: one for at, one in self._constant.items() if self.parts[at] is changed.parts[at]}
        return changed

    def of_trials(self, trials: Integers) -> "Covariance":
        """The covariance in some of the trials. Only the errors can differ between them."""
        errors = self.parts[-1].of_trials(trials)
        return self if errors is self.parts[-1] else self.with_errors(errors)

    def times(self, matrix: Blocks, vectors: Floats) -> Floats:
        """A block-diagonal matrix times some vectors (..., n, k)."""
        if self._is_in_order:  # so no row need be moved
            (stack,), (rows,) = matrix, self.rows
            product = stack @ vectors.reshape(*vectors.shape[:-2], *rows.shape, vectors.shape[-1])
            return np.asarray(product.reshape(*product.shape[:-3], *vectors.shape[-2:]))
        trials = np.broadcast_shapes(matrix[0].shape[:-3], vectors.shape[:-2])
        product = np.empty((*trials, *vectors.shape[-2:]))
        for rows, stack in zip(self.rows, matrix, strict=True):
            product[..., rows, :] = stack @ vectors[..., rows, :]
        return product
