"""The keys of a field spec."""

from pydantic import Field

from advisor.plugin_api import Count, FieldTable, SimulatedSpec, Treatments


class FieldKeys(SimulatedSpec, FieldTable):
    """The keys under `design:`."""

    assumes = ()
    reads_covariates = True

    treatments: Treatments
    replicates: Count = Field(1, description="Plots of each treatment in each block.")
