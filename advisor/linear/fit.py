"""One model on one design under assumed noise: its expected mean square, standard errors and tests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cells import CELL, Floats, Terms, Variances
from .draws import FULL, SEED, Effort, batches
from .estimates import Estimates
from .exact import Figure, QuadraticTests, SphericalTests, Tests, common_variance, covariate_df
from .frame import Frame, build_frame, place_covariates
from .pairs import Pair, PairCovariance
from .simulated import SimulatedTests, average
from .spaces import Spaces

# The cost of unmeasured covariates is averaged over this many orthogonal contrasts at most.
_SAMPLED_CONTRASTS = 8


@dataclass(frozen=True)
class Precision:
    """Variances of a treatment difference are infinite where their average over covariates is."""

    expected_mse: Figure
    true_mean: Figure  # over all pairs
    true_worst: Figure
    reported_mean: Figure
    reported_worst: Figure
    worst_pair: Pair


class Fit(Estimates):
    """A model with error df. Only `expected_mse` may be asked of one whose contrasts are not estimable."""

    def __init__(self, spaces: Spaces, terms: Terms, variances: Variances, effort: Effort = FULL) -> None:
        terms = spaces.simplest(terms)
        super().__init__(spaces, terms)
        self.effort, self.error_df = effort, spaces.error_df(terms)
        self.variances = {level: v for level, v in variances.items() if v > 0 and level not in terms.factors}
        self.unmeasured = [spaces.columns[index].level for index in spaces.unmeasured(terms.columns)]

    @cached_property
    def covariance(self) -> PairCovariance:
        """Before any unmeasured covariates, as are `unscaled` and `weights`."""
        product = self.geometry.covary(self.variances, self.basis)
        cross, gram = self.estimator.estimates(product), self.basis.T @ product
        return self.estimator.covariance(self.variances).adjusted(self.slopes, cross, gram)

    def frame(self, probes: Floats) -> tuple[Frame, list[str]]:
        """The test's frame, and the levels of the covariates that are still to be averaged over."""
        levels = list(dict.fromkeys([*self.variances, *self.unmeasured]))
        pieces, largest = self.estimator.pieces(), self.effort.largest_core
        frame = build_frame(self.geometry, pieces, self.covariates, probes, levels, largest)
        return place_covariates(frame, self.unmeasured)

    def tests(self, probes: Floats) -> Tests:
        """The tests for these vectors: contrast weights, or noiseless responses."""
        frame, unmeasured = self.frame(probes)
        covariates = np.linalg.qr(frame.covariates)[0] if frame.covariates.size else frame.covariates
        adjusted = frame.probes - covariates @ (covariates.T @ frame.probes)
        dfs = self.treatments - 1, self.error_df
        variance = common_variance(frame, self.variances)
        left = covariate_df(frame, unmeasured) if unmeasured else 0
        if variance is not None and left is not None:
            return SphericalTests(variance, np.sum(adjusted**2, axis=0), *dfs, len(unmeasured), left)
        if frame.loadings is not None and not unmeasured:
            return QuadraticTests(frame, self.variances, adjusted, *dfs)
        draws = batches(self.geometry, frame, unmeasured, [self.variances], self.effort)
        return SimulatedTests(frame, adjusted, draws, *dfs, nominal=variance is not None)

    @cached_property
    def _measured_sse(self) -> float:
        fitted = np.sum(self.basis * self.geometry.covary(self.variances, self.basis))
        return self.geometry.residual_trace(self.terms.all_factors, self.variances) - float(fitted)

    @cached_property
    def expected_mse(self) -> Figure:
        if not self.unmeasured:
            return Figure(self._measured_sse / self.error_df)
        every_cell = Terms(self.terms.factors | {CELL}, self.terms.columns)
        if CELL in self.unmeasured and self.spaces.contains(self.terms, every_cell):
            return Fit(self.spaces, every_cell, self.variances, self.effort).expected_mse
        levels = list(dict.fromkeys([*self.variances, *self.unmeasured]))
        pieces = [piece for piece in self.estimator.pieces() if piece.is_error]
        nothing = self.covariates[:, :0]
        frame = build_frame(self.geometry, pieces, self.covariates, nothing, levels, self.effort.largest_core)
        touched = [part for part in frame.parts if any(level in part.piece.scales for level in self.unmeasured)]
        taken = [part.variance(self.variances) for part in touched + [p for p in frame.parts if p.rows]]
        if all(frame.is_regular(level) for level in levels) and np.ptp(taken) <= 1e-12 * taken[0]:
            # Wherever the covariates fall, each takes one dimension of this variance out of the error.
            return Figure((self._measured_sse - len(self.unmeasured) * taken[0]) / self.error_df)
        draws = batches(self.geometry, frame, self.unmeasured, [self.variances], self.effort)
        tests = SimulatedTests(frame, frame.probes, draws, 0, self.error_df)
        # Subtracting from the exact total is the steadier estimate, unless covariates take most of it.
        options = (self._measured_sse - tests.explained) / self.error_df, tests.sse / self.error_df
        return average(min(options, key=np.std))

    def precision(self) -> Precision:
        mse = self.expected_mse
        true_pair, reported_pair = self.covariance.worst(), self.unscaled.worst()
        before = [
            self.covariance.mean(),
            self.covariance.of(true_pair),
            mse.value * self.unscaled.mean(),
            mse.value * self.unscaled.of(reported_pair),
        ]
        mean, worst, reported_mean, reported_worst = self._after_unmeasured(before, true_pair, reported_pair)
        return Precision(mse, mean, worst, reported_mean, reported_worst, true_pair)

    def _after_unmeasured(self, before: list[float], true_pair: Pair, reported_pair: Pair) -> list[Figure]:
        if not self.unmeasured:
            return [Figure(variance) for variance in before]
        # An inverse Wishart matrix has a mean only with two dimensions to spare.
        if not all(self.spaces.estimable(self.terms, [level, level]) for level in set(self.unmeasured)):
            return [Figure(np.inf)] * len(before)
        shape = self.treatments, min(self.treatments - 1, _SAMPLED_CONTRASTS)
        sample = np.random.default_rng(SEED).standard_normal(shape)
        sampled = self.weights(np.sqrt(2) * np.linalg.qr(sample - sample.mean(axis=0))[0])
        tests = self.tests(np.hstack([self.pair_weights(true_pair, reported_pair), sampled]))
        if not isinstance(tests, SimulatedTests):
            inflation = tests.inflation if isinstance(tests, SphericalTests) else 1
            return [Figure(variance * inflation) for variance in before]
        # The sample stands for all contrasts in proportion to its unscaled variance.
        share = self.unscaled.mean() / float(tests.squared_norms[2:].mean())
        added = [
            (tests.added_variance(slice(2, None)), share),
            (tests.added_variance(slice(0, 1)), 1),
            (tests.added_reported_variance(slice(2, None)), share),
            (tests.added_reported_variance(slice(1, 2)), 1),
        ]
        return [
            Figure(variance + scale * extra.value, scale * (extra.error or 0))
            for variance, (extra, scale) in zip(before, added, strict=True)
        ]
