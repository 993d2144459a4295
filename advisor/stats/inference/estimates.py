"""Any fit, reduced to what inference needs. The reduction is that of Lenth's R package emmeans."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..monte_carlo import Figure
from ..structure.standardising import RANK_TOLERANCE
from ..structure.treatment_covariance import Pair, TreatmentCovariance


@dataclass(frozen=True)
class Interval:
    """An estimate with its standard error and df. Either is None where the fit cannot give it."""

    value: float | None
    se: float | None
    df: float

    def limits(self, critical_t: Callable[[float], float]) -> tuple[float | None, float | None]:
        """The estimate ± the critical t at its df × its standard error."""
        if self.value is None or self.se is None:
            return None, None
        margin = self.se * critical_t(self.df)
        return self.value - margin, self.value + margin

    @property
    def p_value(self) -> float | None:
        """The two-sided p-value of the t test that the true value is 0."""
        return 2 * float(special.stdtr(self.df, -abs(self.value or 0) / self.se)) if self.se else None


@dataclass(frozen=True, eq=False)
class Estimates:
    """The treatments' estimates as a model reports them, at assumed or at fitted variances."""

    effects: Floats  # (T,) the treatment means, up to a constant; zeros before the trial
    unscaled: TreatmentCovariance
    scale: float | None  # their covariance is this times `unscaled`; None with no error df
    null_basis: Floats  # (T, k): a contrast is estimable when it is orthogonal to every column
    df: Callable[[Mapping[int, float]], float]  # of the contrast with these coefficients, by treatment

    @property
    def covariance(self) -> TreatmentCovariance:
        """The covariance that the model reports. It must have error df."""
        assert self.scale is not None
        return self.unscaled.times(self.scale)

    def margin(self, averaging: Floats) -> "Estimates":
        """Estimates of k weighted means of the treatments, whose weights are the columns of `averaging` (T, k)."""

        def df(contrast: Mapping[int, float]) -> float:
            weights = averaging[:, list(contrast)] @ list(contrast.values())
            return self.df({at: weights[at] for at in np.flatnonzero(weights).tolist()})

        centred = averaging - averaging.mean(axis=1, keepdims=True)
        return Estimates(
            self.effects @ averaging, self.unscaled.among(centred), self.scale, averaging.T @ self.null_basis, df
        )

    def sum_of_squares(self, contrasts: Floats) -> float:
        """That for the hypothesis that some estimable `contrasts` (T, k) are all 0: c'(C'UC)⁻¹c, for U unscaled."""
        values = self.effects @ contrasts
        return float(values @ np.linalg.solve(self.unscaled.among(contrasts).dense(), values))

    def contrast(self, weights: Floats) -> Interval:
        """The estimate of one contrast (T,) of the treatments."""
        apart = np.abs(weights @ self.null_basis).max(initial=0) / np.abs(weights).max()
        value = float(self.effects @ weights) if apart < 100 * RANK_TOLERANCE else math.nan
        df = self.df({at: weights[at] for at in np.flatnonzero(weights).tolist()})
        return interval(value, float(self.unscaled.of_contrasts(weights[:, None])[0]), self.scale, df)

    def differences(self, pairs: Iterable[Pair]) -> Iterator[Interval]:
        """For each pair, the first treatment's mean less the second's."""
        against = cache(self.unscaled.against)
        for first, second in pairs:
            apart = np.abs(self.null_basis[first] - self.null_basis[second]).max(initial=0)
            value = self.effects[first] - self.effects[second] if apart < 100 * RANK_TOLERANCE else math.nan
            yield interval(value, against(second)[first], self.scale, self.df({first: 1, second: -1}))


def interval(value: float, unscaled: float, scale: float | None, df: float) -> Interval:
    """An estimate whose variance is `scale` times `unscaled`. NaN marks one that is not estimable."""
    if math.isnan(value):
        return Interval(None, None, df)
    return Interval(float(value), None if scale is None else math.sqrt(scale * unscaled), df)


@dataclass(frozen=True)
class EstimateVariance:
    """Before a trial: an estimate's true variance, the one that its model is expected to report, and that one's df."""

    true: Figure
    reported: Figure
    df: float


def satterthwaite_df(variances: Sequence[float] | Sequence[Floats], dfs: Sequence[float]) -> Floats:
    """The df of a sum of independent variance estimates v: (Σ v)² / Σ (v²/df), after Satterthwaite (1946)."""
    shares = np.asarray(variances) / np.sum(variances, axis=0)
    return np.asarray(1 / (1 / np.array(dfs) @ shares**2))
