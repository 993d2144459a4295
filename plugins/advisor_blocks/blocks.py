"""What the block designs share: a table of units per block and treatment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from advisor.plugin_api import Design, Size, block_design

Table = NDArray[np.int64]


def resizable_blocks(treatments: Sequence[str], blocks: Sequence[str], table: Table, in_ratio: bool = False) -> Design:
    """The design with `table[block, treatment]` units in each cell. With `in_ratio`, its cells grow in proportion."""
    filled = table[table > 0]
    fewest, is_even = int(filled.min()), filled.min() == filled.max()

    def with_blocks(count: int) -> Design | None:
        # Unequal blocks are repeated in their order.
        rows = table[np.arange(count) % len(table)]
        return resizable_blocks(treatments, [""] * count, rows, in_ratio) if rows.any(axis=0).all() else None

    def with_replicates(count: int) -> Design:
        grown = -(-table * count // fewest) if in_ratio else np.where(table > 0, count, 0)
        return resizable_blocks(treatments, blocks, grown, in_ratio)

    noun = "units per cell" if table.all() else "units per filled cell"
    noun = "units per smallest cell" if in_ratio and not is_even else noun
    sizes = {
        "blocks": Size(noun="blocks", current=len(blocks), smallest=2, build=with_blocks),
        "replicates": Size(
            noun=noun, current=fewest if is_even or in_ratio else None, smallest=1, build=with_replicates
        ),
    }
    return replace(block_design(treatments, blocks, table), sizes=sizes)
