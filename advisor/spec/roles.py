"""The role of each of a table's columns, as an analysis, a pilot and a layout all name them."""

from typing import Annotated, Any, Self

from pydantic import Field, WithJsonSchema, model_validator

from ..errors import FieldError, shown
from ..model.family import NORMAL, ResponseFamily
from ..model.term import Term
from . import fields
from .chosen_terms import ChosenTerms
from .fields import Label, Names
from .kinds_of_response import Levels, SummaryName
from .tables import TableSpec, Where

# The roles that call for more than treatments and one factor of blocks.
STRUCTURE = ("site", "fixed", "incomplete_block", "row", "column", "whole_plot", "unit", "time", "random")


class TableRoles(TableSpec):
    """A table with a row per measurement, and the columns that say how its trial was randomised."""

    treatment: Names = Field(description="The column of treatment labels, or one for each factor of a factorial.")
    block: Names = Field((), description="The column of block labels, or several that together name a block.")
    site: Names = Field((), description="Sites or years. Several columns combine.")
    fixed: Names = Field((), description="Any other fixed grouping.")
    incomplete_block: Names = Field((), description="Small blocks, within any block.")
    row: Label | None = Field(None, description="Rows of plots, within any block.")
    column: Label | None = Field(None, description="Columns of plots, within any block.")
    whole_plot: Names = Field((), description="A treatment factor that went to whole plots in blocks.")
    unit: Names = Field((), description="What got the treatment, where it has several rows: a pen or plot.")
    time: Label | None = Field(None, description="When a unit was measured.")
    random: Names = Field((), description="Any other random grouping: a column, or several as rep:variety.")
    terms: ChosenTerms | None = Field(None, description="A factorial's effects to fit: main, two_factor, or a list.")
    where: Where | None = Field(None, description="Only these rows, such as trait=yield.")

    @model_validator(mode="after")
    def _roles_fit_together(self) -> Self:
        for name in [name for name in self.whole_plot if name not in self.treatment]:
            fix = "Name the treatment factor that went to whole plots. A column that numbers them is a random term."
            raise FieldError(f"{shown(name)} is not one of the treatment columns.", key="whole_plot", fix=fix)
        if self.whole_plot and not self.block and not self.site:
            fix = "Name the blocks. If there are none, name the column that numbers the whole plots as a random term."
            message = "Whole plots are told apart by their blocks, and none are named."
            raise FieldError(message, key="whole_plot", fix=fix)
        if self.terms and len(self.treatment) == 1:
            raise FieldError("Terms are of two or more factors.", key="terms", fix="Name each factor's column.")
        if self.time and not self.unit:
            fix = "Name the unit too: the column that says which animal or plot was measured."
            raise FieldError("Times need the unit that was measured at each.", key="time", fix=fix)
        if not all(name for term in self.random_terms for name in term):
            fix = "Write a column, or several: rep:variety."
            raise FieldError("A column's name is missing.", key="random", fix=fix)
        return self

    @property
    def is_structured(self) -> bool:
        """Whether the trial has more than treatments and one factor of blocks."""
        return any(getattr(self, role) for role in STRUCTURE)

    @property
    def takes_mixed_engine(self) -> bool:
        """Whether its analysis needs more than least squares on treatments and blocks."""
        return self.is_structured

    @property
    def response_family(self) -> ResponseFamily:
        """The family in which the table's response is fitted. A pilot's is taken to a Gaussian scale first."""
        return NORMAL

    @property
    def may_have_one_value(self) -> bool:
        """Whether a response that is the same in every row can still be analysed."""
        return False

    @property
    def planned_noises(self) -> list[Term] | None:
        """The random terms that a workbook stores of its plan; None where the rule alone is to give them."""
        return None

    @property
    def crossed(self) -> tuple[str, ...]:
        """The columns whose combinations have a mean each: the treatment factors, and then the time."""
        return (*self.treatment, self.time) if self.time else self.treatment

    @property
    def random_terms(self) -> list[Term]:
        """The columns of each further random term."""
        return [Term.named(term) for term in self.random]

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
    def labelled(self) -> tuple[str, ...]:
        """Every column of labels that has a role."""
        return tuple(dict.fromkeys([*self.crossed, *self.groupings, *self.shared]))


class Pilot(TableRoles):
    """An earlier trial, from which the standard deviations and the covariates' shares are estimated."""

    response: Label
    out_of: Label | None = Field(None, description="For a proportion: the column of totals, or their one number.")
    exposure: Label | None = Field(None, description="For a count: the column of areas or times.")
    scores: bool | None = Field(None, description="Whether it is a score. The spec's response says so already.")
    levels: Levels | None = Field(None, description="For a score: its classes, if they are written otherwise here.")
    cumulative: bool | None = Field(None, description="Whether the same individuals were counted at each time.")
    summary: SummaryName | None = Field(None, description="One value from each unit's times. Default: the plan's.")
    variance_by: Label | None = Field(None, description="Refused, as a plan has one SD for all.")
    covariates: Annotated[dict[str, Label], WithJsonSchema({"type": ["array", "object", "string"]})] | None = Field(
        None, description="Columns, or 'name: column' pairs. Default: the spec's covariates that are columns."
    )

    @model_validator(mode="before")
    @classmethod
    def _columns_name_themselves(cls, data: Any) -> Any:
        if not isinstance(data, dict) or isinstance(data.get("covariates"), dict | None):
            return data
        with fields.inside("covariates"):
            return data | {"covariates": {name: name for name in fields.names(data["covariates"])}}

    @model_validator(mode="after")
    def _has_one_variance(self) -> Self:
        if self.variance_by:
            fix = "Remove it. To plan for the most variable groups, pick their rows with 'where'."
            raise FieldError("A plan has one SD for all its units.", key="variance_by", fix=fix)
        return self
