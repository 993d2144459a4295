"""The arguments of `analyze`: a table, and the role of each of its columns."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from ..errors import FieldError, shown
from . import fields
from .fields import Label, Names, Share
from .keys import checked_alpha
from .tables import TableSpec, Where

# The roles that call for more than treatments and one factor of blocks.
STRUCTURE = ("site", "fixed", "incomplete_block", "row", "column", "whole_plot", "unit", "time", "random")
ROLES = ("response", "treatment", "block", *STRUCTURE, "covariates")


class AnalysisRequest(TableSpec):
    """The arguments of `analyze`, checked as a spec's keys are."""

    response: Names = ()
    treatment: Names = ()
    block: Names = ()
    site: Names = ()
    fixed: Names = ()
    incomplete_block: Names = ()
    row: Label | None = None
    column: Label | None = None
    whole_plot: Names = ()
    unit: Names = ()
    time: Label | None = None
    random: Names = ()
    covariates: Names = ()
    where: Where | None = None
    subsets: bool = False
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = 0.05
    control: Label | None = None
    model: Label | None = None
    letters: Annotated[Literal["tukey", "lsd"], BeforeValidator(fields.word)] = "tukey"

    @model_validator(mode="after")
    def _roles_fit_together(self) -> Self:
        for key, what in (("response", "what was measured"), ("treatment", "treatment labels")):
            if not getattr(self, key):
                fix = f"Name the column of {what}. For a field book that was saved as CSV, or is old, give its spec."
                raise FieldError("This is required.", key=key, fix=fix)
        if len(set(self.response)) < len(self.response):
            raise FieldError("A response is named twice.", key="response", fix="Name it once.")
        for name in [name for name in self.whole_plot if name not in self.treatment]:
            fix = "Name the treatment factor that went to whole plots. A column that numbers them is a random term."
            raise FieldError(f"{shown(name)} is not one of the treatment columns.", key="whole_plot", fix=fix)
        if self.whole_plot and not self.block and not self.site:
            fix = "Name the blocks. If there are none, name the column that numbers the whole plots as a random term."
            raise FieldError(
                "Whole plots are told apart by their blocks, and none are named.", key="whole_plot", fix=fix
            )
        if self.time and not self.unit:
            fix = "Name the unit too: the column that says which animal or plot was measured."
            raise FieldError("Times need the unit that was measured at each.", key="time", fix=fix)
        if not all(name for term in self.random_terms for name in term):
            raise FieldError(
                "A column's name is missing.", key="random", fix="Write a column, or several: rep:variety."
            )
        return self

    @property
    def is_structured(self) -> bool:
        """Whether the trial has more than treatments and one factor of blocks."""
        return any(getattr(self, role) for role in STRUCTURE)

    @property
    def crossed(self) -> tuple[str, ...]:
        """The columns whose combinations have a mean each: the treatment factors, and then the time."""
        return (*self.treatment, self.time) if self.time else self.treatment

    @property
    def random_terms(self) -> list[tuple[str, ...]]:
        """The columns of each further random term."""
        return [tuple(name.strip() for name in term.split(":")) for term in self.random]

    @property
    def groupings(self) -> tuple[str, ...]:
        """The other columns of labels that have a role of their own."""
        places = [name for name in (self.row, self.column) if name]
        return (*self.site, *self.block, *self.fixed, *self.incomplete_block, *places)

    @property
    def shared(self) -> tuple[str, ...]:
        """The columns of labels that may have another role too. A treatment within a block may well be the unit."""
        return (*self.unit, *(name for term in self.random_terms for name in term))

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that were given, but for the table, as a command has them."""
        given = {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set - {"data"}}
        given["where"] = [f"{name}={label}" for name, labels in (self.where or {}).items() for label in labels]
        roles = {key: given.pop(key) for key in ROLES if key in given}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in (roles | given).items()}
