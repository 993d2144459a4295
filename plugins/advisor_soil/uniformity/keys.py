"""The keys of a field spec."""

import re

from pydantic import Field, field_validator

from advisor import Count, FieldError, Label, Names, Number, Positive, SimulatedSpec, TableSpec, Treatments


class FieldKeys(SimulatedSpec, TableSpec):
    """The keys under `design:`."""

    assumes = ()
    reads_covariates = True

    row: Label = Field(description="The column that gives each plot's row.")
    column: Label = Field(description="The column that gives each plot's column.")
    response: Label
    treatments: Treatments
    replicates: Count = Field(1, description="Plots of each treatment in each block.")
    plot_size: tuple[Positive, Positive] | None = Field(
        None, description="For a map of points: a plot's metres along the row's coordinate, and along the column's."
    )
    bearing: Number = Field(0, description="For such a map: the degrees that the plots are turned clockwise.")
    where: dict[str, Names] | None = Field(None, description="Use only the rows with these labels in these columns.")

    @field_validator("plot_size", mode="before", json_schema_input_type=list[float] | float | str)
    @classmethod
    def _two_sides(cls, size: object) -> object:
        """10 is a square, and 10x5 or [10, 5] a rectangle."""
        sides = list(size) if isinstance(size, list | tuple) else re.split(r"\s*[x×]\s*", str(size).removesuffix("m"))
        if len(sides) not in (1, 2):
            raise FieldError("A plot has two sides.", fix="Write, say, [10, 5], in metres.")
        return size if size is None else (sides * 2)[:2]
