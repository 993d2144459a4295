"""Rejection rates and variances averaged over draws, for where there is no closed form."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from ...arrays import Floats
from ...monte_carlo import Figure, average
from .draws import Batch, gram, whiten
from .power_by_formula import RejectionRates
from .reduced_test import ReducedTest


class SimulatedRates(RejectionRates):
    """Rates over draws. A few statistics of each are kept, so that any size and critical value reuses them.

    In a batch the last column is the response's noise; those before it are the unmeasured covariates.
    """

    def __init__(
        self,
        reduced: ReducedTest,
        directions: Floats,
        draws: Iterable[Batch],
        dfs: tuple[int, int],
        nominal: bool = False,
    ) -> None:
        """`dfs` are F's. `nominal` says that the noise is spherical, so that F has its usual null distribution."""
        (self.tested_df, self.error_df), self.nominal = dfs, nominal
        self.squared_norms = np.sum(directions**2, axis=0)
        tested, error = reduced.bases()
        found = [self._statistics(batch, tested, error, directions) for batch in draws]
        (
            self.sse,
            self.explained,  # by the unmeasured covariates, in the error
            self.noise_ss,  # the treatments' sum of squares is noise_ss + 2 size cross + size**2 signal
            self.cross,
            self.signal,
            self.unadjusted,  # a contrast's error, before the unmeasured covariates
            self.adjusted,
            self.unscaled,
        ) = (np.concatenate(column) for column in zip(*found, strict=True))

    def _statistics(self, batch: Batch, tested: Floats, error: Floats, directions: Floats) -> tuple[Floats, ...]:
        in_error = gram(error.T @ batch.core) + batch.error
        in_both = gram(tested.T @ batch.core) + batch.tested + in_error
        on_directions = batch.core.transpose(0, 2, 1) @ directions
        full, null = (
            whiten(products[:, :-1, :-1], np.concatenate([products[:, :-1, -1:], on_directions[:, :-1]], axis=2))
            for products in (in_error, in_both)
        )
        full_products, null_products = (np.einsum("dj,djk->dk", x[:, :, 0], x) for x in (full, null))
        sse = in_error[:, -1, -1] - full_products[:, 0]
        return (
            sse,
            full_products[:, 0],
            in_both[:, -1, -1] - null_products[:, 0] - sse,
            on_directions[:, -1] - null_products[:, 1:],
            self.squared_norms - np.einsum("djk,djk->dk", null[:, :, 1:], null[:, :, 1:]),
            on_directions[:, -1],
            on_directions[:, -1] - full_products[:, 1:],
            self.squared_norms + np.einsum("djk,djk->dk", full[:, :, 1:], full[:, :, 1:]),
        )

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        if size == 0 and self.nominal:
            return Figure(float(special.fdtrc(self.tested_df, self.error_df, critical)))
        needed = critical * self.tested_df * self.sse / self.error_df
        margin = self.noise_ss + size**2 * self.signal[:, direction] - needed
        return either_sign(margin, 2 * size * self.cross[:, direction])

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        if size == 0 and self.nominal:
            return Figure(float(special.fdtrc(1, self.error_df, critical**2)))
        needed = critical**2 * self.unscaled[:, direction] * self.sse / self.error_df
        errors = self.adjusted[:, direction]
        return either_sign(errors**2 + size**2 - needed, 2 * size * errors)

    def added_variances(self, which: slice) -> tuple[Figure, Figure]:
        """What the unmeasured covariates add on average to some contrasts' true, and reported, variance."""
        true = np.mean(self.adjusted[:, which] ** 2 - self.unadjusted[:, which] ** 2, axis=1)
        unscaled = np.mean(self.unscaled[:, which] - self.squared_norms[which], axis=1)
        return average(true), average(unscaled * self.sse / self.error_df)


def either_sign(margin: Floats, swing: Floats) -> Figure:
    """The share of draws in which margin ± swing is above 0: noise and its negative are equally likely."""
    return average(((margin + swing > 0).astype(float) + (margin - swing > 0)) / 2)
