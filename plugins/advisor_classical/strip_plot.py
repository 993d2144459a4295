"""The design type strip_plot."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    Factorial,
    Labels,
    Material,
    PlainWords,
    Proposal,
    Size,
    Treatments,
    check_size,
    hookimpl,
)

from .factors import crossed
from .places import side_by_side
from .split_plot import models_in_strata


class StripPlot(DesignSpec):
    """In each block, some treatments go on strips along it, and others on strips across it."""

    factor_names = ("block", "row_strip", "column_strip")
    plain_words = PlainWords(
        name="Strip plot",
        use="Two factors, such as tillage and irrigation, both need long strips, which cross in each block.",
        picture=["AAA", "BBB", "", "BBB", "AAA"],
        questions={
            "row_treatments": "What goes on the strips that run along the rows?",
            "column_treatments": "What goes on the strips that run across them?",
            "blocks": "How many blocks? Each has every strip of both kinds.",
            "across": "How many blocks stand side by side? Without an answer, they lie one below another.",
        },
        defaults={"blocks": "4"},
        factors=["row_treatments", "column_treatments"],
        rare=["across"],
        is_specialist=True,
    )

    row_treatments: Treatments = Field(description="Those on strips along the rows: a count, labels, or factors.")
    column_treatments: Treatments = Field(description="Those on strips across them, likewise.")
    blocks: Labels = Field(description="A count, or a list of labels.")
    across: Count = Field(1, ge=1, description="The blocks that stand side by side.")

    @cached_property
    def treatments(self) -> Factorial:
        """Every combination of both kinds' factors."""
        return crossed(
            {"row_treatments": ("A", self.row_treatments), "column_treatments": ("B", self.column_treatments)}
        )

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=1, given_a_factor=2):
            return None
        blocks, rows, columns = earlier.groupings
        if sorted(rows.applied_whole + columns.applied_whole) != sorted(earlier.factors):
            return None
        along, across = (earlier.levels_of(one.applied_whole) for one in (rows, columns))
        return {"row_treatments": along, "column_treatments": across, "blocks": blocks.count}

    def build(self) -> Design:
        check_size(treatments=len(self.treatments), units=len(self.blocks) * len(self.treatments))
        return self._design(len(self.blocks))

    def _design(self, blocks: int) -> Design:
        rows, columns = len(self.row_treatments), len(self.column_treatments)
        block, row, column = np.indices((blocks, rows, columns)).reshape(3, -1)
        return Design(
            treatment=Factor(self.treatments, row + rows * column),
            factors={
                "block": Factor(self.blocks, block) if blocks == len(self.blocks) else Factor.numbered(block),
                "row_strip": Factor.numbered(block * rows + row),
                "column_strip": Factor.numbered(block * columns + column),
            },
            strata=["row_strip", "column_strip"],
            counts=np.ones_like(block),
            models=models_in_strata("strip_plot", blocks=True),
            baseline="strip_plot",
            sizes={"blocks": Size(noun="blocks", current=blocks, smallest=2, build=self._design)},
            places=side_by_side(block, row, column, self.across),
        )


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type strip_plot."""
    return {"strip_plot": StripPlot}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Where some factor needs large plots: those on strips along each block, and the others across it."""
    treatments = material.treatments
    if not material.large_plots or not material.field or not isinstance(treatments, Factorial):
        return
    factors = [(name, [*levels]) for name, levels in treatments.factors.items()]
    first = min(len(material.large_plots), len(factors) - 1)
    rows = math.prod(len(levels) for _, levels in factors[:first])
    blocks, across = material.rectangles(rows, len(treatments) // rows)
    if blocks > 1:
        keys = {
            "type": "strip_plot",
            "row_treatments": dict(factors[:first]),
            "column_treatments": dict(factors[first:]),
        }
        yield Proposal(title="a strip plot", design=keys | {"blocks": blocks, "across": across})
    else:
        yield Proposal(title="a strip plot", why_not="The field has no room for two of its blocks.")
