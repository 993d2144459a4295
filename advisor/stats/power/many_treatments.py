"""A mixed model of many treatments before the trial, from matrices with a row for each block and none for a treatment.

With W the inverse covariance of all the noise that lies within treatments, R = X'WX, B = R⁻¹X'WZ for the blocks'
indicators Z, and K the inverse of Z'WZ - B'RB + Λ, the estimates have the covariance R⁻¹ + BKB' (Henderson). Λ has the
inverse of each random class's variance. So many df estimate the variances well, and Kackar and Harville's allowance for
that is all that a simulation would add.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
import scipy  # which imports sparse only when it is first used
from scipy import special

from ..arrays import Floats, Integers, sparse_indicators
from ..inference.critical_values import chi_square_nodes, f_critical, normal_grid
from ..inference.estimates import EstimateVariance
from ..inference.hypotheses import Contrast, EqualMeans, Hypothesis
from ..inference.outcomes import Outcomes
from ..levels import TREATMENT, UNIT
from ..mixed.kenward_roger import matched_f
from ..monte_carlo import Figure
from ..structure.copies import ONE_COPY, Copies
from ..structure.covariance import Noise
from ..structure.model_ranks import ModelRanks
from ..structure.orthogonality import is_nested
from ..structure.terms import Terms
from ..structure.treatment_covariance import Pair, TreatmentCovariance
from .planned_test import PlannedTest, t_test, telling_pair

_LEAST_VARIANCE, _FIXED_VARIANCE = 1e-4, 1e7  # over a unit's
_NODES, _MOST_CLASSES = 241, 300


class ManyTreatmentsFit:
    """A model that has a term for all the `noise`, in a design with one unit in each cell. `lost` is in error df."""

    def __init__(self, ranks: ModelRanks, terms: Terms, noise: Noise, lost: float, copies: Copies = ONE_COPY) -> None:
        spaces, cells = ranks.spaces, ranks.spaces.cells
        self.cells, self.noise, self.treatments, self.copies = cells, noise, cells.size(TREATMENT), copies
        noise = Noise.of({level: variance / copies.growth(level) for level, variance in noise.components})
        ratios = {name: noise.at(name) / noise.at(UNIT) for name in terms.random if cells.size(name) < cells.n}
        own = {name: ratio for name, ratio in ratios.items() if is_nested(cells.codes(name), cells.codes(TREATMENT))}
        own = own if sum(map(cells.size, own)) > _MOST_CLASSES else {}  # a few are worth their rows, for the df
        # A term with a class for each unit cannot be told from the units' own noise.
        self.scale = noise.at(UNIT) + sum(noise.at(name) for name in terms.random if name not in ratios)
        shrink = noise.at(UNIT) / self.scale
        self.ratios = {name: max(ratio, _LEAST_VARIANCE) * shrink for name, ratio in ratios.items() if name not in own}
        weights = _within_treatments(cells.codes(TREATMENT), [(cells.codes(k), v * shrink) for k, v in own.items()])

        measured = spaces.measured(terms.covariates)
        parts = [sparse_indicators(cells.codes(name)) for name in [*self.ratios, *terms.fixed]]
        parts += [] if terms.fixed else [sparse_indicators(0 * cells.counts)]
        columns = scipy.sparse.hstack([*parts, scipy.sparse.csr_array(spaces.cell_means(measured))]).tocsr()
        treatments = sparse_indicators(cells.codes(TREATMENT))
        self.precisions = (treatments.T @ weights @ treatments).diagonal()
        links = treatments.T @ weights @ columns
        slopes = scipy.sparse.diags_array(1 / self.precisions) @ links
        self.slopes, self.products = slopes.toarray(), (columns.T @ weights @ columns).toarray()
        self.centred = self.slopes - self.slopes.mean(axis=0)
        self.sizes = [cells.size(name) for name in self.ratios]
        self.ridge = np.full(len(self.products), 1 / _FIXED_VARIANCE)
        self.ridge[: sum(self.sizes)] = np.repeat([1 / ratio for ratio in self.ratios.values()], self.sizes)
        self.inverse = np.linalg.inv(self.products - (links.T @ slopes).toarray() + np.diag(self.ridge))

        self.residual_df = spaces.error_df(terms) * copies.count + (copies.count - 1) * (self.treatments - 1) - lost
        is_shared = any(copies.sharing(name) > 1 for name in terms.random)
        self.most_df = ranks.error_df * (1 if is_shared else copies.count) if own or is_shared else self.residual_df
        # A covariate that has no values yet, and a lost unit, each cost what one random column does.
        unknown = len(spaces.unmeasured(terms.covariates)) + lost
        self.inflation = 1 + unknown / max(self.residual_df - 1, 1)

    @cached_property
    def _estimation(self) -> tuple[Floats, float, float]:
        """What estimating the variances adds to K; and the df of a difference's mean variance, and of the F test."""
        count, roots = sum(self.sizes), np.sqrt(self.ridge[: sum(self.sizes)])
        scaled = self.inverse[:, :count] * roots
        recovered = np.eye(count) - roots[:, None] * scaled[:count]
        # The parameters are the logarithms of each ratio, and then of the units' variance.
        member = np.repeat(np.eye(len(self.sizes)), self.sizes, axis=0)
        traces = member.T @ recovered.diagonal()
        information = (
            np.block([[member.T @ recovered**2 @ member, traces[:, None]], [traces, 0]]) * self.copies.count / 2
        )
        information[-1, -1] = self.residual_df / 2
        units = 1 / np.sqrt(information.diagonal())
        unsure = np.linalg.pinv(information * np.outer(units, units), 1e-10) * np.outer(units, units)
        spread = self.centred.T @ self.centred / (self.treatments - 1)
        variance = np.mean(1 / self.precisions) + np.vdot(spread, self.inverse)
        gradient = np.append(member.T @ np.sum(scaled * (spread @ scaled), axis=0), variance)
        df = min(2 * variance**2 / (gradient @ unsure @ gradient), self.most_df)
        # Kenward and Roger's traces, from what fitting the treatments adds to K.
        lost = (self.inverse - self._inverse_without)[:count, :count] * np.outer(roots, roots)
        own, tested = member.T @ lost.diagonal(), self.treatments - 1
        squares, firsts = np.block([[member.T @ lost**2 @ member, own[:, None]], [own, tested]]), np.append(own, tested)
        f_df = matched_f(tested, np.array([firsts @ unsure @ firsts]), np.array([np.vdot(unsure, squares)]))[1][0]
        added = scaled @ (member @ unsure[:-1, :-1] @ member.T * recovered) @ scaled.T
        return added, float(df), float(np.clip(f_df, 1, self.most_df))

    @cached_property
    def _inverse_without(self) -> Floats:
        """K in the model with no treatments. The general mean is among the fixed columns."""
        return np.linalg.inv(self.products + np.diag(self.ridge))

    @property
    def f_df(self) -> float:
        """Of the F test's error."""
        return self._estimation[2]

    @property
    def df(self) -> float:
        """Of the error of a typical difference."""
        return self._estimation[1]

    @cached_property
    def _covariance(self) -> TreatmentCovariance:
        inverse = self.inverse + self._estimation[0]
        found = TreatmentCovariance(1 / self.precisions, self.centred @ inverse, self.centred)
        return found.times(self.scale * self.inflation)

    def covariance(self) -> TreatmentCovariance:
        """That of the treatments' estimates."""
        return self._covariance

    @cached_property
    def worst(self) -> Pair:
        """The pair that is compared least precisely."""
        return self._covariance.worst()

    def _variance(self, value: float) -> EstimateVariance:
        return EstimateVariance(Figure(value), Figure(value), self.df)

    def variances(self, groups: Sequence[Floats]) -> Iterator[EstimateVariance]:
        """The mean variance of each group of contrasts."""
        return (self._variance(float(self._covariance.of_contrasts(group).mean())) for group in groups)

    def pair_variances(self) -> tuple[EstimateVariance, EstimateVariance, Pair]:
        """The variance of a difference, averaged over all pairs and for the worst pair; and that pair."""
        return self._variance(self._covariance.mean()), self._variance(self._covariance.of(self.worst)), self.worst

    def mean_square(self, level: str) -> float:
        """The variance in a level's stratum, on the scale of one observation."""
        cells, units = self.cells, self.noise.at(UNIT)
        finer = [name for name in cells.strata if level != UNIT and is_nested(cells.codes(name), cells.codes(level))]
        return units + sum(
            self.noise.at(name) * cells.n / cells.size(name) * self.copies.sharing(name) for name in finer
        )

    def noncentrality(self, means: Floats) -> float:
        """Of the F test, at these means."""
        centred = means - self.precisions @ means / self.precisions.sum()
        moved = self.slopes.T @ (self.precisions * centred)
        known = self.precisions @ centred**2 - moved @ self._inverse_without @ moved
        at_known_variances = 2 * (
            np.mean(1 / self.precisions) + np.sum(self.centred @ self.inverse * self.centred) / (len(means) - 1)
        )
        return float(known * at_known_variances / self._covariance.mean())


def _within_treatments(treatments: Integers, terms: Sequence[tuple[Integers, float]]) -> "scipy.sparse.csr_array":
    """W, for the units' noise and these terms', each with its classes and its variance over a unit's."""
    if not terms:
        return scipy.sparse.eye_array(len(treatments), format="csr")
    counts, order = np.bincount(treatments), np.argsort(treatments, kind="stable")
    rows, columns, values = [], [], []
    for count in np.unique(counts):
        units = order[(np.cumsum(counts) - counts)[counts == count, None] + np.arange(count)]
        shared = sum(ratio * (codes[units][:, :, None] == codes[units][:, None]) for codes, ratio in terms)
        values.append(np.linalg.inv(np.eye(count) + shared).ravel())
        rows.append(units.repeat(count))
        columns.append(np.tile(units, count).ravel())
    return scipy.sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


class ManyTreatmentsTests:
    """The tests of such a fit. `means` (T,) are the alternative's, if it has any."""

    def __init__(self, fit: ManyTreatmentsFit, alpha: float, means: Floats | None, control: int) -> None:
        self.fit, self.alpha, self.means, self.control = fit, alpha, means, control
        self._test = cache(self._made)

    def of(self, hypotheses: Sequence[Hypothesis]) -> list[PlannedTest]:
        """Each one's test."""
        return [self._test(one) for one in hypotheses]

    def _made(self, hypothesis: Hypothesis) -> PlannedTest:
        if isinstance(hypothesis, Contrast):
            return self._t_test(hypothesis)
        assert isinstance(hypothesis, EqualMeans)
        if hypothesis.adjustment is None:
            return self._f_test()
        pair, contrast = telling_pair(hypothesis, self.fit.covariance(), self.means, self.control)
        return replace(self._t_test(contrast), pair=pair)

    def _t_test(self, contrast: Contrast) -> PlannedTest:
        fit = self.fit
        sd = math.sqrt(fit.covariance().of_contrasts(contrast.contrasts)[0])
        outcomes = Outcomes(sd * np.sqrt(chi_square_nodes(fit.df, _NODES)), fit.df, 0.0, sd, normal_grid(_NODES)[1])
        test = t_test(contrast, outcomes.rate, self.alpha, fit.covariance, self.means, lambda: sd**2)
        return replace(test, error_df=fit.df)

    def _f_test(self) -> PlannedTest:
        fit, df = self.fit, self.fit.treatments - 1
        critical, worst = f_critical(self.alpha, df, fit.f_df), fit.covariance().of(fit.worst)
        textbook = np.pad([0.5, -0.5], (0, df - 1))

        def rate(noncentrality: float, size: float) -> Figure:
            return Figure(
                1 - float(np.nan_to_num(special.ncfdtr(df, fit.f_df, min(noncentrality * size**2, 1e6), critical)))
            )

        at_difference = partial(rate, 1 / worst)
        at_means = partial(rate, fit.noncentrality(textbook if self.means is None else self.means))
        return PlannedTest(
            at_difference, at_means, partial(at_difference, 0), lambda: 3 * math.sqrt(worst), error_df=fit.f_df
        )
