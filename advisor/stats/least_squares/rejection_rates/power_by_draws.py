"""Rejection rates and variances averaged over draws, for where there is no closed form."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import special

from ...arrays import Floats
from ...inference.critical_values import f_critical, t_critical
from ...inference.outcomes import Outcomes
from ...levels import UNIT
from ...monte_carlo import Figure, even_average
from ...structure.covariance import Noise
from .draws import Batch, whiten
from .power_by_formula import RejectionRates
from .reduced_test import ReducedTest

_FIRST_LOOK = 2048  # draws


class SimulatedRates(RejectionRates):
    """Rates over draws. A few statistics of each are kept, so that any size and critical value reuses them.

    In a batch the last column is the response's noise; those before it are the unmeasured covariates. The part of that
    noise along a direction acts as a change in the effect's size, and is independent of the rest. It is integrated
    out, which leaves far less to chance.
    """

    def __init__(
        self,
        reduced: ReducedTest,
        directions: Floats,
        draws: Iterable[Batch],
        dfs: tuple[int, int],
        noise: Noise,
        error: float,
        nominal: bool = False,
        only_t: bool = False,
    ) -> None:
        """`dfs` are F's. Drawing stops once a middling power has this standard `error`.

        `nominal` says that the noise is spherical, so that F has its usual null distribution. With `only_t`, no F test
        will be asked for, and t tests need fewer draws.
        """
        (self.tested_df, self.error_df), self.nominal, self.only_t = dfs, nominal, only_t
        self._rates: dict[tuple[str, int, float], Callable[[float], Figure]] = {}
        self.squared_norms = np.sum(directions**2, axis=0)
        self.is_null = self.squared_norms <= 1e-20 * self.squared_norms.max(initial=0)
        self.along, self.shift_sds = self._shifts(reduced, directions, noise)
        bases, found, next_look = reduced.bases(), [], _FIRST_LOOK
        for batch in draws:
            found.append(self._statistics(batch, *bases, directions))
            if sum(len(one[0]) for one in found) >= next_look:
                self._keep(found)
                if (reached := self._error()) <= error:
                    return
                next_look = int(len(self.sse) * np.clip(0.8 * (reached / error) ** 2, 1.2, 4))
        self._keep(found)

    def _shifts(self, reduced: ReducedTest, directions: Floats, noise: Noise) -> tuple[Floats, Floats]:
        """The weights that estimate the multiple of each direction in the noise, and that multiple's SD."""
        if reduced.loadings is None or not directions.size:  # none is integrated out
            return 0 * directions, 1e-9 * np.sqrt(noise.at(UNIT) / np.where(self.is_null, 1, self.squared_norms))
        weights = np.linalg.solve(reduced.covariance(noise), directions)
        precisions = np.where(self.is_null, 1, np.sum(weights * directions, axis=0))
        return weights / precisions, precisions**-0.5

    def _keep(self, found: Sequence[tuple[Floats, ...]]) -> None:
        self._rates.clear()
        (
            self.sse,
            self.explained,  # by the unmeasured covariates, in the error
            self.noise_ss,  # the treatments' sum of squares is noise_ss + 2 size cross + size**2 signal
            self.cross,
            self.signal,
            self.unadjusted,  # a contrast's error, before the unmeasured covariates
            self.adjusted,
            self.unscaled,
            self.shifts,  # the multiple of each direction in the noise
        ) = (np.concatenate(column) for column in zip(*found, strict=True))

    def _error(self) -> float:
        if self.is_null.all():
            found = even_average(self.sse)
            return found.margin() / found.value / 2
        at, critical = int(self.is_null.argmin()), f_critical(0.05, self.tested_df, self.error_df)
        if self.only_t:
            needed = t_critical(0.05, self.error_df)
            return self.t_test(at, needed * float(self.outcomes(at).se.mean()), needed).margin()
        size = np.sqrt(critical * self.tested_df * self.sse.mean() / self.error_df / self.squared_norms[at])
        return max(self.f_test(at, size, critical).margin(), self.f_test(at, 0, critical).margin())

    def _statistics(self, batch: Batch, tested: Floats, error: Floats, directions: Floats) -> tuple[Floats, ...]:
        draws, rows, width = batch.core.shape
        # One large product is far quicker than one for each draw.
        columns = batch.core.transpose(0, 2, 1).reshape(draws * width, rows)
        in_error, in_tested, on_directions = (
            (columns @ one).reshape(draws, width, -1) for one in (error, tested, directions)
        )
        in_error = np.einsum("dar,dbr->dab", in_error, in_error) + batch.error
        in_both = np.einsum("dar,dbr->dab", in_tested, in_tested) + batch.tested + in_error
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
            batch.core[:, :, -1] @ self.along,
        )

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        if self.is_null[direction]:
            direction, size = int(self.is_null.argmin()), 0
        if size == 0 and self.nominal:
            return Figure(float(special.fdtrc(self.tested_df, self.error_df, critical)))
        if (key := ("F", direction, critical)) not in self._rates:
            self._rates[key] = self._f_outcomes(direction, critical).rate(lambda _: 1.0)
        return self._rates[key](size)

    def _f_outcomes(self, direction: int, critical: float) -> Outcomes:
        """F is past the critical value when the size, with the noise along it, is over `needed` from the vertex."""
        signal = np.maximum(self.signal[:, direction], 1e-12 * self.squared_norms[direction])
        vertex = self.cross[:, direction] / signal
        short = critical * self.tested_df * self.sse / self.error_df - self.noise_ss
        needed = np.sqrt(np.maximum(short / signal + vertex**2, 0))
        return Outcomes(needed, 1.0, vertex - self.shifts[:, direction], self.shift_sds[direction])

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        if size == 0 and self.nominal:
            return Figure(float(special.fdtrc(1, self.error_df, critical**2)))
        if (key := ("t", direction, critical)) not in self._rates:
            self._rates[key] = self.outcomes(direction).rate(lambda _: critical)
        return self._rates[key](size)

    def outcomes(self, direction: int) -> Outcomes:
        """Those of the contrast that a direction estimates."""
        norm, se = self.squared_norms[direction], np.sqrt(self.unscaled[:, direction] * self.sse / self.error_df)
        centre = self.adjusted[:, direction] - norm * self.shifts[:, direction]
        return Outcomes(se, self.error_df, centre, norm * self.shift_sds[direction])

    def added_variances(self, which: slice) -> tuple[Figure, Figure]:
        """What the unmeasured covariates add on average to some contrasts' true, and reported, variance."""
        true = np.mean(self.adjusted[:, which] ** 2 - self.unadjusted[:, which] ** 2, axis=1)
        unscaled = np.mean(self.unscaled[:, which] - self.squared_norms[which], axis=1)
        return even_average(true), even_average(unscaled * self.sse / self.error_df)
