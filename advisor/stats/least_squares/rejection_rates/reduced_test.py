"""An F test in few dimensions, so that its power costs no more in a large trial than in a small one.

The core spans the measured covariates, the directions asked about and any noise that is not spherical. The rest of
the numerator and error enters the test only through sums of squares, so it is counted and never written down.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...structure.covariance import Noise
from ...structure.projections import Projections, Subspace

_FEW_SEEDS = 100


@dataclass(frozen=True, eq=False)
class ReducedSubspace:
    """One subspace of a test: its rows in the core, and the spare dimensions that it has besides."""

    subspace: Subspace
    rows: int
    spare_df: int
    basis: Floats  # the core rows as vectors of the projections

    def variance(self, noise: Noise) -> float:
        """The noise's variance in each of the spare dimensions."""
        return noise.in_subspace(self.subspace.scales)


@dataclass(frozen=True, eq=False)
class ReducedTest:
    """A test in the core's coordinates: its `covariates` are (rows, p), and its `directions` (rows, k)."""

    parts: tuple[ReducedSubspace, ...]
    covariates: Floats
    directions: Floats
    # None where the noise is too irregular for a small core: it must then be drawn cell by cell.
    loadings: Mapping[str, tuple[Floats, Floats]] | None

    def per_row(self, values: Sequence[float]) -> Floats:
        """One value for each of the parts, repeated for each of its rows."""
        return np.repeat(np.array(values, dtype=float), [part.rows for part in self.parts])

    @property
    def is_error(self) -> Floats:
        """1 for each row of the core that is in the error, and 0 for each in the numerator."""
        return self.per_row([part.subspace.is_error for part in self.parts])

    def covariance(self, noise: Noise) -> Floats:
        """The noise's covariance in the core (rows, rows)."""
        assert self.loadings is not None
        matrix = np.diag(self.per_row([part.variance(noise) for part in self.parts]))
        for level, (vectors, weights) in self.loadings.items():
            matrix += (vectors * weights * noise.at(level)) @ vectors.T
        return matrix

    def is_regular(self, level: str) -> bool:
        """Whether noise at this level is spherical within every subspace."""
        return self.loadings is not None and self.loadings[level][0].size == 0

    def common_variance(self, noise: Noise) -> float | None:
        """The one variance of the noise across numerator and error, if it is spherical there."""
        if not all(self.is_regular(level) for level in noise.levels):
            return None
        found = [part.variance(noise) for part in self.parts]
        return found[0] if np.ptp(found) <= 1e-12 * found[0] else None

    def covariate_df(self, unmeasured: list[str]) -> int | None:
        """The error df left at the level of the unmeasured covariates, if a Beta variable describes their cost.

        It does if they all reach the same subspaces evenly, and those hold the numerator and measured covariates.
        """
        left = {self._covariate_df(level) for level in unmeasured}
        reach = {tuple(level in part.subspace.scales for part in self.parts) for level in unmeasured}
        df = left.pop()
        return None if df is None or left or len(reach) > 1 else df - len(unmeasured)

    def _covariate_df(self, level: str) -> int | None:
        if not self.is_regular(level):
            return None
        if any(level not in part.subspace.scales and (part.rows or not part.subspace.is_error) for part in self.parts):
            return None
        inside = [part.subspace for part in self.parts if level in part.subspace.scales]
        if np.ptp([subspace.scales[level] for subspace in inside]) > 0:
            return None
        return sum(subspace.dimension for subspace in inside if subspace.is_error) - len(self.covariates.T)

    def bases(self) -> tuple[Floats, Floats]:
        """Orthonormal bases of the core's numerator and error, once the covariates are in the model."""
        in_error = self.is_error > 0
        error = _complement(self.covariates[in_error])
        padded = np.zeros((len(in_error), error.shape[1]))
        padded[in_error] = error
        return _complement(np.hstack([self.covariates, padded])), padded

    def adjusted_directions(self) -> Floats:
        """What the covariates leave of the directions."""
        basis = np.linalg.qr(self.covariates)[0] if self.covariates.size else self.covariates
        return np.asarray(self.directions - basis @ (basis.T @ self.directions))

    def placing(self, level: str, count: int) -> "ReducedTest | None":
        """The test with unmeasured covariates written in, if their values cannot matter; else None.

        They cannot when they fall in a single subspace that no measured covariate straddles:
        a rotation of that subspace then turns any values into any others and leaves the noise as it was.
        """
        touched = [part for part in self.parts if level in part.subspace.scales]
        if self.loadings is None or any(vectors.size for vectors, _ in self.loadings.values()):
            return None
        if len(touched) != 1 or touched[0].spare_df < count:
            return None
        home = touched[0]
        inside = self.per_row([part is home for part in self.parts]) > 0
        norms = [np.linalg.norm(self.covariates[rows], axis=0) for rows in (inside, ~inside)]
        if np.any(np.minimum(*norms) > 1e-10):
            return None
        at = [sum(part.rows for part in self.parts[: self.parts.index(home)])] * count
        grown = replace(home, rows=home.rows + count, spare_df=home.spare_df - count)
        covariates = np.insert(self.covariates, at, 0, axis=0)
        return ReducedTest(
            tuple(grown if part is home else part for part in self.parts),
            np.hstack([covariates, np.eye(len(covariates), count, -at[0])]),
            np.insert(self.directions, at, 0, axis=0),
            {name: (np.zeros((len(covariates), 0)), np.zeros(0)) for name in self.loadings},
        )


def _complement(columns: Floats) -> Floats:
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]


def _orthonormal(columns: Floats) -> Floats:
    """A basis for columns of length 1 or less, with the directions in which they are longest first."""
    if columns.shape[1] <= _FEW_SEEDS:
        vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
        return vectors[:, lengths > 1e-11]
    # Their cross-products give it in a third of the time, though to only half as many digits.
    squares, turns = (one[..., ::-1] for one in np.linalg.eigh(columns.T @ columns))
    return np.asarray(columns @ (turns[:, squares > 1e-10] / np.sqrt(squares[squares > 1e-10])))


def reduce_test(
    projections: Projections,
    subspaces: Sequence[Subspace],
    covariates: Floats,
    directions: Floats,
    levels: Sequence[str],
    largest_core: int,
    ready: Sequence[ReducedSubspace] = (),
) -> ReducedTest:
    """A test's core, for noise at these `levels`. Irregular noise is left out past `largest_core` rows.

    `ready` are further parts, which another test of the same model has reduced already.
    """
    irregular = sum(projections.loading_count(level) for level in levels)
    rows = len(projections.measured)
    fits = min(rows, 2 * irregular) <= largest_core and rows * irregular <= 20 * largest_core**2
    loadings = {level: projections.loadings(level) for level in levels} if fits else {}
    seeds = np.hstack([covariates, directions, *(vectors for vectors, _ in loadings.values())])
    norms = np.linalg.norm(seeds, axis=0)
    seeds /= np.where(norms > 0, norms, 1)
    parts = []
    for subspace in subspaces:
        if not subspace.dimension:
            continue
        projected = subspace.project(seeds)
        if not projected.any():
            parts.append(ReducedSubspace(subspace, 0, subspace.dimension, projected[:, :0]))
        else:
            basis = subspace.project(_orthonormal(projected)[:, : subspace.dimension])
            parts.append(ReducedSubspace(subspace, basis.shape[1], subspace.dimension - basis.shape[1], basis))
    parts += ready
    core = np.hstack([part.basis for part in parts]).T
    in_core = {level: (core @ vectors, weights) for level, (vectors, weights) in loadings.items()}
    return ReducedTest(tuple(parts), core @ covariates, core @ directions, in_core if fits else None)


def place_covariates(reduced: ReducedTest, unmeasured: Sequence[str]) -> tuple[ReducedTest, list[str]]:
    """Write in the unmeasured covariates whose values cannot matter, and return the levels of the others."""
    left = list(unmeasured)
    for level in dict.fromkeys(unmeasured):
        if placed := reduced.placing(level, left.count(level)):
            reduced, left = placed, [other for other in left if other != level]
    return reduced, left
