"""The design type rcbd: randomised complete blocks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Design,
    DesignSpec,
    EarlierTrial,
    FieldError,
    Labels,
    Material,
    PlainWords,
    Proposal,
    Treatments,
    check_size,
    hookimpl,
    plural,
)

from .blocks import resizable_blocks
from .grcbd import QUESTIONS, Grcbd, Replicates

_LARGE_BLOCK = 25  # treatments


class Rcbd(DesignSpec):
    """Randomised complete blocks, with one unit per cell."""

    plain_words = PlainWords(
        name="Complete blocks",
        use="Each block has every treatment once. This is the usual field or feeding trial.",
        picture=["ABCD", "", "CADB", "", "DCBA"],
        questions=QUESTIONS
        | {"replicates": "Do some {treatments} get extra {units} in each block? For two of the first, write 2, 1, 1."},
        defaults={"blocks": "4"},
        rare=["replicates"],
    )

    treatments: Treatments
    blocks: Labels = Field(description="A count, or a list of labels.")
    replicates: Replicates | None = Field(
        None, description="For extra controls: the units of each treatment in a block."
    )

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=1) or (blocks := earlier.groupings[0]).size != earlier.treatment_count:
            return None
        return {"treatments": earlier.treatments, "blocks": blocks.count}

    def build(self) -> Design:
        if isinstance(self.replicates, list):
            return Grcbd.model_construct(**dict(self)).build()
        if self.replicates not in (None, 1):
            fix = "For several units per cell, write 'type: grcbd'. If each replicate is a block, set 'blocks'."
            raise FieldError("An rcbd has one unit per cell.", key="replicates", fix=fix)
        shape = len(self.blocks), len(self.treatments)
        check_size(treatments=shape[1], units=shape[0] * shape[1])
        found = resizable_blocks(self.treatments, self.blocks, np.ones(shape, dtype=np.int64))
        if shape[1] < _LARGE_BLOCK or getattr(self.treatments, "factors", None):
            return found
        message = (
            f"A block of {shape[1]:,} {plural(self.unit_name)} is seldom uniform, "
            "and your SD must be for one so large. "
            "An alpha or a row_column design takes no more of them, and is usually more precise."
        )
        return replace(found, cautions=[("large_blocks", message)])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type rcbd: randomised complete blocks."""
    return {"rcbd": Rcbd}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """As many complete blocks as there can be; and if the goal is about a control, blocks with more of that."""
    title, count = "complete blocks", len(material.treatments)
    controls = round((count - 1) ** 0.5)
    if material.control is not None and controls > 1 and (blocks := material.blocks(count - 1 + controls)) > 1:
        replicates = [controls if at == material.control else 1 for at in range(count)]
        keys = {"type": "rcbd", "treatments": material.treatments, "blocks": blocks, "replicates": replicates}
        yield Proposal(title="complete blocks with extra controls", design=keys)
    if (blocks := material.blocks(count)) > 1:
        keys = {"type": "rcbd", "treatments": material.treatments, "blocks": blocks}
        yield Proposal(title=title, design=keys, is_usual=True)
    else:
        yield Proposal(title=title, why_not=f"There cannot be two blocks of {count:,}.")
