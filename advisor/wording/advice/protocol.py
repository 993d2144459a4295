"""What to put in a protocol: the sample-size paragraph."""

import math
from collections.abc import Iterator, Sequence

from ...results.advice import Advice, DesignSummary, ModelAdvice
from ...spec.treatments import Factorial
from ...stats.levels import BLOCK, CARRY_OVER, SUBJECT, SUBSAMPLE, TREATMENT
from ...study.design.randomised_trial import has_small_blocks
from ...study.planned_trial import Study
from ...version import __version__
from .. import words
from ..words import counted, listed, rounded
from .assumed_noise import noise_in_words
from .natural_scale import change_in_words
from .phrases import (
    claim_in_words,
    deciding_interval,
    factor_noun,
    in_units,
    means_in_words,
    model_in_words,
    needed,
    noise_key_in_words,
    size_in_words,
    target_in_words,
    title_of_model,
    true_difference,
    with_time_zero,
)
from .size_sentences import why_no_less
from .uncertainty_sections import figure_of
from .verdict import pair_beside_f_test, powers_in_words

_CAUTIONS = (
    "baseline_too_good",
    "small_pilot",
    "pilot_sd_zero",
    "approximate_test",
    "sparse_counts",
    "power_by_formula",
    "counted_afresh",
)


def protocol(study: Study, advice: Advice) -> str | None:
    """The design, analysis, assumed noise, precision and power. None until a valid analysis has a precision."""
    expected = advice.recommendation.expected
    if expected is None or expected.half_width is None:
        return None
    design, numbers = design_sentences(study, advice.design), sample_size_sentences(study, advice, expected)
    return " ".join([*design, analysis_sentence(advice, expected), *numbers])


def design_sentences(study: Study, design: DesignSummary) -> list[str]:
    """What is compared, on how many units, and how they are grouped and measured."""
    return [*_design(study, design), *_structure(study, design)]


def analysis_sentence(advice: Advice, expected: ModelAdvice) -> str:
    """The recommended model, with its covariates."""
    return f"It will be analysed by {_using(model_in_words(advice, expected), advice.recommendation.covariates, 20)}."


def sample_size_sentences(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """How the numbers were decided, for an analysis that has a precision."""
    goal, design, loss = advice.goal, advice.design, study.spec.assume.loss
    if advice.sections or study.variances is None:
        mse = rounded(expected.expected_mse or 0)
        yield f"From the field that this report describes, we expect an error variance of {mse}."
    else:
        yield f"We assume {noise_in_words(study, advice, expected)}."
    if goal.margin is not None and expected.goal_half_width:
        yield (
            "A difference from the control should then be known to "
            f"{deciding_interval(goal, expected.goal_half_width)}."
        )
    else:
        yield (
            f"A difference between two {words.plural(design.treatment_name)} is then expected to have an unadjusted "
            f"{words.share(1 - goal.alpha)} confidence interval of "
            f"±{in_units(advice, rounded(expected.half_width or 0))}."
        )
    yield from _power(study, advice, expected)
    units = words.plural(design.unit_name)
    yield (
        f"This allows for the loss of {words.share(loss)} of the {units}."
        if loss
        else f"No allowance is made for lost {units}."
    )
    yield f"The calculation is by experiment-advisor {__version__}."


def _design(study: Study, design: DesignSummary) -> Iterator[str]:
    treatments, unit = words.classes(len(design.treatments), design.treatment_name), design.unit_name
    if design.treatment_factors and len(design.treatment_factors) > 1:
        levels = [f"{len(levels):,} levels of {name}" for name, levels in design.treatment_factors.items()]
        treatments = f"{treatments} (every combination of {listed(levels)})"
    repeats = {name: len(labels) for name, labels in study.structure.repeated_over.items()}
    times = math.prod(repeats.values())
    factors = {
        name: count // times for name, count in design.factors.items() if not repeats or name in study.base.factors
    }
    trial = f"The trial compares {treatments} on {words.classes(design.n // times, unit)}"
    classes = listed([words.classes(count, factor_noun(design, name)) for name, count in factors.items()])
    counts = " to ".join(f"{n:,}" for n in sorted({design.min_replicates, design.max_replicates}))
    if not factors:
        yield f"{trial}, completely at random, with {counts} per treatment."
    elif list(factors) != [BLOCK] or has_small_blocks(study.base):
        yield f"{trial} in {classes}."
    elif design.balanced:
        yield (
            f"{trial} in {classes}, with {words.classes(design.min_replicates, unit)} of each "
            f"{design.treatment_name} in each block."
        )
    elif empty := factors[BLOCK] * len(design.treatments) - design.cells // times:
        yield (
            f"{trial} in {classes}, with {counts} per treatment in a block and {counted(empty, 'combination')} left "
            "out."
        )
    else:
        yield f"{trial} in {classes}, with {counts} per treatment in a block."


def _allocation(study: Study, design: DesignSummary) -> Iterator[str]:
    """What the counts alone do not say."""
    cells, units = study.cells, words.plural(design.unit_name)
    for stratum in study.whole_plots:
        own = study.applied_to(stratum)
        yield from [f"The levels of {listed(own)} go to {words.plural(stratum)}."] if own and stratum != SUBJECT else []
    for name in [
        name for name in study.base.factors if "incomplete" in name or (name == BLOCK and has_small_blocks(study.base))
    ]:
        sizes = " to ".join(f"{size:,.0f}" for size in sorted({cells.units(name).min(), cells.units(name).max()}))
        yield f"Each {words.noun(name)} has {sizes} {units}."
    counts = cells.units(TREATMENT).astype(int).tolist()
    if len(set(counts)) > 1 and len(counts) <= 12:
        each = [f"{count:,} for {label}" for label, count in zip(design.treatments, counts, strict=True)]
        yield f"The {units} are {listed(each, 12)}."
    if study.base.previous is not None and CARRY_OVER not in study.design.factors:
        yield "We assume that no treatment carries over into the next period."
    if design.efficiency_factor is not None:
        yield f"The design's efficiency factor is {design.efficiency_factor:.3f}."
    if study.may_have_periods:
        yield "If the rows or the columns are periods, we assume that no treatment carries over into the next."


def _structure(study: Study, design: DesignSummary) -> Iterator[str]:
    unit = design.unit_name
    yield from _allocation(study, design)
    if repeats := [words.classes(len(labels), name) for name, labels in study.structure.repeated_over.items()]:
        total = words.classes(design.n, unit)
        yield f"It is repeated over {listed(repeats)}, and randomised afresh each time: {total} in all."
    if study.blocks_formed_on:
        yield f"The blocks are formed on {listed(study.blocks_formed_on, 20)}."
    if study.on_cell_means:
        yield f"The {words.plural(unit)} of one treatment in one block count as one replicate."
    if design.subsamples:
        parts = words.classes(design.subsamples, design.subsample_name or SUBSAMPLE)
        yield f"The {unit} is the experimental unit, with {parts} measured in each."
    if (out_of := study.structure.out_of or 0) > 1:
        yield (
            f"Each measurement is a count out of {words.classes(out_of, study.structure.counted)}, "
            "which are not replicates."
        )
    if design.times:
        yield f"Each {unit} is measured at {len(design.times):,} times ({listed(design.times, 12)})."


def _using(model: str, covariates: Sequence[str], most: int = 6) -> str:
    return f"{model}, using {listed(covariates, most)}" if covariates else model


def _power(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal = advice.goal
    if goal.half_width is not None:
        yield "About half of such trials get a wider interval than is expected."
        yield from [*_size(advice, expected), *with_time_zero(advice), *_uncertainty(advice)]
        return
    test = (
        goal.description.replace("the control", f"the control ('{goal.control}')")
        if goal.test == "dunnett"
        else goal.description
    )
    if goal.one_sided and goal.test != "equivalence":
        better = study.spec.response.better
        unknown = "The test is one-sided, in the direction of benefit, which must be fixed before the trial."
        yield f"The test is one-sided, and {better} values are better." if better else unknown
    test = f"At a significance level of {words.given(goal.alpha)}, {test}"
    if study.alternative is None or expected.goal_power is None:
        if detectable := expected.detectable_difference:
            yield (
                f"{test} has {words.share(goal.power)} power for a difference of "
                f"{in_units(advice, rounded(detectable))}."
            )
        yield from _uncertainty(advice)
        return
    power = words.chance(expected.goal_power, goal.power)
    if goal.margin is not None:
        yield f"{test} has {power} power to show {claim_in_words(advice)}, if {true_difference(study)}."
    else:
        yield (
            f"{test} has {f'at least {power}' if len(goal.aims) > 1 else power} power to detect {_alternative(advice)}."
        )
    yield from _size(advice, expected)
    if (pair := pair_beside_f_test(advice)) and pair.power is not None:
        yield f"The t test of one pair that is chosen in advance has {words.chance(pair.power, goal.power)} power."
    if goal.margin is None and (each := powers_in_words(expected, goal.power, goal.aims, 20)):
        yield f"As planned, power is {each}."
    if goal.margin is not None and len(advice.design.treatments) > 2:
        yield "That is for each treatment on its own; to show it of them all is less likely."
    yield from [*with_time_zero(advice), *_uncertainty(advice)]


def _uncertainty(advice: Advice) -> Iterator[str]:
    for one in advice.unstated_noise:
        low, high = (f"{figure_of(case)} at {words.given(case.value)}" for case in (one.low, one.high))
        subject = "the interval" if one.low.power is None else "power"
        lacking = words.listed([noise_key_in_words(advice, key) for key in (one.key, *one.with_keys)], 20)
        yield (
            f"We have no estimate of {lacking}, and take {'each' if one.with_keys else 'it'} as "
            f"{words.given(one.assumed)}; {subject} is {low}, and {high}."
        )
    # Whoever signs this paragraph may never see the report's warnings.
    yield from (f"Caution: {words.without_spec_hints(one.message)}" for one in advice.warnings if one.code in _CAUTIONS)
    pilot, across = advice.pilot, "Across the 95% confidence interval of the pilot's noise"
    if pilot and pilot.assurance is not None:
        low, high = map(figure_of, reversed(pilot.ends))
        yield f"{across}, the power as planned is {low} to {high}, and {words.chance(pilot.assurance, 0)} on average."
    elif pilot and pilot.ends and advice.goal.half_width:
        yield f"{across}, the interval is {' to '.join(map(figure_of, pilot.ends))}."


def _alternative(advice: Advice) -> str:
    goal = advice.goal
    if goal.treatment_means is None:
        difference = (
            change_in_words(advice) or f"a difference of {in_units(advice, words.difference(goal.difference or 0))}"
        )
        averaged = ", averaged over the times" if advice.design.times else ""
        return (
            difference
            if goal.aims
            else f"{difference} between two {words.plural(advice.design.treatment_name)}{averaged}"
        )
    means = [words.given(mean) for mean in goal.treatment_means]
    if isinstance(goal._treatments, Factorial):
        means = [f"{mean} ({label})" for mean, label in zip(means, goal._treatments, strict=True)]
    among = (
        f"treatment means of {means_in_words(goal, advice.design, 20) if advice.design.times else listed(means, 20)}"
    )
    return among if goal.test == "overall" or goal.aims else f"the largest difference among {among}"


def _size(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    target, first = target_in_words(advice.goal), next(iter(expected.sizes.values()), None)
    count, now, several = expected.blocks_needed, len(advice.design.blocks or ()), "blocks"
    if first and first.needed:
        count, now, several = first.needed, first.current or 0, first.noun
    size = size_in_words(advice, count, several) if count else None
    if route := advice.recommendation.larger_trial:
        size = (
            f"{needed(advice, route.size)}, analysed by {_using(title_of_model(advice, route.model), route.covariates)}"
        )
    if not advice._meets_goal:
        below = f"This is {'short of' if advice.goal.half_width else 'below'} the target of {target}"
        yield f"{below}, which would take {size}." if size else f"{below}."
    elif count and count < now and not why_no_less(advice):
        yield f"The target of {target} would be met with {size}."
