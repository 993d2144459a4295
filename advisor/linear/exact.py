"""Rejection rates that need no simulation."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from .cells import Floats, Variances
from .critical import normal_grid
from .frame import Frame
from .quadratic import chance_positive


@dataclass(frozen=True)
class Figure:
    """A number, with its Monte Carlo standard error if it was simulated."""

    value: float
    error: float | None = None


class Tests(Protocol):
    """A model's F and t tests. `probe` is the index of one of the vectors that the tests were built with."""

    def overall(self, probe: int, size: float, critical: float) -> Figure:
        """P(F > critical), when the response's mean is `size` times the probe."""

    def contrast(self, probe: int, size: float, critical: float) -> Figure:
        """P(|t| > critical) for the contrast that the probe estimates, when its true value is `size`."""


@dataclass(frozen=True, eq=False)
class SphericalTests:
    """Noncentral F tests, averaged over the chance imbalance of `unmeasured` covariates if there are any."""

    variance: float
    squared_norms: Floats
    tested_df: int
    error_df: int
    unmeasured: int = 0
    covariate_df: int = 0  # error df at the covariates' own level, after them

    @property
    def inflation(self) -> float:
        """The factor by which the covariates raise a contrast's variance, on average."""
        if not self.unmeasured:
            return 1.0
        return 1 + self.unmeasured / (self.covariate_df - 1) if self.covariate_df > 1 else np.inf

    def overall(self, probe: int, size: float, critical: float) -> Figure:
        return self._rate(self.tested_df, size**2 * self.squared_norms[probe] / self.variance, critical)

    def contrast(self, probe: int, size: float, critical: float) -> Figure:
        return self._rate(1, size**2 / self.squared_norms[probe] / self.variance, critical**2)

    def _rate(self, df: int, noncentrality: float, critical: float) -> Figure:
        if noncentrality == 0:
            return Figure(float(special.fdtrc(df, self.error_df, critical)))
        if not self.unmeasured and noncentrality < 500:
            missed = float(special.ncfdtr(df, self.error_df, noncentrality, critical))
            if not math.isnan(missed):
                return Figure(1 - missed)
        kept, weights = _information_kept(self.covariate_df + df, self.unmeasured)
        noncentralities = noncentrality * kept
        # scipy's series is slow for a huge noncentrality, and gives NaN far in the tails.
        rates = 1 - special.ncfdtr(df, self.error_df, np.where(noncentralities < 1e7, noncentralities, 0), critical)
        for index in np.flatnonzero(np.isnan(rates) | (noncentralities >= 1e7)):
            dfs = np.array([df, self.error_df], dtype=float)
            rates[index] = chance_positive([1, -critical] / dfs, dfs, np.array([noncentralities[index], 0]))
        return Figure(min(1.0, float(rates @ weights)))


@lru_cache(maxsize=256)
def _information_kept(df: int, unmeasured: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the Beta variable that multiplies a noncentrality."""
    if not unmeasured:
        return np.ones(1), np.ones(1)
    nodes, weights = normal_grid(61)
    return special.betaincinv(df / 2, unmeasured / 2, special.ndtr(nodes)), weights


class QuadraticTests:
    """Tests under any noise: each rejects when a Gaussian quadratic form is positive."""

    def __init__(self, frame: Frame, variances: Variances, probes: Floats, tested_df: int, error_df: int) -> None:
        self.frame, self.variances, self.probes = frame, variances, probes
        self.tested_df, self.error_df = tested_df, error_df
        self.tested, self.error = frame.bases()
        self.covariance = frame.covariance(variances)
        self._forms: dict[tuple[int, bool, float], QuadraticForm] = {}

    def overall(self, probe: int, size: float, critical: float) -> Figure:
        key = (probe, True, critical)
        if key not in self._forms:
            self._forms[key] = self._form(self.tested, self.probes[:, probe], self.tested_df, critical, True)
        return self._forms[key].chance_positive(size)

    def contrast(self, probe: int, size: float, critical: float) -> Figure:
        key = (probe, False, critical)
        if key not in self._forms:
            weights = self.probes[:, probe]
            norm = np.linalg.norm(weights)
            self._forms[key] = self._form(weights[:, None] / norm, weights / norm**2, 1, critical**2, False)
        return self._forms[key].chance_positive(size)

    def _form(self, tested: Floats, mean: Floats, df: int, critical: float, whole: bool) -> "QuadraticForm":
        above, below = whole / df, -critical / self.error_df
        basis = np.hstack([tested, self.error])
        signs = np.repeat([1 / df, below], [tested.shape[1], self.error.shape[1]])
        spare = [below if part.piece.is_error else above for part in self.frame.parts]
        return QuadraticForm.build(
            np.diag(signs),
            basis.T @ self.covariance @ basis,
            basis.T @ mean,
            self.frame,
            self.variances,
            spare,
        )


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    weights: Floats
    dfs: Floats
    noncentralities: Floats

    @classmethod
    def build(
        cls,
        matrix: Floats,
        covariance: Floats,
        mean: Floats,
        frame: Frame,
        variances: Variances,
        spare: list[float],
    ) -> "QuadraticForm":
        """y'My on the core, plus each piece's spare sum of squares with its weight in `spare`."""
        values, vectors = np.linalg.eigh(covariance)
        sds = np.sqrt(np.maximum(values, 1e-15 * values.max(initial=0)))
        root = vectors * sds
        weights, rotation = np.linalg.eigh(root.T @ matrix @ root)
        shifts = rotation.T @ (vectors.T @ mean / sds)
        return cls(
            np.concatenate([weights, np.multiply(spare, [part.variance(variances) for part in frame.parts])]),
            np.concatenate([np.ones(len(weights)), [part.spare_df for part in frame.parts]]),
            np.concatenate([shifts**2, np.zeros(len(spare))]),
        )

    def chance_positive(self, size: float = 1.0) -> Figure:
        return Figure(chance_positive(self.weights, self.dfs, self.noncentralities * size**2))


def common_variance(frame: Frame, variances: Variances) -> float | None:
    """The one variance of the noise across numerator and error, if it is spherical there."""
    if not all(frame.is_regular(level) for level in variances):
        return None
    found = [part.variance(variances) for part in frame.parts]
    return found[0] if np.ptp(found) <= 1e-12 * found[0] else None


def covariate_df(frame: Frame, unmeasured: list[str]) -> int | None:
    """The error df left at the level of the unmeasured covariates, if a Beta variable describes their cost.

    It does when their levels all reach the same pieces evenly, and those hold the numerator and measured covariates.
    """
    left = {_covariate_df(frame, level) for level in unmeasured}
    reach = {tuple(level in part.piece.scales for part in frame.parts) for level in unmeasured}
    df = left.pop()
    return None if df is None or left or len(reach) > 1 else df - len(unmeasured)


def _covariate_df(frame: Frame, level: str) -> int | None:
    if not frame.is_regular(level):
        return None
    if any(level not in part.piece.scales and (part.rows or not part.piece.is_error) for part in frame.parts):
        return None
    inside = [part.piece for part in frame.parts if level in part.piece.scales]
    if np.ptp([piece.scales[level] for piece in inside]) > 0:
        return None
    return sum(piece.dimension for piece in inside if piece.is_error) - len(frame.covariates.T)
