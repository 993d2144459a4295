"""Each effect's test against its own error, where a mixed model's usual test would be far too cautious.

REML holds a variance at 0 when its stratum's mean square is below the next one's, and so overstates that error. With
few df, the test then has a fraction of its alpha and of its power. So the effect's variance is scaled to the stratum's
own mean square. Where no one mean square fits, the test is Satterthwaite's (1946) quasi-F, with sums above and below.
In orthogonal strata these are the tests of the ANOVA table.

A random term is known by its place, and the residual is the last. In a shape, "..." stands for many trials.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..inference.quasi_f import MeanSquare, QuasiF

# A random term with so many times the whole variance is as good as fixed.
AS_FIXED = 1e6
_LEAST_RATIO = 1e-6

# With some terms (r,) fitted as fixed, each trial's weighted residual sum of squares (...), and their df.
Absorbing = Callable[[Flags], tuple[Floats, float]]


@dataclass(frozen=True, eq=False)
class EffectError:
    """An effect's orthogonal contrasts (T, q), and the weight of each mean square in its error."""

    contrasts: Floats
    weights: Mapping[int, int]

    def part_of(self, contrasts: Floats) -> Floats:
        """The projection of some other contrasts (T, k) on this effect."""
        return np.asarray(self.contrasts @ (self.contrasts.T @ contrasts) / np.sum(self.contrasts[:, 0] ** 2))


@dataclass(frozen=True, eq=False)
class ErrorStrata:
    """How a model's random terms lie within each other, and which are each effect's error."""

    within: Flags  # (r, r): whether each class of the row's term lies in one of the column's
    effects: Sequence[EffectError]
    is_slack: Flags  # (r,) the terms whose variance may be 0 with no harm to any test

    def unstratified(self, terms: int) -> "ErrorStrata":
        """The same effects, in a model with this many terms that form no strata, as a spatial one's do not."""
        effects = [EffectError(one.contrasts, {terms - 1: 1}) for one in self.effects]
        return ErrorStrata(np.eye(terms, dtype=bool), effects, np.ones(terms, dtype=bool))

    def holding(self, contrasts: Floats) -> list[EffectError]:
        """The effects in which some contrasts (T, k) have a part."""
        size = np.linalg.norm(contrasts)
        return [one for one in self.effects if np.linalg.norm(one.part_of(contrasts)) > 1e-9 * size]

    @cached_property
    def has_crossed_errors(self) -> bool:
        """Whether some effect's error is of several mean squares."""
        return any(len(one.weights) > 1 for one in self.effects)

    def sharing(self, contrasts: Floats) -> EffectError | None:
        """An effect in which some contrasts (T, k) have a part, if all such effects have the same error."""
        if not (holding := self.holding(contrasts)):  # as a control against a factorial is in none
            return None
        first, *others = holding
        return first if all(one.weights == first.weights for one in others) else None

    @cached_property
    def pooled_into(self) -> Flags:
        """(r, r): whether the row's mean square is pooled with the column's, when that one's variance is held at 0."""
        is_error = np.isin(np.arange(len(self.within)), [at for one in self.effects for at in one.weights])
        is_error[-1] = False
        return np.asarray(self.within & is_error & ~self.is_slack)


class FittedStrata:
    """The strata of some fitted trials. `is_held` (..., r) marks the variances that ended at 0."""

    def __init__(self, strata: ErrorStrata, is_held: Flags, absorbing: Absorbing) -> None:
        self.strata, self.is_held = strata, is_held
        self._absorbing = cache(lambda terms: absorbing(np.array(terms)))
        self._mean_square = cache(self._fitted_mean_square)

    def _fitted_mean_square(self, term: int) -> tuple[Floats, int]:
        """A term's mean square over the one that the fit gives it, after all but the finer terms; and its df."""
        before = ~self.strata.within[:, term]
        squares, df = self._absorbing(tuple(before))
        if term < len(before) - 1:
            left, left_df = self._absorbing(tuple(before | (np.arange(len(before)) == term)))
            squares, df = squares - left, df - left_df
        if round(df) < 1:
            return np.ones(squares.shape), 0
        return np.maximum(squares / round(df), _LEAST_RATIO), round(df)

    def _is_pooled(self, term: int) -> Flags:
        """The trials (...) in which a term's mean square was pooled with another's."""
        return np.asarray((self.is_held & self.strata.pooled_into[term]).any(axis=-1))

    def _ratio(self, term: int) -> Floats:
        """What the fitted variance of a term's stratum is multiplied by (...). It is 1 unless that was pooled."""
        is_pooled = self._is_pooled(term)
        return np.where(is_pooled, self._mean_square(term)[0], 1.0) if is_pooled.any() else np.ones(is_pooled.shape)

    def scale(self, effect: EffectError) -> Floats:
        """What an effect's covariance is multiplied by (...). An error of several mean squares is left as fitted."""
        if len(effect.weights) > 1:
            return np.ones(self.is_held.shape[:-1])
        return self._ratio(*effect.weights)

    @cached_property
    def is_scaled(self) -> bool:
        """Whether any effect's covariance is changed, in any trial."""
        return any(np.any(self.scale(one) != 1) for one in self.strata.effects)

    @property
    def changes_tests(self) -> bool:
        """Whether any test is other than the mixed model's usual one."""
        return self.strata.has_crossed_errors or self.is_scaled

    def error_df(self, effect: EffectError, usual: Floats) -> Floats:
        """An effect's error df (...): its own mean square's where it was scaled to that, and else the `usual`."""
        is_scaled = self.scale(effect) != 1
        return np.where(is_scaled, self._mean_square(*effect.weights)[1], usual) if is_scaled.any() else usual

    def quasi_f(self, effect: EffectError, shares: Floats) -> QuasiF | None:
        """An effect's test, where the random terms have these `shares` (..., r) of its estimates' variance.

        None if its error is one mean square, or if one of its mean squares has no df.
        """
        if len(effect.weights) == 1 or not all(self._mean_square(term)[1] for term in effect.weights):
            return None
        above: list[MeanSquare] = []
        below: list[MeanSquare] = []
        for term, weight in effect.weights.items():
            # A stratum's variance is made of its own term's and those of all the finer ones.
            fitted = shares @ self.strata.within[:, term]
            square = MeanSquare(abs(weight) * fitted * self._ratio(term), self._mean_square(term)[1])
            (below if weight > 0 else above).append(square)
        return QuasiF(above, below)
