"""Phrases that several parts of the advice share."""

from collections.abc import Iterator

from ...model.family import CountedFamily
from ...results.advice import Advice, DesignSummary, GoalSummary, ModelAdvice, SizeAdvice
from ...stats.levels import BLOCK, CELL, SUBJECT, UNIT
from ...study.design.times import starts_at_zero
from ...study.planned_trial import Study
from .. import words


def target_in_words(goal: GoalSummary) -> str:
    """What is to be reached: 80%, or ±0.5."""
    return words.share(goal.power) if goal.half_width is None else f"±{words.difference(goal.half_width)}"


def in_units(advice: Advice, figure: str) -> str:
    """A figure with the response's unit, if the spec gives one."""
    if scale := advice.response._family.scale:
        return f"{figure} on the {scale} scale"
    unit = advice.response.unit
    return figure if unit is None else f"{figure} percentage points" if unit == "%" else f"{figure} {unit}"


def size_in_words(advice: Advice, count: int, noun: str) -> str:
    """A count of one of the design's sizes, with the user's nouns in place of cells and treatments."""
    treatment = advice.design.treatment_name
    places = {
        " per cell": f" of each {treatment} in a block",
        " per filled cell": f" of each {treatment} in a block that has it",
        " per smallest cell": f" of the scarcest {treatment} in a block",
        " per treatment": f" per {treatment}",
    }
    text = words.amount(count, noun)
    return next((text.removesuffix(end) + own for end, own in places.items() if text.endswith(end)), text)


def factor_noun(design: DesignSummary, name: str) -> str:
    """A factor's name, or the user's word for a crossover's subjects."""
    return design._subject_name if name == SUBJECT and design._subject_name else name


def size_noun(advice: Advice, size: SizeAdvice) -> str:
    """What a size counts, in the user's nouns."""
    return size_in_words(advice, 2, size.noun).removeprefix("2 ")


def needed(advice: Advice, size: SizeAdvice) -> str:
    """The size that is needed, with its noun."""
    return size_in_words(advice, size.needed or 0, size.noun)


def needed_in_all(advice: Advice, size: SizeAdvice) -> str:
    """The size that is needed, and the units that it comes to."""
    if size.needed is None:
        return f"over {size_in_words(advice, size.searched_to, size.noun)}"
    units = f" ({words.classes(size.units, advice.design.unit_name)})" if size.units else ""
    return needed(advice, size) + units


def noise_key_in_words(advice: Advice, key: str) -> str:
    """What a key of `assume` stands for."""
    design = advice.design
    key = f"{design._subject_name}_sd" if key == f"{SUBJECT}_sd" and design._subject_name else key
    return words.noise_key(key, design.unit_name, design.treatment_name, design.subsample_name)


def claim_in_words(advice: Advice) -> str:
    """What a test with a margin is to show."""
    goal, treatment = advice.goal, advice.design.treatment_name
    margin = in_units(advice, words.difference(goal.margin or 0))
    if goal.test == "equivalence":
        return f"that each {treatment}, taken alone, is within ±{margin} of '{goal.control}'"
    return f"that each {treatment}, taken alone, is less than {margin} worse than '{goal.control}'"


def with_time_zero(advice: Advice) -> Iterator[str]:
    """What a difference in the averages over the times comes to, if the first of them is before the treatments."""
    times, difference = advice.design.times, advice.goal.difference
    if difference and starts_at_zero(times) and advice.goal._between is None:
        later = words.rounded(difference * len(times) / (len(times) - 1))
        yield (
            f"The difference is an average over all the times: if the treatments cannot differ at time {times[0]}, "
            f"that power is for one of {later} at the later times."
        )


def true_difference(study: Study) -> str:
    """What is assumed of a treatment and the control, in a test with a margin."""
    against, size = study.questions.claim.against, words.difference(abs(study.questions.claim.against))
    if not against:
        return "in truth they do not differ"
    if study.questions.claim.equivalence:
        return f"in truth they differ by {size}"
    return f"in truth it is {size} {'worse' if against > 0 else 'better'}"


def deciding_interval(goal: GoalSummary, half_width: float) -> str:
    """The interval that decides a test with a margin: each of its ends is a one-sided test."""
    return f"±{words.rounded(half_width)} ({words.share(1 - 2 * goal.alpha)} confidence, which the test goes by)"


def detectable_title(goal: GoalSummary) -> str:
    """What the detectable difference is, for this goal."""
    return "Detectable difference" if goal.margin is None else "Margin needed"


def title_of_model(advice: Advice, name: str) -> str:
    """A model's title. One with only some of the covariates may not be among those that are compared."""
    return advice.models[name].title if name in advice.models else "ANCOVA"


def model_in_words(advice: Advice, model: ModelAdvice) -> str:
    """A model with its terms, and what it is fitted to."""
    design, terms, named = advice.design, model._terms, words.model_named(model.title, model.terms)
    is_averaged = (design.subsamples or 1) > 1 and terms.observed == UNIT and not terms.subsampled
    family = advice.response._family
    if isinstance(family, CountedFamily):
        named = f"an over-dispersed {family.distribution} model ({model.terms})"
        if is_averaged:
            return f"{named}, on each {design.unit_name}'s total"
    elif family.scale:
        named += " of the logarithms" if family.scale == "log" else f" on the {family.scale} scale"
    named = named.replace(" + unit error", f" + {design.unit_name} error")
    if terms.observed == CELL and list(design.factors) == [BLOCK]:
        return (
            f"{named}, where a cell is the {words.plural(design.unit_name)} of one {design.treatment_name} in a block"
        )
    return f"{named} on each {design.unit_name}'s mean" if is_averaged else named


def means_in_words(goal: GoalSummary, design: DesignSummary, most: int) -> str:
    """The goal's means, treatment by treatment."""
    means, count = [words.given(mean) for mean in goal.treatment_means or ()], len(design.treatments)
    each = [f"{', '.join(means[at::count])} for {label}" for at, label in enumerate(design.treatments)]
    return (
        f"{'; '.join(each[:most])}{'; ...' * (count > most)}, at the times in order"
        if design.times
        else words.listed(each, most)
    )
