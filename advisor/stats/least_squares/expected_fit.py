"""One model on one design under assumed noise: its expected mean square, standard errors and tests."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..arrays import Floats
from ..inference.estimates import Estimates, EstimateVariance
from ..inference.hypotheses import FactorialEffect
from ..levels import CELL
from ..memo import Memo
from ..monte_carlo import SEED, Figure, even_average
from ..structure.covariance import Noise
from ..structure.projections import Subspace
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from ..structure.treatment_covariance import Pair, TreatmentCovariance
from .fit import LeastSquaresFit
from .rejection_rates.draws import FULL, Effort, batches
from .rejection_rates.power_by_draws import SimulatedRates
from .rejection_rates.power_by_formula import QuadraticFormRates, RejectionRates, SphericalRates
from .rejection_rates.reduced_test import ReducedSubspace, ReducedTest, place_covariates, reduce_test

# The cost of unmeasured covariates is averaged over this many orthogonal contrasts at most.
_SAMPLED_CONTRASTS = 8
_DRAWS_FOR_A_VARIANCE = 8192


class ExpectedFit(LeastSquaresFit):
    """A model with error df, before the trial: its true and reported precision, and its tests' rejection rates.

    With the noise's covariance V and the model's projector P, E[MSE] = tr((I - P)V) / df. An estimate c'y has the
    true variance c'Vc, and is reported with E[MSE] c'c. Figures are averages over any covariates that have no values.
    Only `expected_mse` may be asked of a model whose contrasts are not estimable.
    """

    def __init__(self, spaces: Spaces, terms: Terms, noise: Noise, effort: Effort = FULL) -> None:
        terms = spaces.simplest(terms)
        super().__init__(spaces, terms, spaces.measured(terms.covariates))
        self.effort, self.noise = effort, noise.without(terms.nuisance)
        self.unmeasured = [spaces.columns[index].level for index in spaces.unmeasured(terms.covariates)]
        self.treatment_vectors = self.projections.treatment_vectors
        self._levels = list(dict.fromkeys([*self.noise.levels, *self.unmeasured]))
        self._error_parts: list[ReducedSubspace] = []
        self.memo = Memo()  # its tests, for the equivalent models that share it

    @cached_property
    def estimates(self) -> Estimates:
        """What the model is expected to report, before any unmeasured covariates."""
        nothing = np.zeros((self.treatments, 1))
        return Estimates(nothing[:, 0], self.unscaled, self.expected_mse.value, nothing, lambda _: self.error_df)

    @cached_property
    def true_covariance(self) -> TreatmentCovariance:
        """The adjusted means' covariance under the noise, before any unmeasured covariates."""
        product = self.projections.covary(self.noise, self.basis)
        cross, gram = self.estimator.estimates(product), self.basis.T @ product
        return self.estimator.covariance(self.noise).adjusted(self.slopes, cross, gram)

    def rough_variance(self, contrast: Floats, within: Floats | None = None) -> float:
        """A contrast's variance, to start a search from. `within` is the effect that it is a contrast of."""
        return float(self.true_covariance.of_contrasts(contrast)[0])

    def least_precise(self, effect: FactorialEffect) -> Floats:
        """The one of an effect's plainest contrasts (T, 1) that this model estimates worst."""
        if self.spaces.orthogonal:
            return effect.least_precise(effect.contrasts.T @ self.slopes)
        weights = self.weights(effect.contrasts)
        values, vectors = np.linalg.eigh(weights.T @ weights)
        excess = values - values[0]
        return effect.least_precise((vectors * np.sqrt(excess))[:, excess > 1e-9 * values[-1]])

    def _narrowed(self, subspace: Subspace, effect: Floats) -> Subspace:
        """The part of a numerator that an effect's contrasts span."""
        if not self.spaces.orthogonal:
            basis = np.linalg.qr(self.estimator.weights(effect))[0]
            return Subspace(lambda columns: basis @ (basis.T @ columns), len(basis.T), False, subspace.scales)
        # Here the weights are as orthogonal as the contrasts, and lie wholly in the subspace or wholly outside it.
        first = self.estimator.weights(effect[:, :1])
        size = float(np.sum(first**2))

        def project(columns: Floats) -> Floats:
            return self.estimator.weights(effect @ (effect.T @ self.estimator.estimates(columns))) / size

        is_inside = np.sum(subspace.project(first) ** 2) > size / 2
        return Subspace(project, len(effect.T) if is_inside else 0, False, subspace.scales)

    def _reduced(self, subspaces: Sequence[Subspace], directions: Floats) -> ReducedTest:
        """The test of a numerator's subspaces. Its directions lie in the model's space, so all tests share an error."""
        largest, ready = self.effort.largest_core, self._error_parts
        wanted = [one for one in subspaces if not (ready and one.is_error)]
        reduced = reduce_test(self.projections, wanted, self.covariates, directions, self._levels, largest, ready)
        self._error_parts = [part for part in reduced.parts if part.subspace.is_error]
        return reduced

    def t_rates(self, contrasts: Floats, *, by_draws: bool = False) -> RejectionRates:
        """The rejection rates of the t tests of some contrasts (T, k)."""
        return self.rates(self.weights(contrasts), by_draws=by_draws, only_t=True)

    def rates(
        self, directions: Floats, effect: Floats | None = None, *, by_draws: bool = False, only_t: bool = False
    ) -> RejectionRates:
        """The tests' rejection rates along some `directions`: vectors of contrast weights, or noiseless responses.

        The F test is of all the treatments, or of an `effect` (T, df): orthogonal contrasts of one length.
        """
        whole = self.spaces.test_subspaces(self.terms)
        subspaces = [one if one.is_error or effect is None else self._narrowed(one, effect) for one in whole]
        reduced, unmeasured = place_covariates(self._reduced(subspaces, directions), self.unmeasured)
        adjusted = reduced.adjusted_directions()
        dfs = self.spaces.tested_df(self.terms) if effect is None else len(effect.T), self.error_df
        variance = None if by_draws else reduced.common_variance(self.noise)
        left = reduced.covariate_df(unmeasured) if unmeasured else 0
        if variance is not None and left is not None:
            return SphericalRates(variance, np.sum(adjusted**2, axis=0), *dfs, len(unmeasured), left)
        if reduced.loadings is not None and not unmeasured and not by_draws:
            return QuadraticFormRates(reduced, self.noise, adjusted, *dfs)
        draws = batches(self.projections, reduced, unmeasured, [self.noise], self.effort)
        return SimulatedRates(
            reduced, adjusted, draws, dfs, self.noise, self.effort.error, variance is not None, only_t
        )

    @cached_property
    def expected_mse(self) -> Figure:
        """The error mean square's expectation."""
        fitted = np.sum(self.basis * self.projections.covary(self.noise, self.basis))
        sse = self.projections.residual_trace(self.terms.all_factors, self.noise) - float(fitted)
        if evened := self.spaces.evened_df(self.terms):  # each takes an average dimension of the error
            sse *= 1 - evened / (self.error_df + len(self.unmeasured) + evened)
        if not self.unmeasured:
            return Figure(sse / self.error_df)
        if CELL in self.unmeasured and self.spaces.contains(self.terms, self.terms.plus(CELL)):
            return ExpectedFit(self.spaces, self.terms.plus(CELL), self.noise, self.effort).expected_mse
        reduced = self._reduced(
            [s for s in self.spaces.test_subspaces(self.terms) if s.is_error], self.covariates[:, :0]
        )
        touched = [part for part in reduced.parts if any(level in part.subspace.scales for level in self.unmeasured)]
        taken = [part.variance(self.noise) for part in touched + [part for part in reduced.parts if part.rows]]
        if all(map(reduced.is_regular, self._levels)) and np.ptp(taken) <= 1e-12 * taken[0]:
            # Wherever the covariates fall, each takes one dimension of this variance out of the error.
            return Figure((sse - len(self.unmeasured) * taken[0]) / self.error_df)
        draws = batches(self.projections, reduced, self.unmeasured, [self.noise], self.effort)
        drawn = SimulatedRates(reduced, reduced.directions, draws, (0, self.error_df), self.noise, self.effort.error)
        # Subtracting from the exact total is the steadier estimate, unless covariates take most of it.
        found = (even_average(one / self.error_df) for one in (sse - drawn.explained, drawn.sse))
        return min(found, key=Figure.margin)

    def pair_variances(self) -> tuple[EstimateVariance, EstimateVariance, Pair]:
        """The variance of a difference, averaged over all pairs and for the worst pair; and that pair."""
        true, reported = self.true_covariance, self.estimates.covariance
        pairs, rates = (true.worst(), self.unscaled.worst()), None
        if self.unmeasured:
            shape = self.treatments, min(self.treatments - 1, _SAMPLED_CONTRASTS)
            sample = np.random.default_rng(SEED).standard_normal(shape)
            sampled = self.weights(np.sqrt(2) * np.linalg.qr(sample - sample.mean(axis=0))[0])
            rates = self._averaging(np.hstack([self.pair_weights(*pairs), sampled]))
        mean = self._inflated(rates, slice(2, None), true.mean(), reported.mean(), self.unscaled.mean())
        worst = [self._inflated(rates, slice(at, at + 1), true.of(pairs[0]), reported.of(pairs[1])) for at in (0, 1)]
        return mean, replace(worst[0], reported=worst[1].reported), pairs[0]

    def variances(self, groups: Sequence[Floats]) -> Iterator[EstimateVariance]:
        """The mean variance of each group of contrasts (T, k). It is 0 for a group outside the fit's stratum."""
        rng, most = np.random.default_rng(SEED), _SAMPLED_CONTRASTS
        samples = [g if len(g.T) <= most else g @ rng.standard_normal((len(g.T), most)) for g in groups]
        rates = self._averaging(self.weights(np.hstack(samples))) if self.unmeasured else None
        for group, sample, end in zip(groups, samples, accumulate(len(one.T) for one in samples), strict=True):
            unscaled, true = (float(one.of_contrasts(group).mean()) for one in (self.unscaled, self.true_covariance))
            if unscaled * self.spaces.cells.n < 1e-12 * np.mean(group**2):
                yield EstimateVariance(Figure(0), Figure(0), self.error_df)
            else:
                place = slice(end - len(sample.T), end)
                yield self._inflated(rates, place, true, self.expected_mse.value * unscaled, unscaled)

    def _averaging(self, directions: Floats) -> RejectionRates | None:
        """The rates that say what unmeasured covariates add to a variance; None if that is infinite."""
        # An inverse Wishart matrix has a mean only with two dimensions to spare.
        is_finite = all(self.spaces.estimable(self.terms, [level, level]) for level in set(self.unmeasured))
        few = copy.copy(self)  # an average variance settles sooner than a power
        few.effort = replace(self.effort, draws=min(self.effort.draws, _DRAWS_FOR_A_VARIANCE))
        return few.rates(directions, only_t=True) if is_finite else None

    def _inflated(
        self, rates: RejectionRates | None, which: slice, true: float, reported: float, unscaled: float | None = None
    ) -> EstimateVariance:
        """Variances after any unmeasured covariates. A sample of directions stands for contrasts of this `unscaled`."""
        if not isinstance(rates, SimulatedRates):
            is_infinite = self.unmeasured and rates is None
            inflation = rates.inflation if isinstance(rates, SphericalRates) else np.inf if is_infinite else 1
            return EstimateVariance(Figure(true * inflation), Figure(reported * inflation), self.error_df)
        scale = 1 if unscaled is None else unscaled / float(rates.squared_norms[which].mean())
        pairs = zip((true, reported), rates.added_variances(which), strict=True)
        to_true, to_reported = (Figure(before + scale * added.value, added.margin(scale)) for before, added in pairs)
        return EstimateVariance(to_true, to_reported, self.error_df)
