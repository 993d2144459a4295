"""The F test between two nested fits, and their information criteria."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class FTest:
    """F = (ss / df) / (sse / error_df), for a sum of squares `ss` and an error sum of squares `sse`."""

    ss: float
    df: int
    sse: float
    error_df: int

    @classmethod
    def between(cls, small: tuple[float, int], large: tuple[float, int]) -> "FTest":
        """The test of what a model adds to a smaller one, from each one's error sum of squares and df."""
        df = small[1] - large[1]
        return cls(max(small[0] - large[0], 0.0) if df else 0.0, df, *large)

    @property
    def f(self) -> float | None:
        """The statistic; None with no df, or with an exact fit."""
        return self.ss / self.df / (self.sse / self.error_df) if self.df and self.error_df and self.sse else None

    @property
    def p_value(self) -> float | None:
        """The chance of a larger F, were there nothing to find."""
        return None if self.f is None else float(special.fdtrc(self.df, self.error_df, self.f))


def aic_and_bic(sse: Any, error_df: Any, n: int) -> tuple[Any, Any]:
    """n (log(2π sse/n) + 1), plus 2 or log n for each parameter. As in R, the variance is one. Arrays will do."""
    deviance, parameters = n * (np.log(2 * np.pi * np.maximum(sse, 1e-300) / n) + 1), n - error_df + 1
    return deviance + 2 * parameters, deviance + np.log(n) * parameters
