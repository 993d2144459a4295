"""One model fitted to many simulated trials at once. Leading axes count the trials, and are written (...)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..inference.critical_values import f_critical, t_critical
from ..inference.estimates import EstimateVariance
from ..inference.f_tests import aic_and_bic
from ..inference.hypotheses import FactorialEffect
from ..levels import TREATMENT
from ..monte_carlo import Figure, average
from ..structure.cells import Cells
from ..structure.ranks import Spaces
from ..structure.standardising import RANK_TOLERANCE
from ..structure.terms import Terms
from ..structure.treatment_covariance import TreatmentCovariance
from .fit import LeastSquaresFit
from .rejection_rates.power_by_formula import RejectionRates


def fit_trials(
    response: ArrayLike, covariates: ArrayLike, treatments: ArrayLike, factors: Sequence[ArrayLike] = ()
) -> "TrialFits":
    """Fit treatments, factors and covariates by least squares in each of many trials that share one layout.

    `response` is (..., n) and `covariates` (..., p, n), where p may be 0; their leading axes are broadcast together.
    `treatments` and each of the `factors` give every unit's class; classes go in sorted order. A covariate that adds
    nothing to the other terms in a trial is left out of that trial. With no error df, the MSE and F are NaN.
    Raises ValueError if the factors leave some treatments with no comparison.
    """
    codes = [np.unique(classes, return_inverse=True)[1] for classes in (treatments, *factors)]
    layout = _Layout(codes[0], codes[1:])
    covariates = np.asarray(covariates, dtype=float)
    basis, imbalance = layout.absorb(covariates)
    floors = 1e-12 * _norms(covariates) + RANK_TOLERANCE * _norms(basis)
    rank = np.zeros(basis.shape[:-2], dtype=np.int64)
    for index in range(basis.shape[-2]):  # Gram-Schmidt, in every trial at once
        own, rest = slice(index, index + 1), slice(index + 1, None)
        norms = _norms(basis[..., own, :])
        is_new = norms > floors[..., own]
        rank += is_new[..., 0]
        scale = (is_new / np.where(is_new, norms, 1))[..., None]
        basis[..., own, :] *= scale
        imbalance[..., own, :] *= scale
        overlaps = np.einsum("...ki,...i->...k", basis[..., rest, :], basis[..., index, :])[..., None]
        basis[..., rest, :] -= overlaps * basis[..., own, :]
        imbalance[..., rest, :] -= overlaps * imbalance[..., own, :]
    return TrialFits(layout, basis, imbalance, layout.error_df - rank, response)


def _norms(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


class _Layout:
    """The treatments and factors. Complete blocks, in order, are absorbed by plain means: several times faster."""

    def __init__(self, treatments: Integers, factors: Sequence[Integers]) -> None:
        n, count = len(treatments), int(treatments.max()) + 1
        replicates = max(int(np.argmax(treatments > 0)), 1)
        self.shape, self.blocked = (n // (count * replicates), count, replicates), bool(factors)
        block, treatment, _ = np.indices(self.shape).reshape(3, -1)
        self.fit: LeastSquaresFit | None = None
        if len(factors) <= 1 and all(map(np.array_equal, [treatments, *factors], [treatment, block])):
            self.error_df = n - count - (self.shape[0] - 1) * self.blocked
            self.unscaled = TreatmentCovariance.independent(np.full(count, count / n))
        else:
            named = {str(index): codes for index, codes in enumerate(factors)}
            spaces = Spaces(Cells(np.ones_like(treatments), {TREATMENT: treatments, **named}), [], as_given=True)
            if not spaces.estimable(Terms(tuple(named))):
                raise ValueError("the layout is disconnected: some treatments cannot be compared")
            self.fit = LeastSquaresFit(spaces, Terms(tuple(named)), ())
            self.error_df, self.unscaled = self.fit.error_df, self.fit.unscaled

    def absorb(self, values: Floats) -> tuple[Floats, Floats]:
        """What the treatments and factors leave of some values (..., n); and the treatments' centred means (..., T)."""
        (*leading, n), (b, t, m) = values.shape, self.shape
        if self.fit is not None:
            columns = values.reshape(-1, n).T
            left = self.fit.projections.residual(self.fit.terms.all_factors, columns)
            means = self.fit.estimator.estimates(columns)
            return left.T.reshape(values.shape), (means - means.mean(axis=0)).T.reshape(*leading, t)
        left = values.reshape(*leading, b, t * m)
        left = left - left.mean(axis=-1 if self.blocked else (-2, -1), keepdims=True)
        means = left.sum(axis=-2).reshape(*leading, t, m).sum(axis=-1) / (b * m)
        left -= np.repeat(means, m, axis=-1)[..., None, :]
        return left.reshape(values.shape), means


class TrialFits:
    """What `fit_trials` returns: each trial's `residuals` (..., n), centred treatment `effects` (..., T), `sse`,
    `error_df` and `mse`.

    With U the effects' unscaled covariance under the factors alone, and G (p, T) the covariates' imbalance between
    treatments, that in a trial is U + G'G.
    """

    def __init__(self, layout: _Layout, basis: Floats, imbalance: Floats, df: Integers, response: ArrayLike) -> None:
        self._layout, self._basis, self._imbalance, self.error_df = layout, basis, imbalance, df
        left, means = layout.absorb(np.asarray(response, dtype=float))
        slopes = np.einsum("...kn,...n->...k", basis, left)
        self.residuals: Floats = left - np.einsum("...k,...kn->...n", slopes, basis)
        self.effects: Floats = means - np.einsum("...k,...kt->...t", slopes, imbalance)
        self.sse: Floats = np.einsum("...i,...i", self.residuals, self.residuals)
        self.mse: Floats = self.sse / np.where(df > 0, df, np.nan)

    def refit(self, response: ArrayLike) -> "TrialFits":
        """The same model and covariates, fitted to another response."""
        return TrialFits(self._layout, self._basis, self._imbalance, self.error_df, response)

    def aic_and_bic(self) -> tuple[Floats, Floats]:
        """Each trial's information criteria, as R gives them."""
        return aic_and_bic(self.sse, self.error_df, self.residuals.shape[-1])

    def differences(self) -> tuple[Floats, Floats]:
        """Every difference (..., pairs) and its reported variance, with pairs as numpy.triu_indices(T, 1) has them."""
        first, second = np.triu_indices(self.effects.shape[-1], 1)
        apart = np.sum((self._imbalance[..., first] - self._imbalance[..., second]) ** 2, axis=-2)
        variances = self.mse[..., None] * (self._layout.unscaled.of_pairs(first, second) + apart)
        return self.effects[..., first] - self.effects[..., second], variances

    def f(self, means: ArrayLike = 0.0, contrasts: Floats | None = None) -> Floats:
        """The F statistic of the treatments, or of `contrasts` (T, k), had these `means` (..., T) been added."""
        effects, unscaled = self.effects + np.asarray(means), self._layout.unscaled
        effects, imbalance = effects - effects.mean(axis=-1, keepdims=True), self._imbalance
        df = effects.shape[-1] - 1 if contrasts is None else len(contrasts.T)
        if contrasts is None and self._layout.fit is None:
            effects, imbalance = effects / np.sqrt(unscaled.diagonal), imbalance / np.sqrt(unscaled.diagonal)
        else:
            contrasts = np.diff(np.eye(df + 1)) if contrasts is None else contrasts
            among = unscaled.among(contrasts)
            whiten = np.linalg.solve(np.linalg.cholesky(among.left @ among.right.T), contrasts.T).T
            effects, imbalance = effects @ whiten, imbalance @ whiten
        # With z and G whitened, the sum of squares is z'(I + G'G)⁻¹z, here by Woodbury's identity.
        leaning, products = imbalance @ effects[..., None], imbalance @ imbalance.swapaxes(-1, -2)
        taken = np.sum(leaning * np.linalg.solve(products + np.eye(products.shape[-1]), leaning), axis=(-2, -1))
        with np.errstate(divide="ignore", invalid="ignore"):  # a few discrete values can be fitted exactly
            return np.asarray((np.sum(effects**2, axis=-1) - taken) / df / self.mse)

    def critical_values(self, alpha: float) -> tuple[Floats, Floats]:
        """Each trial's critical F for the treatments, and critical |t| for one difference."""
        dfs, tested = range(self.error_df.min(), self.error_df.max() + 1), self.effects.shape[-1] - 1
        table = np.array([[f_critical(alpha, tested, df), t_critical(alpha, df)] for df in dfs])
        return table[self.error_df - dfs[0], 0], table[self.error_df - dfs[0], 1]


class DrawnFit:
    """Trials (trials,) with no treatment effect, standing in for an ExpectedFit: its figures are averages over them.

    The design is one stratum, and a vector over the units is written as its treatment means.
    """

    def __init__(self, trials: TrialFits) -> None:
        self.trials, self.error_df = trials, int(np.median(trials.error_df))
        self.weights = self.treatment_vectors = np.asarray

    def holding(self, contrasts: Floats) -> tuple["DrawnFit"]:
        """The fits of the strata that hold these contrasts: this one."""
        return (self,)

    def covariance(self) -> TreatmentCovariance:
        """The treatments' unscaled covariance, before the covariates."""
        return self.trials._layout.unscaled

    def least_precise(self, effect: FactorialEffect) -> Floats:
        """Any one of an effect's plainest contrasts (T, 1): under randomisation, all are alike."""
        return effect.least_precise(np.zeros((effect.df, 0)))

    def variances(self, groups: Sequence[Floats]) -> Iterator[EstimateVariance]:
        """The mean variance of each group of contrasts (T, k)."""
        for group in groups:
            unscaled = self.covariance().of_contrasts(group) + np.sum((self.trials._imbalance @ group) ** 2, axis=1)
            true = np.mean((self.trials.effects @ group) ** 2, axis=1)
            yield EstimateVariance(average(true), average(self.trials.mse * unscaled.mean(axis=1)), self.error_df)

    def rough_variance(self, contrast: Floats, within: Floats | None = None) -> float:
        """A contrast's variance, to start a search from. `within` is the effect that it is a contrast of."""
        within = contrast if within is None else within
        scale = np.sum(contrast**2) / np.abs(contrast.T @ within).max()
        return float(next(self.variances([within])).reported.value * scale**2)

    def t_rates(self, contrasts: Floats) -> RejectionRates:
        """The rejection rates of the t tests of some contrasts (T, k)."""
        return self.rates(contrasts)

    def rates(self, directions: Floats, effect: Floats | None = None) -> RejectionRates:
        """The tests' rejection rates along some `directions` (T, k): contrasts, or patterns of means."""
        return _DrawnRates(self.trials, directions, effect)


@dataclass(frozen=True, eq=False)
class _DrawnRates:
    trials: TrialFits
    directions: Floats
    effect: Floats | None

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        return average((self.trials.f(size * self.directions[:, direction], self.effect) > critical).astype(float))

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        contrast = self.directions[:, direction]
        return replace(self, effect=contrast[:, None]).f_test(direction, size / float(contrast @ contrast), critical**2)
