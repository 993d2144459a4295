"""The power of a test of counts or proportions, from trials that are simulated and analysed as the real one will be."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.family import CountedFamily
from ...stats.arrays import Floats
from ...stats.counts.margins import MarginClaim
from ...stats.counts.simulated_trials import CountTrials
from ...stats.inference.hypotheses import (
    Contrast,
    EqualMeans,
    FactorialEffect,
    Hypothesis,
    averaged_over,
    is_interaction,
    pair_contrast,
)
from ...stats.inference.outcomes import DIFFERENCE, Claim
from ...stats.least_squares.rejection_rates.draws import FULL, Effort
from ...stats.levels import CELL, SUBSAMPLE, TREATMENT, UNIT
from ...stats.monte_carlo import Figure
from ...stats.power.planned_test import PlannedTest
from ...stats.structure.model_ranks import ModelRanks
from ...stats.structure.terms import Terms
from ...study.design.randomised_trial import RandomisedTrial
from ...study.planned_trial import Study
from .mixed_counts import CountedRows

# Work is in units × columns². A trial with more than the most has df and counts enough for the formulas.
_MOST_WORK, _WORK_AT_FULL_DRAWS = 60_000, 4_000
_ROUNDS_OF_A_FIT = 8  # where a marginal fit takes one, or a few
_AMPLE_UNITS, _AMPLE_INFORMATION = 250, 100  # in one treatment; the second is in Poisson counts
_DRAWS_PER_MIXED_DRAW, _FEWEST_DRAWS, _LEAST_SHARE_FITTED = 3, 500, 1 / 4


def simulated_counts(
    study: Study, trial: RandomisedTrial, terms: Terms, explained: Mapping[str, float], effort: Effort
) -> "SimulatedCounts | None":
    """The simulation of the randomisation's own model, if the response is counted and the trial small enough.

    With random terms a simulation takes seconds. So only the trial as it is planned and assumed gets one, with no
    covariates, and the formulas carry its result to any other.
    """
    if not study.structure.is_counted or terms.interaction:
        return None
    kind = SimulatedCounts if study.natural.margin is None else SimulatedMargins
    if not kind.serves(study):
        return None
    if not terms.random and not terms.over_times:
        ranks = ModelRanks(trial.spaces, terms)
        is_small = _work(trial, terms, ranks) <= _MOST_WORK and not (
            trial.copies.ways or has_ample_counts(study, trial)
        )
        return kind(study, trial, terms, ranks, explained, effort) if is_small else None
    study = study.as_assumed or study
    model = study.randomised(())
    rows = study.spaces.memo.get(CountedRows, partial(CountedRows, study, model.terms))
    if not study.ranks(model).testable or not rows.draws:
        return None
    return kind(study, study, model.terms, study.ranks(model), {}, FULL, rows)


def has_ample_counts(study: Study, trial: RandomisedTrial) -> bool:
    """Whether every treatment has so many units and counts that the formulas are closer than a simulation would be."""
    natural, units = study.natural, int(trial.cells.units(TREATMENT).min())
    information = units / natural.family.sampling(natural.expected_means, natural.size(trial.structure)).max()
    return units >= _AMPLE_UNITS and information >= _AMPLE_INFORMATION and not trial.baseline.terms.random


def _work(trial: RandomisedTrial, terms: Terms, ranks: ModelRanks) -> float:
    return ranks.spaces.cells.n * ranks.rank**2 / (_ROUNDS_OF_A_FIT if trial.is_marginal(terms) else 1)


@dataclass(frozen=True, eq=False)
class SimulatedCounts:
    """A model's factors, with the noise that its covariates leave. The covariates themselves are not fitted."""

    study: Study
    trial: RandomisedTrial
    terms: Terms
    ranks: ModelRanks
    explained: Mapping[str, float]
    effort: Effort
    rows: CountedRows | None = None  # of a model with random terms

    @classmethod
    def serves(cls, study: Study) -> bool:
        """Whether the test of a study's goal is one that this class can simulate."""
        return True

    def is_for(self, hypothesis: Hypothesis) -> bool:
        """Whether a hypothesis's power is to be simulated."""
        return True

    @property
    def family(self) -> CountedFamily:
        """The response's family."""
        family = self.study.structure.family
        assert isinstance(family, CountedFamily)
        return family

    @property
    def analyses(self) -> tuple[str, ...]:
        """Those that can be simulated: ours, and with fixed terms alone a plain and a transformed ANOVA."""
        if self.rows:
            return ("quasi",)
        return ("quasi", "plain", "transformed") if self.family.is_tested_on_link else ("quasi", "plain")

    def _rate(self, means: Floats, contrasts: Floats, test: PlannedTest | None, claim: Claim, analysis: str) -> Figure:
        """How often the `test` rejects; or with none, an unadjusted F test."""
        alpha, critical = self.study.spec.goal.alpha, test.critical if test else None
        claim = DIFFERENCE if critical is None else claim
        if self.rows:
            return self.rows.trials(means, is_null=not np.ptp(means)).rate(contrasts, alpha, critical, claim)
        return self.trials(means).rate(contrasts, alpha, critical, claim, analysis)

    def trials(self, means: Floats) -> CountTrials:
        """With these means of the treatments, on the natural scale."""
        trial, terms, cells, variances = self.trial, self.terms, self.ranks.spaces.cells, self.study.variances or {}
        left = {level: variance * (1 - self.explained.get(level, 0)) for level, variance in variances.items()}
        each = trial.cells.counts if terms.observed == CELL else np.ones(cells.n)
        own = left[UNIT] + left.get(SUBSAMPLE, 0) / trial.structure.per_unit
        sigma = float(own / each.mean() + left.get(CELL, 0)) ** 0.5
        wanted = _DRAWS_PER_MIXED_DRAW * self.effort.mixed_draws
        affordable = int(wanted * min(1, _WORK_AT_FULL_DRAWS / _work(trial, terms, self.ranks)))
        draws = max(affordable, int(wanted * _LEAST_SHARE_FITTED), _FEWEST_DRAWS)
        factors, sizes = (
            [*map(cells.by_unit, (TREATMENT, *terms.fixed))],
            each * self.study.natural.size(trial.structure),
        )
        sds = tuple(variances.get(name, 0) ** 0.5 for name in terms.fixed)
        key = CountTrials, terms.observed, sds, sigma, means.round(12).tobytes(), draws, wanted
        new = partial(CountTrials, self.family, factors, sds, sizes.astype(float), sigma, means, draws, wanted)
        return trial.spaces.memo.get(key, new)

    def contrasts(self, hypothesis: Hypothesis, test: PlannedTest) -> tuple[Floats, Floats]:
        """A hypothesis's contrasts (T, q); and the one (T, 1) along which a goal's difference is laid."""
        count = self.trial.cells.size(TREATMENT)
        if isinstance(hypothesis, Contrast):
            return hypothesis.contrasts, hypothesis.contrasts
        if not isinstance(hypothesis, EqualMeans):
            return hypothesis.contrasts, hypothesis.least_precise(np.zeros((hypothesis.df, 0)))
        pair = test.pair or self.ranks.spaces.projections.estimator(self.terms).unscaled().worst()
        plainest = pair_contrast(count, pair)
        contrasts = plainest if test.pair else FactorialEffect((count,), (0,)).contrasts
        times = len(self.study.questions.treatments) // count
        return averaged_over(times, contrasts), averaged_over(times, plainest)

    def tested(self, hypothesis: Hypothesis, test: PlannedTest) -> tuple[Floats, Floats]:
        """A hypothesis's contrasts (T, q); and the means at the goal, on the natural scale."""
        natural, alternative = self.study.natural, self.study.alternative
        assert natural.means is not None and alternative is not None  # noqa: PT018 (both are for the type checker)
        contrasts, plainest = self.contrasts(hypothesis, test)
        if alternative.difference is None:
            is_retested = not self.family.is_tested_on_link and is_interaction(
                contrasts, self.study.questions.effects.values()
            )
            return contrasts, self._alone(natural.means, contrasts) if is_retested else natural.means
        value = alternative.difference * (hypothesis.per_difference if isinstance(hypothesis, Contrast) else 1)
        linked = natural.family.link(natural.means).mean() + value * plainest[:, 0] / np.sum(plainest**2)
        return contrasts, natural.family.natural(linked)

    def _alone(self, means: Floats, contrasts: Floats) -> Floats:
        """Means with only this effect, as plain to see. Ranks then test it as the analysis does on the odds' scale."""
        family = self.family
        linked, middle = family.link(means), means.mean()
        effect = contrasts @ np.linalg.lstsq(contrasts, linked, rcond=None)[0]
        weakening = (family.sampling(middle, 1) / family.sampling(means, 1).mean()) ** 0.5
        return np.asarray(family.natural(family.link(middle) + weakening * effect))

    def power(self, hypothesis: Hypothesis, test: PlannedTest, analysis: str = "quasi") -> Figure:
        """At the goal: of our analysis, or of a plain or a transformed ANOVA."""
        contrasts, means = self.tested(hypothesis, test)
        claim = (
            hypothesis.family.claim if isinstance(hypothesis, Contrast) else getattr(hypothesis, "claim", DIFFERENCE)
        )
        return self._rate(means, contrasts, test, claim, analysis)

    def at_equal_means(self, hypothesis: Hypothesis, test: PlannedTest, analysis: str = "quasi") -> Figure:
        """How often a difference is found where every mean is at the goal's average, before any adjustment."""
        contrasts, _ = self.contrasts(hypothesis, test)
        means = np.full(len(contrasts), self.study.natural.expected_means.mean())
        return self._rate(means, contrasts, None, DIFFERENCE, analysis)

    def type_i_error(self, hypothesis: Hypothesis, test: PlannedTest, analysis: str) -> Figure:
        """That of the goal's claim, which is false where the means are equal."""
        return self.at_equal_means(hypothesis, test, analysis)


class SimulatedMargins(SimulatedCounts):
    """The same, for a goal that holds each treatment against a margin about the control."""

    @classmethod
    def serves(cls, study: Study) -> bool:
        """Not for scores, whose margin is on the scale of their ranks."""
        family = study.structure.family
        return isinstance(family, CountedFamily) and family.is_tested_on_link

    def is_for(self, hypothesis: Hypothesis) -> bool:
        """Only the goal's own test is simulated, as the others are for a difference that nobody expects."""
        return hypothesis in self.study.questions.goal

    @property
    def analyses(self) -> tuple[str, ...]:
        """Ours alone, as an ANOVA of transformed values has no such margin."""
        return ("quasi",)

    def _weights(self, hypothesis: Hypothesis, test: PlannedTest) -> Floats:
        """Those of the treatment that is tested, less the control."""
        if isinstance(hypothesis, Contrast):
            return hypothesis.contrasts[:, 0]
        study = self.study
        (treatment,) = set(test.pair or ()) - {study.control}
        pair = pair_contrast(self.trial.cells.size(TREATMENT), (treatment, study.control))
        return averaged_over(study.structure.time_count, pair)[:, 0]

    def _shown_at(self, mean: float, hypothesis: Hypothesis, test: PlannedTest) -> Figure:
        """How often the claim is made of a treatment that has this mean, where all the others have the usual one."""
        study, natural, weights = self.study, self.study.natural, self._weights(hypothesis, test)
        assert natural.margin and natural.mean and natural.limit and test.critical  # noqa: PT018 (for the type checker)
        means = np.where(weights > 0, mean, natural.mean)
        sides = (1, -1) if study.questions.claim.equivalence else (1 if natural.limit < natural.mean else -1,)
        trials = self.rows.trials(means, is_null=mean == natural.limit) if self.rows else self.trials(means)
        return trials.rate_of_claim(MarginClaim(natural.margin, sides), weights, test.critical)

    def power(self, hypothesis: Hypothesis, test: PlannedTest, analysis: str = "quasi") -> Figure:
        """Where the treatment has the mean that is expected of it."""
        return self._shown_at(float(self.study.natural.expected_means[-1]), hypothesis, test)

    def type_i_error(self, hypothesis: Hypothesis, test: PlannedTest, analysis: str) -> Figure:
        """Where the treatment lies just at the margin."""
        return self._shown_at(self.study.natural.limit or 0, hypothesis, test)
