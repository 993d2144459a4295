"""A design's candidate models. This is the one place where the public Model's flags become terms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...contract.design import Model
from ...stats.levels import CELL, UNIT
from ...stats.structure.terms import Terms

AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS = "as_randomised", "as_randomised_ancova", "covariates_for_blocks"


@dataclass(frozen=True)
class NamedModel:
    """A model's terms, with the names that reports give it."""

    name: str
    title: str
    terms: Terms
    takes_covariates: bool

    def using(self, covariates: Iterable[int]) -> "NamedModel":
        """The model with only these covariates, if it takes any."""
        return replace(self, terms=replace(self.terms, covariates=tuple(covariates))) if self.takes_covariates else self

    @property
    def is_plain(self) -> bool:
        """Whether it is a model of the units with factors alone."""
        return not self.takes_covariates and self.terms.observed == UNIT and not self.terms.over_times


def named_model(model: Model, strata: tuple[str, ...], covariates: tuple[int, ...]) -> NamedModel:
    """A plugin's model, in a design with these strata and covariates."""
    terms = Terms(
        fixed=tuple(model.factors),
        covariates=covariates if model.covariates else (),
        interaction=model.interaction,
        random=tuple(dict.fromkeys([*(strata if model.in_strata else ()), *model.random])),
        observed=CELL if model.on_cell_means else UNIT,
    )
    return NamedModel(model.name, model.title, terms, model.covariates)
