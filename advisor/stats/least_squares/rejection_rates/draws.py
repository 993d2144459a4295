"""Seeded draws of the unmeasured covariates and the response, reduced to what a test can see of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...levels import UNIT
from ...monte_carlo import HYPERCUBE, MOST_DRAWS, SEED, even_normals, wishart_rows
from ...structure.covariance import Noise
from ...structure.projections import Projections
from ...structure.unbalanced_projections import UnbalancedProjections
from .reduced_test import ReducedSubspace, ReducedTest


@dataclass(frozen=True)
class Effort:
    """How much work one model's figures may take."""

    draws: int
    fewest_draws: int
    normals: float  # random numbers in all; this is what lowers the draws for a large problem
    largest_core: int
    error: float  # the standard error of a chance at which drawing stops
    mixed_draws: int  # of a trial that is fitted by REML
    ample_df: float = math.inf  # with so many for its error, a test in such a trial takes none


# For a report's figures; for a search's last steps; and for its first.
FULL = Effort(draws=MOST_DRAWS, fewest_draws=400, normals=6e7, largest_core=800, error=0.0018, mixed_draws=1536)
FINE = Effort(draws=MOST_DRAWS, fewest_draws=200, normals=1.5e7, largest_core=500, error=0.0025, mixed_draws=1024)
ROUGH = Effort(draws=1024, fewest_draws=50, normals=1e6, largest_core=200, error=0.01, mixed_draws=256, ample_df=40)
ROUGH_BUT_DRAWN = replace(ROUGH, ample_df=math.inf)
# For comparing two mixed models that differ by less than a simulation's error: only their covariates are drawn.
AT_KNOWN_VARIANCES = replace(ROUGH, mixed_draws=0)
_BATCH, _FEW_COLUMNS = 2048, 8


@dataclass(frozen=True, eq=False)
class Batch:
    """Some draws of k columns: their coordinates in the core (draws, rows, k), and the rest as (draws, k, k)."""

    core: Floats
    tested: Floats  # cross-products in the numerator's spare dimensions
    error: Floats  # and in the error's


def batches(
    projections: Projections, reduced: ReducedTest, covariates: Sequence[str], tracked: Sequence[Noise], effort: Effort
) -> Iterator[Batch]:
    """Draw covariates at these levels, and then the tracked columns, each a sum of noise at some levels.

    Only the span of `covariates` may be used: a batch can hold fewer columns that stand in for them.
    """
    rng = np.random.default_rng(SEED)
    crowd = _Crowd.among(reduced, covariates, len(tracked))
    columns = [*(Noise.of({level: 1.0}) for level in covariates if crowd is None or level != crowd.level), *tracked]
    width = len(columns) + (crowd.width if crowd else 0)
    rows = len(projections.measured) if reduced.loadings is None else len(reduced.covariates)
    cost = width * (rows + sum(min(part.spare_df, width) for part in reduced.parts))
    # Projecting cells, and matrix products past a few dozen rows or columns, cost more than the random numbers.
    work = cost * (1 + 2 * (reduced.loadings is None) + max(width, len(reduced.covariates)) / 200)
    total = int(np.clip(effort.normals / work, effort.fewest_draws, effort.draws))
    step = min(max(1, 800_000 // cost), _BATCH)
    step -= step % HYPERCUBE if step > HYPERCUBE else 0
    counts = [min(step, total - start) for start in range(0, total, step)]
    if reduced.loadings is None:
        assert isinstance(projections, UnbalancedProjections)
        yield from (_from_cells(projections, reduced, columns, rng, count) for count in counts)
        return
    roots, sds = _roots(reduced, columns), [_sds(part, columns) for part in reduced.parts]
    for count in counts:
        # Most of a figure's error is from the response, which is last. So only that is spread evenly.
        normals = [*rng.standard_normal((len(roots) - 1, count, rows)), even_normals(rng, count, rows)]
        core = np.stack([one @ root for one, root in zip(normals, roots, strict=True)], axis=2)
        factors = [_bartlett(own, part.spare_df, rng, count) for part, own in zip(reduced.parts, sds, strict=True)]
        spare = np.zeros((2, count, width, width))
        if crowd:
            core, factors = crowd.joined(core, factors, rng)
            spare[:, :, : crowd.width, : crowd.width] = crowd.remainder(rng, count)
        for part, factor in zip(reduced.parts, factors, strict=True):
            spare[int(part.subspace.is_error)] += gram(factor)
        yield Batch(core, spare[0], spare[1])


@dataclass(frozen=True, eq=False)
class _Crowd:
    """Very many covariates of one level, drawn as a few.

    The core and the other columns occupy `width` dimensions. Rotating the covariates among themselves keeps
    their span, and leaves all but `width` of them outside those dimensions, where each only uses up an error df.
    """

    level: str
    count: int
    sd: float
    root: Floats  # of its covariance in the core
    rows: list[int]  # the spare dimensions that the other columns occupy, in each subspace that it reaches
    left: tuple[int, int]  # the dimensions that then remain in the numerator and in the error

    @property
    def width(self) -> int:
        return len(self.root) + sum(self.rows)

    @classmethod
    def among(cls, reduced: ReducedTest, covariates: Sequence[str], tracked: int) -> "_Crowd | None":
        """None if no level's covariates can be drawn this way, or if it would save nothing."""
        if reduced.loadings is None or not covariates:
            return None
        ((level, count),) = Counter(covariates).most_common(1)
        reached = [part for part in reduced.parts if level in part.subspace.scales]
        others = len(covariates) - count + tracked
        rows = [min(part.spare_df, others) * (part in reached) for part in reduced.parts]
        left = [0, 0]
        for part, occupied in zip(reduced.parts, rows, strict=True):
            left[part.subspace.is_error] += (part.spare_df - occupied) * (part in reached)
        outside = count - len(reduced.covariates) - sum(rows)
        scales = {part.subspace.scales[level] for part in reached}
        if len(scales) != 1 or not 0 < outside <= left[1]:
            return None
        (root,) = _roots(reduced, [Noise.of({level: 1.0})])
        return cls(level, count, np.sqrt(scales.pop()), root, rows, (left[0], left[1] - outside))

    def joined(self, core: Floats, factors: list[Floats], rng: Generator) -> tuple[Floats, list[Floats]]:
        """The other columns' rows, with the stand-ins put before them."""
        normals = _bartlett(np.ones(self.width), self.count, rng, len(core)).transpose(0, 2, 1)
        in_core, *in_subspaces = np.split(normals, np.cumsum([len(self.root), *self.rows[:-1]]), axis=1)
        joined = []
        for own, factor in zip(in_subspaces, factors, strict=True):
            rows = np.zeros((len(core), max(own.shape[1], factor.shape[1]), self.width + factor.shape[2]))
            rows[:, : own.shape[1], : self.width] = self.sd * own
            rows[:, : factor.shape[1], self.width :] = factor
            joined.append(rows)
        return np.concatenate([self.root @ in_core, core], axis=2), joined

    def remainder(self, rng: Generator, count: int) -> list[Floats]:
        return [gram(_bartlett(np.full(self.width, self.sd), df, rng, count)) for df in self.left]


def _roots(reduced: ReducedTest, columns: Sequence[Noise]) -> list[Floats]:
    roots = {}
    for key in set(columns):
        values, vectors = np.linalg.eigh(reduced.covariance(key))
        roots[key] = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return [roots[column] for column in columns]


def _sds(part: ReducedSubspace, columns: Sequence[Noise]) -> Floats:
    return np.sqrt([part.variance(column) for column in columns])


def _bartlett(sds: Floats, df: int, rng: Generator, count: int) -> Floats:
    """A few rows with the cross-products of independent columns over df dimensions: the cost ignores df."""
    present = np.flatnonzero(sds)
    factor = np.zeros((count, min(df, len(present)), len(sds)))
    factor[:, :, present] = wishart_rows(rng, count, df, len(present)) * sds[present]
    return factor


def _from_cells(
    projections: UnbalancedProjections, reduced: ReducedTest, columns: Sequence[Noise], rng: Generator, count: int
) -> Batch:
    width, rows = len(columns), len(projections.measured)
    noise = np.zeros((rows, width, count))
    for index, column in enumerate(columns):
        noise[: projections.count, index] = projections.draw(column, rng, count)
        within = rng.standard_normal((rows - projections.count, count))
        noise[projections.count :, index] = np.sqrt(column.at(UNIT)) * within
    flat = noise.reshape(rows, -1)
    cores, spare = [], np.zeros((2, count, width, width))
    for part in reduced.parts:
        core = part.basis.T @ flat
        cores.append(core)
        rest = (part.subspace.project(flat) - part.basis @ core).reshape(rows, width, count)
        spare[int(part.subspace.is_error)] += gram(np.ascontiguousarray(rest.transpose(2, 0, 1)))
    if unwritten := projections.cells.n - rows:  # the last part is the space within cells
        spare[1] += gram(_bartlett(_sds(reduced.parts[-1], columns), unwritten, rng, count))
    return Batch(np.vstack(cores).reshape(-1, width, count).transpose(2, 0, 1), spare[0], spare[1])


def gram(stack: Floats) -> Floats:
    """The cross-products X'X (draws, k, k) of a stack of matrices (draws, rows, k)."""
    return np.asarray(stack.transpose(0, 2, 1) @ stack)


def whiten(products: Floats, vectors: Floats) -> Floats:
    """Solve L x = vectors (draws, k, m) for each draw, where L L' = products (draws, k, k)."""
    # The ridge is at rounding level. It keeps a rare, all but singular draw from stopping the factorisation.
    ridge = 1 + 1e-13 * np.eye(size := products.shape[1])
    if size <= _FEW_COLUMNS:  # LAPACK's cost for each matrix is then more than its sums, so the draws go side by side
        rows = np.concatenate([products * ridge, vectors], axis=2).transpose(1, 2, 0).copy()
        for at in range(size):
            rows[at, at:] /= np.sqrt(np.maximum(rows[at, at], 1e-13 * products[:, at, at]))
            rows[at + 1 :, at + 1 :] -= rows[at, at + 1 : size, None] * rows[at, None, at + 1 :]
        return rows[:, size:].transpose(2, 0, 1)
    lower = np.linalg.cholesky(products * ridge)
    solved = np.empty_like(vectors)
    for row in range(lower.shape[1]):
        known = np.einsum("dj,djk->dk", lower[:, row, :row], solved[:, :row])
        solved[:, row] = (vectors[:, row] - known) / lower[:, row, row, None]
    return solved
