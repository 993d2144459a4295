"""One model fitted to a measured response. By default the response is the last column of the spaces."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, class_means
from ..inference.estimates import Estimates, Interval, interval
from ..inference.f_tests import FTest
from ..levels import TREATMENT
from ..monte_carlo import SEED
from ..structure.ranks import Spaces
from ..structure.standardising import RANK_TOLERANCE
from ..structure.terms import Factors, Terms
from .fit import LeastSquaresFit

_EXACT_FIT = 1e-10  # of the response's norm: a residual this small is rounding


def _error_ss(spaces: Spaces, factors: Factors, columns: Sequence[int], response: int) -> float:
    """What these factors, these covariates and the constant leave of the response."""
    residuals = spaces.residuals(factors, [*spaces.independent(factors, columns), response])
    basis, y = np.linalg.qr(residuals[:, :-1])[0], residuals[:, -1]
    left = float(np.linalg.norm(y - basis @ (basis.T @ y)))
    return (left * spaces.scale(response)[1]) ** 2 if left > _EXACT_FIT else 0.0


class ObservedFit:
    """One model fitted to a column of the spaces: by default the last, which is the response."""

    def __init__(self, spaces: Spaces, terms: Terms, response: int = -1) -> None:
        self.spaces, self.terms, self.response = spaces, terms, response % len(spaces.columns)
        self.centre, self.norm = spaces.scale(self.response)
        self.error_df, self.estimable = spaces.error_df(terms), spaces.estimable(terms)
        self.sse = _error_ss(spaces, terms.all_factors, terms.covariates, self.response)
        self.error, self.mse = (self.sse, self.error_df), self.sse / self.error_df if self.error_df else None

    @cached_property
    def _fit(self) -> LeastSquaresFit:
        fitted = self.spaces.independent(self.terms.all_factors, self.terms.covariates)
        return LeastSquaresFit(self.spaces, self.terms, fitted)

    @property
    def _y(self) -> Floats:
        return self.spaces.vectors([self.response]) * self.norm

    @property
    def _dropped(self) -> Floats:
        return self.spaces.vectors([index for index in self.terms.covariates if index not in self._fit.fitted])

    @cached_property
    def treatment_test(self) -> FTest | None:
        """The F test of treatments, adjusted for all other terms. None for the interaction model with empty cells."""
        spaces, terms = self.spaces, self.terms
        if not terms.interaction:
            without = _error_ss(spaces, terms.nuisance, terms.covariates, self.response)
            return FTest.between((without, spaces.cells.n - spaces.rank(terms.nuisance, terms.covariates)), self.error)
        if not self.estimable:
            return None
        tested = self._fit.estimator.subspaces()[0]
        return FTest(float(np.sum(tested.project(self._y) ** 2)), tested.dimension, *self.error)

    @cached_property
    def estimates(self) -> Estimates:
        """The treatments' estimates, at the fitted error variance."""
        fit, null_basis = self._fit, np.zeros((self._fit.treatments, 0))
        if not self.estimable:  # a covariate that was dropped may have something in common with the treatments
            null_basis = np.hstack([self._confounded(), fit.effects_of(self._dropped) * np.sqrt(self.spaces.cells.n)])
        return Estimates(fit.effects_of(self._y)[:, 0], fit.unscaled, self.mse, null_basis, lambda _: self.error_df)

    def _confounded(self) -> Floats:
        """The patterns of treatment means (T, k) that the factors cannot tell from their own effects."""
        spaces, terms, count = self.spaces, self.terms, self._fit.treatments
        groups = np.zeros(count, dtype=np.int64)
        if terms.interaction:
            groups = np.where(self._has_every_cell(), 0, 1 + np.arange(count))
        elif len(terms.fixed) > 1 or spaces.cells.treatment_basis is not None:
            return spaces.confounded(terms)
        elif not spaces.estimable(Terms(terms.fixed)):
            for number, members in enumerate(spaces.cells.connected_groups(terms.fixed[0])):
                groups[members] = number
        # One irregular value for each group tells the same contrasts apart as a column for each would.
        return (groups + np.random.default_rng(SEED).uniform(0, 0.5, count + 1)[groups])[:, None]

    def _has_every_cell(self) -> NDArray[np.bool_]:
        cells, fixed = self.spaces.cells, self.terms.fixed
        places = np.ravel_multi_index([0 * cells.counts, *map(cells.codes, fixed)], [1, *map(cells.size, fixed)])
        return np.asarray(np.bincount(cells.codes(TREATMENT)) == len(np.unique(places)))

    def slopes(self) -> dict[int, Interval]:
        """Each covariate's slope, R⁻¹Q'y. It has no value if the other terms can stand in for that covariate."""
        fit, inverse = self._fit, np.linalg.inv(self._fit.triangle)
        repeated = np.abs(inverse @ (fit.basis.T @ self._dropped)).max(axis=1, initial=0) >= 10 * RANK_TOLERANCE
        norms = np.array([self.spaces.scale(index)[1] for index in fit.fitted])
        values = np.where(repeated, np.nan, inverse @ (fit.basis.T @ self._y)[:, 0] / norms)
        found = dict(zip(fit.fitted, map(self._interval, values, np.sum(inverse**2, axis=1) / norms**2), strict=True))
        return {index: found.get(index, self._interval()) for index in self.terms.covariates}

    def means(self) -> list[Interval]:
        """The least-squares means: a factor's classes count equally, and covariates are at their means over units."""
        cells, fit = self.spaces.cells, self._fit
        codes, means = cells.codes(TREATMENT), self.spaces.cell_means([*fit.fitted, self.response])
        if self.terms.interaction:
            plain = self.centre + self.norm * class_means(codes, means[:, -1])
            return [*map(self._interval, np.where(self._has_every_cell(), plain, np.nan), fit.unscaled.diagonal)]
        weights = cells.equal_weights(self.terms.fixed)
        if not self.estimable or np.isnan(weights).any():
            return [self._interval()] * fit.treatments
        # This weighted mean lies in the factors' span, so it is uncorrelated with every contrast and slope. It holds
        # treatments in some mix and covariates at some values; move from those to the ones wanted.
        mix, start = np.bincount(codes, weights).astype(float), weights @ means
        moves = fit.slopes - mix @ fit.slopes - np.linalg.solve(fit.triangle.T, start[:-1])
        unadjusted = fit.estimator.estimates(self._y)[:, 0]
        shifts = unadjusted - mix @ unadjusted + moves @ (fit.basis.T @ self._y)[:, 0]
        variances = weights**2 @ (1 / cells.counts) + fit.estimator.unscaled().against_mix(mix) + np.sum(moves**2, 1)
        return [*map(self._interval, self.centre + self.norm * start[-1] + shifts, variances)]

    def _interval(self, value: float = np.nan, unscaled: float = np.nan) -> Interval:
        return interval(value, unscaled, self.mse, self.error_df)
