"""What the block designs share: a table of units per block and treatment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from advisor import Design, Size, block_design

Table = NDArray[np.int64]


def resizable_blocks(treatments: Sequence[str], blocks: Sequence[str], table: Table) -> Design:
    """The design with `table[block, treatment]` units in each cell."""

    def with_blocks(count: int) -> Design | None:
        # Unequal blocks are repeated in their order.
        rows = table[np.arange(count) % len(table)]
        return resizable_blocks(treatments, [""] * count, rows) if rows.any(axis=0).all() else None

    def with_replicates(count: int) -> Design:
        return resizable_blocks(treatments, blocks, np.where(table > 0, count, 0))

    filled = table[table > 0]
    replicates = int(filled[0]) if filled.min() == filled.max() else None
    noun = "units per cell" if table.all() else "units per filled cell"
    sizes = {
        "blocks": Size(noun="blocks", current=len(blocks), smallest=2, build=with_blocks),
        "replicates": Size(noun=noun, current=replicates, smallest=1, build=with_replicates),
    }
    return replace(block_design(treatments, blocks, table), sizes=sizes)
