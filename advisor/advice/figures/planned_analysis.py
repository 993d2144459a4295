"""One way to analyse the study: a model with a choice of covariates, at some size of the design."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from ...stats.arrays import Floats
from ...stats.choice import Candidate, holds_alpha
from ...stats.inference.critical_values import t_critical
from ...stats.inference.hypotheses import (
    OVERALL,
    Alternative,
    Contrast,
    EqualMeans,
    FactorialEffect,
    Hypothesis,
    pair_contrast,
)
from ...stats.least_squares.rejection_rates.draws import AT_KNOWN_VARIANCES, FULL, ROUGH, Effort
from ...stats.least_squares.stratified_fit import StratifiedFit
from ...stats.levels import CELL, SUBSAMPLE, TREATMENT, UNIT
from ...stats.monte_carlo import Figure, square_root
from ...stats.power.any_places import means_at_any_places, pair_at_any_places
from ...stats.power.lost_units import MOST_UNITS, TestsWithLosses
from ...stats.power.many_treatments import ManyTreatmentsFit, ManyTreatmentsTests
from ...stats.power.planned_test import PlannedTest
from ...stats.power.planned_tests import PlannedTests
from ...stats.power.reduced_trial import TrueNoise
from ...stats.power.simulated_fit import SimulatedFit
from ...stats.power.simulated_tests import SimulatedTests
from ...stats.structure.cells import Column
from ...stats.structure.covariance import Noise
from ...stats.structure.model_ranks import ModelRanks
from ...stats.structure.terms import Terms
from ...study.design.models import NamedModel
from ...study.design.randomised_trial import RandomisedTrial
from ...study.goals.goal import Questions
from ...study.planned_trial import Study
from ...study.resizing import Resizer, stand_in_for
from .dose_precision import DosePrecision, dose_precision
from .model_noise import covariate_spread, lost_df, noise_left, variance_model, with_drift_recovered
from .simulated_counts import SimulatedCounts, simulated_counts

_CONTENDERS, _FEW_TREATMENTS = 3, 150
_CLEARLY_AHEAD = 0.4  # in probits of power: 11 points at 80%
_MOST_UNITS_IN_A_SEARCH = 100  # whose patterns of loss are tried
TOLERABLE = 1.5  # times alpha: past this type I error, even the randomisation's own analysis is not recommended


def planned(study: Study, model: NamedModel, effort: Effort = FULL, *, as_run: bool = False) -> "PlannedAnalysis":
    """An analysis at the size planned. Several steps ask for the same ones, so those at full effort are kept."""
    as_run = as_run and study.differs_as_run
    key, memo = (PlannedAnalysis, model, as_run), study.spaces.memo
    if key not in memo and effort is not FULL:
        return PlannedAnalysis(study, model, effort, as_run=as_run)
    return memo.get(key, lambda: PlannedAnalysis(study, model, as_run=as_run))


def as_run(study: Study, covariates: Iterable[int], effort: Effort = FULL) -> "PlannedAnalysis":
    """The analysis that the randomisation calls for, with these covariates, in the trial as it will be run."""
    return planned(study, study.randomised(covariates), effort, as_run=True)


@dataclass(frozen=True, eq=False)
class PlannedAnalysis:
    """A model under the study's assumptions. Each figure is worked out when it is first asked for."""

    study: Study
    model: NamedModel
    effort: Effort = FULL
    resized: RandomisedTrial | None = None  # in place of the study's own design
    as_run: bool = False  # see Study.differs_as_run
    further: str | None = None  # the level of one more covariate, which has no values
    shares: Mapping[str, float] | None = None  # by level, in place of the covariates' own
    to_detect: Alternative | None = None  # in place of the goal's alternative
    aim: Hypothesis | None = None  # in place of the goal's hypotheses

    def at(self, trial: RandomisedTrial, effort: Effort) -> "PlannedAnalysis":
        """The analysis in a resized trial, which may add a factor to the model, as a second Latin square does."""
        covariates = self.model.terms.covariates
        model = trial.all_models.get(self.model.name, self.model).using(covariates)
        if self.is_randomised:
            model = trial.randomised(covariates)
        elif trial.on_cell_means and not self.trial.cells.replicated and not model.terms.random:
            # At one unit per cell, the model of cell means is the same model.
            model = replace(model, terms=replace(model.terms, observed=CELL))
        return replace(self, model=model, resized=trial, effort=effort)

    def trial_at(self, resizer: Resizer, name: str, count: int) -> RandomisedTrial | None:
        """The trial at another count of a size, or one that can stand in for it in this analysis."""
        return resizer.stand_in(name, count) if self.takes_copies else resizer.trial(name, count)

    @cached_property
    def takes_copies(self) -> bool:
        """Whether to fit it to copies of a trial. If that is balanced or has many treatments, least squares is best."""
        if self.study.cells.balanced:
            return self.testable and replace(self, effort=FULL).is_simulated
        return bool(self.model.terms.random) or self.study.cells.size(TREATMENT) <= _FEW_TREATMENTS

    def aimed_at(self, aim: Hypothesis) -> "PlannedAnalysis":
        """The analysis with one test for its goal. It shares any tests that have been made."""
        found = replace(self, aim=aim)
        if self.testable:
            vars(found).update(ranks=self.ranks, fit=self.fit, _tests=self._tests)
            self.tests(self.questions.contrasts.values() if isinstance(aim, Contrast) and not self.is_simulated else ())
        return found

    @cached_property
    def trial(self) -> RandomisedTrial:
        """The design and covariates that are analysed."""
        trial = self.resized or self.study
        return trial.shuffled if self.as_run else trial

    @cached_property
    def is_randomised(self) -> bool:
        """Whether it is the analysis that the randomisation calls for."""
        return self.model == self.trial.randomised(self.model.terms.covariates)

    @cached_property
    def terms(self) -> Terms:
        """The model's terms, with any further covariate."""
        terms = self.model.terms
        return replace(terms, covariates=(*terms.covariates, len(self.trial.covariates))) if self.further else terms

    @cached_property
    def ranks(self) -> ModelRanks:
        """The model's strata, error df and estimability."""
        if self.further is None:
            return self.trial.ranks(self.model)
        return ModelRanks(self.trial.spaces.plus(Column(self.further)), self.terms)

    @property
    def chance_of_loss(self) -> float:
        """The chance that a unit gives no value."""
        return self.study.losses.of_units(self.trial.structure.per_unit) if self.as_run else 0

    @cached_property
    def lost(self) -> float:
        """The error df that lost units are expected to take."""
        if not self.chance_of_loss:
            return 0.0
        return lost_df(self.trial.cells, self.terms, self.chance_of_loss) * self.trial.copies.count

    @cached_property
    def testable(self) -> bool:
        """Whether every treatment difference can be estimated and tested."""
        if not self.lost or not self.ranks.testable:
            return self.ranks.testable
        finest = self.ranks.spaces.error_df(self.terms.plus(*self.terms.random)) or self.ranks.error_df
        return finest - round(self.lost / self.trial.copies.count) >= 1

    @cached_property
    def explains(self) -> dict[int, Mapping[str, float]]:
        """The shares of each covariate that the model holds, itself or as a combination of others."""
        study, own = self.study, self.model.terms.covariates
        if not own:
            return {}
        rank = study.spaces.rank
        held = [i for i in study.entangled if i not in own and rank((), [*own, i]) == rank((), own)]
        on_means = self.model.terms.observed == CELL and study.cells.replicated
        powerless = study.powerless_on_means if on_means else study.powerless
        return {i: study.covariates[i].shares for i in [*own, *held] if i not in powerless}

    @cached_property
    def explained(self) -> Mapping[str, float]:
        """The share of each level's variance that the covariates take away."""
        return self.shares or {
            level: min(1, sum(shares.get(level, 0) for shares in self.explains.values())) for level in self.study.levels
        }

    @cached_property
    def left(self) -> dict[str, Floats]:
        """The noise that the covariates leave at each level, as its covariance over the times that are fitted."""
        return noise_left(self.study, self.trial, self.terms, self.explained, self.as_run)

    @cached_property
    def noise(self) -> Noise:
        """The same, for a unit's mean over its subsamples and times."""
        left = {level: float(over_times.mean()) for level, over_times in self.left.items()}
        left[UNIT] = left.get(UNIT, 0) + left.pop(SUBSAMPLE, 0) / self.trial.structure.per_unit
        return Noise.of(left)

    @cached_property
    def is_simulated(self) -> bool:
        """Whether it is beyond least squares within strata."""
        if self.effort is AT_KNOWN_VARIANCES or self.trial.copies.ways:
            return True
        if self.ranks.is_mixed or self.lost or (len(self.ranks.strata) > 1 and not self.trial.is_split):
            return True
        return any(len(spread.levels) > 1 for spread in self.spreads.values())

    @cached_property
    def spreads(self) -> dict[int, Noise]:
        """For each covariate that has no values, the share of its own variance that lies at each level."""
        spaces, own = self.ranks.spaces, self.model.terms.covariates
        found = {index: covariate_spread(self.study, self.trial, self.terms, index) for index in spaces.unmeasured(own)}
        return found | ({len(self.trial.covariates): Noise.of({self.further: 1})} if self.further else {})

    @cached_property
    def fit(self) -> StratifiedFit | SimulatedFit | ManyTreatmentsFit:
        """The fit to expect. This is where the engine is picked."""
        if self.resized is None and self.is_simulated and (small := stand_in_for(self.study)):
            return self.at(small, self.effort).fit
        if not self.is_simulated:
            return StratifiedFit(self.ranks, self.noise, self.effort)
        spaces, structure = self.ranks.spaces, self.trial.structure
        terms = replace(self.terms, covariates=spaces.independent(self.terms.all_factors, self.terms.covariates))
        if self.trial.has_many_treatments(terms) and not self.noise.at(CELL):
            return ManyTreatmentsFit(self.ranks, terms, self.noise, self.lost, self.trial.copies)
        terms, left = with_drift_recovered(self.trial, terms, self.left)
        model = variance_model(self.trial, terms, has_loss=bool(self.lost))
        spreads = {index: self.spreads[index] for index in spaces.unmeasured(terms.covariates)}
        chance = self.chance_of_loss ** (self.trial.cells.n / spaces.cells.n)  # a cell goes when all its units do
        noise = TrueNoise(left, spreads, model.steps, structure.per_unit, self.lost, chance)
        return SimulatedFit(spaces, terms, noise, model, self.effort, copies=self.trial.copies)

    @property
    def questions(self) -> Questions:
        """Those of the study's that this model can answer."""
        return self.study.questions if self.model.terms.over_times else self.study.questions_on_means

    @property
    def alternative(self) -> Alternative:
        """What is to be detected. With no goal, it has neither a difference nor means."""
        return self.to_detect or self.questions.alternative or Alternative()

    @property
    def has_power(self) -> bool:
        """Whether there is something for it to detect."""
        return bool(self.to_detect or self.questions.alternative)

    @property
    def goal(self) -> tuple[Hypothesis, ...]:
        """The hypotheses whose tests must all reach the goal."""
        return (self.aim,) if self.aim else self.questions.goal

    @cached_property
    def _contenders(self) -> Sequence[Hypothesis]:
        """The goal's tests that may be its weakest. In a search, the formulas rule the others out."""
        if self.resized is not None and self.has_power and len(self.goal) > 1 and self.takes_draws:
            by_formula = self.by_formula()._tests.of(self.goal)
            probits = special.ndtri([np.clip(one.power(self.alternative).value, 1e-4, 1 - 1e-4) for one in by_formula])
            near = [at for at in np.argsort(probits, kind="stable") if probits[at] <= probits.min() + _CLEARLY_AHEAD]
            return [self.goal[at] for at in near[:_CONTENDERS]]
        families: dict[object, list[Contrast]] = defaultdict(list)
        for one in [one for one in self.goal if isinstance(one, Contrast)]:
            families[one.family.adjustment, one.family.size].append(one)
        if self.resized is None or self.is_simulated or max(map(len, families.values()), default=0) <= _CONTENDERS:
            return self.goal
        covariance, means = self.fit.covariance(), self.alternative.means

        def strength(one: Contrast) -> float:
            value = one.per_difference if means is None else float(means @ one.contrasts[:, 0])
            return float(one.family.claim.size_of(value) / covariance.of_contrasts(one.contrasts)[0] ** 0.5)

        return [one for family in families.values() for one in sorted(family, key=strength)[:_CONTENDERS]]

    @property
    def takes_draws(self) -> bool:
        """Whether its figures come from many mixed models' fits."""
        return isinstance(self.fit, SimulatedFit) and self.fit.draws > 0

    def by_formula(self) -> "PlannedAnalysis":
        """The analysis with no simulated fits, which is near enough to guide a search."""
        return replace(self, effort=AT_KNOWN_VARIANCES) if self.takes_draws else self

    @cached_property
    def _tests(self) -> PlannedTests | SimulatedTests | ManyTreatmentsTests:
        asked = self.study.spec.goal.alpha, self.alternative.means, self.study.control
        if isinstance(self.fit, SimulatedFit):
            most = 0 if self.effort is AT_KNOWN_VARIANCES and self.resized else MOST_UNITS
            most = min(most, max(_MOST_UNITS_IN_A_SEARCH, self.study.cells.n)) if self.resized else most
            is_small = self.fit.trial.spaces.cells.n <= most and not (self.terms.interaction or self.trial.copies.ways)
            return (TestsWithLosses if self.lost and is_small else SimulatedTests)(self.fit, *asked)
        if isinstance(self.fit, ManyTreatmentsFit):
            return ManyTreatmentsTests(self.fit, *asked)
        return PlannedTests(self.fit, *asked)

    def tests(self, hypotheses: Iterable[Hypothesis]) -> list[PlannedTest]:
        """The model's test of each."""
        asked = list(hypotheses)
        found = map(self._at_any_places, asked, self._tests.of(asked))
        return list(map(self._with_simulated_power, asked, found))

    def _with_simulated_power(self, hypothesis: Hypothesis, test: PlannedTest) -> PlannedTest:
        if self.counts is None or not self.counts.is_for(hypothesis):
            return test
        return replace(test, at_goal=cache(partial(self._simulated_power, hypothesis, test)))

    def _at_any_places(self, hypothesis: Hypothesis, test: PlannedTest) -> PlannedTest:
        """A test of given means, where the book will draw the treatments' places: at its mean precision over those."""
        groups, means = self.trial.design.exchangeable, self.alternative.means
        if means is None or not len(groups):
            return test
        if test.pair is not None:
            gain = pair_at_any_places(self.fit.covariance(), test.pair, groups)
        elif hypothesis == OVERALL or hypothesis is self.questions.effects.get(TREATMENT):
            gain = means_at_any_places(
                self.fit.covariance(), means.reshape(-1, self.fit.treatments).mean(axis=0), groups
            )
        else:
            return test
        return replace(test, at_means=lambda scale: test.at_means(scale * gain))

    @cached_property
    def counts(self) -> SimulatedCounts | None:
        """Its simulated trials, if it is the analysis that would really be run on counts, and small enough."""
        is_own = self.shares is None and self.to_detect is None and self.further is None
        if is_own and self.has_power and self.is_randomised:
            return simulated_counts(self.study, self.trial, self.terms, self.explained, self.effort)
        return None

    def _simulated_power(self, hypothesis: Hypothesis, test: PlannedTest) -> Figure:
        """Whatever was not simulated, such as covariates and lost units, is taken from the formulas, in probits."""
        counts = self.counts
        assert counts is not None
        if counts.rows:
            simulated = planned(counts.study, counts.study.randomised(()))
        elif self.terms.covariates or (self.as_run and self.study.losses) or len(self.trial.design.exchangeable):
            simulated = replace(self, model=self.model.using(()), as_run=False, shares=self.explained)
        else:
            return counts.power(hypothesis, test)
        (plain,) = simulated._tests.of([hypothesis])
        if counts.rows:  # which were simulated at typical places
            plain = simulated._at_any_places(hypothesis, plain)
        found = counts.power(hypothesis, plain if counts.rows else test)
        powers = [found.value, *(one.power(self.alternative).value for one in (plain, test))]
        drawn, by_formula, wanted = special.ndtri(np.clip(powers, 1e-4, 1 - 1e-4))
        # The formulas' error comes of few df and few counts, and so fades in a larger trial.
        share = min(1, counts.trial.units / self.trial.units)
        return Figure(float(special.ndtr(wanted + share * (drawn - by_formula))), found.margin(share))

    @cached_property
    def weakest_hypothesis(self) -> Hypothesis:
        """That of the goal's whose test has the least power."""
        powers = [test.power(self.alternative).value for test in self.tests(self._contenders)]
        return self._contenders[powers.index(min(powers))]

    @cached_property
    def _weakest(self) -> PlannedTest:
        return self.tests([self.weakest_hypothesis])[0]

    def power_at(self, scale: float) -> Figure:
        """The power of the goal's weakest test, at a multiple of the alternative."""
        return self._weakest.power(self.alternative, scale)

    @cached_property
    def goal_power(self) -> Figure:
        """The power of the goal's weakest test."""
        return self.power_at(1.0)

    def contrasts_of(self, hypothesis: Hypothesis) -> Floats:
        """The contrasts whose mean variance stands for a hypothesis's precision."""
        if not isinstance(hypothesis, EqualMeans):
            return hypothesis.contrasts
        contrast = pair_contrast(self.fit.treatments, self.tests([hypothesis])[0].pair or (0, 1))
        return self.fit.averaged(contrast) if isinstance(self.fit, SimulatedFit) else contrast

    @cached_property
    def dose_precision(self) -> DosePrecision | None:
        """That of the means at the doses of the study's curve."""
        return dose_precision(self.study, self.trial, self.fit, self.chance_of_loss)

    def dose_half_width(self, name: str) -> float:
        """That of the interval of one of the curve's estimates."""
        assert self.questions.curve is not None
        if (precision := self.dose_precision) is None:
            return math.inf
        expected = self.questions.curve.expected[name]
        return expected.half_width(expected.standard_error(precision.covariance), precision.df)

    @cached_property
    def half_width(self) -> Figure:
        """That of the widest confidence interval among the goal's tests; or with a curve, that of its dose."""
        if self.questions.curve and self.aim is None:
            return Figure(self.dose_half_width(self.questions.curve.estimand.name))
        usual, found = partial(t_critical, self.study.spec.goal.alpha), []
        variances = self.fit.variances([self.contrasts_of(one) for one in self.goal])
        for hypothesis, variance in zip(self.goal, variances, strict=True):
            critical = None if isinstance(hypothesis, FactorialEffect) else self.tests([hypothesis])[0].critical
            found.append(square_root(variance.reported, (critical or usual)(variance.df)))
        return max(found, key=lambda one: one.value)

    @cached_property
    def attained(self) -> Figure:
        """What is held against the study's target: the goal's power, or the half-width wanted over that expected."""
        if self.has_power:
            return self.goal_power
        # With no goal at all, the more precise is still the better.
        width = self.half_width if self.questions.half_width else self.detectable or Figure(math.inf)
        ratio = (self.questions.half_width or 1) / width.value
        return Figure(ratio, width.error and ratio and ratio * width.error / width.value)

    @cached_property
    def detectable(self) -> Figure | None:
        """The smallest difference that each of the goal's tests finds with the goal's power."""
        found = [test.detectable(self.study.spec.goal.power) for test in self.tests(self.goal)]
        return None if None in found else max(filter(None, found), key=lambda figure: figure.value)

    @property
    def telling_alternative(self) -> Alternative:
        """Where to compare another analysis with this one: at the goal, unless power is then a certainty."""
        if not self.has_power or self.goal_power.value > 0.999:
            return Alternative(difference=self.detectable.value if self.detectable else 0)
        return self.alternative

    @property
    def f_hypotheses(self) -> Iterable[Hypothesis]:
        """That of the F test; or each effect, where they have different errors."""
        if self.aim:
            return [self.aim]
        has_several = self.trial.is_split or self.model.terms.over_times
        return self.questions.effects.values() if has_several else [OVERALL]

    @cached_property
    def type_i_errors(self) -> list[Figure]:
        """By the formulas: the worst type I error among the `f_hypotheses`, and then those of the goal's own tests."""
        f_tests = self.tests(self.f_hypotheses)
        # Satterthwaite's test is a little off in any model, which is no reason to rule the right one out.
        own = [test for test in self.tests(self._contenders) if not test.is_pooled]
        worst = max((test.type_i_error() for test in f_tests), key=lambda rate: rate.value)
        return [worst, *(test.type_i_error() for test in own)]

    def is_valid(self) -> bool:
        """Whether it can test every difference, and all its `type_i_errors` hold alpha.

        The randomisation keeps its own analysis near alpha, so that gets the benefit of any doubt.
        """
        alpha, is_trusted = self.study.spec.goal.alpha, self.is_randomised or self.effort is ROUGH
        return self.testable and all(
            holds_alpha(rate, alpha, benefit_of_doubt=is_trusted) for rate in self.type_i_errors
        )

    @property
    def is_tolerable(self) -> bool:
        """Whether it has a test whose false positives are near enough to alpha for it to be recommended."""
        return self.testable and self.type_i_errors[0].value <= TOLERABLE * self.study.spec.goal.alpha

    def candidate(self) -> Candidate[NamedModel]:
        """The analysis's figures, without its draws. Its cost is in money, then covariates, then measurements."""
        if not self.testable:
            return Candidate(self.model, valid=False)
        study, covariates = self.study, self.model.terms.covariates
        width = self.half_width if self.questions.half_width else self.detectable
        return Candidate(
            self.model,
            valid=self.is_randomised or self.is_valid(),
            power=self.goal_power.value if self.has_power else None,
            width=width.value if width else math.inf,
            cost=(study.cost(covariates), len(covariates), study.measurements(covariates)),
        )
