"""A mixed model with thousands of treatments, in which no matrix has a row and a column for each.

Kenward and Roger's adjustment would need such matrices, and at this size changes next to nothing. So the covariance is
taken as it stands, and the df are Satterthwaite's, for the mean variance of whatever is tested.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..inference.estimates import Estimates, Interval, interval
from ..structure.treatment_covariance import TreatmentCovariance
from .absorbed_fit import AbsorbedFit
from .covariances import Covariance
from .generalised_fit import scaled_inverse
from .kenward_roger import FEWEST_DF, WaldTest
from .reml import reml
from .sparse_design import SparseDesign

_STEP = 1e-4  # of the variances' sum, for a derivative


class ManyEntriesFit:
    """The fit of a `design`, whose treatments are absorbed, to one response (n,)."""

    def __init__(self, design: SparseDesign, covariance: Covariance, response: Floats) -> None:
        self.design, self.centred = design, response - response.mean()
        found = reml(design, covariance, self.centred)
        self.parameters, self.at_bound, self.converged = found.parameters, found.at_bound, bool(found.converged)
        self.fit = AbsorbedFit(design, covariance, self.parameters)
        self.coefficients = self.fit.coefficients(self.centred)
        self.coefficients[: design.count] += response.mean()
        self.uncertainty = scaled_inverse(self.fit.curvature().information, np.ones(len(self.parameters), dtype=bool))
        self._means = self.fit.of_absorbed_treatments()
        self._step = _STEP * float(self.parameters[covariance.variances].sum())
        moved = self.parameters + self._step * np.eye(len(self.parameters))
        self._nearby = [AbsorbedFit(design, covariance, one) for one in moved]

    def _df(self, variance: Callable[[AbsorbedFit], float]) -> float:
        """Satterthwaite's: 2v² / Var(v)."""
        own = variance(self.fit)
        gradient = (np.array([variance(one) for one in self._nearby]) - own) / self._step
        return max(float(2 * own**2 / (gradient @ self.uncertainty @ gradient)), FEWEST_DF)

    @staticmethod
    def _of_differences(means: TreatmentCovariance) -> TreatmentCovariance:
        return TreatmentCovariance.independent(means.diagonal).plus(means.left, means.right)

    @cached_property
    def _df_of_differences(self) -> float:
        return self._df(lambda fit: self._of_differences(fit.of_absorbed_treatments()).mean())

    @cached_property
    def _df_of_means(self) -> float:
        return self._df(lambda fit: float(_variances(fit.of_absorbed_treatments()).mean()))

    @cached_property
    def _variances(self) -> Floats:
        return np.append(_variances(self._means), self.fit.unadjusted.diagonal())

    def coefficient(self, at: int) -> Interval:
        """A treatment's mean, or any later coefficient."""
        own = at - self.design.count
        df = self._df_of_means if own < 0 else self._df(lambda fit: float(fit.unadjusted[own, own]))
        return interval(self.coefficients[at], self._variances[at], 1.0, df)

    def estimates(self) -> Estimates:
        """The treatments' means. Every contrast has the df of a typical difference."""
        count, df = self.design.count, self._df_of_differences
        covariance = self._of_differences(self._means)
        return Estimates(self.coefficients[:count], covariance, 1.0, np.zeros((count, 0)), lambda _: df)

    def of_treatments(self) -> WaldTest:
        """The test that they are all equal. Their covariance is inverted by Woodbury's formula."""
        count, (diagonal, left, right) = self.design.count, vars(self._means).values()
        vectors = np.column_stack([np.ones(count), self.coefficients[:count] - self.coefficients[:count].mean()])
        scaled = vectors / diagonal[:, None]
        core = np.eye(left.shape[1]) + right.T / diagonal @ left
        (ones, both), (_, means) = vectors.T @ scaled - scaled.T @ left @ np.linalg.solve(core, right.T @ scaled)
        return WaldTest(np.array((means - both**2 / ones) / (count - 1)), count - 1, np.array(self._df_of_differences))

    def of_coefficients(self, places: range) -> WaldTest:
        """The test that some of those after the treatments' are all 0."""
        own, values = np.array(places) - self.design.count, self.coefficients[places]
        precision = np.linalg.inv(self.fit.unadjusted[np.ix_(own, own)])
        df = self._df(lambda fit: float(np.vdot(precision, fit.unadjusted[np.ix_(own, own)])))
        return WaldTest(np.asarray(values @ precision @ values / len(own)), len(own), np.array(df))

    def is_sound(self) -> bool:
        """Whether it converged, with a variance for every difference."""
        return self.converged and math.isfinite(self._df_of_differences) and bool((self._variances > 0).all())


def _variances(means: TreatmentCovariance) -> Floats:
    return np.asarray(means.diagonal + np.vecdot(means.left, means.right))
