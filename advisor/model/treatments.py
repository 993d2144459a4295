"""The structure of a trial's treatments: their labels, any factors, and the effects and contrasts that those give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from ..stats.inference.hypotheses import FactorialEffect
from .term import factorial_effects


class TreatmentStructure(tuple[str, ...]):
    """The treatments' labels, with any `contrasts` that are part of the structure itself.

    Each contrast has a name, and a coefficient for each treatment in order. It is planned and tested as a goal's is.
    """

    factors: Mapping[str, tuple[str, ...]]  # the levels of each, if the treatments are all their combinations
    contrasts: Mapping[str, tuple[float, ...]]

    def __new__(cls, labels: Iterable[str], contrasts: Mapping[str, Sequence[float]] | None = None) -> Self:
        self = super().__new__(cls, labels)
        self.factors = {}
        self.contrasts = {name: tuple(map(float, weights)) for name, weights in (contrasts or {}).items()}
        return self


_PLAIN = TreatmentStructure(())


def structure_in(labels: Sequence[str]) -> TreatmentStructure:
    """The structure that some labels carry. Any other sequence of labels has no factors, effects or contrasts."""
    return labels if isinstance(labels, TreatmentStructure) else _PLAIN


def effects_of(labels: Sequence[str]) -> dict[str, FactorialEffect]:
    """Some treatments' effects by name, with the main effects first. With under two factors there are none."""
    factors = structure_in(labels).factors
    if len(factors) < 2:
        return {}
    names, levels = list(factors), tuple(map(len, factors.values()))
    return {term.name: FactorialEffect(levels, tuple(map(names.index, term))) for term in factorial_effects(names)}
