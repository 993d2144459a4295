"""A trial's error contrasts, as a few segments that each stand for many independent copies.

A segment has `units` coordinates at the level of the units, each seen at k times, so it has b = k × units rows, with
the units changing fastest. Its copies enter a likelihood only through their cross-products, so a few `rows` of made-up
copies with the same cross-products serve for any number. Vectors are (draws, all the segments' rows, columns), and
within a segment the copies change fastest.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats
from .error_strata import ErrorStrata

Matrices = list[Floats]  # one for each segment: (draws or 1, b, b)
Persistence = Literal["lasting", "fresh", "serial"]
_STEPS_FOR_RHO = 12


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


def times(segments: Sequence[Segment], matrices: Matrices, vectors: Floats) -> Floats:
    """A matrix for each segment, applied to each of its copies in some vectors."""
    parts, start, (draws, _, columns) = [], 0, vectors.shape
    for segment, matrix in zip(segments, matrices, strict=True):
        own = vectors[:, start : (start := start + segment.rows * segment.size)]
        if segment.size == 1:
            parts.append(matrix * own)
        else:
            product = matrix @ own.reshape(draws, segment.size, segment.rows * columns)
            parts.append(product.reshape(len(product), segment.rows * segment.size, columns))
    return np.concatenate(parts, axis=1)


def inner(first: Floats, second: Floats) -> Floats:
    """The cross-products (draws, a, b) of two sets of vectors."""
    return np.asarray(np.ascontiguousarray(first.swapaxes(1, 2)) @ second)


def inverted(stack: Floats) -> Floats:
    """The inverse of each matrix in a stack."""
    return np.asarray(1 / stack if stack.shape[1] == 1 else np.linalg.inv(stack), dtype=float)
