"""A planned or a measured trial's model as it is shown: its skeleton ANOVA, and what lies within what."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from ..model.analysis_model import AnalysisModel
from ..model.layout import Layout, Role
from ..model.skeleton import Rank, just_above, sources
from ..model.term import Term
from ..results.model import SkeletonRow, UnitFactor
from ..stats.levels import CELL, SUBSAMPLE, TIME, TREATMENT, UNIT
from ..stats.structure.class_ranks import rank_of
from ..stats.structure.terms import Terms
from .design.models import NamedModel
from .design.planned_model import planned_model
from .design.randomised_trial import RandomisedTrial
from .design.structure import Structure
from .design.trial import Trial
from .measured.structured_trial import StructuredTrial

RESIDUAL, MEASUREMENT = "residual", "measurement"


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
        strata = {
            name: next(term for term in model.random if layout.lies_within(term, level))
            for name, level in self.covariates.items()
        }
        rows = []
        for source in sources(model, dfs, self.rank, self.count_of(layout.observation)):
            own = [name for name, stratum in strata.items() if stratum == source.term]
            rows += [self._row((name,), 1, "covariate", {source.term: 1}) for name in own]
            kind = "effect" if source.errors else "blocking" if source.term in model.blocking else "error"
            factors = self._factors(source.term) if kind == "error" else self.name_of(source.term)
            rows.append(self._row(factors, source.df, kind, source.errors))
        return (*rows, *self.extra_rows)

    def unit_factors(self) -> Iterator[UnitFactor]:
        """Each factor on the ground, with the treatments and the covariates that belong to it."""
        layout, names = self.layout_on_the_ground, self.on_the_ground
        terms: list[Term] = []
        for term in names:
            if not any(layout.coincide(term, other) for other in terms):
                terms.append(term)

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


def shown_by_cells(trial: Trial, model: NamedModel, names: Mapping[str, str]) -> ShownModel:
    """The model of a plan, or of a table with blocks at most. `names` has the user's word for some of its factors."""
    terms, cells = model.terms, trial.cells
    structure = trial.structure if isinstance(trial, RandomisedTrial) else Structure()
    times, subsamples = len(structure.times) if terms.over_times else 1, structure.subsamples or 1
    planned = planned_model(trial.design, cells, terms, times)
    layout, spaces = planned.model.layout, trial.ranks(model).spaces
    fitted = spaces.independent(terms.all_factors, terms.covariates)
    within_units = [index for index in fitted if terms.subsampled and trial.covariates[index].column.in_subsamples]
    between_units = [index for index in fitted if index not in within_units]

    def level_of(term: Term) -> str:
        return planned.levels.get(term.without([TIME]) if terms.over_times else term, TREATMENT)

    def rank(some: Sequence[Term], with_covariates: bool) -> int:
        levels = {level_of(term) for term in some} | ({CELL} if terms.interaction and with_covariates else set())
        found = spaces.rank(levels, between_units if with_covariates else ())
        if changing := {level_of(term) for term in some if terms.over_times and TIME in term}:
            found += (times - 1) * spaces.rank(changing)
        # A slope that is estimated within the units costs them no df.
        return found + len(within_units) * (layout.unit in some)

    def count_of(term: Term) -> int:
        if len(term) == 1 and term.factors[0] in planned.factors:
            return planned.factors[term.factors[0]]
        level = UNIT if UNIT in term else planned.levels[term.without([TIME, SUBSAMPLE])]
        repeats = [count for factor, count in ((TIME, times), (SUBSAMPLE, subsamples)) if factor in term]
        return cells.size(level) * math.prod(repeats)

    def name_of(term: Term) -> tuple[str, ...]:
        is_noise = term in planned.model.noises
        return tuple(names.get(one, one) for one in (Term.named(planned.noise_of(term)) if is_noise else term))

    def constant_within(index: int) -> Term:
        level = trial.covariates[index].column.level
        return layout.observation if index in within_units else Term(level) if level in cells.factors else layout.unit

    finest = {UNIT: layout.unit.crossed(UNIT)}
    if subsamples > 1:
        finest[SUBSAMPLE] = finest[UNIT].crossed(SUBSAMPLE)
    ground = {term: names.get(term.name, term.name) for term in _on_the_ground(planned.model) if len(term) == 1}
    ground |= {term: names.get(level, level) for level, term in finest.items()}
    if terms.over_times:
        ground |= {Term(TIME): TIME, [*finest.values()][-1].crossed(TIME): MEASUREMENT}
    covariates = {trial.covariates[index].name: constant_within(index) for index in fitted}
    levels = {one.name: one.level for one in trial.covariates}
    return ShownModel(
        planned.model,
        name_of,
        count_of,
        rank,
        covariates,
        layout_on_the_ground=replace(layout, dividing=layout.dividing | {SUBSAMPLE}),
        on_the_ground=ground,
        measured_on={name: finest.get(levels[name], term) for name, term in covariates.items()},
        extra_rows=[*_other_rows(trial, terms, times, subsamples, names)],
    )


def _on_the_ground(model: AnalysisModel) -> list[Term]:
    layout = model.layout
    lasting = [term for term in layout.groupings if layout.groupings[term] is not Role.ADJUSTMENT]
    return layout.from_coarsest([term for term in (*lasting, layout.unit) if layout.time not in term])


def _other_rows(
    trial: Trial, terms: Terms, times: int, subsamples: int, names: Mapping[str, str]
) -> Iterator[SkeletonRow]:
    """The df that no stratum of the model has: a fixed interaction's, and those within what is averaged."""
    cells = trial.cells
    dfs = {
        CELL: cells.size(CELL) - trial.spaces.rank([TREATMENT, *terms.fixed]) if terms.interaction else 0,
        UNIT: (cells.n - cells.size(terms.observed)) * times,
        SUBSAMPLE: 0 if terms.subsampled else cells.n * (subsamples - 1) * times,
    }
    for level, df in dfs.items():
        if df:
            name = names.get(level, level)
            kind: Literal["blocking", "averaged"] = "blocking" if level == CELL else "averaged"
            yield SkeletonRow(source=name, df=df, tested_against=None, kind=kind, _factors=(name,))


def shown_by_rows(trial: StructuredTrial, model: NamedModel, estimable: AnalysisModel) -> ShownModel:
    """The model of a table with more than blocks. `estimable` has the random terms that its rows can tell apart."""
    layout = estimable.layout
    fixed = {one.term for one in trial.groupings if one.level in model.terms.fixed}
    estimable = replace(estimable, blocking=tuple(term for term in estimable.blocking if term in fixed))
    groupings = {one.term: one for one in reversed(trial.groupings)}
    fitted = trial.spaces.independent(model.terms.all_factors, model.terms.covariates)
    values = [trial.by_unit(index) for index in fitted]

    @cache
    def rank(some: tuple[Term, ...], with_covariates: bool) -> int:
        return rank_of([layout.codes(term) for term in (Term(), *some)], values if with_covariates else ())

    def name_of(term: Term) -> tuple[str, ...]:
        if term in estimable.effects:
            return term.factors
        lasting = term.without([layout.time])
        if lasting in groupings and layout.time in term:
            return (*name_of(lasting), layout.time or "")
        return term.factors if term not in groupings or groupings[term].name == term.name else (groupings[term].name,)

    def constant_within(index: int) -> Term:
        found = trial.grouping(trial.covariates[index].column.level)
        return layout.observation if found is None else found.term

    ground = {term: ":".join(name_of(term)) for term in _on_the_ground(estimable) if term != layout.observation}
    ground |= {Term(layout.time): layout.time} if layout.time else {}
    covariates = {trial.covariates[index].name: constant_within(index) for index in fitted}
    return ShownModel(
        estimable,
        name_of,
        count_of=lambda term: int(layout.codes(term).max()) + 1,
        rank=lambda some, with_covariates: rank(tuple(some), with_covariates),
        covariates=covariates,
        layout_on_the_ground=layout,
        measured_on=covariates,
        on_the_ground=ground | {layout.observation: MEASUREMENT},
    )
