"""The field design type: blocks and covariates tried on a real uniformity trial or yield map."""

from functools import cached_property
from typing import TYPE_CHECKING

from pydantic import Field

from advisor import (
    Count,
    Decision,
    Design,
    DesignSpec,
    Findings,
    Label,
    Names,
    Run,
    SimulatedSpec,
    TableSpec,
    Treatments,
    hookimpl,
)

if TYPE_CHECKING:
    from .grid import Grid


class RealField(SimulatedSpec, TableSpec):
    """Block shapes and covariates, compared on a real uniformity trial or yield map."""

    assumes = ()
    reads_covariates = True

    row: Label = Field(description="The column that gives each plot's row.")
    column: Label = Field(description="The column that gives each plot's column.")
    response: Label
    treatments: Treatments
    replicates: Count = Field(1, description="Plots of each treatment in each block.")
    where: dict[str, Names] | None = Field(None, description="Use only the rows with these labels in these columns.")

    @cached_property
    def grid(self) -> "Grid":
        from .grid import read_grid

        return read_grid(self)

    def build(self) -> Design:
        return self.grid.design()

    def seconds_per_run(self) -> float:
        plots = max(len(self.grid.response), len(self.treatments) ** 2)
        return 5e-3 + 3e-7 * plots * (2 * len(self.grid.names) + 1)

    def simulate(self, run: Run) -> Findings:
        return self.advise(run).findings

    def advise(self, run: Run) -> Decision:
        from .report import decide

        return decide(self.grid, run)


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    return {"field": RealField}
