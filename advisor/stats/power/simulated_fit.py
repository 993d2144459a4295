"""A mixed model before the trial: its precision and tests as they will be run, with the variances estimated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from ..arrays import Floats
from ..inference.estimates import EstimateVariance
from ..inference.hypotheses import FactorialEffect, averaged_over, pair_contrast
from ..least_squares.rejection_rates.draws import FULL, Effort
from ..levels import SUBSAMPLE
from ..mixed.error_strata import FittedStrata
from ..mixed.many_fits import (
    ManyFits,
    absorbing,
    fit_many,
    from_mean_squares,
    limiting_parameters,
    parameter_ranges,
    uncertainty,
)
from ..mixed.many_tests import ContrastFits, contrast_fits
from ..mixed.segments import VarianceModel, covariance_in, inner, times
from ..monte_carlo import HYPERCUBE, SEED, even_normals
from ..structure.copies import ONE_COPY, Copies
from ..structure.orthogonality import is_nested
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from ..structure.treatment_covariance import Pair, TreatmentCovariance
from .reduced_trial import ReducedTrial, TrueNoise

_DRAWS_FOR_A_MEAN = 256  # of many contrasts' variances
_WORK_PER_DRAW_OF_COVARIATES = 225_000
_LEAST_RESIDUAL = 0.1  # of its limit: a normal approximation could otherwise put it at 0
_STEPS = 8  # of REML, in a typical draw
_WORK_PER_DRAW = 150_000  # multiplications; a larger fit or test gets fewer draws than its effort has


@dataclass(frozen=True, eq=False)
class _Fitted:
    fits: ManyFits
    unsure: Floats  # the parameters' covariance (draws, r, r)
    covariates: Floats  # in the treatments' estimates (draws, T, p)
    strata: FittedStrata | None


class SimulatedFit:
    """REML and Kenward and Roger's tests in simulated trials. Contrasts are of the T × times means.

    A trial or a test that is too large for that has many df. Its figures are at the variances that the estimates tend
    to, with Kackar and Harville's allowance for their being estimated.
    """

    def __init__(
        self,
        spaces: Spaces,
        terms: Terms,
        noise: TrueNoise,
        model: VarianceModel,
        effort: Effort,
        seed: int = SEED,
        copies: Copies = ONE_COPY,
    ) -> None:
        spreads = [level for spread in noise.covariates.values() for level in spread.levels]
        levels = [*noise.levels, *spreads, *(level for level, _ in model.terms)]
        self.trial = ReducedTrial(spaces, terms, noise, levels, copies)
        self.model, self.effort, self.treatments = model, effort, self.trial.treatments
        self.seed = seed
        self._of: dict[tuple[bytes, bool], ContrastFits] = {}
        self._hasty: set[tuple[bytes, bool]] = set()  # those of them that had few draws
        self._fitted = cache(self._fit)
        self._rows = sum(one.rows * one.size for one in self.trial.segments)

    def losing(self, lost: float, draws: int) -> "SimulatedFit":
        """The fit of a trial that loses so many error df, from so many draws of its own."""
        trial, effort = self.trial, replace(self.effort, mixed_draws=draws)
        found = SimulatedFit(
            trial.spaces, trial.terms, replace(trial.noise, lost=lost), self.model, effort, SEED + round(lost)
        )
        vars(found)["draws"] = draws
        return found

    @cached_property
    def parameters(self) -> Floats:
        """Those that the estimates tend to."""
        trial, (*others, (residual, _)) = self.trial, self.model.terms
        if (exact := self.model.parameters_of(trial.noise.levels, trial.terms.fixed)) is not None:
            return exact
        truth = covariance_in(trial.stacks, trial.truth)
        finest = trial.segments[-1]
        variance = truth[-1][0, -1].trace() / finest.matrix(residual, np.eye(trial.times)[None])[0].trace()
        own = [trial.noise.levels.get(level, np.zeros(1)).flat[0] * (level != residual) for level, _ in others]
        start = [*own, variance, *([] if self.model.serial is None else [0.5])]
        return limiting_parameters(trial.stacks, self.model, truth, np.array(start))

    def likely_estimates(self, count: int) -> list[list[tuple[str, Floats]]]:
        """So many estimates of the noise, evenly spread about the limit: each term's level and covariance (k, k)."""
        terms = len(self.model.terms)
        values, vectors = np.linalg.eigh(self._fitted(1, True).unsure[0, :terms, :terms])
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        variances = self.parameters[:terms] + even_normals(np.random.default_rng(SEED), count, terms) @ root
        variances = np.maximum(variances, 0)
        variances[:, -1] = np.maximum(variances[:, -1], _LEAST_RESIDUAL * self.parameters[terms - 1])
        parts = self.model.derivatives(self.parameters[None])[:terms]
        return [[(level, one * shape[0]) for one, (level, shape) in zip(own, parts, strict=True)] for own in variances]

    def mean_square(self, level: str) -> float:
        """The variance that the model is expected to find in a level's stratum, on the scale of one observation."""
        cells = self.trial.spaces.cells
        names = [name for name, _ in self.model.terms]
        sizes = [1 / self.trial.noise.subsamples if name == SUBSAMPLE else cells.n / cells.size(name) for name in names]
        sizes = [size * self.trial.copies.sharing(name) for size, name in zip(sizes, names, strict=True)]
        is_finer = [
            name not in cells.factors or (level in cells.factors and is_nested(cells.codes(name), cells.codes(level)))
            for name in names
        ]
        return float(self.parameters[: len(names)] @ np.multiply(sizes, is_finer))

    def _affordable(self, work: float) -> int:
        """The draws for a task that takes this many multiplications in each; 0 if they would be too few."""
        draws = self.effort.mixed_draws * min(1, _WORK_PER_DRAW / work)
        return int(draws) // HYPERCUBE * HYPERCUBE

    @cached_property
    def draws(self) -> int:
        """The trials that can be afforded; 0 if those would be too few."""
        if self.trial.is_large:
            return 0
        count, width = len(self.parameters), 1 + len(self.trial.terms.covariates)
        cubes = sum(one.size**3 for one in self.trial.segments)
        return self._affordable(_STEPS * (count * cubes + self._rows * (count * width) ** 2))

    @cached_property
    def _estimated(self) -> tuple[Floats, Floats, Floats]:
        covariates, data = self.trial.drawn(self.draws, self.seed)
        stacks, model = self.trial.stacks, self.model
        count = self.treatments
        links = [np.abs(self.trial.joint[level][count:, :count]).max(initial=0) for level, _ in model.terms]
        recovers_information = max(links) > 1e-9  # so the strata are not orthogonal
        if model.bounded or recovers_information:
            return covariates, data, fit_many(stacks, model, data, self.parameters)
        parameters = from_mean_squares(stacks, model, data, self.parameters)
        # As in the analysis, REML takes over where a component is negative and some test has no one error.
        if model.errors is not None and model.errors.has_crossed_errors:
            is_negative = (parameters < 0).any(axis=1)
            if is_negative.any():
                parameters[is_negative] = fit_many(stacks, model, data[is_negative], self.parameters)
        return covariates, data, parameters

    def _fit(self, draws: int, is_known: bool) -> _Fitted:
        if is_known:
            (covariates, data), parameters = self.trial.drawn(draws), self.parameters[None]
        else:
            covariates, data, parameters = (one[:draws] for one in self._estimated)
        fits = ManyFits(self.trial.stacks, self.model, data, parameters)
        # A variance at 0 still counts as estimated. A correlation at the end of its range does not.
        low, high = parameter_ranges(self.model, 0)
        is_variance = np.arange(len(low)) < len(self.model.terms)
        free = is_variance | ((low < parameters) & (parameters < high))
        strata = None
        if self.model.errors is not None:
            is_held = (parameters[:, is_variance] == 0) & (not is_known)
            strata = FittedStrata(self.model.errors, is_held, partial(absorbing, fits, self.model))
        return _Fitted(fits, uncertainty(fits.information, free), covariates, strata)

    def of(self, contrasts: Floats, *, known: bool = False, most: int | None = None) -> ContrastFits:
        """Some contrasts (T × times, q), which must be independent. With `known`, at the limiting variances.

        Unless they have been fitted already, `most` draws will do.
        """
        key = contrasts.tobytes(), known
        if key not in self._of or (key in self._hasty and not most):
            (self._hasty.add if most else self._hasty.discard)(key)
            q, trial = contrasts.shape[1], self.trial
            work = 4 * len(self.parameters) * q**2 * (q + self._rows)
            draws = 0 if known else min(self.draws, self._affordable(work), most or self.draws)
            if draws and self._has_ample_df(contrasts):
                draws = 0
            fitted = self._fitted(draws, False) if draws else self._fitted(self._covariate_draws(work), True)
            covariates = contrasts.reshape(trial.times, -1, q).sum(axis=0).T @ fitted.covariates
            arguments = fitted.fits, fitted.unsure, trial.covariances(contrasts), covariates, trial.truth
            found = contrast_fits(*arguments, is_known=not draws, has_core=trial.core > 0)
            self._of[key] = found if known else self._against_own_errors(found, contrasts, fitted)
        return self._of[key]

    def _has_ample_df(self, contrasts: Floats) -> bool:
        """Whether the effort lets their test be taken at known variances. A quasi-F test never is."""
        errors = self.model.errors
        if self.effort.ample_df > self.trial.finest_df * self.trial.times or (errors and errors.has_crossed_errors):
            return False
        return bool(np.median(self.of(contrasts, known=True).dfs) >= self.effort.ample_df)

    def _against_own_errors(self, found: ContrastFits, contrasts: Floats, fitted: _Fitted) -> ContrastFits:
        """The contrasts' tests as error_strata.py has them."""
        strata = fitted.strata
        if strata is None or not strata.changes_tests:
            return found
        if effect := strata.strata.sharing(contrasts):
            if quasi_f := strata.quasi_f(effect, found.shares):
                return found.against(quasi_f)
            dfs = strata.error_df(effect, found.dfs.T).T
            found = replace(found, dfs=dfs, error_df=strata.error_df(effect, found.error_df))
            return found.scaled(strata.scale(effect)[:, None])
        if not strata.is_scaled:
            return found
        # A contrast with parts in several effects has each one's scale, by that part's share of its variance.
        effects = strata.strata.holding(contrasts)
        parts = [self._plain_variances(one.part_of(contrasts), fitted.fits.parameters) for one in effects]
        scaled = sum(part * strata.scale(one)[:, None] for one, part in zip(effects, parts, strict=True))
        return found.scaled(scaled / np.sum(parts, axis=0))

    def _plain_variances(self, contrasts: Floats, parameters: Floats) -> Floats:
        """The variances (draws, q) of some contrasts' least-squares estimates, at each draw's variance components."""
        covariances, count = self.trial.covariances(contrasts), len(self.model.terms)
        parts = self.model.derivatives(self.parameters[None])[:count]
        return np.asarray(parameters[:, :count] @ [covariances(*part)[0][0].diagonal() for part in parts])

    def _covariate_draws(self, work: float) -> int:
        """The draws at known variances, where only covariates that have no values are left to chance."""
        if not self.trial.noise.covariates:
            return 1
        is_affordable = work + self._rows * self.trial.core <= _WORK_PER_DRAW_OF_COVARIATES
        return HYPERCUBE if is_affordable else 1

    def averaged(self, contrasts: Floats) -> Floats:
        """Contrasts of the treatments (T, q), as those of their averages over the times."""
        return averaged_over(self.trial.times, contrasts)

    def expected(self, contrasts: Floats) -> Floats:
        """The covariance (q, q) of some contrasts, with no chance variation in it: for finding the least precise."""
        if self.trial.fitted:
            return np.asarray(self.of(contrasts, known=True).spread.mean(axis=0))
        fits, covariances = self._fitted(1, True).fits, self.trial.covariances(contrasts)
        own, link = (fits.combined(one) for one in zip(*(covariances(*part) for part in fits.parts), strict=True))
        recovered = inner(link, times(fits.stacks, fits.inverse, link)) if link.size else 0
        return np.asarray((own - recovered)[0])

    def least_precise(self, effect: FactorialEffect, contrasts: Floats) -> Floats:
        """The worst estimated of an effect's plainest contrasts. `contrasts` are its own, or their averages."""
        values, vectors = np.linalg.eigh(self.expected(contrasts))
        excess = values - values[0]
        return effect.least_precise((vectors * np.sqrt(excess))[:, excess > 1e-9 * values[-1]])

    @cached_property
    def _differences(self) -> Floats:
        return FactorialEffect((self.treatments,), (0,)).contrasts

    def covariance(self) -> TreatmentCovariance:
        """That of the treatments' averages over the times."""
        basis = self._differences / 2
        return TreatmentCovariance.independent(np.zeros(len(basis))).plus(basis @ self._among_treatments, basis)

    @cached_property
    def _among_treatments(self) -> Floats:
        return self.expected(self.averaged(self._differences))

    def variances(self, groups: Sequence[Floats]) -> Iterator[EstimateVariance]:
        """The mean variance of each group of contrasts."""
        return (self.of(group, most=None if group.shape[1] == 1 else _DRAWS_FOR_A_MEAN).variance() for group in groups)

    def pair_variances(self) -> tuple[EstimateVariance, EstimateVariance, Pair]:
        """The variance of a difference, averaged over all pairs and for the worst pair; and that pair."""
        covariance = self.covariance()
        pair = covariance.worst()
        most = None if self.effort is FULL else _DRAWS_FOR_A_MEAN
        mean = self.of(self.averaged(self._differences), most=most).variance()
        is_even = covariance.of(pair) <= covariance.mean() * (1 + 1e-6)
        return mean, mean if is_even else self.of(self.averaged(pair_contrast(self.treatments, pair))).variance(), pair
