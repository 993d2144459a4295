"""What to put in a protocol: the sample-size paragraph."""

from collections.abc import Iterator, Sequence

from ...results.advice import Advice, DesignSummary, ModelAdvice
from ...study.planned_trial import Study
from ...variation_levels import BLOCK, CELL
from ...version import __version__
from .. import words
from ..words import counted, listed, model_named, rounded
from .opening import needed, powers_in_words


def protocol(study: Study, advice: Advice) -> str | None:
    """The design, analysis, assumed noise, precision and power. None until a valid analysis has a precision."""
    expected, goal = advice.recommendation.expected, advice.goal
    if expected is None or expected.half_width is None:
        return None
    model = model_named(expected.title, expected.terms)
    sentences = [
        _design(advice.design),
        f"It will be analysed by {_using(model, advice.recommendation.covariates, 20)}.",
        _noise(study, advice, expected),
        f"A difference between two treatments is then expected to have a {words.share(1 - goal.alpha)} confidence "
        f"interval of ±{rounded(expected.half_width)}.",
        *_power(advice, expected),
        f"No allowance is made for lost units. The calculation is by experiment-advisor {__version__}.",
    ]
    return " ".join(sentences)


def _using(model: str, covariates: Sequence[str], most: int = 6) -> str:
    return f"{model}, using {listed(covariates, most)}" if covariates else model


def _design(design: DesignSummary) -> str:
    treatments = f"{len(design.treatments):,} treatments"
    if design.treatment_factors and len(design.treatment_factors) > 1:
        levels = [f"{len(levels):,} levels of {name}" for name, levels in design.treatment_factors.items()]
        treatments = f"{treatments} (every combination of {listed(levels)})"
    trial = f"The trial compares {treatments} on {design.n:,} units"
    classes = listed([words.classes(count, name) for name, count in design.factors.items()])
    counts = " to ".join(f"{n:,}" for n in sorted({design.min_replicates, design.max_replicates}))
    if not design.factors:
        return f"{trial}, completely at random, with {counts} per treatment."
    if not design.blocks or len(design.factors) > 1:
        return f"{trial} in {classes}."
    if design.balanced:
        return f"{trial} in {classes}, with {counted(design.min_replicates, 'unit')} of each treatment in each block."
    if empty := len(design.blocks) * len(design.treatments) - design.cells:
        left_out = f"{counted(empty, 'combination')} left out"
        return f"{trial} in {classes}, with {counts} per treatment in a block and {left_out}."
    return f"{trial} in {classes}, with {counts} per treatment in a block."


def _noise(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    if advice.sections or study.variances is None:
        mse = rounded(expected.expected_mse or 0)
        return f"From the field that this report describes, we expect an error variance of {mse}."
    cell = "one treatment in one block" if list(advice.design.factors) == [BLOCK] else "one cell"
    places = {name: f"between {words.plural(name)}" for name in study.variances}
    places[CELL] = f"shared by the units of {cell}"
    sds = listed([f"{rounded(v**0.5)} {places[level]}" for level, v in reversed([*study.variances.items()]) if v])
    clauses = [f"We assume a standard deviation of {sds}"]
    if advice.pilot and advice.pilot.supplied:
        clauses.append(f"with estimates from a pilot of {advice.pilot.n:,} units")
    if used := [one for one in advice.covariates.declared if one.name in advice.recommendation.covariates]:
        shares = [f"{c.name} explains {c.explains:.0%} of the {c.level.replace('_', '-')}-level variance" for c in used]
        clauses.append(f"and that {listed(shares, 20)}")
    return ", ".join(clauses) + "."


def _power(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal = advice.goal
    test = f"{goal.description} ({goal.control})" if goal.test == "dunnett" else goal.description
    test = f"At a significance level of {words.given(goal.alpha)}, {test}"
    if (goal.difference is None and goal.treatment_means is None) or expected.goal_power is None:
        if detectable := expected.detectable_difference:
            yield f"{test} has {words.share(goal.power)} power for a difference of {rounded(detectable)}."
        return
    power = words.chance(expected.goal_power, goal.power)
    yield f"{test} has {f'at least {power}' if len(goal.aims) > 1 else power} power to detect {_alternative(advice)}."
    if each := powers_in_words(expected, goal.power, goal.aims, 20):
        yield f"Power is {each}."
    if advice.pilot and advice.pilot.ends:
        low, high = (words.chance(end.power or 0, 0) for end in reversed(advice.pilot.ends))
        yield f"Across the 95% confidence interval of the pilot's SD between units, that is {low} to {high}."
    yield from _size(advice, expected)


def _alternative(advice: Advice) -> str:
    goal, design = advice.goal, advice.design
    if goal.treatment_means is None:
        difference = f"a difference of {words.difference(goal.difference or 0)}"
        return difference if goal.aims else f"{difference} between two treatments"
    means = [words.given(mean) for mean in goal.treatment_means]
    if design.treatment_factors:
        means = [f"{mean} ({label})" for mean, label in zip(means, design.treatments, strict=True)]
    among = f"treatment means of {listed(means, 20)}"
    return among if goal.test == "overall" or goal.aims else f"the largest difference among {among}"


def _size(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    target, first = words.share(advice.goal.power), next(iter(expected.sizes.values()), None)
    count, now, several = expected.blocks_needed, len(advice.design.blocks or ()), "blocks"
    if first and first.needed:
        count, now, several = first.needed, first.current or 0, first.noun
    size = words.amount(count, several) if count else None
    if route := advice.recommendation.larger_trial:
        size = f"{needed(route.size)}, analysed by {_using(advice.models[route.model].title, route.covariates)}"
    if (expected.goal_power or 0) < advice.goal.power:
        below = f"This is below the target of {target}"
        yield f"{below}, which would take {size}." if size else f"{below}."
    elif count and count < now:
        yield f"The target of {target} would be met with {size}."
