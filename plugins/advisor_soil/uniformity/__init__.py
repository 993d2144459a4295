"""The field design type: blocks and covariates tried on a real uniformity trial or yield map."""

from functools import cached_property
from typing import TYPE_CHECKING

from advisor.plugin_api import Decision, Design, DesignSpec, Findings, Run, hookimpl

from ..plain_words import FIELD
from .keys import FieldKeys

if TYPE_CHECKING:
    from .grid import Grid


class RealField(FieldKeys):
    """Block shapes and covariates, compared on a real uniformity trial or yield map."""

    plain_words = FIELD

    @cached_property
    def grid(self) -> "Grid":
        """The table as a grid of plots, with its block shapes."""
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
        from .advice import decide

        return decide(self.grid, run)


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type field."""
    return {"field": RealField}
