"""What a model leaves of a design, in as few dimensions as will do. None of this depends on how large the noise is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..least_squares.rejection_rates.reduced_test import reduce_test
from ..levels import CELL, TREATMENT, UNIT
from ..monte_carlo import SEED
from ..structure.covariance import Noise
from ..structure.projections import Subspace
from ..structure.ranks import Spaces
from ..structure.terms import Terms

_ANY_CORE = 1_000_000
_ROUNDING = 1e-8
Spare = tuple[float, Mapping[str, float]]  # some df, and the variance that unit noise at each level has in each


@dataclass(frozen=True, eq=False)
class ErrorParts:
    """Some `estimates`, and then the core of an error; and its `spares`, in which all noise is spherical."""

    estimates: int
    joint: Mapping[str, Floats]  # each level's covariance among the estimates and the core
    measured: Floats  # the covariates that have values, in the same rows
    spares: Sequence[Spare]

    @property
    def core(self) -> int:
        """Its dimensions."""
        return len(self.measured) - self.estimates

    def compressed(self) -> "ErrorParts":
        """With all of the core that is spherical, and unrelated to the rest, among the spares.

        A mixture of the levels' covariances has such directions in its repeated eigenvalues.
        """
        first, rng = self.estimates, np.random.default_rng(SEED)
        cores = {level: one[first:, first:] for level, one in self.joint.items()}
        values, vectors = np.linalg.eigh(np.asarray(sum(rng.uniform(1, 2) * one for one in cores.values())))
        links = np.hstack([*(one[first:, :first] for one in self.joint.values()), self.measured[first:]])
        links /= np.maximum(np.linalg.norm(links, axis=0), _ROUNDING**0.5)
        kept, spares = [], []
        for own in np.split(vectors, np.flatnonzero(np.diff(values) > _ROUNDING) + 1, axis=1):
            if own.shape[1] > 1:
                moved = {level: one @ own for level, one in cores.items()}
                scales = {level: round(float(np.vdot(own, one)) / own.shape[1], 9) for level, one in moved.items()}
                defects = np.vstack([*(one - scales[level] * own for level, one in moved.items()), links.T @ own])
                sizes, turns = np.linalg.eigh(defects.T @ defects)
                spares.append((int(np.sum(sizes < _ROUNDING**1.5)), scales))
                own = own @ turns[:, spares[-1][0] :]
            kept.append(own)
        basis = np.hstack(kept)
        turn = np.block([[np.eye(first), np.zeros((first, basis.shape[1]))], [np.zeros((self.core, first)), basis]])
        joint = {level: turn.T @ one @ turn for level, one in self.joint.items()}
        return ErrorParts(first, joint, turn.T @ self.measured, merged([*spares, *self.spares]))


def merged(spares: Sequence[Spare]) -> list[Spare]:
    """With those that are alike as one, and the one that has the least noise last."""
    dfs: dict[tuple[tuple[str, float], ...], float] = {}
    for df, scales in spares:
        key = tuple(sorted((level, round(scale, 7)) for level, scale in scales.items() if scale > _ROUNDING))
        dfs[key] = dfs.get(key, 0) + df
    in_order = sorted(dfs, key=lambda key: -sum(scale for _, scale in key))
    return [(round(dfs[key]), dict(key)) for key in in_order if round(dfs[key])]


def model_error(spaces: Spaces, terms: Terms, levels: Sequence[str], most_core: float) -> tuple[ErrorParts, bool]:
    """A model's estimates of the treatments and its error; and whether its core was over the most, and compressed."""
    fitted = spaces.measured(terms.covariates)

    def work_out() -> tuple[ErrorParts, bool]:
        count, estimator = spaces.cells.size(TREATMENT), spaces.projections.estimator(terms)
        errors = [one for one in spaces.test_subspaces(terms) if one.is_error]
        weights, measured = estimator.weights(np.eye(count) - 1 / count), spaces.vectors(fitted)
        found = _parts(spaces, errors, weights, levels, terms.fixed, measured, estimator.estimates(measured))
        return (found.compressed(), True) if found.core > most_core else (found, False)

    return spaces.memo.get((ErrorParts, terms.nuisance, terms.interaction, fitted, tuple(levels), most_core), work_out)


def between_copies(spaces: Spaces, terms: Terms, levels: Sequence[str], cancelled: frozenset[str]) -> ErrorParts:
    """The error in one difference between copies of a design, in which some levels and the treatments cancel."""
    fixed = frozenset([*terms.fixed, *[CELL] * terms.interaction]) - cancelled

    def work_out() -> ErrorParts:
        errors = [one for one in spaces.projections.subspaces(fixed, fixed) if one.is_error]
        nothing = spaces.vectors(())
        found = _parts(spaces, errors, nothing, levels, [*fixed, *cancelled], nothing, nothing[:0])
        spares = [(df, {k: v for k, v in scales.items() if k not in cancelled}) for df, scales in found.spares]
        if not fixed:  # the projections take the mean out in any case
            cells = spaces.cells
            spares.append((1, {level: cells.n / cells.size(level) for level in levels if level not in cancelled}))
        found = ErrorParts(0, found.joint, found.measured, spares)
        return found.compressed() if found.core else found

    return spaces.memo.get((ErrorParts, fixed, tuple(levels), cancelled), work_out)


def _parts(
    spaces: Spaces,
    errors: Sequence[Subspace],
    weights: Floats,
    levels: Sequence[str],
    absent: Sequence[str],
    measured: Floats,
    in_estimates: Floats,
) -> ErrorParts:
    """The noise of the `absent` levels is in no estimate and no error, and would only swell the core."""
    projections, left = spaces.projections, [level for level in levels if level not in absent or level == UNIT]
    reduced = reduce_test(projections, errors, measured, measured[:, :0], left, _ANY_CORE)
    vectors = np.hstack([weights, *(part.basis for part in reduced.parts)])
    nothing = np.zeros((vectors.shape[1],) * 2)
    joint = {
        level: vectors.T @ projections.covary(Noise.of({level: 1.0}), vectors) if level in left else nothing
        for level in levels
    }
    spares = [(part.spare_df, dict(part.subspace.scales)) for part in reduced.parts if part.spare_df]
    return ErrorParts(weights.shape[1], joint, np.vstack([in_estimates, reduced.covariates]), spares)
