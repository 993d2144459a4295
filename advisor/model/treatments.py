"""The structure of a trial's treatments: their labels, any factors, and the effects and contrasts that those give."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from ..stats.arrays import Floats
from ..stats.inference.hypotheses import FactorialEffect
from .term import factorial_effects


class TreatmentStructure(tuple[str, ...]):
    """The treatments' labels, with any `contrasts` that are part of the structure itself.

    Each contrast has a name, and a coefficient for each treatment in order. It is planned and tested as a goal's is.
    """

    factors: Mapping[str, tuple[str, ...]]  # the levels of each, if the treatments are all their combinations
    contrasts: Mapping[str, tuple[float, ...]]
    outside: tuple[int, ...] = ()  # the places of those that are no combination of the factors, such as a control

    def __new__(cls, labels: Iterable[str], contrasts: Mapping[str, Sequence[float]] | None = None) -> Self:
        self = super().__new__(cls, labels)
        self.factors = {}
        self.contrasts = {name: tuple(map(float, weights)) for name, weights in (contrasts or {}).items()}
        return self

    def levels_of(self, factor: str) -> list[str]:
        """Each treatment's level of one of the `factors`."""
        raise KeyError(factor)

    @property
    def effect_factors(self) -> list[str]:
        """The names of the factors that its effects refer to by their places."""
        return list(self.factors)

    @property
    def effects(self) -> dict[str, FactorialEffect]:
        """Its effects by name, with the main effects first. With under two factors there are none."""
        names, levels = list(self.factors), tuple(map(len, self.factors.values()))
        terms = factorial_effects(names) if len(names) > 1 else ()
        return {term.name: FactorialEffect(levels, tuple(map(names.index, term))) for term in terms}

    @property
    def model_basis(self) -> Floats | None:
        """The patterns of means (T, p) that the model fits, with the constant; None if each treatment has its own."""
        return None


def is_untreated(label: str) -> bool:
    """Whether a label says that nothing was applied."""
    return bool(_UNTREATED.fullmatch(label.strip()))


_UNTREATED = re.compile(
    r"0+([.,]0*)?|-|none|nil|zero|no|untreated( control| check)?|control|check|ck|utc", re.IGNORECASE
)
_PLAIN = TreatmentStructure(())


def structure_in(labels: Sequence[str]) -> TreatmentStructure:
    """The structure that some labels carry. Any other sequence of labels has no factors, effects or contrasts."""
    return labels if isinstance(labels, TreatmentStructure) else _PLAIN


def effects_of(labels: Sequence[str]) -> dict[str, FactorialEffect]:
    """Some treatments' effects by name, with the main effects first. With under two factors there are none."""
    return structure_in(labels).effects
