"""The opening of a choice: the design, what it can find, why it wins, and whether that holds."""

from collections.abc import Iterator
from dataclasses import replace

from ...results.choice import DesignCandidate, DesignChoice, Sensitivity
from .. import words
from ..advice.phrases import losses_in_words
from ..sentences import worded
from .phrases import counted_noun, in_units, layout_in_words, size_of, unit_noun

_SOURCES = {
    "patches": "patches",
    "rows": "whole rows",
    "columns": "whole columns",
    "row_gradient": "a gradient from the first row to the last",
    "column_gradient": "a gradient from the first column to the last",
    "litters": "litters",
    "animals": "lasting differences between animals",
    "covariates": "the covariates",
}
_STRENGTHS = {0.5: "half", 2.0: "twice"}
_NOTICEABLE, _LITTLE_NOISE = 0.005, 0.01


def choice_in_words(choice: DesignChoice) -> DesignChoice:
    """The choice with its statements as sentences, and its summary."""
    choice = worded(choice)
    parts = (
        [_design(choice), *_condition(choice)],
        [_finds(choice), *_allowances(choice), *_other_responses(choice)],
        [_sources(choice), *_why(choice)],
        [*_holds(choice)],
    )
    return replace(choice, summary=tuple(" ".join(part) for part in parts if part))


def _design(choice: DesignChoice) -> str:
    best, variation, noun = choice.candidates[0], choice.variation, counted_noun(choice)
    at_one_site = size_of(best) // len(choice._study.structure.environments)
    size = words.classes(at_one_site, noun)
    if variation.rows and variation.columns and at_one_site < (plots := variation.rows * variation.columns):
        size = f"{at_one_site:,} of the field's {words.classes(plots, noun)}"
    if choice._in_pens:
        size = f"{size} in {words.classes(at_one_site // choice._study.structure.subsamples, unit_noun(choice))}"
    size = f"{size} at each of {best.sites:,} sites" if best.sites > 1 else size
    layout = layout_in_words(choice, best.blocks)
    cost = "" if best.cost is None else f" It costs {words.rounded(best.cost)}."
    if not layout:
        return f"Use {best.title}: allot the treatments at random to {size}.{cost}"
    by_hand = " Form the blocks yourself, or give a table of the animals to have that done." * choice._lacks_table
    return f"Use {best.title}, on {size}: {layout}.{cost}{by_hand}"


def _condition(choice: DesignChoice) -> Iterator[str]:
    if names := choice.candidates[0].covariates:
        treatments = words.plural(choice._study.structure.treatment_name)
        yield f"Measure {words.listed(names)} before the {treatments} start."


def _finds(choice: DesignChoice) -> str:
    best, goal = choice.candidates[0], choice._study.spec.goal
    treatments = words.plural(choice._study.structure.treatment_name)
    lsd = f"Its LSD, by which two {treatments} must differ to count as different, is {in_units(choice, best.lsd)}"
    lsd += " on average." if choice._study.is_split else "."
    if best.reaches_goal is None:
        return lsd
    if best.goal_power is None:
        return f"{lsd} {'That is as precise as you want.' if best.reaches_goal else _too_small(choice)}"
    power = words.chance(best.goal_power, goal.power)
    finds = f"{words.capital(_test(choice))} would {_aim(choice)} in {power} of trials"
    if best._pair_power is not None:
        finds = f"{finds}, and a comparison of two in {words.chance(best._pair_power, goal.power)}"
    return f"{lsd} {finds}." if best.reaches_goal else f"{lsd} {finds}. {_too_small(choice)}"


def _allowances(choice: DesignChoice) -> Iterator[str]:
    if choice._study.losses:
        yield f"That allows for the loss of {losses_in_words(choice._study)}."


def _other_responses(choice: DesignChoice) -> Iterator[str]:
    if choice.deciding_response is None:
        return
    yield f"Those figures are for {choice.deciding_response}, which is the hardest of the responses to find."
    others = {name: one for name, one in choice.powers.items() if name != choice.deciding_response and one is not None}
    if others:
        each = [f"{words.in_words(power)} for {name}" for name, power in others.items()]
        yield f"Power is {words.joined(each)}, if the others have the same pattern of variation."


def _as_given(choice: DesignChoice) -> str:
    """The number of subsamples or individuals in a unit, which the choice does not vary."""
    structure = choice._study.structure
    counts = {structure.subsample_name: structure.subsamples, structure.counted: structure.out_of}
    each = [words.classes(count, name) for name, count in counts.items() if count and count > 1]
    return (
        f" with {words.listed(each)} in each {structure.unit_name}; 'advise' can search other numbers" if each else ""
    )


def _aim(choice: DesignChoice) -> str:
    study = choice._study
    if study.spec.goal.margin is not None:
        return "show what you hope to"
    if study.natural.has_link or study.alternative.difference is None:
        return "find the differences that you expect"
    difference = words.difference(study.alternative.difference)
    return f"find a true difference of {difference} {study.spec.response.unit or ''}".strip()


def _test(choice: DesignChoice) -> str:
    questions, treatments = choice._study.questions, words.plural(choice._study.structure.treatment_name)
    if questions.aims:
        name = words.crossed((choice.candidates[0]._weakest or questions.aims[0]).split(":"))
        return f"the test of {name}" if len(questions.aims) == 1 else f"the weakest test, that of {name},"
    names = {"pair": f"a comparison of two {treatments}", "overall": f"the F test of all the {treatments}"}
    names |= {name: f"{name.title()}'s test" for name in ("tukey", "dunnett", "bonferroni")}
    return names.get(questions.test, f"the test of {words.noun(questions.test)}")


def _too_small(choice: DesignChoice) -> str:
    if other := next((one for one in choice.candidates if one.reaches_goal), None):
        return f"That is just short of the goal, which {other.title} would reach."
    within = "at hand and the budget" if choice._has_budget else "at hand"
    goal = choice._study.spec.goal
    test = "it" if choice.candidates[0]._pair_power is None else "the F test"
    aim = "is as precise as you want" if goal.half_width else f"gives {test} {words.share(goal.power)} power"
    return f"None of these designs {aim} with the {words.plural(counted_noun(choice))} {within}."


def _sources(choice: DesignChoice) -> str:
    shares = sorted(choice.variation.shares.items(), key=lambda one: -one[1])
    parts = [
        f"{_SOURCES[name]} ({words.percent(share)})" for name, share in shares if name in _SOURCES and share > 0.02
    ]
    if not parts:
        return f"The {words.plural(counted_noun(choice))} have no pattern that blocks could take out."
    return f"The variation that a design can take out comes from {words.joined(parts)}."


def _why(choice: DesignChoice) -> Iterator[str]:
    best, others = choice.candidates[0], choice.candidates[1:]
    if usual := next((one for one in others if one.is_usual), None):
        yield _against_usual(choice, best, usual)
        if choice._is_fitted and usual.lsd > best.lsd:
            yield "In another season, a field often gives only about half of such a gain."
    elif (
        simplest := min(choice.candidates, key=lambda one: one.complexity)
    ).lsd > best.lsd and not choice._seeks_cheapest:
        yield f"The LSD would be {words.percent(simplest.lsd / best.lsd - 1)} larger with {simplest.title}."
    if choice._seeks_cheapest and best.reaches_goal:
        cheapest = min((one for one in choice.candidates if one.reaches_goal), key=lambda one: one.cost or 0)
        gain = 1 - (cheapest.cost or 0) / (best.cost or 1)
        rival = f"{words.capital(cheapest.title)} would cost {words.percent(gain)} less, too little for the trouble."
        yield rival if gain else f"No design reaches the goal for less{_as_given(choice)}."
    elif others:
        narrowest = min(choice.candidates, key=lambda one: one._width)
        gain = 1 - narrowest._width / best._width
        where = "" if narrowest.lsd < best.lsd else " in the goal's own comparisons (the table is for all pairs)"
        rival = (
            f"{words.capital(narrowest.title)} would be {words.percent(gain)} more precise{where}, "
            "too little for the trouble."
        )
        yield rival if gain > _NOTICEABLE else "No other design is noticeably more precise."


def _against_usual(choice: DesignChoice, best: DesignCandidate, usual: DesignCandidate) -> str:
    saving, noun = choice.saving, counted_noun(choice)
    assert saving is not None
    money = saving.cost if saving.cost and saving.cost > 0 else None
    if saving.units <= 0 and not money and (choice._seeks_cheapest or size_of(usual) >= size_of(best)):
        if (more := usual.lsd / best.lsd - 1) < -_NOTICEABLE or choice._seeks_cheapest:
            return f"The usual design, {usual.title}, would do no better for the money."
        price = f"an LSD {words.percent(more)} larger" if more > _NOTICEABLE else "next to nothing"
        return f"{words.capital(usual.title)} would gain nothing, but would insure you against a surprise for {price}."
    if not choice._seeks_cheapest and size_of(usual) < size_of(best):
        lsd = in_units(choice, usual.lsd)
        start = (
            f"{words.capital(usual.title)} could use only {words.classes(size_of(usual), noun)}, with an LSD of {lsd}."
        )
        needs = f" They would need {words.classes(saving.usual_needs, noun)} to be as precise."
        return start + needs if saving.units > 0 else start
    saved = [words.classes(saving.units, noun)] * (saving.units > 0)
    saved += [f"{words.rounded(money)} in costs"] if money else []
    aim = "reach the goal" if saving.at_goal else "be as precise"
    needs = words.classes(saving.usual_needs, noun)
    return f"{words.capital(usual.title)} would need {needs} to {aim}, so this saves {words.joined(saved)}."


def _holds(choice: DesignChoice) -> Iterator[str]:
    is_all_pattern = choice.variation.shares.get("own", 0) < _LITTLE_NOISE
    if choice.sensitivity and is_all_pattern and all(one.holds for one in choice.sensitivity):
        yield "Nearly all the variation has a pattern, so halving or doubling it changes the power, and not the choice."
    elif choice.sensitivity and all(one.holds for one in choice.sensitivity):
        yield "The choice holds if that variation is half as strong, or twice."
    else:
        yield from (_at_strength(one, choice.candidates[0].title) for one in choice.sensitivity)
    best, strongest = choice.candidates[0], choice.sensitivity[-1:]
    for case in [one for one in strongest if best.reaches_goal and one.goal_power is not None]:
        if (power := case.goal_power or 0) < (goal := choice._study.spec.goal.power):
            yield f"At twice the strength, its power would fall to {words.chance(power, goal)}."


def _at_strength(case: Sensitivity, chosen: str) -> str:
    start = f"If that variation is {_STRENGTHS[case.strength]} as strong"
    if case.holds:
        return f"{start}, the choice holds."
    better = "other blocks of the same kind" if case.best == chosen else case.best
    return f"{start}, {better} would do better, by about {words.percent(case.loss / (1 + case.loss))}."
