"""One way to analyse the study: a model with a choice of covariates, at some size of the design."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from ..design import Model
from ..linear.cells import UNIT, Terms
from ..linear.draws import FULL, Effort
from ..linear.exact import Figure
from ..linear.fit import Fit
from ..linear.power import Effect, Power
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
    def error_df(self) -> int:
        return self.spaces.error_df(self.terms)

    @cached_property
    def estimable(self) -> bool:
        return self.spaces.estimable(self.terms)

    @property
    def testable(self) -> bool:
        return self.error_df > 0 and self.estimable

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
    def fit(self) -> Fit:
        terms = self.spaces.simplest(self.terms)
        if terms.columns or not self.spaces.orthogonal:
            return Fit(self.spaces, self.terms, self.variances, self.effort)
        # With no covariate left in it a fit is small and exact, and equivalent models can share it.
        key = terms, *((level, variance) for level, variance in self.variances.items() if level not in terms.factors)
        return self._shared(key, lambda: Fit(self.spaces, terms, self.variances))

    @cached_property
    def power(self) -> Power:
        alpha, effect, control = self.study.spec.goal.alpha, self.study.effect, self.study.control
        make = partial(Power, self.fit, alpha, effect or Effect(), control)
        is_shared = self.spaces.orthogonal and not self.fit.terms.columns
        return self._shared((self.fit, alpha, effect, control), make) if is_shared else make()

    def _shared(self, key: object, make: Callable[[], Shared]) -> Shared:
        if key not in self.spaces.remembered:
            self.spaces.remembered[key] = make()
        found: Shared = self.spaces.remembered[key]
        return found

    @cached_property
    def goal_power(self) -> Figure:
        return self.power.power(self.study.spec.goal.test)

    @cached_property
    def detectable(self) -> Figure | None:
        return self.power.detectable(self.study.spec.goal.test, self.study.spec.goal.power)

    @cached_property
    def type_i_errors(self) -> list[Figure]:
        """The F test's, and the t test's too if the goal is about pairs."""
        pairs = [] if self.study.spec.goal.test == "overall" else [self.power.pair_type_i_error()]
        return [self.power.type_i_error(), *pairs]

    def holds_alpha(self, margin: float = 2) -> bool:
        """A simulated rate must clear the limit by this many standard errors."""
        limit = TYPE_I_LIMIT * self.study.spec.goal.alpha
        return all(rate.value + margin * (rate.error or 0) <= limit for rate in self.type_i_errors)
