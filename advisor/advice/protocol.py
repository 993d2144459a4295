"""What to put in a protocol: the sample-size paragraph."""

from ..design import BLOCK
from ..linear.cells import CELL, UNIT
from ..study import Study
from ..version import __version__
from . import words
from .results import Advice, DesignSummary, ModelAdvice
from .summary import amount, powers_in_words
from .words import counted, figure, listed


def protocol(study: Study, advice: Advice) -> str | None:
    """None until there is a valid analysis with a precision to state."""
    expected, goal = advice.recommendation.expected, advice.goal
    if expected is None or expected.half_width is None:
        return None
    adjusted = f", using {listed(advice.recommendation.covariates, 20)}" * bool(advice.recommendation.covariates)
    return " ".join(
        [
            _design(advice.design),
            f"It will be analysed by {words.model_named(expected.title, expected.terms)}{adjusted}.",
            _noise(study, advice),
            f"A difference between two treatments is then expected to have a {words.share(1 - goal.alpha)} confidence "
            f"interval of ±{figure(expected.half_width)}.",
            *_power(advice, expected),
            f"No allowance is made for lost units. The calculation is by experiment-advisor {__version__}.",
        ]
    )


def _design(design: DesignSummary) -> str:
    treatments = f"{len(design.treatments):,} treatments"
    if design.treatment_factors and len(design.treatment_factors) > 1:
        levels = [f"{len(levels):,} levels of {name}" for name, levels in design.treatment_factors.items()]
        treatments += f" (every combination of {listed(levels)})"
    classes = listed([words.classes(count, name) for name, count in design.factors.items()])
    counts, each = " to ".join(f"{n:,}" for n in sorted({design.min_replicates, design.max_replicates})), ""
    if not design.factors:
        each = f", completely at random, with {counts} per treatment"
    elif design.blocks and design.balanced and len(design.factors) == 1:
        each = f", with {counted(design.min_replicates, 'unit')} of each treatment in each block"
    elif design.blocks and len(design.factors) == 1:
        empty = len(design.blocks) * len(design.treatments) - design.cells
        each = f", with {counts} per treatment in a block" + f" and {counted(empty, 'combination')} left out" * bool(
            empty
        )
    return f"The trial compares {treatments} on {design.n:,} units{f' in {classes}' * bool(classes)}{each}."


def _noise(study: Study, advice: Advice) -> str:
    if advice.sections or study.variances is None:
        mse = advice.recommendation.expected.expected_mse if advice.recommendation.expected else None
        return f"From the field that this report describes, we expect an error variance of {figure(mse or 0)}."
    cell = "one treatment in one block" if list(advice.design.factors) == [BLOCK] else "one cell"
    places = {UNIT: "between units", CELL: f"shared by the units of {cell}"}
    sds = [
        f"{figure(v**0.5)} {places.get(level, f'between {words.plural(level)}')}"
        for level, v in reversed(list(study.variances.items()))
        if v
    ]
    source = (
        f", with estimates from a pilot of {advice.pilot.n:,} units" if advice.pilot and advice.pilot.supplied else ""
    )
    used = [found for found in study.covariates if found.name in advice.recommendation.covariates]
    shares = listed(
        [
            f"{found.name} explains {found.explains:.0%} of the {found.column.level.replace('_', '-')}-level variance"
            for found in used
        ],
        20,
    )
    return f"We assume a standard deviation of {listed(sds)}{source}" + f", and that {shares}" * bool(used) + "."


def _power(advice: Advice, expected: ModelAdvice) -> list[str]:
    goal = advice.goal
    test = f"At a significance level of {words.given(goal.alpha)}, {goal.description}"
    test += f" ({goal.control})" * (goal.test == "dunnett")
    if (goal.difference is None and goal.treatment_means is None) or expected.goal_power is None:
        detectable = expected.detectable_difference
        return (
            [f"{test} has {words.share(goal.power)} power for a difference of {figure(detectable)}."]
            if detectable
            else []
        )
    what = f"a difference of {words.difference(goal.difference or 0)} between two treatments"
    if goal.treatment_means is not None:
        named = advice.design.treatments if advice.design.treatment_factors else [""] * len(goal.treatment_means)
        means = [
            words.given(mean) + f" ({label})" * bool(label)
            for mean, label in zip(goal.treatment_means, named, strict=True)
        ]
        what = f"treatment means of {listed(means, 20)}"
        what = what if goal.test == "overall" or goal.aims else f"the largest difference among {what}"
    elif goal.aims:
        what = f"a difference of {words.difference(goal.difference or 0)}"
    least = "at least " * (len(goal.aims) > 1)
    sentences = [f"{test} has {least}{words.chance(expected.goal_power, goal.power)} power to detect {what}."]
    if each := powers_in_words(expected, goal.power, goal.aims, 20):
        sentences.append(f"Power is {each}.")
    if advice.pilot and advice.pilot.ends:
        low, high = (words.chance(end.power or 0, 0) for end in reversed(advice.pilot.ends))
        sentences.append(
            f"Across the 95% confidence interval of the pilot's SD between units, that is {low} to {high}."
        )
    target, route, first = (
        words.share(goal.power),
        advice.recommendation.larger_trial,
        next(iter(expected.sizes.values()), None),
    )
    needed = counted(expected.blocks_needed, "block") if expected.blocks_needed else None
    now = len(advice.design.blocks or ())
    is_fewer = (expected.blocks_needed or now) < now
    if first and first.needed:
        needed, is_fewer = amount(first), first.needed < (first.current or 0)
    if expected.goal_power < goal.power:
        size = f", which would take {needed}" if needed else ""
        if route is not None:
            using = f", using {listed(route.covariates)}" * bool(route.covariates)
            size = f", which would take {amount(route.size)}, analysed by {advice.models[route.model].title}{using}"
        sentences.append(f"This is below the target of {target}{size}.")
    elif is_fewer:
        sentences.append(f"The target of {target} would be met with {needed}.")
    return sentences
