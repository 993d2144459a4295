"""What the trial is to answer: a factorial's effects, planned contrasts, and the test that the goal is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..contract.design import Design
from ..did_you_mean import choose_from
from ..errors import FieldError, shown
from ..spec import fields
from ..spec.contrasts import by_treatment, position
from ..spec.keys import Assume, Goal
from ..spec.treatments import CROSSING, Factorial
from ..stats.inference.hypotheses import USUAL_TESTS, Alternative, Comparison, Contrast, FactorialEffect, Hypothesis
from .contrasts import planned_contrasts

GROUPS = ("main_effects", "effects", "contrasts")


@dataclass(frozen=True)
class Questions:
    """A study's effects and contrasts, and which tests its goal is for."""

    effects: Mapping[str, FactorialEffect]
    contrasts: Mapping[str, Contrast]
    notes: Sequence[str]  # what was assumed in reading them
    test: str  # the goal's, by name
    aims: tuple[str, ...]  # the effects or contrasts that must all reach the goal; none for one of the USUAL_TESTS

    @cached_property
    def comparisons(self) -> Mapping[str, Comparison]:
        """The effects and then the contrasts, by name."""
        return {**self.effects, **self.contrasts}

    @property
    def goal(self) -> tuple[Hypothesis, ...]:
        """The hypotheses whose tests must all reach the goal's power."""
        return tuple(self.comparisons[name] for name in self.aims) or (USUAL_TESTS[self.test],)


def alternative_of(goal: Goal, assume: Assume, treatments: Sequence[str]) -> Alternative | None:
    """What the goal is to detect, or None if it names nothing."""
    if isinstance(goal.difference, str):
        if assume.mean is None:
            fix = "Add 'mean:' under 'assume:', or give the difference in the response's unit."
            raise FieldError("A percentage needs the mean that it refers to.", key="difference", fix=fix)
        return Alternative(difference=(fields.percentage(goal.difference) or 0) * assume.mean)
    if goal.treatment_means is None:
        return None if goal.difference is None else Alternative(difference=goal.difference)
    with fields.inside("treatment_means"):
        means = np.array(by_treatment(goal.treatment_means, treatments, fields.number, "means"))
        if means.min() == means.max():
            fix = "Give the means that you hope to tell apart. The type I error is always reported."
            raise FieldError("All the means are equal, so there is nothing to detect.", fix=fix)
        fields.positive(float(means.max()) - float(means.min()))
    return Alternative(means=means)


def control_position(control: str, design: Design) -> int:
    """The place of the control among the treatments."""
    with fields.inside("control"):
        return position(control, design.treatment.labels)


def effects_of(treatments: Sequence[str]) -> dict[str, FactorialEffect]:
    """A factorial's effects by name, main effects first. An interaction's name is its factors', with colons between."""
    if not isinstance(treatments, Factorial) or len(treatments.factors) < 2:
        return {}
    names, levels = list(treatments.factors), tuple(map(len, treatments.factors.values()))
    sets = (chosen for order in range(len(names)) for chosen in combinations(range(len(names)), order + 1))
    return {":".join(names[at] for at in chosen): FactorialEffect(levels, chosen) for chosen in sets}


def questions_of(goal: Goal, design: Design, alternative: Alternative | None, only_overall: bool) -> Questions:
    """The goal's questions. `only_overall` is for a design type that makes its own decision, by the F test."""
    effects = effects_of(design.treatment.labels)
    contrasts, notes = planned_contrasts(goal.contrasts, design.treatment.labels, goal.control)
    hypotheses: dict[str, Comparison] = {**effects, **contrasts}
    for name in contrasts.keys() & effects.keys():
        raise FieldError(f"{shown(name)} is the name of an effect.", key="contrasts", fix="Give the contrast another.")
    real = [name for name, one in hypotheses.items() if not (alternative and alternative.lacks(one))]
    main_effects = [name for name, term in effects.items() if len(term.factors) == 1]
    members = {"main_effects": main_effects, "effects": list(effects), "contrasts": list(contrasts)}
    usual = "overall" if only_overall or not effects else GROUPS[set(main_effects).isdisjoint(real)]
    with fields.inside("test"):
        offered = [*(() if design.strata else USUAL_TESTS), *(name for name in GROUPS if members[name]), *hypotheses]
        test = usual if goal.test is None else _test(goal.test, offered, effects, design)
        is_plain = test in USUAL_TESTS and not design.strata
        aims = () if is_plain else tuple(name for name in members.get(test) or [test] if name in real)
        if not aims and not is_plain:
            fix = "Give means in which it is as large as you hope to detect, or aim at another test."
            raise FieldError(f"With these treatment means, {shown(test)} is 0, so there is nothing to detect.", fix=fix)
    return Questions(effects, contrasts, notes, test, aims)


def _test(typed: str, offered: Sequence[str], effects: Mapping[str, FactorialEffect], design: Design) -> str:
    def plain(name: str) -> str:
        return fields.same_text(name).casefold()

    for name in offered:
        if plain(typed) == plain(name) or (name in GROUPS and plain(typed).replace(" ", "_") == name):
            return name
    for name in effects:
        if sorted(CROSSING.split(plain(typed))) == sorted(CROSSING.split(plain(name))):
            return name
    fix = choose_from(typed, offered)
    if plain(typed) in USUAL_TESTS:
        message = f"Treatments are compared in {len(design.strata) + 1} strata here, so there is no one such test."
        raise FieldError(message, fix=f"For pairs, plan them under 'contrasts'. {fix}")
    if plain(typed) in GROUPS:
        needs = "planned contrasts" if plain(typed) == "contrasts" else "treatments with two or more factors"
        raise FieldError(f"This test needs {needs}.", fix=fix)
    raise FieldError(f"Unknown test {shown(typed)}.", fix=fix)
