"""Kenward and Roger's tests of some treatment contrasts, in many fitted trials at once.

The contrasts' least-squares estimates e have a free mean, so they tell nothing of the variances or slopes. With z the
error contrasts, the mixed model's estimates are e - H'z, where H = V⁻¹(C + XΦR'), C = Cov(z, e), and R is what C'V⁻¹X
leaves of the covariates' own contrasts. Given z, these are normal, so only z is drawn.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats
from ..inference.critical_values import chi_square_nodes, f_critical, normal_grid
from ..inference.estimates import EstimateVariance
from ..inference.outcomes import Outcomes, at_dfs
from ..inference.quasi_f import QuasiF
from ..monte_carlo import Figure, even_average
from .generalised_fit import flattened
from .kenward_roger import FEWEST_DF, matched_f
from .many_fits import ManyFits
from .segments import covariance_in, inner, inverted, times

# From a level and its covariance over times (draws or 1, k, k), to Cov(e) (·, q, q) and C (·, rows, q),
# which has no rows if there is no core.
Covariances = Callable[[str, Floats], tuple[Floats, Floats]]
Truth = Sequence[tuple[str, Floats]]  # each level, with its noise's true covariance over the times (1, k, k)
_DF_RANGE = FEWEST_DF, 1e7


@dataclass(frozen=True, eq=False)
class ContrastFits:
    """q contrasts in each of some trials. The estimates' errors are N(centre, spread), and are reported as below."""

    centre: Floats  # (draws, q)
    spread: Floats  # (draws or 1, q, q)
    reported: Floats  # (draws, q, q)
    dfs: Floats  # (draws, q) of each on its own
    scale: Floats  # (draws,) of the Wald statistic for all together,
    error_df: Floats  # and its df
    is_known: bool  # the variances were taken as known, so the chance variation in `reported` is still to come
    shares: Floats  # (draws, terms) of their variance, that each random term has
    quasi_f: QuasiF | None = None  # their F test, if no one mean square is their error

    def scaled(self, ratios: Floats) -> "ContrastFits":
        """With each contrast's reported variance multiplied by its ratio (draws, q)."""
        roots = np.sqrt(ratios)
        return replace(self, reported=self.reported * roots[:, :, None] * roots[:, None])

    def against(self, quasi_f: QuasiF) -> "ContrastFits":
        """With a quasi-F test, whose error df each contrast then has."""
        dfs = np.broadcast_to(quasi_f.error_df[:, None], self.dfs.shape)
        return replace(self, quasi_f=quasi_f, dfs=dfs, error_df=quasi_f.error_df)

    def variance(self) -> EstimateVariance:
        """The contrasts' mean variance."""
        true = np.mean(self.centre**2 + np.einsum("dqq->dq", self.spread), axis=1)
        reported = np.einsum("dqq->dq", self.reported).mean(axis=1)
        return EstimateVariance(self._average(true), self._average(reported), round(float(np.median(self.dfs)), 6))

    def _average(self, values: Floats) -> Figure:
        return even_average(values) if len(values) > 1 else Figure(float(values[0]))

    def outcomes(self) -> Outcomes:
        """Those of the first contrast."""
        se, sd = np.sqrt(self.reported[:, 0, 0]), np.sqrt(self.spread[:, 0, 0])
        if not self.is_known:
            return Outcomes(se, self.dfs[:, 0], self.centre[:, 0], sd)
        df, points = float(np.median(self.dfs)), 241
        return Outcomes(se.mean() * np.sqrt(chi_square_nodes(df, points)), df, 0.0, sd.mean(), normal_grid(points)[1])

    def f_rate(self, values: Floats, alpha: float) -> Callable[[float], Figure]:
        """How often the F test rejects, where the contrasts are a multiple of these `values` (q,).

        Given z, the Wald statistic is a quadratic form. It is taken as the scaled noncentral chi-square with its mean
        and variance, which is exact where the reported covariance is a multiple of the true one.
        """
        ratio, precision, df = self._ratio, self._precision, self.error_df
        traces = np.einsum("dqq->d", ratio), np.einsum("dab,dba->d", ratio, ratio)
        means = np.stack([np.broadcast_to(values, self.centre.shape), self.centre], axis=2)
        forms = [inner(means, precision @ means), inner(means, ratio @ (precision @ means))]
        if self.quasi_f is None:
            # At known variances the statistic is taken to be an F as it stands, which is what the scale is for.
            scale = 1 if self.is_known else self.scale
            needed = len(values) * np.asarray(at_dfs(partial(f_critical, alpha, len(values)), df)) / scale
        else:
            needed = len(values) * (self.quasi_f.drawn() if self.is_known else self.quasi_f).critical(
                alpha, len(values)
            )

        def rate(size: float) -> Figure:
            first, second = (np.maximum(form @ [size, 1] @ [size, 1], 0) for form in forms)
            unit = (traces[1] + 2 * second) / (traces[0] + 2 * first)
            tested_df, noncentrality = traces[0] / unit, np.minimum(first / unit, 1e6)
            if self.is_known and self.quasi_f is None:
                missed = special.ncfdtr(tested_df, df, noncentrality, needed / traces[0])
            else:
                missed = special.chndtr(needed / unit, tested_df, noncentrality)
            return self._average(1 - np.nan_to_num(missed).ravel())

        return rate

    @cached_property
    def _precision(self) -> Floats:
        return inverted(self.reported)

    @cached_property
    def _ratio(self) -> Floats:
        return np.asarray(self._precision @ self.spread)


class _Estimates(NamedTuple):
    """The mixed model's estimates of q contrasts. Each is (draws or 1, q, q), but where another shape is given."""

    unadjusted: Floats  # their covariance, if the estimated variances were the true ones
    slopes: Floats  # (draws, r, q, q) its derivative by each parameter
    added: Floats  # to it, by the variances' being estimated (Kackar and Harville 1984)
    spread: Floats  # their true covariance: at known variances in all, and otherwise given z
    centre: Floats  # (draws, q) their mean error, given z


def _through_the_core(
    fits: ManyFits, unsure: Floats, covariances: Covariances, covariates: Floats, truth: Truth, is_known: bool
) -> _Estimates:
    stacks = fits.stacks
    own, shared = zip(*(covariances(*part) for part in fits.parts), strict=True)
    link = fits.combined(shared)
    left = covariates - inner(link, fits.weighted)
    from_slopes = fits.phi @ left.swapaxes(1, 2)
    recovered = times(stacks, fits.inverse, link)
    weights = recovered + fits.weighted @ from_slopes
    unadjusted = fits.combined(own) - inner(link, recovered) + left @ from_slopes

    moved = np.stack([c - times(stacks, g, weights) for c, g in zip(shared, fits.derivatives, strict=True)], axis=1)
    slopes = np.stack([_variance_of(weights, own[at], shared[at], moved[:, at]) for at in range(len(own))], axis=1)
    mixtures = (unsure @ moved.reshape(*moved.shape[:2], -1)).reshape(moved.shape)
    added = np.asarray(sum(inner(moved[:, at], fits.projected(mixtures[:, at])) for at in range(len(own))))

    true_own, true_link = (np.asarray(sum(part)) for part in zip(*(covariances(*part) for part in truth), strict=True))
    true_errors = covariance_in(fits.stacks, truth)
    if is_known:
        spread = _variance_of(weights, true_own, true_link, true_link - times(stacks, true_errors, weights)) + added
        return _Estimates(unadjusted, slopes, added, spread, np.zeros(left.shape[:2]))
    best = times(stacks, [inverted(one) for one in true_errors], true_link)
    centre = inner(best - weights, fits.data[..., -1:])[..., 0]
    return _Estimates(unadjusted, slopes, added, true_own - inner(true_link, best), centre)


def _through_the_slopes(
    fits: ManyFits, unsure: Floats, covariances: Covariances, covariates: Floats, truth: Truth, is_known: bool
) -> _Estimates:
    """The same where C is 0, as in a balanced design. The error contrasts then count only through the p slopes."""
    own, weights = [covariances(*part)[0] for part in fits.parts], covariates @ fits.phi
    unadjusted = fits.combined(own) + weights @ covariates.mT
    slopes = np.stack(np.broadcast_arrays(*own), axis=1) + weights[:, None] @ fits.in_slopes @ weights[:, None].mT
    added = weights @ fits.added_in_slopes(unsure) @ weights.mT
    spread = np.asarray(sum(covariances(*part)[0] for part in truth))
    if not is_known:
        return _Estimates(unadjusted, slopes, added, spread, -(covariates @ fits.slopes)[..., 0])
    of_slopes = inner(fits.weighted, times(fits.stacks, covariance_in(fits.stacks, truth), fits.weighted))
    spread = spread + weights @ of_slopes @ weights.mT + added
    return _Estimates(unadjusted, slopes, added, spread, np.zeros(covariates.shape[:2]))


def contrast_fits(
    fits: ManyFits,
    unsure: Floats,
    covariances: Covariances,
    covariates: Floats,
    truth: Truth,
    *,
    is_known: bool,
    has_core: bool,
) -> ContrastFits:
    """The contrasts whose `covariates` are (draws, q, p). `unsure` (draws, r, r) is the parameters' covariance."""
    estimates = _through_the_core if has_core else _through_the_slopes
    unadjusted, slopes, added, spread, centre = estimates(fits, unsure, covariances, covariates, truth, is_known)
    reported = unadjusted + (1 if is_known else 2) * added
    gradients = np.einsum("diqq->diq", slopes)
    dfs = 2 * np.einsum("dqq->dq", unadjusted) ** 2 / np.sum(gradients * (unsure @ gradients), axis=1)
    shares = inverted(unadjusted)[:, None] @ slopes
    traces = np.einsum("diqq->di", shares)
    a1, a2 = np.einsum("di,dij,dj->d", traces, unsure, traces), flattened(shares) @ flattened(shares.mT).mT
    scale, df = matched_f(len(covariates[0]), a1, np.sum(unsure * a2, axis=(1, 2)))
    dfs, df = np.clip(dfs, *_DF_RANGE), np.clip(df, *_DF_RANGE)
    by_term = (fits.parameters * traces)[:, : fits.terms] / len(covariates[0])
    return ContrastFits(centre, spread, reported, dfs, scale, df, is_known, by_term)


def _variance_of(weights: Floats, own: Floats, shared: Floats, moved: Floats) -> Floats:
    """Cov(e - H'z), for the `weights` H, Cov(e), Cov(z, e), and `moved` = Cov(z, e) - Cov(z)H."""
    return own - inner(shared, weights) - inner(weights, moved)
