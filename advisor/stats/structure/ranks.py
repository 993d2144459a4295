"""Ranks of a design's models. Estimability, nesting and equivalence are all statements about ranks."""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from ..arrays import Floats
from ..levels import CELL, TREATMENT, UNIT
from ..memo import Memo
from ..monte_carlo import SEED
from .balanced_projections import BalancedProjections
from .cells import Cells, Column, Evened
from .projections import Projections, Subspace
from .standardising import RANK_TOLERANCE, compress, new_shares, standardise
from .terms import Factors, OtherStrata, Terms
from .unbalanced_projections import UnbalancedProjections


class Spaces:
    """The column spaces of one design with its covariates. The constant is part of every one."""

    def __init__(
        self, cells: Cells, columns: Sequence[Column], unit_scales: Floats | None = None, as_given: bool = False
    ) -> None:
        """`unit_scales` (cells,) multiplies the unit variance in each cell, where each cell is one observation.

        With `as_given`, vectors keep a row for each cell even in a balanced design.
        """
        self.cells, self.columns = cells, tuple(columns)
        measured = [index for index, column in enumerate(columns) if column.values is not None]
        self._position = {index: position for position, index in enumerate(measured)}
        self._standardised = standardised = standardise(cells, [columns[index] for index in measured])
        self.projections: Projections
        self.orthogonal = bool(not as_given and cells.balanced and (unit_scales is None or np.ptp(unit_scales) == 0))
        if self.orthogonal:
            self.projections = BalancedProjections(cells, standardised, 1 if unit_scales is None else unit_scales[0])
        else:
            self.projections = UnbalancedProjections(cells, standardised, unit_scales)
        self._residuals = cache(self._residuals_after)
        self._measured_rank = cache(self._rank_with_measured)
        self.memo = Memo()

    @cached_property
    def of_cell_means(self) -> "Spaces":
        """The same design and covariates, with each cell's mean as one observation."""
        counts, columns = self.cells.counts, list(self.columns)
        for index, column in enumerate(columns):
            if column.level == UNIT and column.values is not None:
                means = self.cell_means([index])[:, 0]
                # Means that differ by rounding alone must not be scaled up into information.
                varies = np.ptp(means) * np.sqrt(self.cells.n) > RANK_TOLERANCE
                centre, norm = self.scale(index)
                columns[index] = Column(CELL, centre + norm * means * varies)
        return Spaces(replace(self.cells, counts=np.ones_like(counts), evened=Evened()), columns, 1 / counts)

    def plus(self, unmeasured: Column) -> "Spaces":
        """The spaces with one more covariate that has no values, which leaves the projections as they are."""
        spaces = copy.copy(self)
        spaces.columns = (*self.columns, unmeasured)
        spaces.memo = Memo()
        vars(spaces).pop("of_cell_means", None)
        return spaces

    def measured(self, columns: Iterable[int]) -> tuple[int, ...]:
        """The covariates, among some, that have values."""
        return tuple(index for index in columns if index in self._position)

    def unmeasured(self, columns: Iterable[int]) -> tuple[int, ...]:
        """The covariates, among some, that have no values yet."""
        return tuple(index for index in columns if index not in self._position)

    def vectors(self, measured: Sequence[int]) -> Floats:
        """These covariates, standardised, as vectors (rows, p)."""
        return self.projections.measured[:, [self._position[index] for index in measured]]

    def offsets(self, measured: Sequence[int]) -> Floats:
        """The norm of each raw column's mean, on the scale of its standardised column."""
        return np.array([mean / norm * self.cells.n**0.5 for mean, norm in map(self.scale, measured)])

    def cell_means(self, measured: Sequence[int]) -> Floats:
        """The cell means (cells, p) of these covariates, standardised."""
        between = self._standardised.between[:, [self._position[index] for index in measured]]
        return np.asarray(between / np.sqrt(self.cells.counts)[:, None])

    def scale(self, index: int) -> tuple[float, float]:
        """A column's mean, and the norm that it was divided by."""
        position = self._position[index]
        return float(self._standardised.means[position]), float(self._standardised.norms[position])

    def _residuals_after(self, factors: Factors) -> Floats:
        return compress(self.projections.residual(factors, self.projections.measured))

    def residuals(self, factors: Iterable[str | OtherStrata], measured: Sequence[int]) -> Floats:
        """A few rows with the cross-products of what the factors leave of these covariates."""
        return self._residuals(frozenset(factors))[:, [self._position[index] for index in measured]]

    def _rank_with_measured(self, factors: Factors, measured: tuple[int, ...]) -> int:
        added = np.count_nonzero(new_shares(self.residuals(factors, measured))) if measured else 0
        return self.projections.rank(factors) + int(added)

    def rank(self, factors: Iterable[str | OtherStrata], columns: Sequence[int] = (), extra: Sequence[str] = ()) -> int:
        """The rank of factors and covariates together, with `extra` unmeasured covariates at those levels.

        Unmeasured covariates get their generic rank. Each adds 1 until some set of their levels is full,
        so the rank is the least, over those sets, of the set's own rank plus the covariates outside it.
        """
        key = frozenset(factors), tuple(columns), tuple(extra)
        if len(columns) > 12:
            return self._rank(*key)
        return self.memo.get(key, lambda: int(self._rank(*key)))

    def _rank(self, factors: Factors, columns: Sequence[int], extra: Sequence[str]) -> int:
        measured = self.measured(columns)
        if len(measured) == len(columns) and not extra:
            return self._measured_rank(factors, measured)
        counts = Counter([*(self.columns[index].level for index in self.unmeasured(columns)), *extra])
        return min(
            self._measured_rank(frozenset([*factors, *full]), measured)
            + sum(count for level, count in counts.items() if level not in full)
            for size in range(len(counts) + 1)
            for full in combinations(counts, size)
        )

    def model_rank(self, terms: Terms) -> int:
        """The rank of a model's design matrix."""
        return self.rank(terms.all_factors, terms.covariates)

    def error_df(self, terms: Terms) -> int:
        """The observations, less the model's rank and the df of any columns that the treatments are balanced in."""
        return max(self.cells.n - self.model_rank(terms) - self.evened_df(terms), 0)

    def evened_df(self, terms: Terms) -> int:
        """The df that those columns take from a model's error."""
        return self.cells.evened.of_units if terms.stratum in (None, UNIT) else 0

    def test_subspaces(self, terms: Terms) -> list[Subspace]:
        """The numerator and the error of a model's test of the treatments. The finest error pays the `evened_df`."""
        found, owed = self.projections.estimator(terms).subspaces(), self.evened_df(terms)
        for at in reversed(range(len(found))):
            if paid := min(owed, found[at].dimension) * found[at].is_error:
                found[at] = replace(found[at], dimension=found[at].dimension - paid)
                owed -= paid
        return found

    def estimable(self, terms: Terms, extra: Sequence[str] = ()) -> bool:
        """Whether every treatment difference is: the other terms meet the treatments in the constant only."""
        if terms.interaction:
            return self.cells.complete(terms.fixed)
        with_treatments = self.rank(terms.all_factors, terms.covariates, extra)
        return with_treatments - self.rank(terms.nuisance, terms.covariates, extra) == self.tested_df(terms)

    def tested_df(self, terms: Terms) -> int:
        """The treatments' df: all of them, or those in the one stratum that these terms leave."""
        if terms.stratum is None:
            basis = None if terms.interaction else self.cells.treatment_basis
            return (self.cells.size(TREATMENT) if basis is None else len(basis.T)) - 1
        others: Factors = frozenset({OtherStrata(terms.stratum)})
        return self.projections.rank(others | {TREATMENT}) - self.projections.rank(others)

    def confounded(self, terms: Terms) -> Floats:
        """The patterns of treatment means (T, k) that a model fits, and cannot tell from its other factors."""
        count, basis = self.cells.size(TREATMENT), self.cells.treatment_basis
        patterns = np.eye(count) if basis is None else basis
        left = self.projections.residual(terms.nuisance, self.projections.treatment_vectors(patterns))
        information, directions = np.linalg.eigh(left.T @ left)
        return np.asarray(patterns @ directions[:, information < 1e-11 * self.cells.n])

    def strata_holding(self, contrasts: Floats) -> list[str]:
        """The strata in which some part of these contrasts (T, k) is estimated."""
        mixture = np.random.default_rng(SEED).uniform(1, 2, (len(contrasts.T), 1))  # it has a part wherever any has
        vectors, strata = self.projections.treatment_vectors(contrasts @ mixture), (*self.cells.strata, UNIT)
        parts = {name: self.projections.residual(frozenset({OtherStrata(name)}), vectors) for name in strata}
        return [name for name, part in parts.items() if np.linalg.norm(part) > 1e-9 * np.linalg.norm(vectors)]

    def contains(self, large: Terms, small: Terms) -> bool:
        """Whether the small model is a special case of the large: rank[large small] = rank large."""
        columns = tuple(dict.fromkeys(large.covariates + small.covariates))
        return self.rank(large.all_factors | small.all_factors, columns) == self.model_rank(large)

    def equivalent(self, first: Terms, second: Terms) -> bool:
        """Whether two models have one column space."""
        return self.model_rank(first) == self.model_rank(second) and self.contains(first, second)

    def lies_in(self, factors: Iterable[str | OtherStrata], columns: Sequence[int]) -> bool:
        """Whether these covariates add nothing to these factors."""
        return self.rank(factors, columns) == self.rank(factors)

    def independent(self, factors: Iterable[str | OtherStrata], columns: Sequence[int]) -> tuple[int, ...]:
        """The covariates that each add to the factors and to those before them; measured ones go first."""
        measured = self.measured(columns)
        shares = new_shares(self.residuals(factors, measured))
        kept = [index for index, share in zip(measured, shares, strict=True) if share > 0]
        unmeasured = self.unmeasured(columns)
        rank = self.rank(factors, kept)
        if self.rank(factors, [*kept, *unmeasured]) == rank + len(unmeasured):
            return (*kept, *unmeasured)
        for index in unmeasured:
            if self.rank(factors, [*kept, index]) > rank:
                kept.append(index)
                rank += 1
        return tuple(kept)

    def simplest(self, terms: Terms) -> Terms:
        """The same model and test, with covariates that fill a factor replaced by it, and none to spare."""
        if not terms.covariates:
            return terms
        rank = self.rank(terms.nuisance, terms.covariates)
        candidates = {self.columns[index].level for index in terms.covariates} - {TREATMENT, CELL, UNIT}
        terms = terms.plus(*sorted(f for f in candidates if self.rank(terms.nuisance | {f}, terms.covariates) == rank))
        kept = self.independent(terms.nuisance | {TREATMENT}, terms.covariates)
        return terms if kept == terms.covariates else replace(terms, covariates=kept)
