"""The design type grcbd: generalised randomised complete blocks."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from advisor.plugin_api import (
    Count,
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
)

from .blocks import Table, resizable_blocks


def _replicates(value: Any) -> int | list[int] | list[list[int]]:
    # Choosing the branch here gives one message for a bad value, where a union would give one per branch.
    if not isinstance(value, list):
        return TypeAdapter[int](Count).validate_python(value)
    if not any(isinstance(row, list) for row in value):
        return TypeAdapter(list[Count]).validate_python(value)
    if not all(isinstance(row, list) for row in value):
        fix = "Write one count for all cells, one per treatment, or such a list per block: [[2, 2, 3], [2, 1, 3]]."
        raise FieldError("Expected one list per block.", fix=fix)
    return TypeAdapter(list[list[Count]]).validate_python(value)


Replicates = Annotated[
    int | list[int] | list[list[int]],
    PlainValidator(_replicates, json_schema_input_type=Count | list[Count] | list[list[Count]]),
    Field(description="Units per cell: a count; one per treatment, as for extra controls; or such a list per block."),
]
QUESTIONS = {
    "blocks": "How many blocks? A block, or replicate, is a set of alike {units}: a strip of land, a batch or a barn.",
}
SEVERAL_OF_EACH = PlainWords(
    name="Blocks, with several of each",
    use="Each block, such as a barn or a batch, has every treatment more than once.",
    picture=["ABCBAC", "", "CABACB", "", "BCACBA"],
    questions=QUESTIONS | {"replicates": "How many {units} get each {treatment} in each block?"},
    defaults={"blocks": "4", "replicates": "2"},
)


class Grcbd(DesignSpec):
    """Blocks with several units per cell; cells may be unequal, or empty."""

    plain_words = SEVERAL_OF_EACH

    treatments: Treatments
    blocks: Labels = Field(description="A count, or a list of labels.")
    replicates: Replicates

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=1) or (blocks := earlier.groupings[0]).size < 2 * earlier.treatment_count:
            return None
        replicates = round(blocks.size / earlier.treatment_count)
        return {"treatments": earlier.treatments, "blocks": blocks.count, "replicates": replicates}

    def build(self) -> Design:
        table = self._table()
        for kind, labels, axis in [("Block", self.blocks, 1), ("Treatment", self.treatments, 0)]:
            if not (totals := table.sum(axis=axis)).all():
                message = f"{kind} '{labels[int(totals.argmin())]}' has no units."
                raise FieldError(message, key="replicates", fix="Give it some, or leave it out of the design.")
        return resizable_blocks(self.treatments, self.blocks, table, in_ratio=np.ndim(self.replicates) == 1)

    def _table(self) -> Table:
        blocks, treatments = len(self.blocks), len(self.treatments)
        if self.replicates == 0:
            raise FieldError("No cell has any units.", key="replicates", fix="Give 1 or more.")
        if isinstance(self.replicates, int):
            check_size(treatments=treatments, units=blocks * treatments * self.replicates)
            return np.full((blocks, treatments), self.replicates, dtype=np.int64)
        if not any(isinstance(row, list) for row in self.replicates):
            if len(self.replicates) != treatments:
                message = f"There are {treatments} treatments, but {len(self.replicates)} counts."
                raise FieldError(
                    message, key="replicates", fix="Give one count per treatment, or such a list per block."
                )
            check_size(treatments=treatments, units=blocks * int(np.sum(self.replicates)))
            return np.tile(np.array(self.replicates, dtype=np.int64), (blocks, 1))
        fix = "Write one list per block, with one count per treatment; 0 marks an empty cell."
        if len(self.replicates) != blocks:
            message = f"There are {blocks} blocks, but {len(self.replicates)} lists."
            raise FieldError(message, key="replicates", fix=fix)
        for index, row in enumerate(self.replicates):
            if isinstance(row, list) and len(row) != treatments:
                message = f"There are {treatments} treatments, but {len(row)} counts."
                raise FieldError(message, key=("replicates", index), fix=fix)
        return np.array(self.replicates, dtype=np.int64)


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type grcbd."""
    return {"grcbd": Grcbd}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Blocks with two to four units of each treatment. They are less alike, but leave more df for error.

    And where litters do not divide into such blocks, each whole litter as one.
    """
    count, sizes = len(material.treatments), sorted((size for size in material.groups if size > 1), reverse=True)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), material.units, side="right")]
    if len(sizes) > 1 and any(size % count for size in sizes) and sum(sizes) >= 2 * count:
        table = np.zeros((len(sizes), count), dtype=np.int64)
        for row, size in zip(table, sizes, strict=True):  # what is over goes to the treatments that have had the fewest
            row += size // count + (np.argsort(np.argsort(table.sum(axis=0), kind="stable")) < size % count)
        keys = {"type": "grcbd", "treatments": material.treatments, "blocks": len(sizes), "replicates": table.tolist()}
        yield Proposal(title="the largest possible blocks", design=keys)
    for replicates in range(2, 5):
        if (blocks := material.blocks(replicates * count)) > 1:
            keys = {"type": "grcbd", "treatments": material.treatments, "blocks": blocks, "replicates": replicates}
            yield Proposal(title="blocks with several of each", design=keys)
