"""How large the trial must be, and what that costs."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from ...model.term import Term
from ...results.advice import Advice, WaysOut
from ...results.precision import KeyTest, ModelAdvice, SizeAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .goals import Screening, goal_of
from .limits import at_these_costs
from .phrases import (
    needed,
    needed_in_all,
    pair_beside_f_test,
    size_in_words,
    size_noun,
    source_of,
    target_in_words,
    title_of_model,
    weak_against_control,
)
from .scales import scale_of

_IMPRACTICAL = 10  # a size that must grow this many times more than another is left to the table
_WORTH_A_MENTION = 0.95  # of the difference that can be detected
_HELPS = 0.1  # of power
_NEAR_MISS = 0.03  # of power


def size_sentences(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """The ways to reach the goal; with costs, the cheapest."""
    if isinstance(goal_of(study, advice), Screening) and not advice.costs:
        yield "To tell those that are kept apart, test them again in a replicated trial."
        return
    if advice.curve and advice.curve.estimates[advice.curve.estimate].half_width is None:
        yield "Change the doses before you change the size."
        return
    pair = pair_beside_f_test(advice)
    if pair and pair.size and not advice._meets_goal and not (advice.costs and advice.costs.within_budget):
        yield _for_one_pair(advice, pair, pair.size)
    goal = f"{target_in_words(advice)}{'' if advice.goal.half_width else ' power'}"
    if pair or (expected.effects and not advice.curve) or (expected.contrasts and advice.goal.aims):
        goal = f"{goal} in {'the F test' if pair else _aimed_test(study, advice)}"
    if advice.costs:
        yield from at_these_costs(study, advice, advice.costs, goal)
        return
    # What more of these gain rests wholly on a noise that is not known.
    doubts = [*(one.key for one in advice.unstated_noise), *(one.code for one in advice.warnings)]
    unknown = ["replicates"] if "cell_sd" in doubts or "cell_sd_unknown" in doubts else []
    unknown += study.sizes_of_unknown_worth
    sizes = [size for name, size in expected.sizes.items() if name not in unknown] or list(expected.sizes.values())
    yield from _for_the_goal(advice, sizes, goal)
    if (route := advice.recommendation.larger_trial) and route.size.is_practical:
        size, title = needed(advice, route.size), title_of_model(advice, route.model)
        measure = f"measure {listed(route.covariates)} and " if route.covariates else ""
        yield f"If you {measure}analyse the trial with {title}, {size} will do."
    yield from _other_comparisons(study, advice, expected)
    yield from _ways_out(study, advice, advice.ways_out) if advice.ways_out else ()


def _aimed_test(study: Study, advice: Advice) -> str:
    if not study.questions.passed_over:
        return advice.goal.description
    return f"the F test of {listed([words.crossed(Term.named(name).factors) for name in advice.goal.aims])}"


def _other_comparisons(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """Those that do not set the size, though they are there to be found; or those within reach, if the goal is not."""
    every = {name: one for name, one in expected._comparisons.items() if one.size and not one.is_zero}
    if names := study.questions.passed_over:
        titles = listed([words.title_of(name, every[name]) for name in names if name in every] or names)
        is_given = any(name in study.design.classifying for name in names)
        why = "no treatment" if is_given else "small beside the others"
        yield (
            f"The size is not set by {titles}, which {'is' if len(names) == 1 else 'are'} {why}; to size for one, "
            "name it as the goal's test."
        )
    sizes = {words.title_of(name, one): one.size for name, one in every.items() if one.size}
    aimed = [words.title_of(name, one) for name, one in every.items() if name in advice.goal.aims]
    if advice.goal.test == "dunnett" and advice.goal.treatment_means:
        weak = {title: size for title, size in sizes.items() if (size.needed or math.inf) > (size.current or 0)}
        each = [
            f"{needed(advice, size) if size.is_practical else 'no practical size'} for {title}"
            for title, size in weak.items()
        ]
        yield from [f"To find the smaller differences too would take {listed(each, 4)}."] if len(weak) and each else []
    elif advice.ways_out:
        within = [
            f"{needed(advice, size)} for {title}"
            for title, size in sizes.items()
            if size.is_practical and title in aimed
        ]
        yield from [f"Within reach: {listed(within, 4)}."] if within else []


def _ways_out(study: Study, advice: Advice, found: WaysOut) -> Iterator[str]:
    """What the trial can detect, and what would help besides its size."""
    scale, design = scale_of(advice), advice.design
    units, has_margin = words.plural(design.unit_name), advice.goal.margin is not None
    if has_margin:
        yield f"As planned, that test needs a margin of {scale.size(found.detectable_difference)}."
    else:
        yield f"As planned, that test can detect {scale.amount(found.detectable_difference)}."
    helps = []
    if found.with_covariate and found.with_covariate < _WORTH_A_MENTION * found.detectable_difference:
        helps.append(
            f"A covariate that explained half of what is left between {units} would bring that to "
            f"{scale.size(found.with_covariate)}."
        )
    if found.with_two_treatments:
        helps.append(
            f"With only two {words.plural(design.treatment_name)} on the same {units}, it would be about "
            f"{scale.size(found.with_two_treatments)}."
        )
    yield from helps
    samples = (
        "" if design.subsamples else f"If a single measurement is rough, take several in each {design.unit_name}. "
    )
    yield f"{samples}Another design may help too: 'advisor choose' compares them."


def _for_one_pair(advice: Advice, pair: KeyTest, size: SizeAdvice) -> str:
    purpose = f"To compare two {words.plural(advice.design.treatment_name)} with {target_in_words(advice)} power"
    if (pair.power or 0) >= advice.goal.power:
        if size.enough is None or why_no_less(advice):
            return f"{purpose}, keep the trial as it is."
        return f"{purpose}, {size_in_words(advice, size.enough, size.noun)} would do."
    return f"{purpose}, {'use' if size.is_practical else 'you would need'} {needed_in_all(advice, size)}."


def _for_the_goal(advice: Advice, sizes: Sequence[SizeAdvice], goal: str) -> Iterator[str]:
    reachable = [size for size in sizes if size.needed]
    if advice._meets_goal is None:
        yield "To see how large the trial must be, give the smallest difference that matters."
    elif advice._meets_goal:
        yield _goal_is_met(advice, goal, reachable)
    elif not sizes:
        yield f"That is short of {goal}. This design has no one size to search for, so try larger ones."
    elif not reachable and all(size.searched_to == size.current for size in sizes):
        yield f"That is short of {goal}, and this design can be no larger. Try it without its restrictions, or another."
    elif not reachable:
        tried = " or ".join(size_in_words(advice, size.searched_to, size.noun) for size in sizes)
        yield f"Even {tried} would not give {goal}."
    elif not any(size.is_practical for size in reachable):
        yield f"No practical size gives {goal}: it would take {needed_in_all(advice, reachable[0])}."
    else:
        growth = {size.noun: (size.needed or 0) / (size.current or size.needed or 1) for size in reachable}
        practical = [
            size for size in reachable if size.is_practical and growth[size.noun] <= _IMPRACTICAL * min(growth.values())
        ]
        yield f"For {goal}, use {', or '.join(_larger(advice, size) for size in practical)}."
        yield from _near_miss(advice, sizes[0])
        if futile := [size for size in sizes if size not in practical]:
            yield from map(partial(_falls_short, advice), futile)
            if advice.natural and advice.natural._takes_subsamples_as_alike:
                yield (
                    f"That takes the {words.plural(advice.design.subsample_name or 'subsample')} of one "
                    f"{advice.design.unit_name} to differ only by chance. If they differ by more, give "
                    "the SD between them: the trial is then weaker, and more of them make up for a part of that."
                )


def _falls_short(advice: Advice, size: SizeAdvice) -> str:
    """Of a way to grow that cannot reach the goal by itself, though it may help."""
    expected, noun = advice.recommendation.expected, size_noun(advice, size)
    if size.needed:
        return f"With more {noun} alone, it would take {size.needed:,}."
    if size.power is None or expected is None or size.power < (expected.goal_power or 0) + _HELPS:
        return f"More {noun} would help too little."
    return f"More {noun} would help, but alone could give at most {words.chance(size.power, advice.goal.power)}."


def _larger(advice: Advice, size: SizeAdvice) -> str:
    text = f"{needed(advice, size)} (now {size.current:,})" if size.current else needed(advice, size)
    changes_model = size.on_cell_means and advice.design.max_replicates == 1
    return f"{text}, analysing their means" if changes_model else text


def _near_miss(advice: Advice, size: SizeAdvice) -> Iterator[str]:
    """One fewer may be as good as makes no matter."""
    curve, fewer = next(iter(advice.power_curves), None), (size.needed or 0) - 1
    if curve and fewer in curve.counts and fewer != size.current:
        power = curve.powers[curve.counts.index(fewer)]
        if 0 < advice.goal.power - power < _NEAR_MISS and fewer < 12:  # in a larger trial, that is always so
            yield f"With {size_in_words(advice, fewer, size.noun)}, power is {words.chance(power, advice.goal.power)}."


def why_no_less(advice: Advice) -> str | None:
    """A smaller trial is offered only where the noise is known well enough."""
    if advice.unstated_noise:
        return "on the guesses below"
    if advice.pilot and advice.pilot._zero_up_to:
        return "on the pilot's estimates, which are at their most hopeful"
    if advice.pilot and (advice.pilot.assurance or 1) < advice.goal.power:
        return f"on {source_of(advice.pilot)}'s estimates, which may be far out"
    if any(one.code == "sigma_may_be_sem" for one in advice.warnings):
        return "if the SD is right: see the warning"
    return None


def _goal_is_met(advice: Advice, goal: str, sizes: Sequence[SizeAdvice]) -> str:
    met = f"That meets your goal of {goal}"
    if why := why_no_less(advice):
        return f"{met}, but only {why}."
    expected = advice.recommendation.expected
    if expected and weak_against_control(advice, expected):
        return f"{met} for that one."
    spare = ", or ".join(size_in_words(advice, size.enough, size.noun) for size in sizes if size.enough)
    return f"{met}, and {spare} would be enough." if spare else f"{met}."
