"""A statistical model, as its terms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ..levels import CELL, TREATMENT, UNIT


class OtherStrata(NamedTuple):
    """A term that fits every stratum but this one in full, and so confines an analysis to this one."""

    stratum: str


Factors = frozenset[str | OtherStrata]


@dataclass(frozen=True)
class Terms:
    """A Gaussian linear model: treatments, and these besides."""

    fixed: tuple[str, ...] = ()  # factors
    covariates: tuple[int, ...] = ()  # by their place among the trial's
    interaction: bool = False  # a mean for every cell; treatments are compared on their plain average
    random: tuple[str, ...] = ()  # factors, and interactions such as site:treatment, with a variance each
    observed: str = UNIT  # or CELL: what one observation is the mean of
    over_times: bool = False  # each time is an observation, and times are crossed with the treatments
    subsampled: bool = False  # each subsample is an observation, and the units are random
    stratum: str | None = None  # set in the part of an analysis that lies in one stratum

    @cached_property
    def nuisance(self) -> Factors:
        """The factors that treatments are adjusted for."""
        return frozenset(self.fixed if self.stratum is None else [*self.fixed, OtherStrata(self.stratum)])

    @cached_property
    def all_factors(self) -> Factors:
        """Every factor that is taken out of the error, treatments included."""
        return self.nuisance | ({TREATMENT, CELL} if self.interaction else {TREATMENT})

    def plus(self, *factors: str) -> "Terms":
        """The model with further fixed factors."""
        return replace(self, fixed=tuple(dict.fromkeys([*self.fixed, *factors])))

    def has_errors_of(self, other: "Terms") -> bool:
        """Whether two models have the same observations and strata, so that their errors can be compared."""
        errors = [(one.observed, set(one.random), one.over_times, one.subsampled) for one in (self, other)]
        return errors[0] == errors[1]
