"""The design type incomplete_block: blocks of one size, which need not form replicates."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    FieldError,
    Findings,
    Labels,
    Material,
    PlainWords,
    Proposal,
    Size,
    Treatments,
    hookimpl,
)

from .block_sizes import Trial, block_size_findings
from .common import MOST_CLASSES, check_search, exchangeable, models, shuffled_blocks
from .search.allocations import Allocation, in_blocks, roughly_in_blocks, unsearched
from .search.balanced import balanced, fewest_for_balance
from .search.blocking import Blocking

_MANY_SPARE, _LARGEST_PROPOSED = 0.05, 20  # of the units; and units in a block
_NEAR = 3  # times the blocks: a balanced design that needs more is not mentioned


class IncompleteBlock(DesignSpec):
    """Blocks that each hold only some of the treatments; balanced, where such a design is known."""

    plain_words = PlainWords(
        name="Small blocks",
        use="A block, such as a litter or a taster's session, has no room for every treatment.",
        picture=["ABC ABD", "", "ACD BCD"],
        questions={"blocks": "How many blocks?", "block_size": "How many {units} are in each block?"},
    )

    treatments: Treatments
    blocks: Labels = Field(description="A count, or a list of labels.")
    block_size: Count = Field(description="The units in each block.")

    @property
    def _fewest(self) -> int:
        """The blocks that link all the treatments, and leave a df for error."""
        return -(-len(self.treatments) // (self.block_size - 1))

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=0, incomplete=1):
            return None
        (blocks,) = earlier.groupings
        is_even = earlier.replicates < blocks.count * blocks.size / earlier.treatment_count + 1  # so it has no checks
        return (
            {"treatments": earlier.treatments, "blocks": blocks.count, "block_size": blocks.size} if is_even else None
        )

    def build(self) -> Design:
        count, blocks, size = len(self.treatments), len(self.blocks), self.block_size
        if not 2 <= size < count:
            fix = f"Give 2 to {count - 1:,}. For" if count > 2 else "For"
            message = f"A block of {size:,} is no incomplete block of {count:,} treatments."
            raise FieldError(message, key="block_size", fix=f"{fix} blocks that hold every treatment, use type rcbd.")
        if blocks < self._fewest:
            message = f"{blocks:,} blocks of {size:,} are too few to compare {count:,} treatments and test them."
            larger = -(-count // blocks) + 1
            fix = f"The nearest designs have {self._fewest:,} blocks of {size:,}, or {blocks:,} blocks of {larger:,}."
            raise FieldError(message, key="blocks", fix=fix)
        check_search(count, blocks * size, blocks)
        found = in_blocks(count, blocks * size, blocks)
        return replace(self._design(found), efficiency_factor=found.efficiency, efficiency_bound=found.bound)

    def sketch(self) -> Design:
        """Its units and blocks, with the treatments in order."""
        block = np.arange(len(self.blocks)).repeat(self.block_size)
        check_search(len(self.treatments), len(block), len(self.blocks))
        return self._design(unsearched(Blocking((block,), np.arange(len(block))[None]), len(self.treatments)))

    def _resized(self, blocks: int) -> Design | None:
        allocate = in_blocks if blocks == len(self.blocks) else roughly_in_blocks
        if not self._fewest <= blocks <= MOST_CLASSES:
            return None
        return self._design(allocate(len(self.treatments), blocks * self.block_size, blocks))

    def _design(self, found: Allocation) -> Design:
        (block,), sizes, count = found.blocking.factors, found.blocking.sizes, len(self.treatments)
        size = partial(Size, noun="blocks", current=len(sizes), smallest=self._fewest, is_rough=True)
        return Design(
            treatment=Factor(self.treatments, found.treatments),
            factors={"block": Factor(self.blocks, block) if len(sizes) == len(self.blocks) else Factor.numbered(block)},
            counts=np.ones_like(block),
            models=models([], ["block"], "blocks"),
            baseline="recovery",
            sizes={"blocks": size(build=self._resized, step=count // math.gcd(count, self.block_size))},
            randomise=partial(shuffled_blocks, found.treatments, sizes),
            how_randomised="The sets of treatments go to the blocks at random, and are shuffled within each.",
            exchangeable=exchangeable(self.treatments),
        )

    def remarks(self, sds: Mapping[str, float], sed: float | None) -> Findings:
        trial = Trial(len(self.treatments), len(self.blocks) * self.block_size / len(self.treatments), False)
        found = Findings(summary=[], sections=[], data={})
        if sds:
            found = block_size_findings(trial, self.block_size, sds["unit"], sds.get("block", 0))
        return replace(found, summary=[self._balance(), *found.summary])

    def _balance(self) -> str:
        count, blocks, size = len(self.treatments), len(self.blocks), self.block_size
        treatments = in_blocks(count, blocks * size, blocks).treatments.reshape(blocks, size)
        first, second = np.triu_indices(size, 1)
        ordered = np.sort(treatments, axis=1)
        meetings = np.unique(ordered[:, first] * count + ordered[:, second], return_counts=True)[1]
        low, high = int(meetings.min()) * (len(meetings) == math.comb(count, 2)), int(meetings.max())
        if low == high:
            return f"The design is balanced: every two treatments share {high:,} block{'s' * (high > 1)}."
        step = fewest_for_balance(count, size)
        tried = sorted(range(step, _NEAR * blocks + 1, step), key=lambda one: (abs(one - blocks), -one))[:3]
        nearest = next((one for one in tried if balanced(count, one, size) is not None), None)
        text = f"The design is not balanced: two treatments share from {low:,} to {high:,} blocks."
        return f"{text} The nearest balanced one has {nearest:,} blocks." if nearest else text


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type incomplete_block."""
    return {"incomplete_block": IncompleteBlock}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Each size of block, for animals; and in a field where whole replicates cannot be cut up, or leave many spare."""
    count = len(material.treatments)
    if (
        material.field
        and count >= 6
        and material.units >= 2 * count
        and material.units % count < _MANY_SPARE * material.units
    ):
        return
    for size in range(2, min(count - 1, _LARGEST_PROPOSED) + 1):
        if (blocks := material.blocks(size)) >= -(-count // (size - 1)):
            keys = {"treatments": material.treatments, "blocks": blocks, "block_size": size}
            sketch = IncompleteBlock.model_construct(**keys | {"blocks": [""] * blocks}).sketch  # type: ignore[arg-type]
            yield Proposal(title="incomplete blocks", design={"type": "incomplete_block"} | keys, sketch=sketch)
