"""Small-sample tests of a mixed model's fixed effects, after Kenward and Roger (1997).

Second derivatives of V are left out. They are 0 for random terms, and for correlations they would make the result
depend on how those are written. In orthogonal strata, the tests are each stratum's exact F test.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..inference.estimates import Estimates, Interval, interval
from ..structure.treatment_covariance import TreatmentCovariance
from .generalised_fit import GeneralisedFit, scaled_inverse

FEWEST_DF = 0.5  # with fewer, no test could reject, and its critical values would overflow


@dataclass(frozen=True)
class WaldTest:
    """An F statistic, with its df and the error's, which need not be whole."""

    f: float
    df: int
    error_df: float

    @property
    def p_value(self) -> float:
        """The chance of a larger F, were there nothing to find."""
        return float(special.fdtrc(self.df, self.error_df, self.f))


class KenwardRoger:
    """Inference at a fit's parameters, allowing for their being estimated. Those in `known` are taken as fixed.

    With G_i = ∂V by parameter i, P_i = W'G_iW and Q_ij = W'G_iV⁻¹G_jW, `slopes` are ∂Φ = ΦP_iΦ, and `uncertainty` is
    the inverse U of the expected information ½ tr(PG_iPG_j). Then `adjusted` is Φ + 2Φ Σ U_ij (Q_ij - P_iΦP_j) Φ.
    """

    def __init__(self, fit: GeneralisedFit, known: Collection[int] = ()) -> None:
        times, phi = fit.covariance.times, fit.unadjusted
        moved = list(fit.by_derivatives(fit.weighted))
        weighted = [times(fit.inverse, one) for one in moved]
        products = np.array([fit.weighted.T @ one for one in moved])
        ratios = [list(map(np.matmul, fit.inverse, one)) for one in fit.derivatives]
        through = phi @ products
        information = np.einsum("iab,jba->ij", through, through)
        for i, one in enumerate(moved):
            scaled = one @ phi
            for j, other in enumerate(weighted):
                whole = sum(np.einsum("kab,kba->", a, b) for a, b in zip(ratios[i], ratios[j], strict=True))
                information[i, j] += whole - 2 * np.vdot(scaled, other)
        information[list(known)], information[:, list(known)] = 0, 0
        self.uncertainty = scaled_inverse(information / 2)
        bias = np.zeros(phi.shape)
        for one, product, weights in zip(moved, products, self.uncertainty, strict=True):
            bias += one.T @ np.asarray(sum(map(np.multiply, weights, weighted)))
            bias -= product @ np.tensordot(weights, through, 1)
        self.unadjusted, self.adjusted, self.slopes = phi, phi + 2 * phi @ bias @ phi, through @ phi

    def df(self, weights: Mapping[int, float]) -> float:
        """The df of one weighted sum of the coefficients, by their places: 2 v² / Var(v), for its variance v."""
        places, values = np.array(list(weights)), np.array(list(weights.values()), dtype=float)
        own = places[:, None], places
        gradient = self.slopes[:, *own] @ values @ values
        return _tidy(2 * (values @ self.unadjusted[own] @ values) ** 2 / (gradient @ self.uncertainty @ gradient))

    def coefficient(self, coefficients: Floats, at: int) -> Interval:
        """One coefficient. It has no standard error if negative variance components leave it no variance."""
        variance = self.adjusted[at, at]
        return interval(coefficients[at], variance, 1.0 if variance > 0 else None, self.df({at: 1}))

    def estimates(self, means: Floats) -> Estimates:
        """The estimates of the first T coefficients, which are the treatment `means` (T,)."""
        count = len(means)
        covariance = TreatmentCovariance.independent(np.zeros(count)).plus(self.adjusted[:count, :count], np.eye(count))
        return Estimates(means, covariance, 1.0, np.zeros((count, 0)), self.df)

    def test(self, coefficients: Floats, contrasts: Floats) -> WaldTest:
        """The test that some `contrasts` (p, q) of the coefficients are all 0."""
        q, values = contrasts.shape[1], coefficients @ contrasts
        wald = float(values @ np.linalg.solve(contrasts.T @ self.adjusted @ contrasts, values)) / q
        shares = np.linalg.solve(contrasts.T @ self.unadjusted @ contrasts, contrasts.T @ self.slopes @ contrasts)
        traces = np.trace(shares, axis1=1, axis2=2)
        a1 = float(traces @ self.uncertainty @ traces)
        a2 = float(np.sum(self.uncertainty * np.einsum("iab,jba->ij", shares, shares)))
        scale, df = map(float, matched_f(q, a1, a2))
        return WaldTest(scale * wald, q, _tidy(df))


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
        return np.where(is_plain, 1.0, df * (1 - a2 / q) / (df - 2)), np.where(is_plain, 2 * q / a2, df)


def _tidy(df: float) -> float:
    """Whole, if it is so but for rounding. Where negative components leave it next to none, it is kept workable."""
    return float(round(df) if abs(df - round(df)) < 1e-6 * df else max(df, FEWEST_DF))
