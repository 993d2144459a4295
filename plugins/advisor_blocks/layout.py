"""The design type layout: a design of the user's own, read from a table."""

from dataclasses import replace

import numpy as np

from advisor.plugin_api import Design, DesignSpec, PlainWords, Size, TableRoles, hookimpl, read_layout

from .blocks import resizable_blocks


class Layout(DesignSpec, TableRoles):
    """Any allocation, from a table with a row per unit; blocks may be incomplete."""

    factor_names = ("block", "incomplete_block", "whole_plot", "row", "column", "site")
    plain_words = PlainWords(
        name="My own layout",
        use="You have a spreadsheet of treatments and blocks, and want to know what it can detect.",
        picture=["ABC", "", "ADE", "", "BD.CE"],
    )

    def build(self) -> Design:
        design = read_layout(self, treatment=self.treatment, blocks=self.block, covariates=self.covariate_names)
        if list(design.factors) not in ([], ["block"]):  # it has the size that it can be repeated in, if there is one
            return design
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
