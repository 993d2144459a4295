"""The design type alpha: complete replicates, each cut into small blocks."""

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
    Material,
    PlainWords,
    Proposal,
    Shuffle,
    Size,
    Treatments,
    hookimpl,
)

from .block_sizes import Trial, block_size_findings
from .common import MOST_CLASSES, check_replicates, check_search, exchangeable, models, shuffled_blocks, sizes_in_words
from .search.allocations import Allocation, blocks_in_replicates, even_sizes, resolvable, roughly_resolvable, unsearched
from .search.draws import Integers


class Alpha(DesignSpec):
    """Resolvable incomplete blocks: each replicate has every treatment once, in several small blocks."""

    factor_names = ("replicate", "block")
    plain_words = PlainWords(
        name="Many varieties (alpha)",
        use="From about 15 varieties, a whole replicate is too large to be uniform, so it is cut into small blocks.",
        picture=["ABC DEF", "", "ADE BCF", "", "ACF BDE"],
        questions={
            "replicates": "How many replicates? Each has every {treatment} once.",
            "block_size": "How many {units} are in a small block? Leave this empty to have it chosen.",
        },
        defaults={"replicates": "3"},
    )

    treatments: Treatments
    replicates: Count
    block_size: Count | None = Field(None, description="The most plots in a block. Default: about √treatments.")

    @property
    def _sizes(self) -> Integers:
        """Of one replicate's blocks."""
        count = len(self.treatments)
        return even_sizes(count, -(-count // (self.block_size or _usual_size(count))))

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=1, incomplete=1) or earlier.groupings[0].size != earlier.treatment_count:
            return None
        replicates, blocks = earlier.groupings
        return {"treatments": earlier.treatments, "replicates": replicates.count, "block_size": blocks.size}

    def build(self) -> Design:
        count = len(self.treatments)
        check_replicates(self.replicates)
        if count < 4:
            fix = "The nearest designs are rcbd, with complete blocks, and incomplete_block."
            raise FieldError(f"{count} treatments cannot be cut into small blocks.", key="treatments", fix=fix)
        smallest = 2 + count % 2
        if self.block_size is not None and not smallest <= self.block_size < count:
            message = f"{count:,} treatments cannot be cut into two or more blocks of {self.block_size:,}."
            fix = (
                f"Give {smallest} to {count - 1:,}; {_usual_size(count)} is usual. For complete blocks, use type rcbd."
            )
            raise FieldError(message, key="block_size", fix=fix)
        blocks = len(self._sizes)
        check_search(count, count * self.replicates, blocks * self.replicates)
        found = resolvable(count, self.replicates, blocks)
        return replace(self._design(found), efficiency_factor=found.efficiency, efficiency_bound=found.bound)

    def sketch(self) -> Design:
        """Its plots and blocks, with the treatments in order."""
        count, blocks = len(self.treatments), len(self._sizes)
        check_search(count, count * self.replicates, blocks * self.replicates)
        return self._design(unsearched(blocks_in_replicates(count, self.replicates, blocks), count))

    def _resized(self, replicates: int) -> Design | None:
        count, blocks = len(self.treatments), len(self._sizes)
        if blocks * replicates > MOST_CLASSES:
            return None
        found = resolvable(count, self.replicates, blocks)
        return self._design(
            found if replicates == self.replicates else roughly_resolvable(found, count, replicates, blocks)
        )

    def _design(self, found: Allocation) -> Design:
        by_replicate = found.treatments.reshape(-1, len(self.treatments))
        replicates = len(by_replicate)
        return Design(
            treatment=Factor(self.treatments, found.treatments),
            factors={
                "replicate": Factor.numbered(np.arange(replicates).repeat(len(self.treatments))),
                "block": Factor.numbered(found.blocking.factors[0]),
            },
            counts=np.ones_like(found.treatments),
            models=models(["replicate"], ["block"], "blocks"),
            baseline="recovery",
            sizes={
                "replicates": Size(
                    noun="replicates", current=replicates, smallest=2, build=self._resized, is_rough=True
                )
            },
            randomise=partial(_randomised, by_replicate, self._sizes),
            how_randomised="The replicates, each one's blocks of a size, and each block's plots are shuffled.",
            exchangeable=exchangeable(self.treatments),
        )

    def remarks(self, sds: Mapping[str, float], sed: float | None) -> Findings:
        sizes, trial = self._sizes, Trial(len(self.treatments), self.replicates, is_resolvable=True)
        found = Findings(summary=[], sections=[], data={})
        if sds:
            found = block_size_findings(trial, float(sizes.mean()), sds["unit"], sds.get("block", 0))
        return replace(found, summary=[f"Each replicate has {sizes_in_words(sizes)}.", *found.summary])


def _usual_size(count: int) -> int:
    """The root of the count, or a little less if that divides it."""
    root = min(max(math.isqrt(count), 3), 20)
    return next((size for size in range(root, 2 * root // 3, -1) if count % size == 0 and size > 2), root)


def _randomised(by_replicate: Integers, sizes: Integers, shuffle: Shuffle) -> Integers:
    return np.concatenate([shuffled_blocks(by_replicate[at], sizes, shuffle) for at in shuffle(len(by_replicate))])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type alpha."""
    return {"alpha": Alpha}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Each size of block from 3 up, in a field."""
    count, replicates = len(material.treatments), material.units // len(material.treatments)
    if material.field is None or count < 6 or replicates < 2:
        return
    sizes = {-(-count // blocks) for blocks in range(2, count // 3 + 1)}
    for size in sorted(sizes | {2} if material.largest_block == 2 and count % 2 == 0 else sizes):
        keys = {"treatments": material.treatments, "replicates": replicates, "block_size": size}
        sketch = Alpha.model_construct(**keys).sketch  # type: ignore[arg-type]
        yield Proposal(title="an alpha design", design={"type": "alpha"} | keys, sketch=sketch)
