"""One model fitted to a measured response. By default the response is the last column of the spaces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .cells import TREATMENT, Floats, Integers, Terms
from .columns import RANK_TOLERANCE
from .estimates import Estimates
from .pairs import Pair
from .spaces import Spaces

_EXACT_FIT = 1e-10  # of the response's norm: a residual this small is rounding


def error_ss(spaces: Spaces, factors: Iterable[str], columns: Sequence[int], response: int) -> float:
    """What these factors, these covariates and the constant leave of the response."""
    residuals = spaces.residuals(factors, [*spaces.independent(factors, columns), response])
    basis, y = np.linalg.qr(residuals[:, :-1])[0], residuals[:, -1]
    left = float(np.linalg.norm(y - basis @ (basis.T @ y)))
    return (left * spaces.scale(response)[1]) ** 2 if left > _EXACT_FIT else 0.0


@dataclass(frozen=True)
class FTest:
    ss: float
    df: int
    sse: float
    error_df: int

    @classmethod
    def between(cls, small: tuple[float, int], large: tuple[float, int]) -> "FTest":
        """From the error sum of squares and df of a model, and of one that contains it."""
        df = small[1] - large[1]
        return cls(max(small[0] - large[0], 0.0) if df else 0.0, df, *large)

    @property
    def f(self) -> float | None:
        return self.ss / self.df / (self.sse / self.error_df) if self.df and self.error_df and self.sse else None

    @property
    def p_value(self) -> float | None:
        return None if self.f is None else float(special.fdtrc(self.df, self.error_df, self.f))


class Observed:
    def __init__(self, spaces: Spaces, terms: Terms, response: int = -1) -> None:
        self.spaces, self.terms, self.response = spaces, terms, response % len(spaces.columns)
        self.centre, self.norm = spaces.scale(self.response)
        self.error_df = spaces.error_df(terms)
        self.sse = error_ss(spaces, terms.all_factors, terms.columns, self.response)
        self.estimable = spaces.estimable(terms)

    @property
    def error(self) -> tuple[float, int]:
        return self.sse, self.error_df

    @property
    def mse(self) -> float | None:
        return self.sse / self.error_df if self.error_df else None

    def criterion(self, penalty: float) -> float | None:
        """AIC with a penalty of 2, and BIC with log n. As in R, the variance counts as a parameter."""
        n = self.spaces.cells.n
        if not self.sse or not self.error_df:
            return None
        return float(n * (np.log(2 * np.pi * self.sse / n) + 1) + penalty * (n - self.error_df + 1))

    @cached_property
    def estimates(self) -> Estimates:
        kept = self.spaces.independent(self.terms.all_factors, self.terms.columns)
        return Estimates(self.spaces, replace(self.terms, columns=kept))

    @property
    def _y(self) -> Floats:
        return self.spaces.vectors([self.response]) * self.norm

    @cached_property
    def treatment_test(self) -> FTest | None:
        """Treatments, adjusted for all other terms. None for the interaction model with empty cells."""
        spaces, terms = self.spaces, self.terms
        if not terms.interaction:
            without = spaces.cells.n - spaces.rank(terms.factors, terms.columns)
            return FTest.between((error_ss(spaces, terms.factors, terms.columns, self.response), without), self.error)
        if not self.estimable:
            return None
        tested = self.estimates.estimator.pieces()[0]
        return FTest(float(np.sum(tested.project(self._y) ** 2)), tested.dimension, *self.error)

    @cached_property
    def effects(self) -> Floats:
        """The treatment means, up to a constant."""
        return self.estimates.of(self._y)[:, 0]

    def slopes(self) -> dict[int, tuple[float, float]]:
        """Each covariate's slope and its unscaled variance, for those that the other terms cannot stand in for."""
        spaces, found = self.spaces, self.estimates
        inverse = np.linalg.inv(found.triangle)
        spare = [index for index in self.terms.columns if index not in found.terms.columns]
        repeated = np.abs(inverse @ (found.basis.T @ spaces.vectors(spare))).max(axis=1, initial=0)
        slopes, variances = inverse @ (found.basis.T @ self._y)[:, 0], np.sum(inverse**2, axis=1)
        return {
            index: (float(slopes[at] / spaces.scale(index)[1]), float(variances[at] / spaces.scale(index)[1] ** 2))
            for at, index in enumerate(found.terms.columns)
            if repeated[at] < 10 * RANK_TOLERANCE
        }

    @cached_property
    def _groups(self) -> Integers:
        """Treatments can be compared within a group, as far as the factors go."""
        cells, groups = self.spaces.cells, np.zeros(len(self.effects), dtype=np.int64)
        if self.spaces.estimable(replace(self.terms, columns=())):
            return groups
        (factor,) = self.terms.factors
        if self.terms.interaction:
            complete = np.bincount(cells.codes(TREATMENT)) == cells.size(factor)
            return np.where(complete, 0, 1 + np.arange(len(groups)))
        for number, members in enumerate(cells.connected_groups(factor)):
            groups[members] = number
        return groups

    @cached_property
    def _aliases(self) -> Floats:
        """What the covariates that were dropped have in common with each treatment."""
        spare = [index for index in self.terms.columns if index not in self.estimates.terms.columns]
        return np.asarray(self.estimates.of(self.spaces.vectors(spare)) * np.sqrt(self.spaces.cells.n))

    def comparable(self, pair: Pair) -> bool:
        if self.estimable:
            return True
        first, second = pair
        apart = np.abs(self._aliases[first] - self._aliases[second]).max(initial=0)
        return bool(self._groups[first] == self._groups[second] and apart < 100 * RANK_TOLERANCE)

    def means(self) -> tuple[Floats, Floats]:
        """Adjusted means and their unscaled variances; NaN where they are not estimable.

        Blocks count equally, and covariates are at their means over the units.
        """
        spaces, cells, found = self.spaces, self.spaces.cells, self.estimates
        means = spaces.cell_means([*found.terms.columns, self.response])
        codes, nothing = cells.codes(TREATMENT), np.full(len(self.effects), np.nan)
        if self.terms.interaction:
            plain = self.centre + self.norm * np.bincount(codes, means[:, -1]) / np.bincount(codes)
            return np.where(self._groups, nothing, plain), np.where(self._groups, nothing, found.unscaled.diagonal)
        if not self.estimable:
            return nothing, nothing
        # Start from the mean of the block means, which is uncorrelated with every contrast and slope. It holds
        # treatments in some mix and covariates at some values; move from those to the ones wanted.
        weights = cells.counts / cells.n
        for factor in self.terms.factors:
            weights = cells.counts / cells.units(factor)[cells.codes(factor)] / cells.size(factor)
        mix, start = np.bincount(codes, weights).astype(float), weights @ means
        moves = found.slopes - mix @ found.slopes - np.linalg.solve(found.triangle.T, start[:-1])
        unadjusted = found.estimator.estimates(self._y)[:, 0]
        shifts = unadjusted - mix @ unadjusted + moves @ (found.basis.T @ self._y)[:, 0]
        variances = weights**2 @ (1 / cells.counts) + found.estimator.unscaled().against_mix(mix)
        return self.centre + self.norm * start[-1] + shifts, variances + np.sum(moves**2, axis=1)
