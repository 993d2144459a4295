"""Seeded draws of the unmeasured covariates and the response, reduced to what a test can see of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .cells import UNIT, Floats, Variances
from .frame import Frame, Part
from .geometry import Geometry
from .unbalanced import Unbalanced

SEED = 20260101


@dataclass(frozen=True)
class Effort:
    """How much work one model's figures may take."""

    draws: int
    fewest_draws: int
    normals: float  # random numbers in all; this is what lowers the draws for a large problem
    largest_core: int


# 62,500 draws keep the standard error of any chance within 0.002.
FULL = Effort(draws=62_500, fewest_draws=400, normals=6e7, largest_core=800)
FINE = Effort(draws=62_500, fewest_draws=200, normals=1.5e7, largest_core=500)  # for a search's last steps
ROUGH = Effort(draws=4_000, fewest_draws=50, normals=1e6, largest_core=200)  # for its first


@dataclass(frozen=True, eq=False)
class Batch:
    """Draws along the first axis, and columns along the last."""

    core: Floats
    tested: Floats  # cross-products in the numerator's spare dimensions
    error: Floats  # and in the error's


def batches(geometry: Geometry, frame: Frame, columns: Sequence[Variances], effort: Effort) -> Iterator[Batch]:
    """Draw independent Gaussian columns, each a sum of noise at some levels."""
    rng = np.random.default_rng(SEED)
    width = len(columns)
    rows = len(geometry.measured) if frame.loadings is None else len(frame.covariates)
    cost = width * (rows + sum(min(part.spare_df, width) for part in frame.parts))
    # Past a few dozen rows or columns, matrix products cost more than the random numbers.
    work = cost * (1 + max(width, len(frame.covariates)) / 200)
    total = int(np.clip(effort.normals / work, effort.fewest_draws, effort.draws))
    step = max(1, 400_000 // cost)
    roots = [] if frame.loadings is None else _roots(frame, columns)
    for start in range(0, total, step):
        count = min(step, total - start)
        if frame.loadings is None:
            assert isinstance(geometry, Unbalanced)
            yield _from_cells(geometry, frame, columns, rng, count)
            continue
        core = np.stack([rng.standard_normal((count, rows)) @ root for root in roots], axis=2)
        spare = np.zeros((2, count, width, width))
        for part in frame.parts:
            spare[int(part.piece.is_error)] += _wishart(part, part.spare_df, columns, rng, count)
        yield Batch(core, spare[0], spare[1])


def _roots(frame: Frame, columns: Sequence[Variances]) -> list[Floats]:
    roots = {}
    for key in {tuple(column.items()) for column in columns}:
        values, vectors = np.linalg.eigh(frame.covariance(dict(key)))
        roots[key] = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return [roots[tuple(column.items())] for column in columns]


def _wishart(part: Part, df: int, columns: Sequence[Variances], rng: np.random.Generator, count: int) -> Floats:
    """Cross-products over df spherical dimensions, by Bartlett's decomposition: the cost ignores df."""
    sds = np.sqrt([part.variance(column) for column in columns])
    present = np.flatnonzero(sds)
    factor = np.zeros((min(df, len(present)), len(columns), count))
    for row in range(len(factor)):
        factor[row, present[row]] = np.sqrt(rng.chisquare(df - row, count))
        factor[row, present[row + 1 :]] = rng.standard_normal((len(present) - row - 1, count))
    return gram(np.ascontiguousarray(factor.transpose(2, 0, 1)) * sds)


def _from_cells(
    geometry: Unbalanced, frame: Frame, columns: Sequence[Variances], rng: np.random.Generator, count: int
) -> Batch:
    width, rows = len(columns), len(geometry.measured)
    noise = np.zeros((rows, width, count))
    for index, column in enumerate(columns):
        for level, variance in column.items():
            noise[: geometry.count, index] += np.sqrt(variance) * geometry.noise(level, rng, count)
        within = rng.standard_normal((rows - geometry.count, count))
        noise[geometry.count :, index] = np.sqrt(column.get(UNIT, 0)) * within
    flat = noise.reshape(rows, -1)
    cores, spare = [], np.zeros((2, count, width, width))
    for part in frame.parts:
        core = part.basis.T @ flat
        cores.append(core)
        rest = (part.piece.project(flat) - part.basis @ core).reshape(rows, width, count)
        spare[int(part.piece.is_error)] += gram(np.ascontiguousarray(rest.transpose(2, 0, 1)))
    if unwritten := geometry.cells.n - rows:  # the last part is the space within cells
        spare[1] += _wishart(frame.parts[-1], unwritten, columns, rng, count)
    return Batch(np.vstack(cores).reshape(-1, width, count).transpose(2, 0, 1), spare[0], spare[1])


def gram(stack: Floats) -> Floats:
    return np.asarray(stack.transpose(0, 2, 1) @ stack)


def whiten(products: Floats, vectors: Floats) -> Floats:
    """Solve L x = vectors for each draw, where L L' = products."""
    # The ridge is at rounding level. It keeps a rare, all but singular draw from stopping the factorisation.
    ridge = 1 + 1e-13 * np.eye(products.shape[1])
    lower = np.linalg.cholesky(products * ridge)
    solved = np.empty_like(vectors)
    for row in range(lower.shape[1]):
        known = np.einsum("dj,djk->dk", lower[:, row, :row], solved[:, :row])
        solved[:, row] = (vectors[:, row] - known) / lower[:, row, row, None]
    return solved
