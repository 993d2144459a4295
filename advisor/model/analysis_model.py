"""The analysis that a layout calls for. `analysis_model` is the one rule, for a plan and a table alike.

It follows Nelder (1965), who derives an analysis from the structures of the units and of the treatments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..stats.arrays import Floats
from ..stats.mixed.error_strata import EffectError, ErrorStrata
from .layout import Layout, Role
from .term import Term


@dataclass(frozen=True, eq=False)
class AnalysisModel:
    """A mixed model's terms. Its covariates are chosen apart, by power."""

    layout: Layout
    blocking: tuple[Term, ...]  # the fixed terms that are not tested
    effects: tuple[Term, ...]  # those of the treatments and of time, with the main effects first
    noises: tuple[Term, ...]  # every term that has noise of its own, from the coarsest, but for the observation
    is_serial: bool  # a unit's values are the more alike the nearer they are in time: AR(1)

    @cached_property
    def random(self) -> tuple[Term, ...]:
        """The noises that can be told apart, and last the residual."""
        residual, *others = self.layout.distinct([self.layout.observation, *self.noises])
        return (*others, residual)

    @cached_property
    def serial(self) -> Term | None:
        """The random term that is AR(1), if any is."""
        if not self.is_serial:
            return None
        return next(term for term in self.random if self.layout.coincide(term, self.layout.occasion))

    def keeping(self, noises: list[Term]) -> Self:
        """The model with only these noises, as when a table has too few rows to estimate the others."""
        return replace(self, noises=tuple(term for term in self.noises if term in noises))

    def with_noises(self, stored: list[Term]) -> Self:
        """The model with a plan's `stored` noises in place of those that the rule adds to the layout's own.

        So a workbook keeps the model that it was planned for, whatever a later rule would make of its columns.
        """
        layout = self.layout
        own = [*layout.groupings, layout.unit, layout.occasion]
        kept = [term for term in self.noises if term in own or any(layout.coincide(term, one) for one in stored)]
        added = [one for one in stored if not any(layout.coincide(one, term) for term in kept)]
        return replace(self, noises=tuple(layout.from_coarsest([*kept, *added])))

    def errors_of(self, effect: Term) -> dict[Term, int]:
        """The random terms whose mean squares, with these weights, have the expectation of a null effect's.

        Mostly that is one term: the coarsest in whose classes the effect is constant. Where two such terms cross, as
        site × variety and year × variety do, both count, and what they share is taken off once.
        """
        weights: dict[Term, int] = {}
        for term in self.random:
            if self.layout.lies_within(term, effect):
                above = [weight for other, weight in weights.items() if self.layout.lies_within(term, other)]
                weights[term] = 1 - sum(above)
        return {term: weight for term, weight in weights.items() if weight}

    def error_strata(self, contrasts: Mapping[Term, Floats]) -> ErrorStrata:
        """What the engines need of `errors_of`, for each effect with its `contrasts`. A term is known by its place."""
        random = self.random
        within = [[self.layout.lies_within(fine, coarse) for coarse in random] for fine in random]
        errors = [
            EffectError(own, {random.index(term): weight for term, weight in self.errors_of(effect).items()})
            for effect, own in contrasts.items()
        ]
        # Under AR(1) errors, a unit's mean can vary as little as it likes while the unit's own variance is 0.
        is_slack = [self.is_serial and self.layout.coincide(term, self.layout.unit) for term in random]
        return ErrorStrata(np.array(within), errors, np.array(is_slack))


def analysis_model(layout: Layout, times: int = 1) -> AnalysisModel:
    """The model of a trial that was laid out so, and measured at this many `times`."""
    noises = [term for environment in layout.having(Role.ENVIRONMENT) for term in interactions(environment, layout)]
    noises += [*layout.having(Role.RANDOM), layout.unit]
    effects = list(layout.effects)
    if layout.time is not None:
        # Whatever lasts through the trial can drift, blocks and sites too.
        lasting = [*layout.having(Role.BLOCKING, Role.ENVIRONMENT), *noises]
        lasting = [term for term in lasting if layout.codes(term).any()]
        noises += [term.crossed(layout.time) for term in lasting]
        effects += [Term(layout.time), *(effect.crossed(layout.time) for effect in layout.effects)]
    return AnalysisModel(
        layout,
        blocking=tuple(layout.having(Role.ENVIRONMENT, Role.BLOCKING, Role.ADJUSTMENT)),
        effects=tuple(sorted(effects, key=len)),
        noises=tuple(layout.from_coarsest(list(dict.fromkeys(noises)))),
        is_serial=times > 2,  # with two times, the unit's own variance is all the correlation that can be estimated
    )


def interactions(environment: Term, layout: Layout) -> list[Term]:
    """Each treatment effect may be different at another site or in another year."""
    return [environment.crossed(*effect) for effect in layout.effects]
