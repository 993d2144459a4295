"""The keys of a field spec."""

from pydantic import Field

from advisor import Count, Label, Names, SimulatedSpec, TableSpec, Treatments


class FieldKeys(SimulatedSpec, TableSpec):
    """The keys under `design:`."""

    assumes = ()
    reads_covariates = True

    row: Label = Field(description="The column that gives each plot's row.")
    column: Label = Field(description="The column that gives each plot's column.")
    response: Label
    treatments: Treatments
    replicates: Count = Field(1, description="Plots of each treatment in each block.")
    where: dict[str, Names] | None = Field(None, description="Use only the rows with these labels in these columns.")
