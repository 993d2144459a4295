"""One way to analyse the study: a model with a choice of covariates, at some size of the design."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ..stats.choice import Candidate, holds_alpha
from ..stats.inference.hypotheses import OVERALL, Alternative, Comparison, Hypothesis
from ..stats.least_squares.rejection_rates.draws import FULL, Effort
from ..stats.least_squares.stratified_fit import StratifiedFit
from ..stats.monte_carlo import Figure
from ..stats.power.planned_tests import PlannedTest, PlannedTests
from ..stats.structure.covariance import Noise
from ..stats.structure.ranks import ModelRanks, Spaces
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..study.trial import Trial
from ..variation_levels import CELL, UNIT


@dataclass(frozen=True, eq=False)
class PlannedAnalysis:
    """A model under the study's assumptions. Each figure is worked out when it is first asked for."""

    study: Study
    model: NamedModel
    effort: Effort = FULL
    spaces: Spaces | None = None  # in place of the study's, at another size or with a further covariate
    shares: Mapping[str, float] | None = None  # by level, in place of the covariates' own
    to_detect: Alternative | None = None  # in place of the goal's alternative
    aim: Comparison | None = None  # in place of the goal's hypotheses

    def at(self, trial: Trial, effort: Effort) -> "PlannedAnalysis":
        """The analysis in a resized trial, which may add a factor to the model, as a second Latin square does."""
        model = trial.all_models.get(self.model.name, self.model).using(self.model.terms.covariates)
        return replace(self, model=model, spaces=trial.spaces, effort=effort)

    @cached_property
    def ranks(self) -> ModelRanks:
        """The model's strata, error df and estimability."""
        return ModelRanks(self.spaces, self.model.terms) if self.spaces else self.study.ranks(self.model)

    @cached_property
    def explains(self) -> dict[int, float]:
        """The share of each covariate that the model holds, itself or as a combination of others."""
        study, own = self.study, self.model.terms.covariates
        if not own:
            return {}
        rank = study.spaces.rank
        held = [i for i in study.entangled if i not in own and rank((), [*own, i]) == rank((), own)]
        on_means = self.model.terms.observed == CELL and study.cells.replicated
        powerless = study.powerless_on_means if on_means else study.powerless
        return {i: study.covariates[i].explains for i in [*own, *held] if i not in powerless}

    @cached_property
    def explained(self) -> Mapping[str, float]:
        """The share of each level's variance that the covariates take away."""
        levels = {index: self.study.covariates[index].column.level for index in ({} if self.shares else self.explains)}
        return self.shares or {
            level: min(1, sum(self.explains[index] for index in levels if levels[index] == level))
            for level in [*self.study.design.factors, CELL, UNIT]
        }

    @cached_property
    def noise(self) -> Noise:
        """The noise that the covariates leave."""
        assert self.study.variances is not None
        left = {}
        for level, variance in self.study.variances.items():
            unexplained = 1 - self.explained[level]
            # With no unit noise at all a test is 0/0, so a trace of it is kept.
            left[level] = variance * (unexplained if unexplained > 1e-9 else 1e-9 if level == UNIT else 0)
        return Noise.of(left)

    @cached_property
    def fit(self) -> StratifiedFit:
        """The fit to expect. This is where the engine is picked: so far, always least squares within strata."""
        return StratifiedFit(self.ranks, self.noise, self.effort)

    @property
    def alternative(self) -> Alternative:
        """What is to be detected. With no goal, it has neither a difference nor means."""
        return self.to_detect or self.study.alternative or Alternative()

    @property
    def goal(self) -> tuple[Hypothesis, ...]:
        """The hypotheses whose tests must all reach the goal's power."""
        return (self.aim,) if self.aim else self.study.questions.goal

    @cached_property
    def _tests(self) -> PlannedTests:
        tests = PlannedTests(self.fit, self.study.spec.goal.alpha, self.alternative.means, self.study.control)
        tests.of(self.goal)  # first, so that their draws do not depend on what else is asked
        return tests

    def tests(self, hypotheses: Iterable[Hypothesis]) -> list[PlannedTest]:
        """The model's test of each."""
        return self._tests.of(list(hypotheses))

    def power_at(self, scale: float) -> Figure:
        """The power of the goal's weakest test, at a multiple of the alternative."""
        return min((test.power(self.alternative, scale) for test in self.tests(self.goal)), key=lambda one: one.value)

    @cached_property
    def goal_power(self) -> Figure:
        """The power of the goal's weakest test."""
        return self.power_at(1.0)

    @cached_property
    def detectable(self) -> Figure | None:
        """The smallest difference that each of the goal's tests finds with the goal's power."""
        found = [test.detectable(self.study.spec.goal.power) for test in self.tests(self.goal)]
        return None if None in found else max(filter(None, found), key=lambda figure: figure.value)

    @property
    def telling_alternative(self) -> Alternative:
        """Where to compare another analysis with this one: at the goal, unless power is then a certainty."""
        if self.study.alternative is None or self.goal_power.value > 0.999:
            return Alternative(difference=self.detectable.value if self.detectable else 0)
        return self.study.alternative

    @cached_property
    def type_i_errors(self) -> list[Figure]:
        """The F test's type I error, or with strata the worst effect's; and then those of the goal's own tests."""
        f_tests = self.tests(self.study.questions.effects.values() if self.study.design.strata else [OVERALL])
        # Satterthwaite's test is a little off in any model, which is no reason to rule the right one out.
        own = [test for test in self.tests(self.goal) if not test.is_pooled]
        worst = max((test.type_i_error() for test in f_tests), key=lambda rate: rate.value)
        return [worst, *(test.type_i_error() for test in own)]

    def is_valid(self, *, benefit_of_doubt: bool = False) -> bool:
        """Whether it can test every difference, and all its `type_i_errors` hold alpha."""
        holds = partial(holds_alpha, alpha=self.study.spec.goal.alpha, benefit_of_doubt=benefit_of_doubt)
        return self.ranks.testable and all(map(holds, self.type_i_errors))

    def candidate(self, *, benefit_of_doubt: bool = False) -> Candidate[NamedModel]:
        """The analysis's figures, without its draws. Its cost is in money, then covariates, then measurements."""
        if not self.ranks.testable:
            return Candidate(self.model, valid=False)
        study, covariates = self.study, self.model.terms.covariates
        return Candidate(
            self.model,
            valid=self.is_valid(benefit_of_doubt=benefit_of_doubt),
            power=self.goal_power.value if study.alternative else None,
            width=self.detectable.value if self.detectable else math.inf,
            cost=(study.cost(covariates), len(covariates), study.measurements(covariates)),
        )
