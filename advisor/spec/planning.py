"""The keys that turn a design into a plan: costs, the units at hand, and the field's layout."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from ..errors import FieldError, shown
from ..model.summary import SUMMARIES
from ..stats.levels import SUBSAMPLE
from ..text.did_you_mean import choose_from
from . import limits
from .fields import Count, Keys, Label, Names, NotNegative, Positive, Seed, at_least, at_most, names, number, word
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
    balance: Names = Field((), description="Columns of classes in which the treatments are to be as even as can be.")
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


UNNAMED = "unnamed"  # what the codes of a trial with no name are drawn for
BLINDED = ("carers", "assessors", "analyst")


def _blind(value: object) -> bool | tuple[str, ...]:
    people = tuple(map(word, names(value)))
    if people in (("true",), ("yes",), ("false",), ("no",)):
        return people[0] in ("true", "yes")
    for one in [one for one in people if one not in BLINDED]:
        raise FieldError(f"{shown(one)} is not valid here.", fix=choose_from(one, ["true", "false", *BLINDED]))
    return people


class PlotSize(Keys):
    """A plot and the ground around it, in metres."""

    length: Positive = Field(description="Down the map, the way that its crop rows run.")
    width: Positive | None = Field(None, description="Across the map. Default: its crop rows times their spacing.")
    crop_rows: AtLeastOne | None = Field(None, description="The rows that are sown in a plot.")
    row_spacing: Positive | None = Field(None, description="Between crop rows, if the width is not given.")
    guard_rows: Count = Field(0, description="The crop rows on each side of a plot that are not harvested.")
    guard_ends: NotNegative = Field(0, description="What is not harvested at each end of a plot.")
    alley: NotNegative = Field(0, description="Between one row of the map and the next.")
    gap: NotNegative = Field(0, description="Between plots that lie side by side.")
    border: NotNegative = Field(0, description="A guard strip around the whole trial.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.width is None and not (self.crop_rows and self.row_spacing):
            raise FieldError("The plot has no width.", key="width", fix="Give it, or the crop rows and their spacing.")
        if self.width and self.row_spacing and not math.isclose(self.width, self.rows * self.row_spacing, rel_tol=0.01):
            message = (
                f"{self.rows} rows at this spacing are {self.rows * self.row_spacing:g} m wide, not {self.width:g}."
            )
            raise FieldError(
                message, key="row_spacing", fix="Give it in metres, or leave out the spacing or the width."
            )
        if self.guard_rows and not (self.crop_rows or self.row_spacing):
            raise FieldError("Guard rows need the plot's crop rows.", key="crop_rows", fix="Say how many are sown.")
        if 2 * self.guard_rows >= self.rows:
            raise FieldError("These leave no row to harvest.", key="guard_rows", fix="Give those on one side only.")
        if 2 * self.guard_ends >= self.length:
            raise FieldError("This leaves nothing to harvest.", key="guard_ends", fix="Give it in metres, for one end.")
        return self

    @property
    def rows(self) -> int:
        """The crop rows; 1 if nothing says how many they are."""
        return self.crop_rows or (
            max(round(self.width / self.row_spacing), 1) if self.width and self.row_spacing else 1
        )

    @property
    def whole_width(self) -> float:
        """The width, with the guard rows."""
        return self.width or self.rows * (self.row_spacing or 0)


def value_range(given: object) -> tuple[float, float]:
    """The least and the most that a column may hold, from a list of two or from '0 to 15'."""
    ends = re.split(r"\s+to\s+", given) if isinstance(given, str) else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise FieldError(f"Expected the least and the most, but found {shown(given)}.", fix="Write, say, 0 to 15.")
    least, most = map(number, ends)
    if least >= most:
        raise FieldError("The least must be below the most.", fix="Write, say, 0 to 15.")
    return least, most


Range = Annotated[tuple[float, float], PlainValidator(value_range, json_schema_input_type=list[float] | str)]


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
    ranges: dict[Label, Range] = Field({}, description="For any column to fill in: the least and most it may hold.")
    plot: PlotSize | None = Field(None, description="With this, the book gives the net plot and the land needed.")
    fillers: bool = Field(False, description="Whether the field's empty places get filler plots.")
    avoid_neighbours: bool = Field(False, description="Whether a treatment is kept from touching itself across blocks.")
    blind: Annotated[
        bool | tuple[str, ...],
        PlainValidator(_blind, json_schema_input_type=bool | list[Literal["carers", "assessors", "analyst"]]),
    ] = Field(False, description="Codes in place of the treatments. For the protocol, list who will be blind.")
    coded_as: Label | None = Field(None, description="The trial's name when its codes were drawn, if it has changed.")
