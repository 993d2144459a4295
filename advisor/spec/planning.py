"""The keys that turn a design into a plan: costs, the units at hand, and the field's layout."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from .. import limits
from ..errors import FieldError, shown
from ..variation_levels import SUBSAMPLE
from .fields import Count, Keys, Label, Names, NotNegative, Positive, Seed, at_least, at_most, word
from .tables import TableSpec

AtLeastOne = Annotated[Count, at_least(1)]


class Costs(Keys):
    """With these, the advice searches the design's sizes and the covariates together.

    Besides these, a cost is accepted for each factor of the design, and `max_<size>` for each size.
    """

    model_config = ConfigDict(extra="allow")

    unit: Positive = Field(description="The cost of one unit.")
    block: NotNegative = Field(0, description="The cost of one block, besides its units.")
    subsample: NotNegative | None = Field(None, description="The cost of one subsample, besides its unit.")
    site: NotNegative | None = Field(None, description="The cost of one site, besides its units.")
    year: NotNegative | None = Field(None, description="The cost of one year, likewise.")
    time: NotNegative | None = Field(None, description="The cost of measuring one unit at one time.")
    budget: Positive | None = Field(None, description="To find the most powerful trial that costs at most this.")
    max_blocks: Annotated[Count, at_least(2)] | None = None
    max_replicates: AtLeastOne | None = Field(None, description="The most units in a cell.")

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return None if key.isidentifier() else super()._unknown_key_fix(key)  # the design says which are known


class Subsamples(Keys):
    """What is measured within each unit, such as the pigs of a pen."""

    model_config = ConfigDict(json_schema_extra={"x-short": "count"})

    count: Annotated[AtLeastOne, at_most(limits.SUBSAMPLES)] = Field(description="How many are measured in each unit.")
    name: Label = Field(SUBSAMPLE, description="What one is called, such as pig or plant.")

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"count": data}


class UnitsTable(TableSpec):
    """The animals or plots at hand, one per row."""

    id: Label = Field(description="The column that names each unit.")
    block_on: Names | None = Field(None, description="The columns to form blocks on. Default: the unit covariates.")
    block_within: Names = Field((), description="Columns of classes, such as litter or sex, that no block may mix.")


class Shape(Keys):
    """A block's rows and columns of plots."""

    rows: AtLeastOne
    columns: AtLeastOne


def _shape(data: Any) -> Any:
    if not isinstance(data, str):
        return data
    if found := re.fullmatch(r"\s*(\d+)\s*[x×]\s*(\d+)\s*", data.lower()):
        return {"rows": found[1], "columns": found[2]}
    raise FieldError(f"Expected rows by columns, but found {shown(data)}.", fix="Write, say, 4x2.")


class Plan(Keys):
    """How the field book is laid out."""

    seed: Seed | None = Field(None, description="Default: a new one, which the book records.")
    rows: AtLeastOne | None = Field(None, description="The field's size, in plots. Default: a row per block.")
    columns: AtLeastOne | None = None
    block_shape: Annotated[Shape, BeforeValidator(_shape, json_schema_input_type=Shape | str)] | None = Field(
        None, description="Each block as a rectangle of plots."
    )
    order: Annotated[Literal["rows", "serpentine"], BeforeValidator(word)] = "rows"
    numbering: Annotated[Literal["block", "sequential"], BeforeValidator(word)] = "block"
    together: bool | None = Field(None, description="Whether a cell's units are adjacent, and randomised as one.")
    response: Label = Field("response", description="The name of the empty column to fill in.")
