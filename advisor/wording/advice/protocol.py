"""What to put in a protocol: the sample-size paragraph."""

import math
from collections.abc import Iterator, Sequence

from ...results.advice import Advice
from ...results.planned_trial import DesignSummary
from ...results.precision import ModelAdvice
from ...stats.levels import BLOCK, CARRY_OVER, SUBJECT, TREATMENT
from ...study.design.randomised_trial import has_small_blocks
from ...study.planned_trial import Study
from ...version import __version__
from .. import words
from ..design_section import about_repeats, combinations_in_words
from ..words import counted, listed, rounded
from .assumed_noise import noise_in_words
from .goals import goal_of
from .phrases import (
    factor_noun,
    losses_in_words,
    model_in_words,
    needed,
    noise_key_in_words,
    size_in_words,
    source_of,
    target_in_words,
    title_of_model,
    with_time_zero,
)
from .size_sentences import why_no_less
from .summary_section import one_value_each
from .uncertainty_sections import figure_of

_CAUTIONS = (
    "baseline_too_good",
    "baseline_of_a_subject",
    "small_pilot",
    "sigma_may_be_sem",
    "sem_of_a_mixed_model",
    "treatment_may_be_lost",
    "pilot_sd_zero",
    "approximate_test",
    "sparse_counts",
    "power_by_formula",
    "counted_afresh",
    "outside_the_doses",
    "aliased_effects",
    "effects_not_estimable",
    "curve_untested",
    "interval_undercovers",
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


def analysis_sentence(advice: Advice, expected: ModelAdvice, subject: str = "It") -> str:
    """The recommended model, with its covariates."""
    covariates = advice.recommendation.covariates
    analysis = f"will be analysed by {_using(model_in_words(advice, expected), covariates, 20)}"
    if balanced := [name for name in advice._fitted_for_balance if name not in covariates]:
        analysis += f", and adjusted for {listed(balanced, 20)}"
    before = f" Each covariate is measured before the {words.plural(advice.design.treatment_name)} can affect it."
    return " ".join([f"{subject} {analysis}.{before if covariates else ''}", *one_value_each(advice)])


def sample_size_sentences(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """How the numbers were decided, for an analysis that has a precision."""
    goal = goal_of(study, advice)
    if advice.sections or study.variances is None:
        mse = rounded(expected.expected_mse or 0)
        yield f"From the field that this report describes, we expect an error variance of {mse}."
    else:
        yield f"We assume {noise_in_words(study, advice, expected)}."
    yield goal.interval(expected)
    yield from goal.power(expected, [*_size(advice, expected)])
    yield from [*with_time_zero(advice), *_uncertainty(advice)]
    if study.losses:
        yield f"This allows for the loss of {losses_in_words(study)}."
    else:
        yield f"No allowance is made for lost {words.plural(advice.design.unit_name)}."
    yield f"The calculation is by experiment-advisor {__version__}."


def _design(study: Study, design: DesignSummary) -> Iterator[str]:
    treatments, unit = words.classes(len(design.treatments), design.treatment_name), design.unit_name
    if design.treatment_factors and len(design.treatment_factors) > 1:
        levels = [f"{len(levels):,} levels of {name}" for name, levels in design.treatment_factors.items()]
        treatments = words.classes(len(design.treatments), "treatment") if study.design.classifying else treatments
        treatments = f"{treatments} ({combinations_in_words(design, listed(levels, 15))})"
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
    if study.balanced_in:
        yield f"The allocation is balanced in {listed(study.balanced_in, 20)}."
    if study.on_cell_means:
        yield f"The {words.plural(unit)} of one treatment in one block count as one replicate."
    yield from about_repeats(design, "in_protocol")
    if (out_of := study.structure.out_of or 0) > 1:
        yield (
            f"Each measurement is a count out of {words.classes(out_of, study.structure.counted)}, "
            "which are not replicates."
        )


def _using(model: str, covariates: Sequence[str], most: int = 6) -> str:
    return f"{model}, using {listed(covariates, most)}" if covariates else model


def _uncertainty(advice: Advice) -> Iterator[str]:
    for one in advice.unstated_noise:
        low, high = (f"{figure_of(advice, case)} at {words.given(case.value)}" for case in (one.low, one.high))
        subject = "the interval" if one.low.power is None else "power"
        lacking = words.listed([noise_key_in_words(advice, key) for key in (one.key, *one.with_keys)], 20)
        yield (
            f"We have no estimate of {lacking}, and take {'each' if one.with_keys else 'it'} as "
            f"{words.given(one.assumed)}; {subject} is {low}, and {high}."
        )
    # Whoever signs this paragraph may never see the report's warnings.
    yield from (f"Caution: {one.message}" for one in advice._plain_warnings if one.code in _CAUTIONS)
    pilot = advice.pilot
    across = f"Across the 95% confidence interval of {source_of(pilot)}'s noise" if pilot else ""
    if pilot and pilot.assurance is not None:
        low, high = (figure_of(advice, end) for end in reversed(pilot.ends))
        yield f"{across}, the power as planned is {low} to {high}, and {words.chance(pilot.assurance, 0)} on average."
    elif pilot and pilot.ends and advice.goal.half_width:
        yield f"{across}, the interval is {' to '.join(figure_of(advice, end) for end in pilot.ends)}."


def _size(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    target, first = target_in_words(advice), next(iter(expected.sizes.values()), None)
    count, several = (first.needed, first.noun) if first else (expected.blocks_needed, "blocks")
    size = size_in_words(advice, count, several) if count else None
    if route := advice.recommendation.larger_trial:
        size = (
            f"{needed(advice, route.size)}, analysed by {_using(title_of_model(advice, route.model), route.covariates)}"
        )
    enough = first.enough if first else count if (count or 0) < len(advice.design.blocks or ()) else None
    if not advice._meets_goal:
        below = f"This is {'short of' if advice.goal.half_width else 'below'} the target of {target}"
        yield f"{below}, which would take {size}." if size else f"{below}."
    elif enough and not why_no_less(advice):
        yield f"The target of {target} would be met with {size_in_words(advice, enough, several)}."
