"""A term of a model: a set of factors."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations


class Term:
    """A set of factors, such as site × variety. Its classes are the combinations of their levels that occur.

    The order of the factors is kept for the term's name, and does not count in a comparison.

    >>> Term("site", "variety") == Term("variety").crossed("site")
    True
    """

    __slots__ = ("_set", "factors")

    def __init__(self, *factors: str) -> None:
        self.factors = tuple(dict.fromkeys(factors))
        self._set = frozenset(factors)

    @classmethod
    def named(cls, name: str) -> "Term":
        """The term that a user or a plugin wrote as site:variety."""
        return cls(*(factor.strip() for factor in name.split(":")))

    @property
    def name(self) -> str:
        """The term as it is written in specs, commands and JSON."""
        return ":".join(self.factors)

    def crossed(self, *factors: str) -> "Term":
        """The interaction of this term with some more factors."""
        return Term(*self.factors, *factors)

    def without(self, factors: Iterable[str | None]) -> "Term":
        """The term that is left when these factors are taken out."""
        dropped = set(factors)
        return Term(*(factor for factor in self.factors if factor not in dropped))

    def __iter__(self) -> Iterator[str]:
        return iter(self.factors)

    def __len__(self) -> int:
        return len(self.factors)

    def __contains__(self, factor: object) -> bool:
        return factor in self._set

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._set == other._set

    def __hash__(self) -> int:
        return hash(self._set)

    def __repr__(self) -> str:
        return f"Term{self.factors}"


def factorial_effects(factors: Sequence[str]) -> tuple[Term, ...]:
    """Each factor's main effect, and then all their interactions."""
    return tuple(Term(*some) for size in range(1, len(factors) + 1) for some in combinations(factors, size))
