"""The design type layout: a design of the user's own, read from a table."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from advisor import Design, DesignSpec, Names, Size, TableSpec, hookimpl, read_layout

from .blocks import resizable_blocks


class Layout(DesignSpec, TableSpec):
    """Any allocation, from a table with a row per unit; blocks may be incomplete."""

    treatment: Names = Field(description="The column of treatment labels, or one for each factor of a factorial.")
    block: Names | None = Field(None, description="The column of block labels, or several that together name a block.")

    def build(self) -> Design:
        design = read_layout(self, treatment=self.treatment, blocks=self.block or (), covariates=self.covariate_names)
        treatments, counts = design.treatment, np.asarray(design.counts)
        if not self.block:

            def with_replicates(count: int) -> Design:
                return replace(design, counts=np.full_like(counts, count), units=None)

            current = int(counts[0]) if counts.min() == counts.max() else None
            size = Size(noun="units per treatment", current=current, smallest=1, build=with_replicates)
            return replace(design, sizes={"replicates": size})
        blocks = design.factors["block"]
        table = np.zeros((len(blocks.labels), len(treatments.labels)), dtype=np.int64)
        table[np.asarray(blocks.codes), np.asarray(treatments.codes)] = counts
        return replace(design, sizes=resizable_blocks(treatments.labels, blocks.labels, table).sizes)


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type layout: a design of the user's own, read from a table."""
    return {"layout": Layout}
