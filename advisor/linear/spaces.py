"""Ranks of a design's models. Estimability, nesting and equivalence are all statements about ranks."""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .balanced import Balanced
from .cells import CELL, TREATMENT, UNIT, Cells, Column, Floats, Terms, is_outside, outside
from .columns import RANK_TOLERANCE, compress, new_shares, standardise
from .geometry import Geometry
from .unbalanced import Unbalanced


class Spaces:
    """The column spaces of one design with its covariates. The constant is part of every one."""

    def __init__(self, cells: Cells, columns: Sequence[Column], unit_scales: Floats | None = None) -> None:
        """`unit_scales` multiplies the unit variance in each cell, where each cell is one observation."""
        self.cells, self.columns = cells, tuple(columns)
        measured = [index for index, column in enumerate(columns) if column.values is not None]
        self._position = {index: position for position, index in enumerate(measured)}
        self._standardised = standardised = standardise(cells, [columns[index] for index in measured])
        self.geometry: Geometry
        self.orthogonal = bool(cells.balanced and (unit_scales is None or np.ptp(unit_scales) == 0))
        if self.orthogonal:
            self.geometry = Balanced(cells, standardised, 1 if unit_scales is None else unit_scales[0])
        else:
            self.geometry = Unbalanced(cells, standardised, unit_scales)
        self._residuals = cache(self._residuals_after)
        self._measured_rank = cache(self._rank_with_measured)
        self.remembered: dict[object, Any] = {}  # small results that several models, or several steps, ask for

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
        return Spaces(replace(self.cells, counts=np.ones_like(counts)), columns, 1 / counts)

    def plus(self, unmeasured: Column) -> "Spaces":
        """With one more covariate that has no values, which leaves the geometry as it is."""
        spaces = copy.copy(self)
        spaces.columns, spaces.remembered = (*self.columns, unmeasured), {}
        vars(spaces).pop("of_cell_means", None)
        return spaces

    def measured(self, columns: Iterable[int]) -> tuple[int, ...]:
        return tuple(index for index in columns if index in self._position)

    def unmeasured(self, columns: Iterable[int]) -> tuple[int, ...]:
        return tuple(index for index in columns if index not in self._position)

    def vectors(self, measured: Sequence[int]) -> Floats:
        return self.geometry.measured[:, [self._position[index] for index in measured]]

    def offsets(self, measured: Sequence[int]) -> Floats:
        """The norm of each raw column's mean, on the scale of its standardised column."""
        return np.array([mean / norm * self.cells.n**0.5 for mean, norm in map(self.scale, measured)])

    def cell_means(self, measured: Sequence[int]) -> Floats:
        """Of the standardised columns."""
        between = self._standardised.between[:, [self._position[index] for index in measured]]
        return np.asarray(between / np.sqrt(self.cells.counts)[:, None])

    def scale(self, index: int) -> tuple[float, float]:
        """A column's mean, and the norm that it was divided by."""
        position = self._position[index]
        return float(self._standardised.means[position]), float(self._standardised.norms[position])

    def _residuals_after(self, factors: frozenset[str]) -> Floats:
        return compress(self.geometry.residual(factors, self.geometry.measured))

    def residuals(self, factors: Iterable[str], measured: Sequence[int]) -> Floats:
        """A few rows with the cross-products of what the factors leave of these covariates."""
        return self._residuals(frozenset(factors))[:, [self._position[index] for index in measured]]

    def _rank_with_measured(self, factors: frozenset[str], measured: tuple[int, ...]) -> int:
        added = np.count_nonzero(new_shares(self.residuals(factors, measured))) if measured else 0
        return self.geometry.rank(factors) + int(added)

    def rank(self, factors: Iterable[str], columns: Sequence[int] = (), extra: Sequence[str] = ()) -> int:
        """The rank of factors and covariates together, with `extra` unmeasured covariates at those levels.

        Unmeasured covariates get their generic rank. Each adds 1 until some set of their levels is full,
        so the rank is the least, over those sets, of the set's own rank plus the covariates outside it.
        """
        key = frozenset(factors), tuple(columns), tuple(extra)
        if len(columns) > 12:
            return self._rank(*key)
        if key not in self.remembered:
            self.remembered[key] = self._rank(*key)
        return int(self.remembered[key])

    def _rank(self, factors: frozenset[str], columns: Sequence[int], extra: Sequence[str]) -> int:
        measured = self.measured(columns)
        counts = Counter([*(self.columns[index].level for index in self.unmeasured(columns)), *extra])
        return min(
            self._measured_rank(frozenset([*factors, *full]), measured)
            + sum(count for level, count in counts.items() if level not in full)
            for size in range(len(counts) + 1)
            for full in combinations(counts, size)
        )

    def model_rank(self, terms: Terms) -> int:
        return self.rank(terms.all_factors, terms.columns)

    def error_df(self, terms: Terms) -> int:
        return self.cells.n - self.model_rank(terms)

    def estimable(self, terms: Terms, extra: Sequence[str] = ()) -> bool:
        """Whether every treatment difference is: the other terms meet the treatments in the constant only."""
        if terms.interaction:
            return self.cells.complete(terms.factors)
        with_treatments = self.rank(terms.all_factors, terms.columns, extra)
        return with_treatments - self.rank(terms.factors, terms.columns, extra) == self.tested_df(terms)

    def tested_df(self, terms: Terms) -> int:
        """The treatments' df: all of them, or those in the one stratum that these terms leave."""
        others = frozenset(filter(is_outside, terms.factors))
        if not others:
            return self.cells.size(TREATMENT) - 1
        return self.geometry.rank(others | {TREATMENT}) - self.geometry.rank(others)

    def in_stratum(self, stratum: str, vectors: Floats) -> Floats:
        return self.geometry.residual(frozenset({outside(stratum)}), vectors)

    def contains(self, large: Terms, small: Terms) -> bool:
        columns = tuple(dict.fromkeys(large.columns + small.columns))
        return self.rank(large.all_factors | small.all_factors, columns) == self.model_rank(large)

    def equivalent(self, first: Terms, second: Terms) -> bool:
        return self.model_rank(first) == self.model_rank(second) and self.contains(first, second)

    def lies_in(self, factors: Iterable[str], columns: Sequence[int]) -> bool:
        """Whether these covariates add nothing to these factors."""
        return self.rank(factors, columns) == self.rank(factors)

    def independent(self, factors: Iterable[str], columns: Sequence[int]) -> tuple[int, ...]:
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
        if not terms.columns:
            return terms
        rank = self.rank(terms.factors, terms.columns)
        candidates = {self.columns[index].level for index in terms.columns} - {TREATMENT, CELL, UNIT}
        filled = {name for name in candidates if self.rank(terms.factors | {name}, terms.columns) == rank}
        factors = terms.factors | filled
        return Terms(factors, self.independent(factors | {TREATMENT}, terms.columns), terms.interaction)
