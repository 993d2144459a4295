"""A trial's error contrasts, as a few segments that each stand for many independent copies.

A segment has `units` coordinates at the level of the units, each seen at k times, so it has b = k × units rows, with
the units changing fastest. Its copies enter a likelihood only through their cross-products, so a few `rows` of made-up
copies with the same cross-products serve for any number. Vectors are (draws, all the segments' rows, columns), and
within a segment the copies change fastest. Segments of one size are worked on together, in a `Stack`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Literal

import numpy as np

from ..arrays import Floats
from .error_strata import ErrorStrata

Matrices = list[Floats]  # one for each stack: (draws or 1, segments, b, b)
Persistence = Literal["lasting", "fresh", "serial"]
_STEPS_FOR_RHO = 12
_MANY, _FEW_COLUMNS = 64, 8


@dataclass(frozen=True, eq=False)
class Segment:
    """`copies` independent copies of some error contrasts."""

    copies: float
    levels: Mapping[str, Floats]  # the covariance (units, units) that noise of variance 1 at each level gives them
    times: Floats  # (all times, k): the contrasts of the times that no fixed factor takes out
    rows: int  # the made-up copies

    @cached_property
    def size(self) -> int:
        """b, the rows of one copy."""
        return len(next(iter(self.levels.values()))) * len(self.times.T)

    def matrix(self, level: str, over_times: Floats) -> Floats:
        """The covariance (draws, b, b) from noise at a level, whose covariance over the times is (draws, all, all)."""
        in_time = over_times if len(self.times) == len(self.times.T) else self.times.T @ over_times @ self.times
        if self.levels[level].size == 1:
            return np.asarray(in_time * self.levels[level])
        return (in_time[:, :, None, :, None] * self.levels[level][:, None]).reshape(len(in_time), self.size, self.size)


class Stack:
    """Some segments of one size. Each has as many `rows` as the one with the most, and any further ones are 0."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments, self.size, self.times = segments, segments[0].size, segments[0].times
        self.rows, self.copies = max(one.rows for one in segments), np.array([one.copies for one in segments], float)
        self.height = len(segments) * self.size * self.rows  # in a vector
        self._levels = {level: np.stack([one.levels[level] for one in segments]) for level in segments[0].levels}

    def _in_time(self, over_times: Floats) -> Floats:
        return over_times if len(self.times) == len(self.times.T) else self.times.T @ over_times @ self.times

    def matrix(self, level: str, over_times: Floats) -> Floats:
        """Each segment's, as a stack (draws, segments, b, b)."""
        if self._levels[level].shape[1] > 1:
            return np.stack([one.matrix(level, over_times) for one in self.segments], axis=1)
        return np.asarray(self._in_time(over_times)[:, None] * self._levels[level])

    def after(self, first: Floats, level: str, over_times: Floats) -> Floats:
        """Some matrices (draws, segments, b, b) times those of a level."""
        if self.size == 1:
            return first * self.matrix(level, over_times)
        if self._levels[level].shape[1] > 1 or len(over_times) > 1:
            return first @ self.matrix(level, over_times)
        # One product for all the draws is far quicker than one for each.
        product = first.reshape(-1, self.size) @ self._in_time(over_times)[0]
        return np.asarray(product.reshape(first.shape) * self._levels[level])

    def folded(self, vectors: Floats) -> Floats:
        """Its own part of some vectors, as (draws, segments, b, rows × columns)."""
        return vectors.reshape(len(vectors), len(self.segments), self.size, self.rows * vectors.shape[2])


def stacks_of(segments: Sequence[Segment]) -> list[Stack]:
    """In their order."""
    runs = groupby(segments, lambda one: (one.size, one.times.shape, one.size > len(one.times.T) and id(one)))
    return [Stack(list(run)) for _, run in runs]


@dataclass(frozen=True, eq=False)
class VarianceModel:
    """The random terms that the analysis fits, with the residual last.

    Each is a level, whose effect lasts over the times, is fresh at each, or is AR(1). The parameters are their
    variances, and then any AR(1) term's ρ.
    """

    terms: Sequence[tuple[str, Persistence]]
    steps: Floats  # (times,) where the times lie
    bounded: bool = True  # no variance may be estimated below 0
    errors: ErrorStrata | None = None  # which of the terms each effect is tested against

    @property
    def serial(self) -> int | None:
        """The place of the AR(1) term, if there is one."""
        return next((at for at, (_, kind) in enumerate(self.terms) if kind == "serial"), None)

    def derivatives(self, parameters: Floats) -> list[tuple[str, Floats]]:
        """For each parameter (draws, r), the level and the covariance over times (draws or 1, k, k) of ∂V."""
        lags = np.abs(self.steps[:, None] - self.steps)[None]
        rho, shapes = parameters[:, -1, None, None], {"lasting": np.ones(lags.shape), "fresh": (lags == 0) * 1.0}
        found = [(level, rho**lags if kind == "serial" else shapes[kind]) for level, kind in self.terms]
        if self.serial is None:
            return found
        slope = parameters[:, self.serial, None, None] * lags * rho ** np.where(lags > 0, lags - 1, 0)
        return [*found, (self.terms[self.serial][0], slope)]

    def parameters_of(self, noise: Mapping[str, Floats], fixed: Collection[str]) -> Floats | None:
        """Those (r,) that give just this noise, which is each level's covariance over the times; None if none do.

        What lasts in a `fixed` level does not count, as the model takes it out.
        """
        count, ones = len(self.terms), np.ones((1, len(self.steps), len(self.steps)))
        levels = list(dict.fromkeys([*noise, *(level for level, _ in self.terms)]))

        def in_full(level: str, over_times: Floats) -> Floats:
            return np.outer(np.equal(levels, level), over_times).ravel()

        true = sum(in_full(level, one) for level, one in noise.items())
        found = np.append(np.ones(count), [] if self.serial is None else [0.5])
        for _ in range(1 if self.serial is None else _STEPS_FOR_RHO):  # Gauss and Newton's
            parts = [*self.derivatives(found[None]), *((level, ones) for level in levels if level in fixed)]
            design = np.column_stack([in_full(*part) for part in parts])
            amounts, _, rank, _ = np.linalg.lstsq(design, true, rcond=1e-10)
            step = amounts[count : len(found)]
            found = np.append(amounts[:count], np.clip(found[count:] + step, 0.01, 0.99))
            if np.abs(step).max(initial=0) < 1e-11:
                is_exact = rank == len(parts) and np.allclose(design @ amounts, true, 1e-9, 1e-12 * np.max(true))
                return np.maximum(found, 0) if is_exact and found.min() > -1e-12 * np.max(true) else None
        return None


def covariance_in(stacks: Sequence[Stack], noise: Sequence[tuple[str, Floats]]) -> Matrices:
    """That which some noise gives each stack. The noise is each level's covariance over the times."""
    return [np.asarray(sum(one.matrix(*part) for part in noise)) for one in stacks]


def parts_of(stacks: Sequence[Stack], vectors: Floats) -> list[Floats]:
    """Each stack's part of some vectors, folded."""
    ends = [0, *accumulate(one.height for one in stacks)]
    return [one.folded(vectors[:, start:end]) for one, (start, end) in zip(stacks, pairwise(ends), strict=True)]


def times(stacks: Sequence[Stack], matrices: Matrices, vectors: Floats) -> Floats:
    """A matrix for each segment, applied to each of its copies in some vectors."""
    if not vectors.shape[2]:
        return np.zeros((max(map(len, [vectors, *matrices])), *vectors.shape[1:]))
    products = []
    for stack, matrix, own in zip(stacks, matrices, parts_of(stacks, vectors), strict=True):
        product = matrix * own if stack.size == 1 else _product(matrix, own)
        products.append(product.reshape(len(product), stack.height, vectors.shape[2]))
    return products[0] if len(products) == 1 else np.concatenate(products, axis=1)


def _product(matrices: Floats, folded: Floats) -> Floats:
    """Some matrices (draws or 1, segments, b, b) times some vectors (draws or 1, segments, b, k)."""
    draws, segments, size, columns = folded.shape
    if len(matrices) > 1 or draws < _MANY or columns > _FEW_COLUMNS:
        return matrices @ folded
    # One product for all the draws is far quicker than a tiny one for each.
    side_by_side = matrices[0] @ folded.transpose(1, 2, 3, 0).reshape(segments, size, columns * draws)
    return np.asarray(side_by_side.reshape(segments, size, columns, draws).transpose(3, 0, 1, 2))


def inner(first: Floats, second: Floats) -> Floats:
    """The cross-products (draws, a, b) of two sets of vectors."""
    return np.asarray(np.ascontiguousarray(first.swapaxes(1, 2)) @ second)


def inverted(stack: Floats) -> Floats:
    """The inverse of each matrix in a stack."""
    return np.asarray(1 / stack if stack.shape[-1] == 1 else np.linalg.inv(stack), dtype=float)


def inverted_covariances(stack: Floats) -> Floats:
    """The inverse of each positive definite matrix in a stack.

    LAPACK spends most of its time between small matrices. So many of those are swept at once, which needs no pivots.
    """
    size = stack.shape[-1]
    if not 1 < size <= _FEW_COLUMNS or stack.size < _MANY * size**2:
        return inverted(stack)
    swept = stack.reshape(-1, size, size).transpose(1, 2, 0).copy()
    for at in range(size):
        pivot, column = 1 / swept[at, at], swept[at].copy()
        row = column * pivot
        swept -= column[:, None] * row
        swept[at], swept[:, at], swept[at, at] = row, row, -pivot
    return np.negative(swept.transpose(2, 0, 1), order="C").reshape(stack.shape)
