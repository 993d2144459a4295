"""One model on one design under assumed noise: its expected mean square, standard errors and tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cells import CELL, Floats, Terms, Variances
from .draws import FULL, SEED, Effort, batches
from .estimates import Estimates
from .exact import Figure, QuadraticTests, SphericalTests, Tests, common_variance, covariate_df
from .frame import Frame, build_frame, place_covariates
from .geometry import Piece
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

    def frame(self, probes: Floats, hypothesis: Floats | None = None) -> tuple[Frame, list[str]]:
        """The test's frame, and the levels of the covariates that are still to be averaged over."""
        levels = list(dict.fromkeys([*self.variances, *self.unmeasured]))
        pieces, largest = self.estimator.pieces(), self.effort.largest_core
        if hypothesis is not None:
            pieces = [piece if piece.is_error else self._narrowed(piece, hypothesis) for piece in pieces]
        frame = build_frame(self.geometry, pieces, self.covariates, probes, levels, largest)
        return place_covariates(frame, self.unmeasured)

    def _narrowed(self, piece: Piece, hypothesis: Floats) -> Piece:
        """The part of a numerator that an effect's contrasts span."""
        if not self.spaces.orthogonal:
            basis = np.linalg.qr(self.estimator.weights(hypothesis))[0]
            return Piece(lambda columns: basis @ (basis.T @ columns), len(basis.T), False, piece.scales)
        # Here the weights are as orthogonal as the contrasts, and lie wholly in the piece or wholly outside it.
        first = self.estimator.weights(hypothesis[:, :1])
        size = float(np.sum(first**2))

        def project(columns: Floats) -> Floats:
            return self.estimator.weights(hypothesis @ (hypothesis.T @ self.estimator.estimates(columns))) / size

        return Piece(
            project, len(hypothesis.T) * int(np.sum(piece.project(first) ** 2) > size / 2), False, piece.scales
        )

    def tests(self, probes: Floats, hypothesis: Floats | None = None) -> Tests:
        """The tests for these vectors: contrast weights, or noiseless responses.

        The F test is of all the treatments, or of an effect: orthogonal contrasts of one length, in `hypothesis`.
        """
        frame, unmeasured = self.frame(probes, hypothesis)
        adjusted = frame.adjusted_probes()
        dfs = self.spaces.tested_df(self.terms) if hypothesis is None else len(hypothesis.T), self.error_df
        variance = common_variance(frame, self.variances)
        left = covariate_df(frame, unmeasured) if unmeasured else 0
        if variance is not None and left is not None:
            return SphericalTests(variance, np.sum(adjusted**2, axis=0), *dfs, len(unmeasured), left)
        if frame.loadings is not None and not unmeasured:
            return QuadraticTests(frame, self.variances, adjusted, *dfs)
        draws = batches(self.geometry, frame, unmeasured, [self.variances], self.effort)
        return SimulatedTests(frame, adjusted, draws, *dfs, nominal=variance is not None)

    def simulated(self, probes: Floats) -> SimulatedTests:
        """By draws, even where there is a closed form."""
        frame, unmeasured = self.frame(probes)
        draws = batches(self.geometry, frame, unmeasured, [self.variances], self.effort)
        return SimulatedTests(frame, frame.adjusted_probes(), draws, self.spaces.tested_df(self.terms), self.error_df)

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
        shape = self.treatments, min(self.treatments - 1, _SAMPLED_CONTRASTS)
        sample = np.random.default_rng(SEED).standard_normal(shape)
        sampled = self.weights(np.sqrt(2) * np.linalg.qr(sample - sample.mean(axis=0))[0])
        tests = self._averaging(np.hstack([self.pair_weights(true_pair, reported_pair), sampled]))
        mean, reported_mean = _inflated(tests, slice(2, None), self.unscaled.mean(), before[0], before[2])
        worst = _inflated(tests, slice(0, 1), None, before[1], before[3])[0]
        return [mean, worst, reported_mean, _inflated(tests, slice(1, 2), None, before[1], before[3])[1]]

    def _averaging(self, probes: Floats) -> Tests | None:
        """The tests that say what unmeasured covariates add to a variance; None if that is infinite."""
        # An inverse Wishart matrix has a mean only with two dimensions to spare.
        is_finite = all(self.spaces.estimable(self.terms, [level, level]) for level in set(self.unmeasured))
        return self.tests(probes) if is_finite else None

    def mean_variances(self, groups: Sequence[Floats]) -> list[tuple[Figure, Figure]]:
        """The true and the reported variance, averaged over each group of contrasts. 0 outside the fit's stratum."""
        unscaled = [float(self.unscaled.of_contrasts(group).mean()) for group in groups]
        rng, found = np.random.default_rng(SEED), []
        samples = [
            group
            if len(group.T) <= _SAMPLED_CONTRASTS
            else group @ rng.standard_normal((len(group.T), _SAMPLED_CONTRASTS))
            for group in groups
        ]
        tests = self._averaging(self.weights(np.hstack(samples))) if self.unmeasured else None
        ends = np.cumsum([len(sample.T) for sample in samples])
        for group, sample, end, size in zip(groups, samples, ends, unscaled, strict=True):
            true, reported = float(self.covariance.of_contrasts(group).mean()), self.expected_mse.value * size
            if size * self.spaces.cells.n < 1e-12 * np.mean(group**2):
                found.append((Figure(0), Figure(0)))
            elif self.unmeasured:
                found.append(_inflated(tests, slice(end - len(sample.T), end), size, true, reported))
            else:
                found.append((Figure(true), Figure(reported)))
        return found


def _inflated(
    tests: Tests | None, probes: slice, unscaled: float | None, true: float, reported: float
) -> tuple[Figure, Figure]:
    """After unmeasured covariates. Probes that are a sample stand for the rest in proportion to `unscaled`."""
    if not isinstance(tests, SimulatedTests):
        inflation = np.inf if tests is None else tests.inflation if isinstance(tests, SphericalTests) else 1
        return Figure(true * inflation), Figure(reported * inflation)
    scale = 1 if unscaled is None else unscaled / float(tests.squared_norms[probes].mean())
    to_true, to_reported = tests.added_variance(probes), tests.added_reported_variance(probes)
    return (
        Figure(true + scale * to_true.value, scale * (to_true.error or 0)),
        Figure(reported + scale * to_reported.value, scale * (to_reported.error or 0)),
    )
