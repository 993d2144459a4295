"""A model as it is shown: its skeleton ANOVA, and what lies within what."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..model.analysis_model import AnalysisModel
from ..model.layout import Layout
from ..model.skeleton import Rank, just_above, sources
from ..model.term import Term
from ..results.model import SkeletonRow, UnitFactor

RESIDUAL = "residual"


@dataclass(frozen=True, eq=False)
class ShownModel:
    """A model with all that is needed to show it."""

    model: AnalysisModel
    name_of: Callable[[Term], tuple[str, ...]]  # a term's factors, in the user's words
    count_of: Callable[[Term], int]  # its classes
    rank: Rank
    covariates: Mapping[str, Term]  # each that is fitted, with what it is constant within
    # For the diagram, which also has whatever is averaged before the analysis:
    layout_on_the_ground: Layout
    on_the_ground: Mapping[Term, str]  # its factors, from the coarsest, by what their classes are called
    measured_on: Mapping[str, Term]  # each covariate's
    extra_rows: Sequence[SkeletonRow] = ()
    parts: Mapping[Term, Mapping[str, int]] = field(default_factory=dict)  # the df of what an effect is listed as
    evened: Mapping[str, int] = field(default_factory=dict)  # the df of each column that the treatments are balanced in

    def _factors(self, term: Term) -> tuple[str, ...]:
        return (RESIDUAL,) if term == self.model.layout.observation else self.name_of(term)

    def _row(self, factors: tuple[str, ...], df: int, kind: str, errors: Mapping[Term, int]) -> SkeletonRow:
        named = tuple((weight, self._factors(term)) for term, weight in errors.items())
        return SkeletonRow(
            source=":".join(factors),
            df=df,
            tested_against=error_sum([(weight, ":".join(own)) for weight, own in named]) or None,
            kind=kind,  # type: ignore[arg-type]
            _factors=factors,
            _errors=named,
        )

    def skeleton(self) -> tuple[SkeletonRow, ...]:
        """Each stratum's effects, covariates and error, from the coarsest."""
        model, layout = self.model, self.model.layout
        dfs = {effect: math.prod(self.count_of(Term(factor)) - 1 for factor in effect) for effect in model.effects}
        if len(dfs) == 1:  # in a disconnected design, the blocks have taken some
            dfs = {model.effects[0]: self.rank([*model.blocking, *dfs], False) - self.rank(model.blocking, False)}
        strata = {
            name: next(term for term in model.random if layout.lies_within(term, level))
            for name, level in self.covariates.items()
        }
        rows = [self._row((name,), df, "blocking", {}) for name, df in self.evened.items() if df]
        for source in sources(model, dfs, self.rank, self.count_of(layout.observation)):
            own = [name for name, stratum in strata.items() if stratum == source.term]
            rows += [self._row((name,), 1, "covariate", {source.term: 1}) for name in own]
            kind = "effect" if source.errors else "blocking" if source.term in model.blocking else "error"
            if source.errors and source.term in self.parts:
                parts = self.parts[source.term].items()
                rows += [self._row(Term.named(name).factors, df, kind, source.errors) for name, df in parts]
                continue
            factors = self._factors(source.term) if kind == "error" else self.name_of(source.term)
            rows.append(self._row(factors, source.df, kind, source.errors))
        return (*rows, *self.extra_rows)

    def unit_factors(self) -> Iterator[UnitFactor]:
        """Each factor on the ground, with the treatments and the covariates that belong to it."""
        layout, names = self.layout_on_the_ground, self.on_the_ground
        terms = layout.distinct(list(names))

        def home(level: Term) -> Term:
            return next((term for term in terms if layout.lies_within(term, level)), terms[-1])

        for term in terms:
            yield UnitFactor(
                name=names[term],
                count=self.count_of(term),
                within=tuple(names[other] for other in just_above(term, terms, layout)),
                treatments=tuple(self.name_of(Term(one))[0] for one in layout.treatments if home(Term(one)) == term),
                covariates=tuple(name for name, level in self.measured_on.items() if home(level) == term),
            )


def error_sum(weighted: Sequence[tuple[int, str]]) -> str:
    """Some mean squares with their weights, as a sum: a + b - c."""
    parts = [
        f"{'+' if weight > 0 else '-'} {name if abs(weight) == 1 else f'{abs(weight)} {name}'}"
        for weight, name in weighted
    ]
    return " ".join(parts).removeprefix("+ ")
