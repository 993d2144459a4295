"""A model's strata, error df and estimability, and whether least squares can fit it exactly."""

from dataclasses import replace
from functools import cached_property

from ..levels import CELL, TREATMENT, UNIT
from .balanced_projections import BalancedProjections
from .orthogonality import is_nested
from .ranks import Spaces
from .terms import Terms


class ModelRanks:
    """What ranks say of a model.

    Where each random term has an orthogonal stratum, and no covariate varies in two, it is one least-squares analysis
    per stratum, as in R's aov with Error. Any other with random terms `is_mixed`: it has one fit for all its strata.
    """

    def __init__(self, spaces: Spaces, terms: Terms) -> None:
        self.spaces = spaces = spaces.of_cell_means if terms.observed == CELL else spaces
        self.is_mixed = terms.over_times or terms.subsampled or bool(terms.random and not _in_strata(spaces, terms))
        self.strata = {UNIT: terms}  # those that have treatments to test, from the coarsest
        if terms.random and not self.is_mixed:
            every = {name: replace(terms, stratum=name) for name in (*spaces.cells.strata, UNIT)}
            self.strata = {name: one for name, one in every.items() if spaces.tested_df(one)}
        self.error_dfs = {name: spaces.error_df(one) for name, one in self.strata.items()}
        self.rank = spaces.model_rank(terms)
        if self.is_mixed:
            self.error_dfs = _nested_dfs(spaces, terms)
            self.strata = dict.fromkeys(self.error_dfs, terms)
        self.error_df = [*self.error_dfs.values()][-1]  # of the finest stratum
        self.has_error_df = all(self.error_dfs.values())

    @cached_property
    def estimable(self) -> bool:
        """Whether every treatment difference is."""
        return all(map(self.spaces.estimable, self.strata.values()))

    @property
    def testable(self) -> bool:
        """Whether every treatment difference can be estimated and tested."""
        return self.has_error_df and self.estimable


def _in_strata(spaces: Spaces, terms: Terms) -> bool:
    cells, projections = spaces.cells, spaces.projections
    if not isinstance(projections, BalancedProjections) or set(terms.random) != set(cells.strata):
        return False
    for space in projections.of_treatments:  # where sites and years cross, no one error holds both interactions
        coarsest, *others = [name for name in cells.strata if name in space.scales] or [UNIT]
        if not all(is_nested(cells.codes(name), cells.codes(coarsest)) for name in others):
            return False
    strata = [replace(terms, stratum=name).nuisance for name in (*cells.strata, UNIT)]
    return all(sum(not spaces.lies_in(one, [index]) for one in strata) <= 1 for index in terms.covariates)


def _nested_dfs(spaces: Spaces, terms: Terms) -> dict[str, int]:
    """What each random term adds to the fixed terms and to those that it lies in, if it tells of the treatments."""
    cells, found = spaces.cells, {}
    # A slope that is estimated within units costs them no df.
    covariates = [i for i in terms.covariates if not (terms.subsampled and spaces.columns[i].in_subsamples)]
    random = sorted(terms.random, key=cells.size)
    for name in [*random, UNIT]:
        before = {*terms.fixed, *(random if name == UNIT else set(cells.coarser(name)) & set(random))}
        df = spaces.rank({*before, TREATMENT, name}, covariates) - spaces.rank({*before, TREATMENT}, covariates)
        between = spaces.rank({*before, name}) - spaces.rank(before)
        if between > spaces.rank({*before, TREATMENT, name}) - spaces.rank({*before, TREATMENT}):
            found[name] = max(df - spaces.evened_df(terms), 0) if name == UNIT else df
    # Incomplete blocks hold a little of the treatments, but the test does not rest on their df.
    if len(found) > 1 and spaces.estimable(Terms((*terms.fixed, *random))):
        return {UNIT: found[UNIT]}
    return found or {UNIT: spaces.error_df(terms)}
