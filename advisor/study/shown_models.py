"""A planned or a measured trial's model, with the ranks, counts and names that are needed to show it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from ..model.analysis_model import AnalysisModel
from ..model.layout import Role
from ..model.partial_factorial import CONTROLS, OverTimes, PartialFactorial
from ..model.term import Term
from ..results.model import SkeletonRow
from ..stats.levels import CELL, SUBSAMPLE, TIME, TREATMENT, UNIT
from ..stats.structure.class_ranks import rank_of
from ..stats.structure.orthogonality import is_nested
from ..stats.structure.terms import Terms
from .design.models import NamedModel
from .design.planned_model import planned_model
from .design.randomised_trial import RandomisedTrial
from .design.structure import Structure
from .design.trial import Trial
from .measured.structured_trial import StructuredTrial
from .skeleton import ShownModel

MEASUREMENT = "measurement"


def shown_by_cells(trial: Trial, model: NamedModel, names: Mapping[str, str]) -> ShownModel:
    """The model of a plan, or of a table with blocks at most. `names` has the user's word for some of its factors."""
    return _ByCells(trial, model, names).shown()


class _ByCells:
    """A model whose ranks come from a design's cells, where every unit has all the times and all its subsamples."""

    def __init__(self, trial: Trial, model: NamedModel, names: Mapping[str, str]) -> None:
        structure = trial.structure if isinstance(trial, RandomisedTrial) else Structure()
        self.trial, self.terms, self.spaces = trial, model.terms, trial.ranks(model).spaces
        self.times = len(structure.times) if model.terms.over_times else 1
        self.subsamples = structure.per_unit
        self.planned = planned_model(trial.design, trial.cells, model.terms, self.times)
        self.layout = self.planned.model.layout
        self.names = dict(names)
        if trial.design.factorial:  # the layout has prefixed those of its factors whose names are taken
            self.names.pop(TREATMENT, None)
            self.names |= zip(self.planned.factors, trial.design.factorial.factors, strict=False)
        self.fitted = self.spaces.independent(model.terms.all_factors, model.terms.covariates)
        self.within_units = [
            index for index in self.fitted if model.terms.subsampled and trial.covariates[index].column.in_subsamples
        ]

    def rank(self, some: Sequence[Term], with_covariates: bool) -> int:
        def level_of(term: Term) -> str:
            return self.planned.levels.get(term.without([TIME]), TREATMENT)

        levels = {*map(level_of, some), *([CELL] if self.terms.interaction and with_covariates else [])}
        between_units = [index for index in self.fitted if with_covariates and index not in self.within_units]
        found = self.spaces.rank(levels, between_units)
        if changing := {level_of(term) for term in some if TIME in term}:
            found += (self.times - 1) * self.spaces.rank(changing)
        if not with_covariates:
            return found
        # What is estimated within the units costs them no df.
        evened = self.spaces.cells.evened
        return found + len(self.within_units) + sum(evened.dfs.values()) * (evened.in_subsamples or UNIT not in levels)

    def count_of(self, term: Term) -> int:
        if term.name in self.planned.factors:
            return self.planned.factors[term.name]
        level = UNIT if UNIT in term else self.planned.levels[term.without([TIME, SUBSAMPLE])]
        repeats = [count for factor, count in ((TIME, self.times), (SUBSAMPLE, self.subsamples)) if factor in term]
        return self.trial.cells.size(level) * math.prod(repeats)

    def name_of(self, term: Term) -> tuple[str, ...]:
        factors = Term.named(self.planned.noise_of(term)) if term in self.planned.model.noises else term
        return tuple(self.names.get(factor, factor) for factor in factors)

    def constant_within(self, index: int) -> Term:
        if index in self.within_units:
            return self.layout.observation
        level = self.trial.covariates[index].column.level
        return Term(level) if level in self.trial.cells.factors else self.layout.unit

    def shown(self) -> ShownModel:
        finest = {UNIT: self.layout.unit.crossed(UNIT)}
        if self.subsamples > 1:
            finest[SUBSAMPLE] = finest[UNIT].crossed(SUBSAMPLE)
        ground = {term: term.name for term in _on_the_ground(self.planned.model) if len(term) == 1}
        ground |= {term: level for level, term in finest.items()}
        if self.layout.time:
            ground |= {Term(TIME): TIME, [*finest.values()][-1].crossed(TIME): MEASUREMENT}
        fitted = [(self.trial.covariates[index], self.constant_within(index)) for index in self.fitted]
        return ShownModel(
            self.planned.model,
            self.name_of,
            self.count_of,
            self.rank,
            covariates={covariate.name: term for covariate, term in fitted},
            layout_on_the_ground=replace(self.layout, dividing=self.layout.dividing | {SUBSAMPLE}),
            on_the_ground={term: self.names.get(level, level) for term, level in ground.items()},
            measured_on={covariate.name: finest.get(covariate.level, term) for covariate, term in fitted},
            evened=self.spaces.cells.evened.dfs,
            extra_rows=[*_other_rows(self.trial, self.terms, self.times, self.subsamples, self.names)],
            parts={Term(TREATMENT): dfs} if (dfs := _partial_dfs(self.trial)) else {},
        )


def _partial_dfs(trial: Trial) -> dict[str, int]:
    """Those of a partial factorial's effects, which do not follow from the numbers of levels."""
    labels = trial.design.treatment.labels
    return (
        {name: one.df for name, one in labels.effects.items()}
        if isinstance(labels, PartialFactorial | OverTimes)
        else {}
    )


def _parts_by_rows(trial: Trial, model: AnalysisModel) -> dict[Term, dict[str, int]]:
    """The controls, which are no column of the table, are listed with the first factor."""
    dfs, first = _partial_dfs(trial), next(iter(model.layout.treatments))
    found: dict[Term, dict[str, int]] = {term: {} for term in model.effects if dfs}
    for name, df in dfs.items():
        found[Term(*(first if factor == CONTROLS else factor for factor in Term.named(name)))][name] = df
    return found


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
        classes = np.unique(trial.by_unit(index), return_inverse=True)[1]
        return next(term for term in estimable.random if is_nested(layout.codes(term), classes))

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
        parts=_parts_by_rows(trial, estimable),
    )
