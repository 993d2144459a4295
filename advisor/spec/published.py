"""The error of a published trial, as its paper gives it."""

from typing import Annotated, Self

from pydantic import Field, model_validator
from scipy import special

from ..errors import FieldError
from .fields import Count, Keys, Positive, Share, at_least

FIGURES = ("sem", "sed", "lsd", "mse")


class Published(Keys):
    """A paper's SEM, SED, LSD or MSE. It is a pilot with no table."""

    sem: Positive | None = Field(None, title="SEM", description="The pooled standard error of a treatment's mean.")
    sed: Positive | None = Field(None, title="SED", description="The standard error of a difference.")
    lsd: Positive | None = Field(None, title="LSD", description="The least significant difference, by a t test.")
    mse: Positive | None = Field(None, title="MSE", description="The error mean square.")
    alpha: Share = Field(0.05, description="The LSD's significance level.")
    n: Annotated[Count, at_least(1)] | None = Field(None, description="The replicates behind one mean.")
    df: Annotated[Count, at_least(1)] | None = Field(None, description="The error's degrees of freedom.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = [key for key in FIGURES if getattr(self, key) is not None]
        if not given:
            raise FieldError("The paper's figure is missing.", fix="Give one of sem, sed, lsd and mse.")
        if len(given) > 1:
            raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
        if self.n is None and self.mse is None:
            fix = "Give the number of plots or pens behind one mean, and not that of the animals in them."
            raise FieldError(f"An {given[0].upper()} needs its replicates.", key="n", fix=fix)
        if self.df is None:
            fix = "In complete blocks, that is (treatments - 1) × (blocks - 1); with no blocks, units less treatments."
            raise FieldError("The error's degrees of freedom are needed.", key="df", fix=fix)
        if not 0 < self.alpha < 0.5:
            raise FieldError("This must be over 0 and under 0.5.", key="alpha", fix="Try 0.05.")
        return self

    @property
    def figure(self) -> str:
        """The key of the one figure that is given."""
        return next(key for key in FIGURES if getattr(self, key) is not None)

    @property
    def sd(self) -> float:
        """The SD between the paper's units, which is the root of its error mean square."""
        value: float = getattr(self, self.figure)
        if self.mse is not None:
            return float(value**0.5)
        per_sem = {"sem": 1, "sed": 2**0.5, "lsd": 2**0.5 * special.stdtrit(self.df, 1 - self.alpha / 2)}
        return float(value / per_sem[self.figure] * (self.n or 1) ** 0.5)
