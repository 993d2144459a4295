"""The keys that turn a design into a plan: costs, the units at hand, and the field's layout."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from ..errors import FieldError, shown
from ..model.summary import SUMMARIES
from ..stats.levels import SUBSAMPLE
from ..text.did_you_mean import choose_from
from . import limits
from .fields import Count, Keys, Label, Names, NotNegative, Positive, Seed, at_least, at_most, names, word
from .kinds_of_response import Levels, SummaryName
from .tables import TableSpec

AtLeastOne = Annotated[Count, at_least(1)]
Better = Annotated[Literal["higher", "lower"], BeforeValidator(word)]


class Costs(Keys):
    """With these, the advice searches the design's sizes and the covariates together.

    Besides these, a cost is accepted for each factor of the design, and `max_<size>` for each size.
    """

    model_config = ConfigDict(extra="allow")

    unit: Positive = Field(description="The cost of one unit. If only their number counts, 1.")
    block: NotNegative = Field(0, description="The cost of one block, besides its units.")
    subsample: NotNegative | None = Field(None, description="The cost of one subsample, besides its unit.")
    site: NotNegative | None = Field(None, description="The cost of one site, besides its units.")
    year: NotNegative | None = Field(None, description="The cost of one year, likewise.")
    time: NotNegative | None = Field(None, description="The cost of measuring one unit at one time.")
    budget: Positive | None = Field(None, description="To find the most powerful trial that costs at most this.")
    max_units: Annotated[Count, at_least(2)] | None = Field(None, description="The most units that the trial can have.")
    max_blocks: Annotated[Count, at_least(2)] | None = None
    max_replicates: AtLeastOne | None = Field(None, description="The most units in a cell.")

    @property
    def is_limited(self) -> bool:
        """Whether there is a budget, or a limit on the units."""
        return self.budget is not None or self.max_units is not None

    def allows(self, cost: float, units: int) -> bool:
        """Whether a trial is within the budget and the limit on the units."""
        return cost <= (self.budget or cost) and units <= (self.max_units or units)

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return None if key.isidentifier() else super()._unknown_key_fix(key)  # the design says which are known


class Subsamples(Keys):
    """What is measured within each unit, such as the pigs of a pen."""

    count: Annotated[AtLeastOne, at_most(limits.SUBSAMPLES)] = Field(description="How many are measured in each unit.")
    name: Label = Field(SUBSAMPLE, description="What one is called, such as pig or plant.")
    fresh: bool = Field(False, description="With times: whether others are taken at each, as eggs or soil cores are.")

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"count": data}


def response_keys(given: Any) -> Any:
    """A response's keys, where a single word is its type or else its name."""
    if isinstance(given, dict):
        return given
    return {"type" if str(given).strip().lower() in ("count", "proportion") else "name": given}


class Response(Keys):
    """What is measured."""

    name: Label = Field("response", description="Such as yield. Reports and the field book use the word.")
    unit: Label | None = Field(None, description="Its unit of measurement, such as t/ha.")
    better: Better | None = Field(None, description="Which way is better, for a one-sided test.")
    type: Annotated[str, BeforeValidator(word)] = Field(
        "normal",
        description="log is for a skewed measurement.",
        json_schema_extra={
            "enum": ["normal", "count", "proportion", "log", "score"]
        },  # a registry adds its plugins' own
    )
    out_of: Annotated[AtLeastOne, at_most(limits.OUT_OF)] | None = Field(
        None, description="A proportion's total in one measurement, such as 50 seeds. 1 for a yes or no."
    )
    counted: Label | None = Field(None, description="What one of that total is called, such as seed.")
    exposure: Positive | None = Field(None, description="For a count: the area or time of one. Means are per 1 of it.")
    levels: Levels | None = Field(None, description="A score's classes: 5 for 1 to 5; 0 to 4; or their names in order.")
    cumulative: bool | None = Field(None, description="With times: whether the same individuals are counted at each.")
    summary: SummaryName | None = Field(
        None, examples=list(SUMMARIES), description="With times: the one value for each unit that is analysed."
    )

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        return response_keys(data)


class UnitsTable(TableSpec):
    """The animals or plots at hand, one per row."""

    id: Label = Field(description="The column that names each unit.")
    block_on: Names | None = Field(None, description="The columns to form blocks on. Default: the unit covariates.")
    block_within: Names = Field((), description="Columns of classes, such as litter or sex, that no block may mix.")
    each_row: Label | None = Field(None, description="With subsamples, what a row is: a unit or a subsample, by name.")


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


BLINDED = ("carers", "assessors", "analyst")


def _blind(value: object) -> bool | tuple[str, ...]:
    people = tuple(map(word, names(value)))
    if people in (("true",), ("yes",), ("false",), ("no",)):
        return people[0] in ("true", "yes")
    for one in [one for one in people if one not in BLINDED]:
        raise FieldError(f"{shown(one)} is not valid here.", fix=choose_from(one, ["true", "false", *BLINDED]))
    return people


class Plan(Keys):
    """How the field book is laid out."""

    seed: Seed | None = Field(None, description="Default: a new one, which the book records.")
    rows: AtLeastOne | None = Field(None, description="The field's size, in plots. Default: a row per block.")
    columns: AtLeastOne | None = None
    block_shape: Annotated[Shape, BeforeValidator(_shape, json_schema_input_type=Shape | str)] | None = Field(
        None, description="Each block as a rectangle of plots."
    )
    band_rows: AtLeastOne | None = Field(None, description="Or: blocks follow each other in bands of so many rows.")
    band_columns: AtLeastOne | None = Field(None, description="Or: in bands of so many columns, down the field.")
    order: Annotated[Literal["rows", "serpentine"], BeforeValidator(word)] = "rows"
    numbering: Annotated[Literal["block", "sequential"], BeforeValidator(word)] = "block"
    together: bool | None = Field(None, description="Whether a cell's units are adjacent, and randomised as one.")
    response: Names = Field((), description="The empty columns to fill in. Default: one, with the response's name.")
    fillers: bool = Field(False, description="Whether the field's empty places get filler plots.")
    avoid_neighbours: bool = Field(False, description="Whether a treatment is kept from touching itself across blocks.")
    blind: Annotated[
        bool | tuple[str, ...],
        PlainValidator(_blind, json_schema_input_type=bool | list[Literal["carers", "assessors", "analyst"]]),
    ] = Field(False, description="Codes in place of the treatments. For the protocol, list who will be blind.")
