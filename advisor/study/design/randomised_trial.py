"""A trial at some size, with the one analysis that its randomisation calls for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from ...contract.design import Design, factors_by_level
from ...model.term import Term
from ...model.treatments import structure_in
from ...spec.planning import Plan
from ...stats.counts.quasi_fits import is_marginal
from ...stats.levels import BLOCK, CELL, SUBSAMPLE, TREATMENT, UNIT, drift_of, groupings
from ...stats.structure.cells import Column
from ...stats.structure.copies import ONE_COPY, Copies
from ...stats.structure.orthogonality import is_nested
from ...stats.structure.ranks import Spaces
from ...stats.structure.terms import Terms
from .models import AS_RANDOMISED, WITH_COVARIATES, NamedModel, named_model
from .planned_model import PlannedModel, planned_model
from .structure import Structure, WrappedDesign, interactions_with
from .trial import Covariate, Trial, cells_of

_MANY_TREATMENTS, _AMPLE_DF, _ALWAYS_MANY = 40, 20, 300
_MOST_ROWS = 2_000  # of subsamples, to fit one by one; their units' means give the same tests


@dataclass(frozen=True, eq=False)
class RandomisedTrial(Trial):
    """A trial before it is run. With `as_one`, a cell's units are randomised together or share noise."""

    as_one: bool = field(default=False, kw_only=True)
    copies: Copies = field(default=ONE_COPY, kw_only=True)  # of this design, where it stands in for a larger one

    @property
    def units(self) -> int:
        """In the whole trial."""
        return round(self.cells.n * self.copies.count)

    def copied(self, copies: Copies) -> "RandomisedTrial":
        """So many copies of this trial. They share all that has been worked out of it."""
        found = RandomisedTrial(
            self.design_type, self.design, self.cells, self.covariates, as_one=self.as_one, copies=copies
        )
        vars(found).update(spaces=self.spaces, ranks=self.ranks, planned_model=self.planned_model)
        return found

    @property
    def structure(self) -> Structure:
        """Its sites, years, subsamples and times."""
        return self.design.structure if isinstance(self.design, WrappedDesign) else Structure()

    @property
    def base(self) -> Design:
        """The design at one site, in one year."""
        return self.design.base if isinstance(self.design, WrappedDesign) else self.design

    @property
    def site_designs(self) -> Sequence[Design]:
        """The design at each site in each year."""
        return self.design.site_designs if isinstance(self.design, WrappedDesign) else [self.design]

    @property
    def whole_plots(self) -> tuple[str, ...]:
        """The factors whose classes get some of the treatment factors whole, from the coarsest."""
        return tuple(name for name in self.cells.strata if name in self.design.strata)

    @cached_property
    def is_split(self) -> bool:
        """Whether a factorial's effects have different errors, so that there is no one F test of the treatments."""
        own = factors_by_level(self.design)
        crossed = {name for term in self.cells.strata for name in Term.named(term).factors[1:]}
        return bool(self.design.strata) or (len(own) > 1 and not crossed.isdisjoint(own))

    @cached_property
    def site_factor(self) -> str | None:
        """The fixed factor whose interaction with every effect is random, as `analyze --site` has it."""
        usual = self.baseline.terms
        found = [name for name in usual.fixed if set(interactions_with(name, self.design)) <= set(usual.random)]
        return max(found, key=self.cells.size, default=None)

    @cached_property
    def planned_model(self) -> Callable[[Terms], PlannedModel]:
        """All the terms of the analysis whose groupings are fixed or random as in some least-squares `Terms`."""
        derived = cache(partial(planned_model, self.design, self.cells, times=len(self.structure.noisy_times)))
        return lambda terms: derived(replace(terms, covariates=()))

    @cached_property
    def drifting(self) -> dict[str, str]:
        """The name of each noise that changes with time, with the level whose classes it is of."""
        levels = [name for name in (*groupings(self.cells.factors), CELL) if name != TREATMENT]
        return {drift_of(level): level for level in levels} if self.structure.noisy_times else {}

    @property
    def on_cell_means(self) -> bool:
        """Whether a cell is one replicate, of several units."""
        return self.as_one and self.cells.replicated

    @cached_property
    def error_df_at_a_site(self) -> int:
        """The df that one site in one year has for the error between its own replicates."""
        spaces = self.spaces if not self.structure.repeated_over else Spaces(cells_of(self.base), [])
        replicates = spaces.cells.size(CELL if self.on_cell_means else UNIT)
        return replicates - spaces.rank([TREATMENT, *self.base.factors])

    def has_many_treatments(self, terms: Terms) -> bool:
        """Whether a model's figures can be had at known variances, from the blocks' equations alone."""
        cells, is_plain = (
            self.cells,
            not (terms.over_times or terms.subsampled or structure_in(self.design.treatment.labels).factors),
        )
        has_all_terms = {*terms.fixed, *terms.random} >= cells.factors.keys() - {TREATMENT}
        if not is_plain or not has_all_terms or not terms.random or cells.replicated:
            return False
        count, classes = cells.size(TREATMENT), sum(map(cells.size, self.design.factors))
        return count > _ALWAYS_MANY or (count >= _MANY_TREATMENTS and cells.n - count - classes >= _AMPLE_DF)

    @property
    def rows(self) -> int:
        """The measurements of the response."""
        return self.count_of(SUBSAMPLE) * max(len(self.structure.visits), 1)

    def fits_each_subsample(self, terms: Terms) -> bool:
        """Whether the book's analysis fits the subsamples one by one, with their units as a random term."""
        is_large = self.rows > _MOST_ROWS and not terms.subsampled
        is_averaged = terms.observed == CELL or self.structure.visits or is_large
        return self.structure.per_unit > 1 and not is_averaged

    def is_marginal(self, terms: Terms) -> bool:
        """Whether the book's analysis will be marginal, as that of single yeses and noes in small blocks is."""
        structure, family = self.structure, self.structure.family
        if not family.is_proportion or (terms.observed == CELL and self.cells.replicated):
            return False
        sizes = np.full(self.cells.n, (structure.out_of or 1) * structure.per_unit)
        has_random_terms = len(self.planned_model(terms).model.random) > 1
        return is_marginal(family, sizes, [*map(self.cells.size, terms.fixed)], has_random_terms)

    def measurements(self, columns: Iterable[int]) -> int:
        """How many measurements these covariates take, in the whole trial."""
        return sum(self.count_of(self.covariates[index].level) for index in columns)

    def count_of(self, level: str) -> int:
        """The number of a level's classes."""
        return self.cells.n * self.structure.per_unit if level == SUBSAMPLE else self.cells.size(level)

    @cached_property
    def _listed(self) -> dict[str, NamedModel]:
        return {m.name: named_model(m, self.whole_plots, self.every_covariate) for m in self.design.models}

    @property
    def baseline(self) -> NamedModel:
        """The design's usual model."""
        return self._listed[self.design.baseline]

    @cached_property
    def all_models(self) -> dict[str, NamedModel]:
        """Every model that the design lists, and the randomisation's own where the design lists none like it."""
        own = [self.randomised(()), self.randomised(self.every_covariate)] if self.base is not self.design else []
        return self._listed | {model.name: model for model in own}

    def randomised(self, covariates: Iterable[int]) -> NamedModel:
        """The analysis to recommend, with these covariates. It has every factor that the randomisation used."""
        usual, structure, chosen = self.baseline, self.structure, tuple(covariates)
        on_units = not self.on_cell_means and not structure.visits
        terms = replace(
            usual.terms,
            covariates=chosen,
            interaction=usual.terms.interaction and on_units and not chosen,
            observed=CELL if self.on_cell_means else UNIT,
            over_times=bool(structure.times),
            subsampled=on_units
            and not structure.is_counted
            and structure.per_unit > 1
            and (self.cells.evened.in_subsamples or any(self.covariates[i].column.in_subsamples for i in chosen)),
        )
        for model in (usual, *self._listed.values()):
            is_alike = model.terms.has_errors_of(terms) and set(model.terms.fixed) == set(terms.fixed)
            if is_alike and (model.takes_covariates, model.terms.interaction) == (bool(chosen), terms.interaction):
                return model.using(chosen)
        title = f"{usual.title} with covariates" if chosen else usual.title
        if terms.over_times or terms.subsampled:
            title = "the repeated-measures analysis" if terms.over_times else "the mixed model"
            title = f"{title} with covariates" if chosen else title
        title = title + ", on cell means" if terms.observed == CELL else title
        return NamedModel(WITH_COVARIATES if chosen else AS_RANDOMISED, title, terms, bool(chosen))

    def model(self, name: str, covariates: Sequence[str]) -> NamedModel:
        """A model by its name, with only the covariates named."""
        chosen = [index for index, one in enumerate(self.covariates) if one.name in covariates]
        own = self.randomised(chosen)
        return own if own.name == name else self.all_models[name].using(chosen)

    def _has_use_for(self, model: NamedModel) -> bool:
        # Averaging a cell's units only loses error df, unless they are one replicate.
        return (self.as_one or model.terms.observed == UNIT) and super()._has_use_for(model)

    @cached_property
    def at_places(self) -> list[int]:
        """The cell covariates whose given values stay where they are, when the treatments are randomised."""
        is_shuffled = is_within_blocks(self.base)
        given = [i for i in self.spaces.measured(self.every_covariate) if self.covariates[i].column.level == CELL]
        return [i for i in given if is_shuffled and self.base.factors and not self.spaces.lies_in([TREATMENT], [i])]

    @cached_property
    def shuffled(self) -> "RandomisedTrial":
        """The trial before its randomisation, which is yet to decide which treatment meets which place's values."""
        unknown = [i for i in self.at_places if i not in self.interchangeable and not self.holds(self.baseline, [i])]
        if not unknown or self.base.units is not None:  # a layout's advice is for the allocation that it gives
            return self
        covariates = [
            replace(one, column=Column(CELL)) if i in unknown else one for i, one in enumerate(self.covariates)
        ]
        return RandomisedTrial(
            self.design_type, self.design, self.cells, covariates, as_one=self.as_one, copies=self.copies
        )


def shares_noise(variances: Mapping[str, float] | None) -> bool:
    """Whether the units of a cell are assumed to share any noise."""
    return any((variances or {}).get(level) for level in (CELL, drift_of(CELL)))


def is_together(plan: Plan, covariates: Iterable[Covariate], has_cell_noise: bool) -> bool:
    """Whether a cell's units are adjacent, and randomised as one. By default, if they share noise or a covariate."""
    shares = has_cell_noise or any(covariate.column.level == CELL for covariate in covariates)
    return shares if plan.together is None else plan.together


def is_within_blocks(design: Design) -> bool:
    """Whether all there is to randomise is the order within the classes of one factor, or of none."""
    return len(design.factors) <= 1 and not design.strata and design.randomise is None


def has_small_blocks(design: Design) -> bool:
    """Whether the factor called block is of incomplete blocks, which its usual model takes as random."""
    return BLOCK in next(model for model in design.models if model.name == design.baseline).random


def is_crossed(design: Design) -> bool:
    """Whether some factor is not nested in the first, as columns are not in rows."""
    first, *others = [np.asarray(factor.codes) for factor in design.factors.values()] or [np.asarray(design.counts)]
    return not all(is_nested(codes, first) for codes in others)
