"""One way to analyse the study: a model with a choice of covariates, at some size of the design."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar, cast

from ..design import Model
from ..linear.cells import UNIT, Terms
from ..linear.comparisons import Comparison, comparisons
from ..linear.draws import FULL, Effort
from ..linear.exact import Figure
from ..linear.fit import Fit
from ..linear.power import Effect, Power, TestName
from ..linear.spaces import Spaces
from ..study import Study

Shared = TypeVar("Shared")
TYPE_I_LIMIT = 1.1  # times alpha


@dataclass(frozen=True, eq=False)
class Analysis:
    study: Study
    model: Model
    columns: tuple[int, ...]
    effort: Effort = FULL
    resized: Spaces | None = None
    shares: Mapping[str, float] | None = None  # by level, in place of the covariates' own
    effect: Effect | None = None  # in place of the goal's
    aimed_at: tuple[str, ...] | None = None  # effects or contrasts, in place of the goal's test

    @classmethod
    def of(cls, study: Study, model: Model, columns: Iterable[int] | None = None) -> "Analysis":
        return cls(study, model, study.terms(model, columns).columns)

    @cached_property
    def terms(self) -> Terms:
        return self.study.terms(self.model, self.columns)

    @cached_property
    def spaces(self) -> Spaces:
        spaces = self.resized or self.study.spaces
        return spaces.of_cell_means if self.model.on_cell_means else spaces

    @cached_property
    def strata(self) -> dict[str, Terms]:
        return self.study.strata_terms(self.model, self.columns)

    @cached_property
    def error_dfs(self) -> dict[str, int]:
        return {name: self.spaces.error_df(terms) for name, terms in self.strata.items()}

    @property
    def error_df(self) -> int:
        """That of the finest stratum, as is `fit`."""
        return [*self.error_dfs.values()][-1]

    @property
    def rank(self) -> int:
        return self.spaces.cells.n - sum(self.error_dfs.values())

    @cached_property
    def estimable(self) -> bool:
        return all(map(self.spaces.estimable, self.strata.values()))

    @property
    def testable(self) -> bool:
        return all(self.error_dfs.values()) and self.estimable

    @cached_property
    def explains(self) -> dict[int, float]:
        """The share of each covariate that the model holds, itself or as a combination of others."""
        if not self.columns:
            return {}
        spaces, covariates = self.study.spaces, self.study.covariates
        others = [index for index in self.study.entangled if index not in self.columns]
        held = [i for i in others if spaces.rank((), [*self.columns, i]) == spaces.rank((), self.columns)]
        on_means = self.model.on_cell_means and self.study.cells.replicated
        powerless = self.study.powerless_on_means if on_means else self.study.powerless
        return {i: covariates[i].explains for i in [*self.columns, *held] if i not in powerless}

    def share_explained(self, level: str) -> float:
        if self.shares is not None:
            return self.shares.get(level, 0)
        return min(1, sum(e for i, e in self.explains.items() if self.study.covariates[i].column.level == level))

    @cached_property
    def variances(self) -> dict[str, float]:
        """The noise that the covariates leave."""
        assert self.study.variances is not None
        left = {}
        for level, variance in self.study.variances.items():
            unexplained = 1 - self.share_explained(level)
            # With no unit noise at all a test is 0/0, so a trace of it is kept.
            left[level] = variance * (unexplained if unexplained > 1e-9 else 1e-9 * (level == UNIT))
        return left

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {name: self._fit(terms) for name, terms in self.strata.items()}

    @property
    def fit(self) -> Fit:
        return [*self.fits.values()][-1]

    def _fit(self, given: Terms) -> Fit:
        terms = self.spaces.simplest(given)
        if terms.columns or not self.spaces.orthogonal:
            return Fit(self.spaces, given, self.variances, self.effort)
        # With no covariate left in it a fit is small and exact, and equivalent models can share it.
        noise = tuple(item for item in self.variances.items() if item[0] not in terms.factors)
        key = terms, noise, self.effort if self.model.in_strata else None  # another stratum may need draws of it
        return self._shared(key, lambda: Fit(self.spaces, terms, self.variances, self.effort))

    @cached_property
    def power(self) -> Power:
        """The F test of all treatments, and the tests of one pair. A model in strata has none."""
        alpha, effect, control = self.study.spec.goal.alpha, self.effect or self.study.effect, self.study.control
        make = partial(Power, self.fit, alpha, effect or Effect(), control)
        is_shared = self.spaces.orthogonal and not self.fit.terms.columns
        return self._shared((self.fit, alpha, effect, control), make) if is_shared else make()

    def _shared(self, key: object, make: Callable[[], Shared]) -> Shared:
        if key not in self.spaces.remembered:
            self.spaces.remembered[key] = make()
        found: Shared = self.spaces.remembered[key]
        return found

    @cached_property
    def _comparisons(self) -> dict[str, Comparison]:
        return {}

    def compared(self, names: Sequence[str]) -> dict[str, Comparison]:
        """Those that the goal is for are made first, so that their draws do not depend on what else is asked."""
        hypotheses, made, effect = self.study.questions.hypotheses, self._comparisons, self.effect or self.study.effect
        for wanted in (self.aims, names):
            if new := {name: hypotheses[name] for name in wanted if name not in made}:
                found = comparisons(
                    self.fits, [*new.values()], self.study.spec.goal.alpha, effect.means if effect else None
                )
                made |= {name: found[hypothesis] for name, hypothesis in new.items()}
        return {name: made[name] for name in names}

    @property
    def aims(self) -> tuple[str, ...]:
        return self.aimed_at or self.study.questions.aims

    @property
    def test(self) -> TestName:
        """The goal's, if it has no aims."""
        return cast(TestName, self.study.questions.test)

    def power_at(self, scale: float) -> Figure:
        """The goal's test at a multiple of its effect. Of several aims, the weakest."""
        if not self.aims:
            return self.power.power(self.test, scale)
        effect = self.effect or self.study.effect
        assert effect is not None
        return min((one.power(effect, scale) for one in self.compared(self.aims).values()), key=lambda x: x.value)

    @cached_property
    def goal_power(self) -> Figure:
        return self.power_at(1.0)

    @cached_property
    def detectable(self) -> Figure | None:
        power = self.study.spec.goal.power
        if not self.aims:
            return self.power.detectable(self.test, power)
        found = [one.detectable(power) for one in self.compared(self.aims).values()]
        return None if None in found else max(filter(None, found), key=lambda figure: figure.value)

    @property
    def telling_effect(self) -> Effect:
        """At which to compare another analysis with this one: the goal's, but two certainties cannot be told apart."""
        if self.study.effect is None or self.goal_power.value > 0.999:
            return Effect(difference=self.detectable.value if self.detectable else 0)
        return self.study.effect

    @cached_property
    def type_i_errors(self) -> list[Figure]:
        """The F test's, or with strata the worst effect's; and then those of the goal's own tests."""
        if self.study.design.strata:
            effects = self.compared([*self.study.questions.effects]).values()
            first = max((one.type_i_error() for one in effects), key=lambda rate: rate.value)
        else:
            first = self.power.type_i_error()
        if not self.aims:
            return [first] if self.test == "overall" else [first, self.power.pair_type_i_error()]
        # Satterthwaite's test is a little off in any model, which is no reason to rule the right one out.
        return [first, *(one.type_i_error() for one in self.compared(self.aims).values() if not one.is_pooled)]

    def holds_alpha(self, margin: float = 2) -> bool:
        """A simulated rate must clear the limit by this many standard errors."""
        limit = TYPE_I_LIMIT * self.study.spec.goal.alpha
        return all(rate.value + margin * (rate.error or 0) <= limit for rate in self.type_i_errors)
