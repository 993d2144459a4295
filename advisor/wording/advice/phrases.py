"""Phrases that several parts of the advice share."""

import math
from collections.abc import Iterator, Sequence

from ...results.advice import Advice
from ...results.planned_trial import DesignSummary, GoalSummary
from ...results.precision import KeyTest, ModelAdvice, SizeAdvice
from ...results.uncertainty import PilotAdvice
from ...stats.levels import BLOCK, CELL, SUBJECT, UNIT
from ...study.design.times import starts_at_zero
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .scales import scale_of


def target_in_words(advice: Advice) -> str:
    """What is to be reached: 80%, or ±0.5."""
    if advice.curve:
        return f"±{in_dose_units(advice, words.difference(advice.goal.half_width or 0))}"
    return words.share(advice.goal.power) if advice.goal.half_width is None else scale_of(advice).wanted_interval()


def in_dose_units(advice: Advice, figure: str) -> str:
    """A dose with its unit, if the curve has one."""
    return f"{figure} {advice.curve.unit}" if advice.curve and advice.curve.unit else figure


def goal_interval(advice: Advice, half_width: float | None) -> str:
    """How well the goal's difference, or its dose, is known."""
    if half_width is None or math.isinf(half_width):
        return "without an end"
    return (
        f"±{in_dose_units(advice, words.rounded(half_width))}"
        if advice.curve
        else scale_of(advice).interval(half_width)
    )


def source_of(pilot: PilotAdvice) -> str:
    """Where the noise was estimated."""
    return "the paper" if pilot.published else "the pilot"


def over_times(design: DesignSummary) -> str:
    """What follows a difference that is one of averages over the times."""
    return ", averaged over the times" if design._fitted_times else ""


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


def with_time_zero(advice: Advice) -> Iterator[str]:
    """What a difference in the averages over the times comes to, if the first of them is before the treatments."""
    times, difference = advice.design._fitted_times, advice.goal.difference
    if difference and starts_at_zero(times) and advice.goal._between is None:
        later = words.rounded(difference * len(times) / (len(times) - 1))
        yield (
            f"The difference is an average over all the times: if the treatments cannot differ at time {times[0]}, "
            f"that power is for one of {later} at the later times."
        )


def detectable_title(goal: GoalSummary) -> str:
    """What the detectable difference is, for this goal."""
    return "Detectable difference" if goal.margin is None else "Margin needed"


def title_of_model(advice: Advice, name: str) -> str:
    """A model's title. One with only some of the covariates may not be among those that are compared."""
    return advice.models[name].title if name in advice.models else "ANCOVA"


def model_in_words(advice: Advice, model: ModelAdvice) -> str:
    """A model with its terms, and what it is fitted to."""
    design, terms, scale = advice.design, model._terms, scale_of(advice)
    named = scale.model(model).replace(" + unit error", f" + {design.unit_name} error")
    if terms.observed == CELL and list(design.factors) == [BLOCK]:
        return (
            f"{named}, where a cell is the {words.plural(design.unit_name)} of one {design.treatment_name} in a block"
        )
    named += ", with only the chosen effects" if design._has_chosen_terms else ""
    is_combined = (design.subsamples or 1) > 1 and terms.observed == UNIT and not terms.subsampled
    return named + scale.of_each_unit() if is_combined else named


def means_in_words(goal: GoalSummary, design: DesignSummary, most: int) -> str:
    """The goal's means, treatment by treatment."""
    means, count = [words.given(mean) for mean in goal.treatment_means or ()], len(design.treatments)
    each = [f"{', '.join(means[at::count])} for {label}" for at, label in enumerate(design.treatments)]
    return (
        f"{'; '.join(each[:most])}{'; ...' * (count > most)}, at the times in order"
        if design._fitted_times
        else words.listed(each, most)
    )


def pair_beside_f_test(advice: Advice) -> KeyTest | None:
    """The test of one pair, if the goal is for the F test at its worst. That alone would ask for too large a trial."""
    is_worst_case = advice.goal.test == "overall" and advice.goal.difference and len(advice.design.treatments) > 2
    return advice.key_figures.pair if advice.key_figures and is_worst_case and not advice.design._fitted_times else None


def powers_in_words(expected: ModelAdvice, goal: float, aims: Sequence[str], most: int = 6) -> str:
    """The power of each effect and contrast that is there to be found; if they are many, of the goal's `aims`."""
    real = {name: one for name, one in expected._comparisons.items() if not one.is_zero}
    shown = aims if aims and len(real) > most else real
    powers = {words.title_of(name, real[name]): power for name in shown if (power := real[name].power) is not None}
    each = {title: f"{words.chance(power, goal)} for {title}" for title, power in powers.items()}
    if len(each) <= most:
        return listed([*each.values()], most)
    if len({words.chance(power, goal) for power in powers.values()}) == 1:
        return f"{words.chance(min(powers.values()), goal)} for each of {listed([*powers], 6)}"
    return f"from {each[min(powers, key=powers.__getitem__)]} to {each[max(powers, key=powers.__getitem__)]}"


def losses_in_words(study: Study) -> str:
    """What the trial is expected to lose, and so whether that is whole units. It is empty if nothing is."""
    losses, structure = study.losses, study.structure
    units, parts = words.plural(structure.unit_name), words.plural(structure.subsample_name)
    shares = {
        f"{words.share(losses.units)} of the {'whole ' * bool(structure.subsamples)}{units}": losses.units,
        f"{words.share(losses.subsamples)} of the {parts} in each {structure.unit_name}": losses.subsamples,
    }
    return listed([*filter(shares.get, shares)])


def weak_against_control(advice: Advice, expected: ModelAdvice) -> bool:
    """Whether the goal is for the largest of Dunnett's differences, and a smaller one has less power than it asks."""
    goal = advice.goal
    powers = [one.power or 0 for one in expected.contrasts.values() if not one.is_zero]
    return goal.test == "dunnett" and bool(goal.treatment_means) and min(powers, default=1) < goal.power
