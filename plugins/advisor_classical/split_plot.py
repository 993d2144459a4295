"""The design type split_plot."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    Factorial,
    FieldError,
    Labels,
    Material,
    Model,
    PlainWords,
    Proposal,
    Size,
    Treatments,
    check_size,
    hookimpl,
    joined,
)

from .crd import Replicates
from .factors import crossed


class SplitPlot(DesignSpec):
    """Main treatments on whole plots, each split among the sub treatments; in blocks, or not."""

    factor_names = ("block", "whole_plot")
    plain_words = PlainWords(
        name="Split plot",
        use="One factor, such as irrigation, needs large plots, and another is compared within them.",
        picture=["Aa bB", "Aa bB", "", "Bb aA", "Bb aA"],
        questions={
            "main_treatments": "What goes on the large, whole plots?",
            "sub_treatments": "What is compared within each whole plot?",
            "blocks": "How many blocks? Each has one of every kind of whole plot. With no blocks, leave this empty.",
            "replicates": "With no blocks, how many whole plots are there of each kind?",
        },
        defaults={"blocks": "4"},
        rare=["replicates"],
        factors=["main_treatments", "sub_treatments"],
    )

    main_treatments: Treatments = Field(description="Those on whole plots: a count, labels, or {water: [low, high]}.")
    sub_treatments: Treatments = Field(description="Those on subplots, likewise.")
    blocks: Labels | None = Field(None, description="Each holds one whole plot of every main treatment.")
    replicates: Replicates | None = Field(
        None, description="In place of blocks: whole plots per main treatment, as one count or one for each."
    )

    @cached_property
    def treatments(self) -> Factorial:
        """Every combination of the main and the sub treatments' factors."""
        return crossed(
            {"main_treatments": ("main", self.main_treatments), "sub_treatments": ("sub", self.sub_treatments)}
        )

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not any(earlier.has_groupings(complete=blocks, given_a_factor=1) for blocks in (0, 1)):
            return None
        main = earlier.groupings[-1].applied_whole
        if not (sub := [name for name in earlier.factors if name not in main]):
            return None
        size = "blocks" if len(earlier.groupings) > 1 else "replicates"
        keys = {"main_treatments": earlier.levels_of(main), "sub_treatments": earlier.levels_of(sub)}
        return keys | {size: earlier.replicates}

    def build(self) -> Design:
        if (self.blocks is None) == (self.replicates is None):
            fix = "Give 'blocks' if the whole plots are in blocks, or 'replicates' if they are completely randomised."
            message = "Both blocks and replicates are given." if self.blocks else "The number of whole plots is needed."
            raise FieldError(message, key="replicates" if self.blocks else "blocks", fix=fix)
        counts = (
            self.replicates if isinstance(self.replicates, list) else len(self.blocks or ()) or self.replicates or 0
        )
        if isinstance(counts, list) and len(counts) != len(self.main_treatments):
            message = f"There are {len(self.main_treatments)} main treatments, but {len(counts)} counts."
            raise FieldError(message, key="replicates", fix="Give one count for all, or one per main treatment.")
        if not np.all(counts):
            raise FieldError("There are no whole plots.", key="replicates", fix="Give 2 or more.")
        check_size(treatments=len(self.treatments), units=int(np.max(counts)) * len(self.treatments))
        return self._design(counts)

    def _design(self, counts: int | list[int]) -> Design:
        mains, count = len(self.main_treatments), int(np.max(counts))
        each = np.broadcast_to(counts, mains)
        places = np.indices((count, mains, len(self.sub_treatments))).reshape(3, -1)
        repeat, main, sub = places[:, places[0] < each[places[1]]]
        # Whole plots go block by block; with no blocks, treatment by treatment, as a crd's units do.
        whole_plot = repeat * mains + main if self.blocks else (np.cumsum(each) - each)[main] + repeat
        repeat, main, sub, whole_plot = np.array([repeat, main, sub, whole_plot])[:, whole_plot.argsort(kind="stable")]
        factors = {"whole_plot": Factor.numbered(whole_plot)}
        size = partial(Size, current=None if np.ptp(each) else count, smallest=2, build=self._design)
        sizes = {"replicates": size(noun="whole plots per main treatment")}
        if self.blocks:
            blocks = Factor(self.blocks, repeat) if count == len(self.blocks) else Factor.numbered(repeat)
            factors, sizes = {"block": blocks} | factors, {"blocks": size(noun="blocks")}
        return Design(
            treatment=Factor(self.treatments, main + mains * sub),
            factors=factors,
            strata=["whole_plot"],
            counts=np.ones_like(main),
            models=models_in_strata("split_plot", blocks=bool(self.blocks)),
            baseline="split_plot",
            sizes=sizes,
        )


def models_in_strata(name: str, blocks: bool) -> list[Model]:
    """Those that ignore the whole plots are there to show what that does to false positives."""
    split, title = partial(Model, factors=["block"] * blocks, in_strata=True), f"the {name.replace('_', '-')}"
    return [
        Model(name="one_way", title="the one-way ANOVA"),
        *[Model(name="two_way", title="the two-way ANOVA", factors=["block"])] * blocks,
        Model(name="ancova", title="ANCOVA", covariates=True),
        split(name=name, title=f"{title} ANOVA"),
        split(name=f"{name}_ancova", title=f"{title} ANCOVA", covariates=True),
        *[split(name="unblocked_ancova", title=f"{title} ANCOVA with no blocks", factors=[], covariates=True)] * blocks,
    ]


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type split_plot."""
    return {"split_plot": SplitPlot}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """The factors that need large plots go on whole plots. In a field where none does, the first may."""
    treatments, mains = material.treatments, len(material.large_plots) or int(material.field is not None)
    if not isinstance(treatments, Factorial) or not 0 < mains < len(treatments.factors):
        return
    factors = [(name, [*levels]) for name, levels in treatments.factors.items()]
    keys = {"type": "split_plot", "main_treatments": dict(factors[:mains]), "sub_treatments": dict(factors[mains:])}
    large = f"with {joined([name for name, _ in factors[:mains]])} on the whole plots"
    if (blocks := material.blocks(len(treatments))) > 1:
        design = keys | {"blocks": blocks}
        yield Proposal(title=f"a split plot in blocks, {large}", design=design, is_usual=bool(material.large_plots))
    if (replicates := material.units // len(treatments)) > 1:
        yield Proposal(title=f"a split plot with no blocks, {large}", design=keys | {"replicates": replicates})
