"""Factors whose treatments are not just all their combinations, or whose effects are not all fitted.

That takes in a factorial with controls, a fraction, a missing combination, chosen terms, and effects lost to blocks.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from itertools import combinations
from typing import Any, Self

import numpy as np

from ..stats.arrays import Floats, Integers
from ..stats.inference.hypotheses import (
    FactorialEffect,
    SpannedEffect,
    helmert,
    orthonormal,
    over_treatments,
    pair_contrast,
)
from .term import Term
from .treatments import TreatmentStructure

CONTROLS = "controls"  # the effect of the treatments outside the factorial


class PartialFactorial(TreatmentStructure):
    """Some `combinations` (rows, factors) of the factors' levels, by their places; and then the treatments in `plus`.

    `terms` are the effects to fit, by name; by default, all that can be told apart. `confounded` (T, k) has patterns
    of treatment means that the design's blocks cannot tell from their own effects.
    """

    combinations: Integers
    plus: tuple[str, ...]
    terms: tuple[str, ...] | None
    confounded: Floats | None

    def __new__(
        cls,
        factors: Mapping[str, Sequence[str]],
        combinations: Sequence[Sequence[int]] | Integers,
        plus: Sequence[str] = (),
        terms: Sequence[str] | None = None,
        confounded: Floats | None = None,
    ) -> Self:
        codes = np.array(combinations, dtype=np.int64)
        labels = [" + ".join(own[at] for own, at in zip(factors.values(), row, strict=True)) for row in codes.tolist()]
        self = super().__new__(cls, [*labels, *plus])
        self.factors = {name: tuple(levels) for name, levels in factors.items()}
        self.combinations, self.plus, self.confounded = codes, tuple(plus), confounded
        self.terms = None if terms is None else tuple(terms)
        self.outside = tuple(range(len(labels), len(self)))
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.factors, self.combinations, self.plus, self.terms, self.confounded

    @classmethod
    def of(cls, treatments: TreatmentStructure, confounded: Floats | None = None) -> "PartialFactorial":
        """Any treatments that have factors, in a design that loses the `confounded` patterns to its blocks."""
        if isinstance(treatments, PartialFactorial):
            return cls(treatments.factors, treatments.combinations, treatments.plus, treatments.terms, confounded)
        return cls(treatments.factors, every_combination(treatments.factors), confounded=confounded)

    def levels_of(self, factor: str) -> list[str]:
        """Each treatment's level of one factor. A control is a level of its own in all of them."""
        levels = self.factors[factor]
        return [*(levels[at] for at in self.combinations[:, list(self.factors).index(factor)]), *self.plus]

    @property
    def effect_factors(self) -> list[str]:
        """The factors, and then the controls against them."""
        return [*self.factors, CONTROLS]

    def columns(self, term: Term) -> Floats:
        """A term's columns (combinations, df), in a coding in which each factor's levels add up to 0."""
        return _coded(self.factors, term, {name: self.combinations[:, at] for at, name in enumerate(self.factors)})

    def _candidates(self) -> Iterator[Term]:
        if self.terms is not None:
            yield from sorted(map(Term.named, self.terms), key=len)
            return
        for size in range(1, len(self.factors) + 1):
            yield from (Term(*some) for some in combinations(self.factors, size))

    @cached_property
    def _fitted(self) -> tuple[list[Term], Floats]:
        """The terms that each add to those before them, and an orthonormal basis of them all."""
        count, found = len(self.combinations), []
        basis = np.full((count, 1), count**-0.5)
        for term in self._candidates():
            if len(basis.T) == count:
                break
            if (new := _after(self.columns(term), basis)).size:
                found.append(term)
                basis = np.hstack([basis, new])
        return found, basis

    def _effect(self, term: Term) -> SpannedEffect:
        """It is adjusted for every fitted term that does not contain it, with the combinations weighted equally."""
        others = [Term(), *(one for one in self._fitted[0] if not set(term) <= set(one))]
        own, before = self.columns(term), np.hstack([*map(self.columns, others)])
        sizes = tuple(len(self.factors[name]) for name in term)
        places, new = tuple(map(list(self.factors).index, term)), _after(own, orthonormal(before))
        if len(new.T) < len(own.T):
            return SpannedEffect(sizes, places, self._padded(new * 2 / np.sqrt(len(new))))
        # The means of its classes, from the coefficients of itself and of the terms within it.
        classes = dict(zip(term, every_combination({name: self.factors[name] for name in term}).T, strict=True))
        at_classes = [
            _coded(self.factors, one, classes)
            if set(one) <= set(term)
            else np.zeros((math.prod(sizes), len(self.columns(one).T)))
            for one in [*others, term]
        ]
        means = self._padded((np.hstack(at_classes) @ np.linalg.pinv(np.hstack([before, own]), 1e-10)).T)
        return SpannedEffect(sizes, places, means @ FactorialEffect(sizes, tuple(range(len(sizes)))).plainest, means)

    def _padded(self, columns: Floats) -> Floats:
        return np.pad(columns, ((0, len(self.plus)), (0, 0)))

    @cached_property
    def _before_blocking(self) -> dict[str, SpannedEffect]:
        found = {term.name: self._effect(term) for term in self._fitted[0]}
        if not self.plus:
            return found
        count = len(self.combinations)
        each = np.vstack([np.full((count, len(self.plus)), -1 / count), np.eye(len(self.plus))])
        return {CONTROLS: SpannedEffect((len(self.plus) + 1,), (len(self.factors),), each), **found}

    @cached_property
    def effects(self) -> dict[str, FactorialEffect]:
        """Those that are fitted, as far as the blocks leave them."""
        found = {name: _clear_of(one, self.confounded) for name, one in self._before_blocking.items()}
        return {name: one for name, one in found.items() if one}

    @cached_property
    def model_basis(self) -> Floats | None:
        """The patterns of means (T, p) that are fitted. Its columns are orthogonal, and each row adds up to 1."""
        count = len(self)
        fitted = np.hstack([self._padded(self._fitted[1]), np.eye(count)[:, list(self.outside)]])
        left_out = [np.ones((count, 1)), *([] if self.confounded is None else [self.confounded])]
        contrasts = _after(fitted, orthonormal(np.hstack(left_out)))
        if (size := len(contrasts.T) + 1) == count:
            return None
        return np.asarray(1 / size + np.sqrt(count / size) * contrasts @ helmert(size).T)

    @property
    def lost_df(self) -> dict[str, int]:
        """For each effect that the blocks take df from, how many."""
        left = {name: one.df for name, one in self.effects.items()}
        lost = {name: one.df - left.get(name, 0) for name, one in self._before_blocking.items()}
        return {name: df for name, df in lost.items() if df}

    @property
    def not_told_apart(self) -> list[str]:
        """The main effects, and any terms that were asked for, that add nothing to those before them."""
        asked = [*self.factors] if self.terms is None else self.terms
        return [name for name in asked if Term.named(name) not in self._fitted[0]]

    def at_times(self, name: str, times: Sequence[str]) -> "OverTimes":
        """These treatments at each of some times."""
        return OverTimes(self, name, tuple(times))


class OverTimes(TreatmentStructure):
    """The treatments that are `applied`, which change fastest, at each level of one more factor."""

    applied: PartialFactorial

    def __new__(cls, applied: PartialFactorial, name: str, times: tuple[str, ...]) -> Self:
        self = super().__new__(cls, (f"{label} + {time}" for time in times for label in applied))
        self.applied, self.factors = applied, {**applied.factors, name: times}
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.applied, *[*self.factors.items()][-1]

    @property
    def effect_factors(self) -> list[str]:
        """Those of the applied treatments, and then the times."""
        return [*self.applied.effect_factors, [*self.factors][-1]]

    @cached_property
    def effects(self) -> dict[str, FactorialEffect]:
        """Each effect on average, the times, and how each effect changes with them."""
        (*_, (name, times)), place, count = self.factors.items(), len(self.applied.effect_factors), len(self.applied)
        mean, each = np.full((len(times), 1), 1 / len(times)), np.eye(len(times))
        changes = np.hstack([pair_contrast(len(times), pair) for pair in combinations(range(len(times)), 2)])

        def crossed(effect: FactorialEffect, spanning: Floats, means: Floats, more: tuple[int, ...]) -> SpannedEffect:
            own = None if effect.averaging is None else over_treatments([effect.averaging, means])
            return SpannedEffect(
                effect.levels, effect.factors + more, over_treatments([effect.plainest, spanning]), own
            )

        average = np.full((count, 1), 1 / count)
        found = {key: crossed(one, mean, mean, ()) for key, one in self.applied.effects.items()}
        found[name] = crossed(SpannedEffect((), (), average, average), changes, each, (place,))
        found |= {f"{key}:{name}": crossed(one, changes, each, (place,)) for key, one in self.applied.effects.items()}
        return dict(sorted(found.items(), key=lambda item: len(item[1].factors)))

    @cached_property
    def model_basis(self) -> Floats | None:
        """That of the applied treatments, at each time."""
        own = self.applied.model_basis
        return None if own is None else over_treatments([own, np.eye(len(self) // len(self.applied))])


def every_combination(factors: Mapping[str, Sequence[str]]) -> Integers:
    """The places of the levels (combinations, factors), with the first factor changing fastest."""
    sizes = [len(levels) for levels in factors.values()]
    return np.column_stack(np.unravel_index(np.arange(np.prod(sizes)), sizes, order="F"))


def _coded(factors: Mapping[str, Sequence[str]], term: Term, codes: Mapping[str, Integers]) -> Floats:
    """A term's columns, in rows that have these levels."""
    ones = np.ones((len(next(iter(codes.values()))), 1))
    parts = [helmert(len(factors[name]))[codes[name]] * np.sqrt(len(factors[name])) for name in term]
    return reduce(lambda left, right: (left[:, :, None] * right[:, None]).reshape(len(ones), -1), parts, ones)


def _after(columns: Floats, basis: Floats) -> Floats:
    """An orthonormal basis for what some columns add to an orthonormal `basis`."""
    return orthonormal(columns - basis @ (basis.T @ columns), float(np.linalg.norm(columns)))


def _clear_of(effect: SpannedEffect, confounded: Floats | None) -> SpannedEffect | None:
    """The part of an effect that is orthogonal to the confounded patterns, and so can be estimated."""
    if confounded is None:
        return effect
    own = orthonormal(effect.spanning)
    lost = orthonormal(own.T @ orthonormal(confounded), 1)
    if not lost.size:
        return effect
    left = own @ _after(np.eye(len(own.T)), lost) * np.linalg.norm(effect.contrasts[:, 0])
    return replace(effect, spanning=left, means=None) if left.size else None
