"""The keys of a spec that has `choose` in place of `design`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..errors import FieldError
from . import fields, limits
from .fields import Count, Keys, Label, Names, NotNegative, Share, at_least, at_most
from .keys import Spec
from .planning import AtLeastOne
from .tables import FieldTable, TableSpec
from .treatments import Treatments

Pattern = Literal["even", "patchy", "sloping", "sloping_across"]


def _correlation(value: object) -> float:
    if not -0.999 <= (found := fields.number(value)) <= 0.999:
        raise FieldError(f"Expected a correlation between -1 and 1, but found {found:g}.", fix="Write, say, 0.6.")
    return found


Correlation = Annotated[float, BeforeValidator(_correlation)]


class Gradient(Keys):
    """How much the response changes from one end of the field to the other."""

    rows: NotNegative = Field(0, description="From the first row to the last.")
    columns: NotNegative = Field(0, description="From the first column to the last.")


class PastPlots(FieldTable):
    """A uniformity trial, a yield map, or an earlier trial in this field."""

    treatment: Names = Field((), description="In an earlier trial: the columns of its treatments.")
    id: Label | None = Field(None, description="The column that names each plot, so that blocks can be formed of them.")


class Survey(FieldTable):
    """A soil variable at some points of the field. It is the `response`."""

    explains: Share = Field(0.5, description="The share of the trial's response that goes with the soil.")


class FieldAtHand(Keys):
    """A field: its size in plots, and how it varies."""

    rows: AtLeastOne | None = Field(None, description="Default: those of the table.")
    columns: AtLeastOne | None = None
    pattern: Annotated[Pattern, BeforeValidator(lambda word: fields.word(word).replace(" ", "_"))] | None = None
    row_correlation: Correlation | None = Field(None, description="Between plots one row apart, but for the nugget.")
    column_correlation: Correlation | None = Field(None, description="Between plots one column apart, likewise.")
    nugget: Share | None = Field(None, description="The share of the variance that is each plot's own. Default 0.")
    gradient: Gradient | None = None
    table: PastPlots | None = None
    survey: Survey | None = None

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        if key in PastPlots.model_fields:
            return "Put a table's keys together: 'table: {data: yields.csv, row: row, column: col, response: yield}'."
        return super()._unknown_key_fix(key)

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        figures = [key for key in ("row_correlation", "column_correlation", "nugget", "gradient") if self._has(key)]
        ways = [*filter(self._has, ("pattern", "table", "survey")), *figures[:1]]
        if len(ways) > 1:
            fix = "Describe the field in one way: in words, in figures, or by a table."
            raise FieldError(f"Both {ways[0]} and {ways[1]} are given.", key=ways[1], fix=fix)
        if figures == ["nugget"] and self.nugget != 1:
            fix = "Add row_correlation and column_correlation, or remove this key."
            raise FieldError("A nugget is what the correlations leave.", key="nugget", fix=fix)
        for key in [key for key in ("rows", "columns") if not self._has(key) and self.table is None]:
            raise FieldError("This key is required.", key=key, fix="Give the field's size, in plots.")
        return self

    def _has(self, key: str) -> bool:
        return getattr(self, key) is not None


class Roster(TableSpec):
    """The animals at hand, one per row."""

    id: Label = Field(description="The column that names each animal.")
    litter: Label | None = Field(None, description="The column of litters, or of other groups that are alike.")


class Animals(Keys):
    """The animals at hand. Each share is of the variance between them."""

    count: Annotated[AtLeastOne, at_most(limits.CHOICE_UNITS)] | None = Field(None, description="Or give a table.")
    table: Roster | None = None
    called: Label = Field("animal", description="Such as pig or cow.")
    pen_size: AtLeastOne = Field(1, description="How many must share a pen, and so a treatment.")
    pen_share: Share | None = Field(None, description="The share that lies between pens.")
    litter_size: Annotated[Count, at_least(2)] | None = Field(
        None, description="With a count: how many are of a litter."
    )
    litter_share: Share | None = Field(None, description="The share that lies between litters.")
    large_plot_share: Share | None = Field(None, description="With large_plots: the share that lies between those.")
    periods: AtLeastOne = Field(1, description="The most treatments that each can take in turn.")
    repeatability: Share | None = Field(None, description="The correlation between two periods of one animal.")
    carry_over: bool = Field(False, description="Whether a treatment may still act in the next period.")

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"count": data}

    @property
    def has_litters(self) -> bool:
        """Whether they are known to come in litters."""
        return bool(self.litter_size or (self.table and self.table.litter))

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if (self.count is None) == (self.table is None):
            raise FieldError("Give either their count or their table.", key="count", fix="Write, say, 'count: 48'.")
        if self.table and self.litter_size:
            raise FieldError("The table says which litter each is of.", key="litter_size", fix="Name table.litter.")
        needs = {
            "pen_share": (self.pen_size > 1, "a pen_size"),
            "litter_share": (self.has_litters, "a litter_size, or the table's column of litters"),
            "repeatability": (self.periods > 1, "2 or more periods"),
            "carry_over": (self.periods > 1, "2 or more periods"),
        }
        for key, (is_met, what) in needs.items():
            if getattr(self, key) and not is_met:
                raise FieldError(f"This needs {what}.", key=key, fix="Add that, or remove this key.")
        return self


class Choose(Keys):
    """The treatments, what there is to try them on, and what a design must allow for."""

    treatments: Treatments
    field: FieldAtHand | None = None
    animals: Annotated[Animals, BeforeValidator(lambda value: value, json_schema_input_type=Animals | Count)] | None = (
        None
    )
    large_plots: Names = Field((), description="The factors that cannot go on single plots, such as irrigation.")
    largest_block: Annotated[Count, at_least(2)] | None = Field(None, description="The most units in a block.")
    sites: Annotated[AtLeastOne, at_most(limits.SITES)] = Field(1, description="The sites at hand, each like this one.")

    @model_validator(mode="after")
    def _one_material(self) -> Self:
        if (self.field is None) == (self.animals is None):
            fix = "Write, say, 'field: {rows: 8, columns: 6, pattern: patchy}' or 'animals: 48'."
            raise FieldError("Give either a field or animals.", key="animals" if self.animals else "field", fix=fix)
        if self.animals and self.animals.large_plot_share and not self.large_plots:
            raise FieldError("This needs large_plots.", key=("animals", "large_plot_share"), fix="Remove this key.")
        return self


class ChoiceSpec(Spec):
    """An experiment whose design is yet to be chosen."""

    design: dict[str, Any] = Field(default_factory=dict)
    choose: Choose

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return "Move it under 'choose:', indented." if key in Choose.model_fields else super()._unknown_key_fix(key)
