"""Small-sample tests of a mixed model's fixed effects, after Kenward and Roger (1997).

Second derivatives of V are left out. They are 0 for random terms, and for correlations they would make the result
depend on how those are written. In orthogonal strata, the tests are each stratum's exact F test.

In a shape, "..." stands for many trials of one layout, and is absent for one alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Flags, Floats
from ..inference.estimates import Interval, interval
from .absorbed_fit import AbsorbedFit
from .generalised_fit import GeneralisedFit, flattened, scaled_inverse

FEWEST_DF = 0.5  # with fewer, no test could reject, and its critical values would overflow


@dataclass(frozen=True, eq=False)
class WaldTest:
    """The F statistic (...) of each trial, with its df and the error's, which need not be whole."""

    f: Floats
    df: int
    error_df: Floats
    quasi_df: Floats | None = None  # the numerator's, where that is a sum of mean squares

    @property
    def p_value(self) -> Floats:
        """The chance of a larger F, were there nothing to find."""
        return np.asarray(special.fdtrc(self.df if self.quasi_df is None else self.quasi_df, self.error_df, self.f))


class KenwardRoger:
    """Inference at a fit's parameters, allowing for their being estimated. Those that are `known` (..., r) are not.

    `uncertainty` is the inverse of their expected information, `slopes` (..., r, p, p) are the derivatives of the
    estimates' covariance Φ, and `adjusted` is Φ with twice what estimating the parameters adds to it.
    """

    def __init__(self, fit: GeneralisedFit | AbsorbedFit, known: Flags | None = None) -> None:
        information, self.slopes, added = fit.curvature()
        free = np.ones(fit.parameters.shape, dtype=bool) if known is None else ~known
        self.uncertainty = scaled_inverse(information, free)
        self.unadjusted = fit.unadjusted
        self.adjusted = self.unadjusted + 2 * added(self.uncertainty)

    def df(self, weights: Mapping[int, float]) -> float:
        """In one trial, the df of a weighted sum of the coefficients, by place: 2 v² / Var(v), for its variance v."""
        places, values = np.array(list(weights)), np.array(list(weights.values()), dtype=float)
        own = places[:, None], places
        gradient = self.slopes[:, *own] @ values @ values
        variance = values @ self.unadjusted[own] @ values
        return float(_tidy(2 * variance**2 / (gradient @ self.uncertainty @ gradient)))

    def coefficient(self, coefficients: Floats, at: int) -> Interval:
        """One coefficient of one trial. It has no standard error if negative components leave it no variance."""
        variance = self.adjusted[at, at]
        return interval(coefficients[at], variance, 1.0 if variance > 0 else None, self.df({at: 1}))

    def mean_square(self, coefficients: Floats, contrasts: Floats) -> Floats:
        """Wald's statistic (...) for some `contrasts` (p, q) of the coefficients (..., p), over their number."""
        values = coefficients @ contrasts
        solved = np.linalg.solve(contrasts.T @ self.adjusted @ contrasts, values[..., None])[..., 0]
        return np.asarray(np.vecdot(values, solved) / contrasts.shape[1])

    def sensitivities(self, contrasts: Floats) -> Floats:
        """The derivative (..., r, q, q) of some contrasts' covariance by each parameter, over that covariance."""
        precision = np.linalg.inv(contrasts.T @ self.unadjusted @ contrasts)
        return np.asarray(precision[..., None, :, :] @ (contrasts.T @ self.slopes @ contrasts))

    def test(self, coefficients: Floats, contrasts: Floats) -> WaldTest:
        """The test that some `contrasts` (p, q) of the coefficients (..., p) are all 0."""
        q, shares = contrasts.shape[1], self.sensitivities(contrasts)
        traces = np.trace(shares, axis1=-2, axis2=-1)
        a1 = np.vecdot(traces, (self.uncertainty @ traces[..., None])[..., 0])
        a2 = np.sum(self.uncertainty * (flattened(shares) @ flattened(shares.mT).mT), axis=(-2, -1))
        scale, df = matched_f(q, a1, a2)
        return WaldTest(scale * self.mean_square(coefficients, contrasts), q, _tidy(df))


def matched_f(q: int, a1: ArrayLike, a2: ArrayLike) -> tuple[Floats, Floats]:
    """The scale and the error df that give the Wald statistic the first two moments of an F, for one fit or many."""
    a1, a2 = np.asarray(a1, dtype=float), np.asarray(a2, dtype=float)
    with np.errstate(all="ignore"):  # what fails is not used
        b, g = (a1 + 6 * a2) / (2 * q), ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
        ratio = (1 - c2 * b) ** 2 * (1 - c3 * b) / ((1 - a2 / q) ** 2 * (1 + c1 * b))  # 1 / (q ρ)
        df = 4 + (q + 2) * ratio / (1 - ratio)
        # With one error for all the contrasts the plain F is exact. It also serves where F has no second moment.
        is_plain = (a1 >= q * a2 * (1 - 1e-9)) | (a2 >= q) | ~(df > 2)
        # With many unreplicated entries, the few contrasts between blocks swell a2, and would leave next to no df.
        # Half of Satterthwaite's df for the contrasts' mean variance then hold alpha, in simulated trials.
        plain_df = np.maximum(2 * q / a2, q**2 / a1)
        return np.where(is_plain, 1.0, df * (1 - a2 / q) / (df - 2)), np.where(is_plain, plain_df, df)


def _tidy(df: Floats) -> Floats:
    """The df, made whole if they are so but for rounding. Negative components can leave too few to work with."""
    return np.where(np.abs(df - np.round(df)) < 1e-6 * df, np.round(df), np.maximum(df, FEWEST_DF))
