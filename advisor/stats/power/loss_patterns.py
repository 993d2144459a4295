"""How precisely a small trial estimates its contrasts, after each of many patterns of lost units.

A unit's mean over the times, and its changes over them, are taken as independent. Each is then a trial with one value
for each unit. Only ratios of the results are used, in which that approximation nearly cancels.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from ..arrays import Flags, Floats, Integers, indicators
from ..inference.hypotheses import FactorialEffect
from ..levels import SUBSAMPLE, TREATMENT, UNIT
from ..monte_carlo import SEED
from ..structure.cells import Cells
from ..structure.orthogonality import is_nested
from .simulated_fit import SimulatedFit

Levels = Iterable[tuple[str, Floats]]  # each noise's level, and its covariance over the times (k, k)
_PATTERNS = 256
_PATTERNS_IN_STRATA = 1024  # as the rare ones that take a df from a small stratum cost much power
_ESTIMATES = 16  # of the variances; each serves as many of the patterns
_MOST_UNITS_FOR_ESTIMATES = 100  # a larger trial estimates its variances well enough
_NO_RANK = 1e-7  # an eigenvalue of a projector's part
_RIDGE = 1e-8  # a block that is lost whole makes a matrix singular, though it costs no more than its units


class LossPatterns:
    """The patterns of a fit's trial. `is_lost` (patterns, n) marks the lost units of each."""

    def __init__(self, fit: SimulatedFit) -> None:
        trial = fit.trial
        self._fit = fit
        self._stratum_dfs = cache(self._dfs_of)
        # Losses spoil the strata's orthogonality, so the estimates come to depend on the estimated variances.
        is_rough = bool(trial.terms.random) and trial.spaces.cells.n <= _MOST_UNITS_FOR_ESTIMATES
        count = _PATTERNS_IN_STRATA if is_rough else _PATTERNS
        self.is_lost = _patterns(trial.spaces.cells, trial.noise.chance_of_loss, count)
        estimates = fit.likely_estimates(_ESTIMATES) if is_rough else [list(trial.noise.levels.items())]
        self._parts = [_Part(fit, np.full((trial.times, 1), trial.times**-0.5), trial.terms.fixed)]
        if trial.times > 1:
            self._parts.append(_Part(fit, FactorialEffect((trial.times,), (0,)).contrasts / np.sqrt(2), fixed=()))
        groups = np.split(self.is_lost, len(estimates))
        self._covariances = [
            np.stack([part.after(group, levels) for group, levels in zip(groups, estimates, strict=True)])
            for part in self._parts
        ]

    def _noncentrality(self, contrasts: Floats, values: Floats, covariances: Sequence[Floats]) -> Floats:
        """That of an effect, where the treatments' estimates have a covariance (..., T, T) in each part."""
        parts = zip(self._parts, covariances, strict=True)
        whole = sum(one.T @ covariance @ one for part, covariance in parts for one in part.of(contrasts))
        return np.asarray(np.linalg.solve(whole, values[:, None])[..., 0] @ values)

    def kept(self, contrasts: Floats, values: Floats) -> Floats:
        """The share (patterns,) of its noncentrality that an effect keeps, which has these values of some contrasts."""
        found = self._noncentrality(contrasts, values, self._covariances)
        return np.maximum(found[:, 1:] / found[:, :1], 0).ravel()

    def kept_evenly(self, contrasts: Floats, values: Floats, inflation: float) -> float:
        """The share that it keeps if no unit is lost, but the units' own variance is multiplied by an `inflation`."""
        covariances = [np.stack([part.inflated(1.0), part.inflated(inflation)]) for part in self._parts]
        whole, inflated = self._noncentrality(contrasts, values, covariances)
        return float(inflated / whole)

    def error_dfs(self, contrasts: Floats) -> Floats | None:
        """The df (1 + patterns,) of some contrasts' error: first with no loss, and then after each pattern.

        None unless that error is of one grouping of the units. Its df fall when, say, a whole plot or all of a
        treatment's plots in a year are lost.
        """
        model = self._fit.model
        effect = None if model.errors is None else model.errors.sharing(contrasts)
        if effect is None or len(effect.weights) > 1:
            return None
        level, _ = model.terms[next(iter(effect.weights))]
        return self._stratum_dfs(level) if level in self._fit.trial.spaces.cells.factors else None

    def _dfs_of(self, level: str) -> Floats:
        cells, terms = self._fit.trial.spaces.cells, self._fit.trial.terms
        others = (TREATMENT, *terms.fixed, *terms.random)
        before = tuple(name for name in others if not is_nested(cells.codes(name), cells.codes(level)))
        return self._dfs_after(before) - self._dfs_after([*before, level])

    def _dfs_after(self, factors: Sequence[str]) -> Floats:
        key = LossPatterns, frozenset(factors), self.is_lost.tobytes()
        return self._fit.trial.spaces.memo.get(key, lambda: self._residual_dfs(factors))

    def _residual_dfs(self, factors: Sequence[str]) -> Floats:
        """The df (1 + patterns,) that some factors leave. With M their residual maker, losing S takes rank M[S, S]."""
        cells = self._fit.trial.spaces.cells
        design = np.hstack([np.ones((cells.n, 1)), *(indicators(cells.by_unit(name)) for name in factors)])
        left = np.eye(cells.n) - design @ np.linalg.pinv(design, 1e-9)
        units, mask = _lost_first(self.is_lost)
        among = left[units[:, :, None], units[:, None]] * mask * mask.mT
        ranks = mask.sum(axis=(1, 2))
        # No eigenvalue is over 1, so none is under the determinant. That is far quicker, and clears most patterns.
        is_doubtful = np.linalg.det(among + np.eye(mask.shape[1]) * ~mask) <= _NO_RANK
        ranks[is_doubtful] = np.sum(np.linalg.eigvalsh(among[is_doubtful]) > _NO_RANK, axis=1)
        return np.asarray(round(left.trace()) - ranks, dtype=float)


def _lost_first(is_lost: Flags) -> tuple[Integers, Flags]:
    """The lost units (1 + patterns, most) of no loss and of each pattern, and a mask (·, most, 1) that marks them.

    Any other units only fill the array.
    """
    is_lost = np.vstack([np.zeros_like(is_lost[:1]), is_lost])
    units = np.argsort(~is_lost, axis=1, kind="stable")[:, : max(is_lost.sum(axis=1).max(), 1)]
    return units, np.take_along_axis(is_lost, units, axis=1)[:, :, None]


def _patterns(cells: Cells, chance: float, count: int) -> Flags:
    """The lost units (count, n). Each unit is lost equally often, but no treatment loses its last."""
    rng = np.random.default_rng(SEED)
    evenly = (np.arange(count)[:, None] + rng.random(cells.n)) / count
    is_lost = rng.permuted(evenly, axis=0) < chance
    treatments = cells.by_unit(TREATMENT)
    for pattern, treatment in np.argwhere(~is_lost @ indicators(treatments) == 0):
        is_lost[pattern, rng.choice(np.flatnonzero(treatments == treatment))] = False
    return is_lost


class _Part:
    """Generalised least squares for some orthonormal combinations of the `times` (k, ·), with these `fixed` factors."""

    def __init__(self, fit: SimulatedFit, times: Floats, fixed: Sequence[str]) -> None:
        self.trial, self.times, self.fixed = fit.trial, times, fixed
        self.cells = fit.trial.spaces.cells
        self.design = np.hstack([indicators(self.cells.by_unit(name)) for name in (TREATMENT, *fixed)])
        self.true_variances = self._variances(fit.trial.noise.levels.items())
        self.truth = self._covariance(self.true_variances)
        self.inflated = cache(self._inflated)

    def of(self, contrasts: Floats) -> Floats:
        """What some contrasts (T × times, q) are of the treatments (·, T, q), in each combination of the times."""
        return np.tensordot(self.times.T, contrasts.reshape(self.trial.times, self.trial.treatments, -1), 1)

    def _variances(self, levels: Levels) -> dict[str, float]:
        found = {UNIT: 0.0}
        for level, over_times in levels:
            variance = float(np.mean(np.diag(self.times.T @ over_times @ self.times)))
            if level == SUBSAMPLE:
                found[UNIT] += variance / self.trial.noise.subsamples
            elif level not in self.fixed:
                found[level] = found.get(level, 0) + variance
        return found

    def _covariance(self, variances: Mapping[str, float]) -> Floats:
        classes = {level: self.cells.by_unit(level) for level in variances}
        return np.asarray(sum(variances[level] * (own[:, None] == own) for level, own in classes.items()))

    def _fit(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The weights W (n, T) of the treatments' estimates, and the residuals' precision P (n, n)."""
        inverse = np.linalg.inv(covariance)
        weighted = inverse @ self.design
        weights = weighted @ np.linalg.pinv(self.design.T @ weighted, 1e-11, hermitian=True)
        return weights[:, : self.trial.treatments], inverse - weights @ weighted.T

    def _inflated(self, inflation: float) -> Floats:
        """The estimates' covariance (T, T), where the units' own variance is multiplied by the `inflation`."""
        covariance = self._covariance(self.true_variances | {UNIT: self.true_variances[UNIT] * inflation})
        weights, _ = self._fit(covariance)
        return weights.T @ covariance @ weights

    def after(self, is_lost: Flags, estimated: Levels) -> Floats:
        """The estimates' true covariance (1 + patterns, T, T): first with no loss, and then after each pattern.

        The fit takes the noise to be as `estimated`. Losing the units S takes P[:, S] P[S, S]⁻¹ W[S] from the weights.
        """
        weights, precision = self._fit(self._covariance(self._variances(estimated)))
        units, mask = _lost_first(is_lost)
        among = units[:, :, None], units[:, None]
        ridge = _RIDGE * precision.diagonal().max() * np.eye(units.shape[1])
        taken = np.linalg.solve(precision[among] * mask * mask.mT + ridge, weights[units] * mask)
        moved = precision @ self.truth
        shared = (moved @ weights)[units].mT @ taken
        own = taken.mT @ (moved @ precision)[among] @ taken
        return np.asarray(weights.T @ self.truth @ weights - shared - shared.mT + own)
