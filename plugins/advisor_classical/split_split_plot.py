"""The design type split_split_plot."""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    Factorial,
    Labels,
    PlainWords,
    Size,
    Treatments,
    check_size,
    hookimpl,
)

from .factors import crossed
from .split_plot import models_in_strata


class SplitSplitPlot(DesignSpec):
    """Whole plots in blocks, each split into subplots, which are split again."""

    factor_names = ("block", "whole_plot", "subplot")
    plain_words = PlainWords(
        name="Split-split plot",
        use="Three factors go on plots of three sizes, each within the last.",
        picture=["Aa aA  Bb Bb", "", "bB Bb  aA Aa"],
        questions={
            "main_treatments": "What goes on the large, whole plots?",
            "sub_treatments": "What goes on the subplots of each whole plot?",
            "sub_sub_treatments": "What is compared within each subplot?",
            "blocks": "How many blocks? Each has one of every kind of whole plot.",
        },
        defaults={"blocks": "4"},
        factors=["main_treatments", "sub_treatments", "sub_sub_treatments"],
        is_specialist=True,
    )

    main_treatments: Treatments = Field(description="Those on whole plots: a count, labels, or {water: [low, high]}.")
    sub_treatments: Treatments = Field(description="Those on subplots, likewise.")
    sub_sub_treatments: Treatments = Field(description="Those on the smallest plots, likewise.")
    blocks: Labels = Field(description="Each holds one whole plot of every main treatment.")

    @cached_property
    def treatments(self) -> Factorial:
        """Every combination of the three kinds' factors."""
        return crossed(
            {f"{name}_treatments": (name, getattr(self, f"{name}_treatments")) for name in ("main", "sub", "sub_sub")}
        )

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not earlier.has_groupings(complete=1, given_a_factor=2):
            return None
        blocks, whole_plots, subplots = earlier.groupings
        if not set(whole_plots.applied_whole) < set(subplots.applied_whole) < set(earlier.factors):
            return None
        return {
            "main_treatments": earlier.levels_of(whole_plots.applied_whole),
            "sub_treatments": earlier.levels_of(
                n for n in subplots.applied_whole if n not in whole_plots.applied_whole
            ),
            "sub_sub_treatments": earlier.levels_of(n for n in earlier.factors if n not in subplots.applied_whole),
            "blocks": blocks.count,
        }

    def build(self) -> Design:
        check_size(treatments=len(self.treatments), units=len(self.blocks) * len(self.treatments))
        return self._design(len(self.blocks))

    def _design(self, blocks: int) -> Design:
        mains, subs = len(self.main_treatments), len(self.sub_treatments)
        block, main, sub, smallest = np.indices((blocks, mains, subs, len(self.sub_sub_treatments))).reshape(4, -1)
        return Design(
            treatment=Factor(self.treatments, main + mains * (sub + subs * smallest)),
            factors={
                "block": Factor(self.blocks, block) if blocks == len(self.blocks) else Factor.numbered(block),
                "whole_plot": Factor.numbered(block * mains + main),
                "subplot": Factor.numbered((block * mains + main) * subs + sub),
            },
            strata=["whole_plot", "subplot"],
            counts=np.ones_like(block),
            models=models_in_strata("split_split_plot", blocks=True),
            baseline="split_split_plot",
            sizes={"blocks": Size(noun="blocks", current=blocks, smallest=2, build=self._design)},
        )


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type split_split_plot."""
    return {"split_split_plot": SplitSplitPlot}
