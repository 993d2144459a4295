"""The model of an advice or an analysis, as frozen records."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class SkeletonRow:
    """A line of the analysis of variance, as it is known before there are any data."""

    source: str
    df: int
    tested_against: str | None  # another row's source; or for a quasi-F test, a sum such as "a + b - c"
    kind: Literal["blocking", "effect", "covariate", "error", "averaged"]
    _factors: tuple[str, ...] = field(default=(), compare=False, repr=False)  # of the source
    _errors: tuple[tuple[int, tuple[str, ...]], ...] = field(default=(), compare=False, repr=False)  # weight, factors


@dataclass(frozen=True, kw_only=True)
class UnitFactor:
    """Something on the ground, such as the blocks or the pens; or the times. It is only for the diagram."""

    name: str
    count: int
    within: tuple[str, ...]  # the factors just above it
    treatments: tuple[str, ...]  # the treatment factors that were given to its classes
    covariates: tuple[str, ...]  # those that have one value in each
