"""The keys of a soil spec."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from advisor.plugin_api import (
    Count,
    Keys,
    Label,
    Names,
    NotNegative,
    Number,
    Positive,
    Share,
    SimulatedSpec,
    TableSpec,
    Treatments,
)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _named(entries: Any) -> Any:
    return [{"name": entry} if isinstance(entry, str) else entry for entry in _listed(entries)]


class Point(Keys):
    """A place, or a change, along x and y."""

    x: Number = 0
    y: Number = 0


class PlotSize(Keys):
    """The distance from one plot's centre to the next."""

    x: Positive
    y: Positive


class BlockShape(Keys):
    """A block's rows and columns of plots."""

    rows: Count
    columns: Count


class Variable(Keys):
    """A soil variable: its spatial pattern, and its effect on the response."""

    name: Label
    mean: Number = 20
    sd: NotNegative = Field(10, title="SD", description="In all, with the nugget but without the gradient.")
    range: Positive = Field(1, description="At smoothness 0.5, the correlation at distance h is exp(-h / range).")
    smoothness: Positive = Field(0.5, le=10, description="Matérn's.")
    nugget: Share = Field(0, description="The share of the variance that has no spatial pattern.")
    gradient: Point | None = Field(None, description="Its change per unit of distance, along x and y.")
    slope: Number | None = Field(None, description="The response's change per unit. Default: a random curve.")
    measured: bool = True


class Curves(Keys):
    """The limits between which the response curves' parameters are drawn."""

    height: tuple[Positive, Positive] = (15, 22)
    rate: tuple[Positive, Positive] = (0.02, 0.1)


class Survey(TableSpec):
    """A table of soil samples, from which the variables' variograms are fitted."""

    x: Label = "x"
    y: Label = "y"
    where: dict[str, Names] | None = Field(None, description="Use only the rows with these labels in these columns.")
    cutoff: Positive | None = Field(None, description="The longest distance in the variograms.")
    corner: Point | None = Field(None, description="Where the first plot's centre is, to simulate that very spot.")


class SoilKeys(SimulatedSpec):
    """The keys under `design:`."""

    treatments: Treatments
    blocks: Annotated[list[Count], BeforeValidator(_listed, json_schema_input_type=Count | list[Count])] = Field(
        description="A count, or several to compare."
    )
    replicates: Count = Field(1, description="Plots of each treatment in each block.")
    block_shape: BlockShape | None = Field(None, description="In plots. Default: a row per treatment.")
    blocks_across: Count | None = Field(None, description="How many stand side by side. Default: all.")
    plot_size: PlotSize | None = Field(None, description="From one plot's centre to the next. Default: 1 by 1.")
    variables: Annotated[list[Variable], BeforeValidator(_named, json_schema_input_type=list[Variable | str])]
    survey: Survey | None = None
    curves: Curves = Field(default_factory=Curves, description="The limits of the response curves' parameters.")
    mean_centres: list[Number] | None = Field(None, description="Around which random treatment means are drawn.")
    missing: Annotated[list[Share], BeforeValidator(_listed, json_schema_input_type=Share | list[Share])] | None = (
        Field(None, description="The shares of plots left unsampled. Default: 0 to 60%, in steps of 10.")
    )
    missing_loses: Literal["variable", "sample"] = Field(
        "variable", description="Whether each variable has its own gaps, or a missing sample loses them all."
    )
    two_way_ancova: bool = Field(False, description="Also simulate blocks plus covariates.")
