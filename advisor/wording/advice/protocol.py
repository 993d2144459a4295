"""What to put in a protocol: the sample-size paragraph."""

import math
from collections.abc import Iterator, Sequence

from ...results.advice import Advice, DesignSummary, ModelAdvice
from ...spec.treatments import Factorial
from ...study.planned_trial import Study
from ...study.randomised_trial import is_crossed
from ...variation_levels import BLOCK, CELL, SUBSAMPLE, TREATMENT, UNIT
from ...version import __version__
from .. import words
from ..words import counted, listed, rounded
from .opening import needed, powers_in_words
from .phrases import (
    claim_in_words,
    deciding_interval,
    means_in_words,
    model_in_words,
    target_in_words,
    title_of_model,
    true_difference,
    with_time_zero,
)
from .uncertainty_sections import figure_of

_CAUTIONS = ("baseline_too_good", "small_pilot", "pilot_sd_zero", "cautious_test", "approximate_test")


def protocol(study: Study, advice: Advice) -> str | None:
    """The design, analysis, assumed noise, precision and power. None until a valid analysis has a precision."""
    expected, goal, unit = advice.recommendation.expected, advice.goal, advice.design.unit_name
    if expected is None or expected.half_width is None:
        return None
    loss = study.spec.assume.loss
    sentences = [
        *_design(study, advice.design),
        *_structure(study, advice.design),
        f"It will be analysed by {_using(model_in_words(advice, expected), advice.recommendation.covariates, 20)}.",
        _noise(study, advice, expected),
        f"A difference from the control should then be known to {deciding_interval(goal, expected.goal_half_width)}."
        if goal.margin is not None and expected.goal_half_width
        else f"A difference between two treatments is then expected to have a {words.share(1 - goal.alpha)} confidence "
        f"interval of ±{rounded(expected.half_width)}.",
        *_power(study, advice, expected),
        f"This allows for the loss of {words.share(loss)} of the {words.plural(unit)}."
        if loss
        else f"No allowance is made for lost {words.plural(unit)}.",
        f"The calculation is by experiment-advisor {__version__}.",
    ]
    return " ".join(sentences)


def _design(study: Study, design: DesignSummary) -> Iterator[str]:
    treatments, unit = f"{len(design.treatments):,} treatments", design.unit_name
    if design.treatment_factors and len(design.treatment_factors) > 1:
        levels = [f"{len(levels):,} levels of {name}" for name, levels in design.treatment_factors.items()]
        treatments = f"{treatments} (every combination of {listed(levels)})"
    repeats = {name: len(labels) for name, labels in study.structure.repeated_over.items()}
    times = math.prod(repeats.values())
    factors = {
        name: count // times for name, count in design.factors.items() if not repeats or name in study.base.factors
    }
    trial = f"The trial compares {treatments} on {words.classes(design.n // times, unit)}"
    classes = listed([words.classes(count, name) for name, count in factors.items()])
    counts = " to ".join(f"{n:,}" for n in sorted({design.min_replicates, design.max_replicates}))
    if not factors:
        yield f"{trial}, completely at random, with {counts} per treatment."
    elif list(factors) != [BLOCK]:
        yield f"{trial} in {classes}."
    elif design.balanced:
        yield (
            f"{trial} in {classes}, with {words.classes(design.min_replicates, unit)} of each treatment in each block."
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
        yield from [f"The levels of {listed(own)} go to {words.plural(stratum)}."] if own else []
    for name in [name for name in study.base.factors if "incomplete" in name]:
        sizes = " to ".join(f"{size:,.0f}" for size in sorted({cells.units(name).min(), cells.units(name).max()}))
        yield f"Each {words.noun(name)} has {sizes} {units}."
    counts = cells.units(TREATMENT).astype(int).tolist()
    if len(set(counts)) > 1 and len(counts) <= 12:
        each = [f"{count:,} for {label}" for label, count in zip(design.treatments, counts, strict=True)]
        yield f"The {units} are {listed(each, 12)}."
    if is_crossed(study.base):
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
    if design.times:
        yield f"Each {unit} is measured at {len(design.times):,} times ({listed(design.times, 12)})."


def _noise(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    if advice.sections or study.variances is None:
        mse = rounded(expected.expected_mse or 0)
        return f"From the field that this report describes, we expect an error variance of {mse}."
    structure, assume = study.structure, study.spec.assume
    cell = "one treatment in one block" if list(advice.design.factors) == [BLOCK] else "one cell"
    units = words.plural(structure.unit_name)
    places = {
        name: f"for the {words.noun(name)} interaction" if ":" in name else f"between {words.plural(name)}"
        for name in study.variances
    }
    places[CELL] = f"shared by the {units} of {cell}"
    places[UNIT] = f"between {units} in the blocks as formed" if study.within_blocks else f"between {units}"
    places[SUBSAMPLE] = f"between the {words.plural(structure.subsample_name)} of a {structure.unit_name}"
    sds = listed([f"{rounded(v**0.5)} {places[level]}" for level, v in reversed([*study.variances.items()]) if v], 12)
    clauses = [f"We assume a standard deviation of {sds}"]
    if study.within_blocks and assume.sigma:
        declared = {one.name: one.explains for one in study.spec.covariates}
        before = [
            f"{name} explains {share:.0%}"
            for name in study.within_blocks
            if isinstance(share := declared.get(name), float)
        ]
        of_it = f", of whose variance {listed(before)}" if before else ""
        clauses.append(f"from one of {rounded(assume.sigma)} among all the {units} at hand{of_it}")
    if structure.times:
        lasting = f"falling off as AR(1) to {assume.lasting_correlation or 0:.2g}"
        clauses.append(f"with a correlation of {assume.time_correlation:.2g} between neighbouring times, {lasting}")
    if advice.pilot and advice.pilot.supplied:
        clauses.append(f"with estimates from a pilot of {advice.pilot.n:,} observations")
    if used := [one for one in advice.covariates.declared if one.name in advice.recommendation.covariates]:
        names = {UNIT: structure.unit_name, SUBSAMPLE: structure.subsample_name}
        shares = [
            f"{one.name} explains {share:.0%} of the {names.get(level, level.replace('_', '-'))}-level variance"
            for one in used
            for level, share in one.shares.items()
            if share and level not in expected._terms.fixed
        ]
        clauses += [f"and that {listed(shares, 20)}"] if shares else []
    return ", ".join(clauses) + "."


def _using(model: str, covariates: Sequence[str], most: int = 6) -> str:
    return f"{model}, using {listed(covariates, most)}" if covariates else model


def _power(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal = advice.goal
    if goal.half_width is not None:
        yield from [*_size(advice, expected), *with_time_zero(advice), *_uncertainty(advice)]
        return
    test = (
        goal.description.replace("the control", f"the control, '{goal.control}'")
        if goal.test == "dunnett"
        else goal.description
    )
    if goal.one_sided and goal.test != "equivalence":
        yield "The test is one-sided, in the direction of benefit, which must be fixed before the trial."
    test = f"At a significance level of {words.given(goal.alpha)}, {test}"
    if study.alternative is None or expected.goal_power is None:
        if detectable := expected.detectable_difference:
            yield f"{test} has {words.share(goal.power)} power for a difference of {rounded(detectable)}."
        yield from _uncertainty(advice)
        return
    power = words.chance(expected.goal_power, goal.power)
    if goal.margin is not None:
        yield f"{test} has {power} power to show {claim_in_words(goal)}, if {true_difference(study)}."
    else:
        yield (
            f"{test} has {f'at least {power}' if len(goal.aims) > 1 else power} power to detect {_alternative(advice)}."
        )
    yield from _size(advice, expected)
    if goal.margin is None and (each := powers_in_words(expected, goal.power, goal.aims, 20)):
        yield f"As planned, power is {each}."
    if goal.margin is not None and len(advice.design.treatments) > 2:
        yield "That is for each treatment on its own; to show it of them all is less likely."
    yield from [*with_time_zero(advice), *_uncertainty(advice)]


def _uncertainty(advice: Advice) -> Iterator[str]:
    for one in advice.unstated_noise:
        low, high = (f"{figure_of(case)} at {words.given(case.value)}" for case in (one.low, one.high))
        subject = "the interval" if one.low.power is None else "power"
        yield (
            f"We have no estimate of {_in_words(one.key)}, and take it as {words.given(one.assumed)}; "
            f"{subject} is {low}, "
            f"and {high}."
        )
    # Whoever signs this paragraph may never see the report's warnings.
    yield from (f"Caution: {one.message}" for one in advice.warnings if one.code in _CAUTIONS)
    pilot, across = advice.pilot, "Across the 95% confidence interval of the pilot's noise"
    if pilot and pilot.assurance is not None:
        low, high = map(figure_of, reversed(pilot.ends))
        yield f"{across}, the power as planned is {low} to {high}, and {words.chance(pilot.assurance, 0)} on average."
    elif pilot and pilot.ends and advice.goal.half_width:
        yield f"{across}, the interval is {' to '.join(map(figure_of, pilot.ends))}."


def _in_words(key: str) -> str:
    if not key.endswith("_sd"):
        return "the correlation between neighbouring times"
    level = key.removesuffix("_sd")
    if level.endswith(f"_{TREATMENT}"):
        return f"the SD of the {level.replace('_', ' × ')} interaction"
    return (
        "the SD that the units of one treatment in one block share"
        if level == CELL
        else f"the SD between {words.plural(level)}"
    )


def _alternative(advice: Advice) -> str:
    goal = advice.goal
    if goal.treatment_means is None:
        difference = f"a difference of {words.difference(goal.difference or 0)}"
        return (
            difference
            if goal.aims
            else f"{difference} between two treatments{', averaged over the times' * bool(advice.design.times)}"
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
    size = words.amount(count, several) if count else None
    if route := advice.recommendation.larger_trial:
        size = f"{needed(route.size)}, analysed by {_using(title_of_model(advice, route.model), route.covariates)}"
    if not advice._meets_goal:
        below = f"This is {'short of' if advice.goal.half_width else 'below'} the target of {target}"
        yield f"{below}, which would take {size}." if size else f"{below}."
    elif count and count < now:
        yield f"The target of {target} would be met with {size}."
