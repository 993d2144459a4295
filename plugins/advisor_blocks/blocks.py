"""What the block designs share: a table of units per block and treatment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from advisor import Design, Factor, Size, usual_models

Table = NDArray[np.int64]


def block_design(treatments: Sequence[str], blocks: Sequence[str], table: Table) -> Design:
    """The design with `table[block, treatment]` units in each cell."""

    def with_blocks(count: int) -> Design | None:
        # Unequal blocks are repeated in their order.
        rows = table[np.arange(count) % len(table)]
        return block_design(treatments, [""] * count, rows) if rows.any(axis=0).all() else None

    def with_replicates(count: int) -> Design:
        return block_design(treatments, blocks, np.where(table > 0, count, 0))

    filled = table[table > 0]
    replicates = int(filled[0]) if filled.min() == filled.max() else None
    sizes = {
        "blocks": Size(noun="blocks", current=len(blocks), smallest=2, build=with_blocks),
        "replicates": Size(
            noun="units per cell" if table.all() else "units per filled cell",
            current=replicates,
            smallest=1,
            build=with_replicates,
        ),
    }
    return replace(_design(treatments, blocks, table), sizes=sizes)


def _design(treatments: Sequence[str], blocks: Sequence[str], table: Table) -> Design:
    block, treatment = np.nonzero(table)
    return Design(
        treatment=Factor(treatments, treatment),
        factors={"block": Factor(blocks, block)},
        counts=table[block, treatment],
        models=usual_models(blocks=True, replicated=bool(table.max() > 1)),
        baseline="two_way",
    )
