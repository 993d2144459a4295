"""Families of comparisons, and the critical value that holds alpha over a whole family."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..structure.treatment_covariance import TreatmentCovariance
from .critical_values import dunnett_critical, t_critical, tukey_critical
from .outcomes import DIFFERENCE, Claim

Adjustment = Literal["none", "bonferroni", "tukey", "dunnett"]


@dataclass(frozen=True, eq=False)
class Family:
    """Comparisons that share an alpha."""

    adjustment: Adjustment = "none"
    size: int = 1  # the comparisons; for Tukey's, the means
    control: int = 0  # Dunnett's family is each treatment against this one,
    contrasts: Floats | None = None  # or these (T, size), if they are given
    claim: Claim = DIFFERENCE

    @classmethod
    def of_pairs(
        cls, adjustment: Adjustment, treatments: int, control: int | None = None, claim: Claim = DIFFERENCE
    ) -> "Family":
        """Every pair of the treatments, or each with a control."""
        pairs = treatments * (treatments - 1) // 2 if control is None else treatments - 1
        return cls(adjustment, {"none": 1, "tukey": treatments}.get(adjustment, pairs), control or 0, claim=claim)

    def critical_t(self, alpha: float, covariance: Callable[[], TreatmentCovariance]) -> Callable[[float], float]:
        """The critical |t| by error df. Only Dunnett's asks for the treatments' covariance, which may be unscaled."""
        if self.adjustment == "tukey":
            return lambda df: tukey_critical(alpha, df, self.size)
        if self.adjustment != "dunnett" or self.size == 1:
            return lambda df: t_critical(2 * alpha if self.claim.one_sided else alpha, df, self.size)
        means = covariance()
        if self.contrasts is not None:  # each is its own difference from a zero, which stands for the control
            means = means.among(np.pad(self.contrasts, ((0, 0), (1, 0))))
        loadings = means.control_loadings(self.control)
        return lambda df: dunnett_critical(alpha, df, loadings, self.claim.one_sided)
