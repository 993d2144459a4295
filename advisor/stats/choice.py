"""The one way to choose among analyses or designs, and the one rule for a valid test."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .monte_carlo import Figure

Subject = TypeVar("Subject")
TYPE_I_LIMIT = 1.1  # times alpha
# In standard errors of a simulated rate: how far under the limit it must be, or how far over it may be.
_TO_SHOW, _TO_RULE_OUT = 2, 3


def holds_alpha(rate: Figure, alpha: float, *, benefit_of_doubt: bool = False) -> bool:
    """Whether a type I error is within 1.1 times alpha.

    A simulated rate must be two standard errors under that. With `benefit_of_doubt`, for a first look or for a test
    that randomisation keeps near alpha, it fails only if it is three over.
    """
    return rate.value + rate.margin(-_TO_RULE_OUT if benefit_of_doubt else _TO_SHOW) <= TYPE_I_LIMIT * alpha


@dataclass(frozen=True, eq=False)
class Candidate(Generic[Subject]):
    """An analysis or a design, with the figures that it is judged by."""

    subject: Subject
    valid: bool = True  # it can test every difference, and holds alpha
    power: float | None = None
    width: float = math.inf  # a detectable difference or a half-width: the smaller, the better
    cost: tuple[float, ...] = ()  # compared in order: money, say, and then the number of terms

    @property
    def merit(self) -> tuple[bool, float, float]:
        """The larger, the better: by validity, then power, then precision."""
        return self.valid, round(self.power or 0, 6), -self.width


def best_candidate(
    candidates: Iterable[Candidate[Subject]],
    ties: Callable[[Candidate[Subject], Candidate[Subject]], bool] | None = None,
) -> Candidate[Subject] | None:
    """The valid candidate with the most merit; None if none is valid.

    `ties(other, best)` says whether another does as well in practice. Of those that do, the cheapest is taken, and
    at equal cost the earliest.
    """
    valid = [candidate for candidate in candidates if candidate.valid]
    best = max(valid, key=lambda candidate: candidate.merit, default=None)
    if best is None or ties is None:
        return best
    return min((other for other in valid if other is best or ties(other, best)), key=lambda other: other.cost)
