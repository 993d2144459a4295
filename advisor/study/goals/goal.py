"""What the trial is to answer: a factorial's effects, planned contrasts, and the test that the goal is for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...contract.design import Design
from ...errors import FieldError, shown
from ...model.aliases import aliases_of
from ...model.partial_factorial import PartialFactorial
from ...model.treatments import effects_of, structure_in
from ...spec import fields
from ...spec.contrasts import Contrast as ContrastKeys, by_treatment, position
from ...spec.keys import Assume, Goal, ratio_in_range
from ...spec.treatments import CROSSING, Factorial
from ...stats.arrays import Floats
from ...stats.inference.hypotheses import (
    PAIR_TESTS,
    USUAL_TESTS,
    Alternative,
    Comparison,
    Contrast,
    EqualMeans,
    FactorialEffect,
    Hypothesis,
    with_claim,
)
from ...stats.inference.outcomes import DIFFERENCE, Claim
from ...stats.levels import TIME, TREATMENT
from ...text.did_you_mean import choose_from
from ...text.nouns import noun
from ...text.statements import Statement
from ..design.randomised_trial import RandomisedTrial
from .contrasts import one_sided, planned_contrasts
from .guessed_curve import GuessedCurve
from .one_factor import OneFactor, one_factor_of

GROUPS = ("main_effects", "effects", "contrasts")
_NEGLIGIBLE = 0.199  # of the largest effect: it would take over 25 times the trial
_MOST_AGAINST_CONTROL = 12
MARGIN_TESTS = ("equivalence", "non_inferiority")


@dataclass(frozen=True)
class Questions:
    """A study's effects and contrasts, what is to be detected, and which tests its goal is for."""

    treatments: Sequence[str]  # crossed with any times
    alternative: Alternative | None
    half_width: float | None  # to reach, in place of a power
    effects: Mapping[str, FactorialEffect]
    contrasts: Mapping[str, Contrast]
    notes: Sequence[str]  # what was assumed in reading them
    test: str  # the goal's, by name
    aims: tuple[str, ...]  # the effects or contrasts that must all reach the goal; none for a test of all or of pairs
    claim: Claim = DIFFERENCE
    curve: GuessedCurve | None = None  # the half-width is then that of a dose
    passed_over: tuple[str, ...] = ()  # those of the usual test's effects that are not among its aims
    side: str | None = None  # higher or lower: that which a one-sided test, or a margin, is for; None if it is not said
    one_factor: OneFactor | None = None  # if the goal's pairs are of its levels, and not of whole treatments
    implied: ContrastKeys | None = None  # those pairs as a spec would plan them, unless they are held against a margin

    @property
    def kind(self) -> str | None:
        """What the trial is for: a test with a margin, by its name; or curve, half_width, means or difference."""
        if self.test in MARGIN_TESTS:
            return self.test
        if self.curve:
            return "curve"
        if self.alternative is None:
            return None if self.half_width is None else "half_width"
        return "difference" if self.alternative.means is None else "means"

    @cached_property
    def comparisons(self) -> Mapping[str, Comparison]:
        """The effects and then the contrasts, by name."""
        return {**self.effects, **self.contrasts}

    @property
    def goal(self) -> tuple[Hypothesis, ...]:
        """The hypotheses whose tests must all reach the goal's power."""
        if self.aims:
            return tuple(self.comparisons[name] for name in self.aims)
        if self.test in MARGIN_TESTS:
            return (EqualMeans("none", self.claim, against_control=True),)
        return (replace(USUAL_TESTS[self.test], claim=self.claim),)


def _amount(goal: Goal, key: str, assume: Assume) -> float | None:
    """A difference, margin or half-width, in the response's unit."""
    value: float | str | None = getattr(goal, key)
    if not isinstance(value, str):
        return value
    if ratio_in_range(value):
        fix = "Add 'type: log' under 'response:', or give the margin as one difference."
        raise FieldError("A margin of ratios is for a response that is analysed as its logarithm.", key=key, fix=fix)
    if assume.mean is None:
        fix = f"Add 'mean:' under 'assume:', or give the {key.replace('_', '-')} in the response's unit."
        raise FieldError("A percentage needs the mean that it refers to.", key=key, fix=fix)
    return (fields.percentage(value) or 0) * assume.mean


def _alternative(goal: Goal, assume: Assume, treatments: Sequence[str], times: Sequence[str]) -> Alternative | None:
    """What the goal is to detect, or None if it names nothing."""
    if goal.treatment_means is None:
        difference = _amount(goal, "margin", assume) or _amount(goal, "difference", assume)
        return None if difference is None else Alternative(difference=difference)
    with fields.inside("treatment_means"):
        means = means_of(goal.treatment_means, treatments, times)
        if means.min() == means.max():
            fix = "Give the means that you hope to tell apart. The type I error is always reported."
            raise FieldError("All the means are equal, so there is nothing to detect.", fix=fix)
        fields.positive(float(means.max()) - float(means.min()))
    return Alternative(means=means)


def means_of(
    given: Any, treatments: Sequence[str], times: Sequence[str], read: Callable[[Any], float] = fields.number
) -> Floats:
    """With times, each treatment has a list of them, or one mean for all. The treatments change fastest."""
    if not times:
        return np.array(by_treatment(given, treatments, read, "means"))

    def over_times(value: Any) -> Any:
        found = fields.each(read, value) if isinstance(value, list) else [read(value)] * len(times)
        if len(found) != len(times):
            message = f"There are {len(times)} times, but {len(found)} means."
            raise FieldError(message, fix="Write one list per treatment, with a mean for each time.")
        return found

    is_flat = isinstance(given, list) and len(given) == len(treatments)
    return np.array(by_treatment(given, tuple(treatments) if is_flat else treatments, over_times, "lists")).T.ravel()


def control_position(goal: Goal, design: Design) -> int:
    """The place of the control among the treatments. If it is a level of a factor, that of the first which has it."""
    labels = design.treatment.labels
    if (factor := one_factor_of(goal, design)) is not None:
        return list(structure_in(labels).levels_of(factor.name)).index(factor.control)
    with fields.inside("control"):
        return 0 if goal.control is None else position(goal.control, labels)


def _crossed(treatments: Sequence[str], times: Sequence[str]) -> Sequence[str]:
    if not times:
        return treatments
    if isinstance(treatments, PartialFactorial):
        return treatments.at_times(TIME, times)
    factors = structure_in(treatments).factors or {TREATMENT: tuple(treatments)}
    try:
        return Factorial({**factors, TIME: times})
    except FieldError as error:
        raise FieldError(f"With the times as one more factor: {error}", fix="Use fewer times.") from None


def questions_of(goal: Goal, assume: Assume, trial: RandomisedTrial, only_overall: bool) -> Questions:
    """The goal's questions. `only_overall` is for a design type that makes its own decision, by the F test."""
    labels, times = trial.design.treatment.labels, trial.structure.times
    treatments, alternative = _crossed(labels, times), _alternative(goal, assume, labels, times)
    effects, half_width = effects_of(treatments), _amount(goal, "half_width", assume)
    factor = one_factor_of(goal, trial.design)
    contrasts, notes = planned_contrasts(goal.contrasts, treatments, goal.control, labels)
    hypotheses: dict[str, Comparison] = {**effects, **contrasts}
    for name in contrasts.keys() & effects.keys():
        raise FieldError(f"{shown(name)} is the name of an effect.", key="contrasts", fix="Give the contrast another.")
    real = [name for name, one in hypotheses.items() if not (alternative and alternative.lacks(one))]
    main_effects = [name for name, term in effects.items() if len(term.factors) == 1 and not (times and name == TIME)]
    members = {"main_effects": main_effects, "effects": list(effects), "contrasts": list(contrasts)}

    if goal.one_sided or (half_width and not effects):
        usual = "contrasts" if contrasts else "pair"
    elif only_overall or not effects:
        usual = "overall"
    elif set(main_effects).isdisjoint(real):
        usual = "effects"
    else:
        usual = "main_effects" if len(main_effects) > 1 else main_effects[0]
    plain = [*(PAIR_TESTS if trial.is_split else USUAL_TESTS), *MARGIN_TESTS]
    with fields.inside("test"):
        offered = [*plain, "lsd", *(name for name in GROUPS if members[name]), *hypotheses]
        test = usual if goal.test is None else _test(goal.test, offered, effects, aliases_of(labels))
        test = "pair" if test == "lsd" and test not in hypotheses else test
        aims = () if test in plain else tuple(name for name in members.get(test) or [test] if name in real)
        # Unless it was asked for, an effect that matters little does not set the size.
        passed_over = () if goal.test else _minor(aims, hypotheses, alternative, trial.design.classifying)
        aims = tuple(name for name in aims if name not in passed_over)
        if not aims and test not in plain:
            fix = "Give means in which it is as large as you hope to detect, or aim at another test."
            raise FieldError(f"With these treatment means, {shown(test)} is 0, so there is nothing to detect.", fix=fix)
    claim = _claim(goal, assume, test, is_t_test=test != "overall" and effects.keys().isdisjoint(aims))
    found = Questions(
        treatments, alternative, half_width, effects, contrasts, notes, test, aims, claim, None, passed_over
    )
    if factor and test in (*PAIR_TESTS, *MARGIN_TESTS):
        found = _of_one_factor(found, factor, labels)
    elif test == "dunnett" and goal.treatment_means and not contrasts and 2 < len(labels) <= _MOST_AGAINST_CONTROL:
        each = ContrastKeys(type="control", adjust="dunnett")  # the goal's power is only that of the easiest
        found = replace(found, contrasts=planned_contrasts([each], treatments, goal.control, labels)[0])
    if goal.one_sided and test not in MARGIN_TESTS:
        notes = list(found.notes)
        found = replace(found, contrasts=one_sided(found.contrasts, notes), notes=notes)
    return found


def _of_one_factor(found: Questions, factor: OneFactor, labels: Sequence[str]) -> Questions:
    """The questions with pairs of a factor's levels as their aims, in place of a pair of treatments."""
    entry = factor.comparisons(found.test, found.claim.one_sided)
    pairs = planned_contrasts([entry], found.treatments, None, labels)[0]
    aims = tuple(name for name, one in pairs.items() if not (found.alternative and found.alternative.lacks(one)))
    if not aims:
        fix = "Give means in which they differ as much as you hope to detect, or aim at another test."
        raise FieldError(f"With these means, the levels of {shown(factor.name)} do not differ.", key="test", fix=fix)
    has_margin = found.test in MARGIN_TESTS
    return replace(
        found,
        contrasts={**found.contrasts, **(with_claim(pairs, found.claim) if has_margin else pairs)},
        notes=[*found.notes, Statement("of_one_factor", factor=factor.name)],
        test=found.test if has_margin else "contrasts",
        aims=aims,
        one_factor=factor,
        implied=None if has_margin else entry,
    )


def _minor(
    aims: Sequence[str],
    hypotheses: Mapping[str, Comparison],
    alternative: Alternative | None,
    classifying: Sequence[str],
) -> tuple[str, ...]:
    """Those of some aims that only classify the units, or that are negligible beside the others. Never all of them."""
    found = [name for name in aims if name in classifying]
    others = [name for name in aims if name not in found]
    if others and alternative and (means := alternative.means) is not None:
        bases = {name: hypotheses[name].contrasts for name in others}
        sizes = {name: np.ptp(one @ np.linalg.lstsq(one, means, rcond=None)[0]) for name, one in bases.items()}
        found += [name for name, size in sizes.items() if size < _NEGLIGIBLE * max(sizes.values())]
    return tuple(found) if others else ()


def _claim(goal: Goal, assume: Assume, test: str, is_t_test: bool) -> Claim:
    margin = _amount(goal, "margin", assume)
    if test in MARGIN_TESTS:
        against = _amount(goal, "difference", assume) or 0.0
        if margin is None:
            fix = "Add 'margin:' with the largest difference that would not matter."
            raise FieldError(f"A test of {noun(test)} needs a margin.", key="margin", fix=fix)
        against = abs(against) if test == "equivalence" else against
        if against >= margin:
            message = "Beside a margin, this is the true difference that you expect, so it must be the smaller."
            raise FieldError(message, key="difference", fix="Remove it, if you expect none.")
        return Claim(one_sided=True, equivalence=test == "equivalence", against=against)
    if margin is not None:
        raise FieldError(
            "A margin needs its test.", key="margin", fix="Add 'test: equivalence' or 'test: non_inferiority'."
        )
    if goal.half_width is not None and test == "overall":
        raise FieldError("The F test has no confidence interval.", key="test", fix="Write 'test: lsd', or remove it.")
    if goal.one_sided and (not is_t_test or test == "tukey"):
        fix = "Write 'test: lsd' or 'test: dunnett', or plan the comparison under 'contrasts'."
        raise FieldError("An F test, like Tukey's, has no direction.", key="one_sided", fix=fix)
    return Claim(one_sided=goal.one_sided)


def _test(
    typed: str, offered: Sequence[str], effects: Mapping[str, FactorialEffect], aliases: Mapping[str, Sequence[str]]
) -> str:
    def plain(name: str) -> str:
        return fields.same_text(name).casefold()

    for name in offered:
        is_ours = name in (*GROUPS, *MARGIN_TESTS)
        if plain(typed) == plain(name) or (is_ours and re.sub("[ _-]", "", plain(typed)) == name.replace("_", "")):
            return name

    def is_meant(name: str) -> bool:
        return sorted(CROSSING.split(plain(typed))) == sorted(CROSSING.split(plain(name)))

    for name in filter(is_meant, effects):
        return name
    for name in [name for name, others in aliases.items() if any(map(is_meant, others))]:
        fix = f"Use more runs to tell them apart; or if {name} is surely nil, aim at that."
        raise FieldError(f"In this fraction, {shown(typed)} is mixed up with {shown(name)}.", fix=fix)
    fix = choose_from(typed, offered)
    if plain(typed) == "overall":
        raise FieldError("Treatments are compared in several strata here, so there is no one such test.", fix=fix)
    if plain(typed) in GROUPS:
        needs = "planned contrasts" if plain(typed) == "contrasts" else "treatments with two or more factors"
        raise FieldError(f"This test needs {needs}.", fix=fix)
    raise FieldError(f"Unknown test {shown(typed)}.", fix=fix)


def on_means(questions: Questions, labels: Sequence[str]) -> Questions:
    """What can still be asked of each unit's mean over the times. `labels` are the treatments'."""
    times, alternative, effects = (
        len(questions.treatments) // len(labels),
        questions.alternative,
        effects_of(labels),
    )
    if times == 1:
        return questions
    if alternative and alternative.means is not None:
        means = alternative.means.reshape(times, -1).mean(axis=0)
        alternative = Alternative(means=means) if np.ptp(means) > 1e-9 * np.ptp(alternative.means) else None
    test, aims = questions.test, tuple(name for name in questions.aims if name in effects)
    if questions.aims and not aims:
        aims = tuple(name for name, effect in effects.items() if len(effect.factors) == 1)
        test = "main_effects" if aims else "pair" if questions.half_width or questions.claim.one_sided else "overall"
    return replace(
        questions, treatments=labels, alternative=alternative, effects=effects, contrasts={}, test=test, aims=aims
    )
