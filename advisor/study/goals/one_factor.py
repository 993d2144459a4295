"""A goal that compares the levels of one factor, where its test would otherwise be of a factorial's combinations."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...contract.design import Design
from ...model.treatments import structure_in
from ...spec.contrasts import Contrast, position
from ...spec.keys import Goal
from .contrasts import factor_with_level


@dataclass(frozen=True)
class OneFactor:
    """The factor whose levels are compared, each on average over the other factors."""

    name: str
    levels: Sequence[str]
    control: str

    def comparisons(self, test: str, is_one_sided: bool) -> Contrast:
        """What a test of pairs, or of a margin, comes to among these levels."""
        is_of_all_pairs = test in ("pair", "tukey", "bonferroni") and not is_one_sided
        keys = {"type": "pairwise"} if is_of_all_pairs else {"type": "control", "control": self.control}
        adjust = test if test in ("tukey", "bonferroni", "dunnett") else "none"
        return Contrast.model_validate(keys | {"factor": self.name, "adjust": adjust})


def one_factor_of(goal: Goal, design: Design) -> OneFactor | None:
    """That of which the control is a level. With no control, the only one that the units do not have by nature."""
    factors = structure_in(design.treatment.labels).factors
    if goal.control is not None:
        if (name := factor_with_level(design.treatment.labels, goal.control)) is None:
            return None
        return OneFactor(name, factors[name], factors[name][position(goal.control, factors[name])])
    applied = [name for name in factors if name not in design.classifying]
    if not design.classifying or len(applied) != 1:
        return None
    return OneFactor(applied[0], factors[applied[0]], factors[applied[0]][0])
