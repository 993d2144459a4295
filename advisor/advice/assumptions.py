"""Everything that the figures take for granted, defaults included."""

from collections.abc import Iterator

from ..design import BLOCK
from ..linear.cells import CELL, UNIT
from ..linear.draws import FULL, SEED
from ..study import Study
from . import words
from .words import given, listed


def assumptions(study: Study, simulated: bool) -> tuple[str, ...]:
    defaults = [f"design.{key} = {value} (default)." for key, value in study.design_defaults.items()]
    lines = [*defaults, *_covariates(study), *study.questions.notes]
    if study.variances is None:
        return (*lines, "No sigma is given, so the report is about structure alone.")
    lines = [*_noise(study), *lines, *_goal(study), *_costs(study)]
    if simulated:
        lines.append(f"Simulated figures use up to {FULL.draws:,} draws, with the fixed seed {SEED}.")
    return tuple(lines)


def _noise(study: Study) -> Iterator[str]:
    assume, variances, levels = study.spec.assume, study.variances or {}, [*study.design.factors]
    levels += [CELL] * (levels == [BLOCK] or CELL in variances)
    noises = " + ".join(f"{words.noun(level)} noise" for level in [*levels, UNIT])
    yield f"Response = treatment mean + {noises}. The noises are Gaussian and independent, and no unit is lost."

    def stated(key: str, value: float) -> str:
        return f"{words.figure(value)} (from the pilot)" if key in study.from_pilot else given(value)

    source = (
        f", from a CV of {words.share(assume.cv)} and a mean of {stated('mean', assume.mean or 0)}" if assume.cv else ""
    )
    sigma = stated("sigma", variances[UNIT] ** 0.5)
    among = "of one cell" if set(study.design.factors) == {BLOCK} else "of one treatment"
    if set(study.design.factors) - {BLOCK}:
        among += f", apart from {listed([*map(words.plural, study.design.factors)])}"
    yield f"sigma = {sigma}{source}: the SD between units {among}, before any covariate."
    for level in levels:
        value = stated(f"{level}_sd", variances[level] ** 0.5) if level in variances else "0 (default)"
        meaning = "of noise that the units of a cell share" if level == CELL else f"between {words.plural(level)}"
        yield f"{level}_sd = {value}: the SD {meaning}."
    if study.pilot is not None:
        yield "Units, blocks and covariates behave as the pilot's did. What the spec states outranks the pilot."


def _covariates(study: Study) -> Iterator[str]:
    declared = study.spec.covariates
    if names := [covariate.name for covariate in declared if covariate.level is None]:
        if study.design.units is None:
            yield f"level = {study.design.default_level} (default) for {listed(names)}."
        else:
            yield f"The level of {listed(names)} is detected from the table."
    if names := [covariate.name for covariate in study.covariates if covariate.column.values is None]:
        yield (
            f"No values are given for {listed(names)}. Each is taken as an independent Gaussian draw at its "
            "level, and figures are averages over such draws."
        )
    if not declared or study.variances is None:
        return
    if names := [covariate.name for covariate in declared if "explains" not in covariate.model_fields_set]:
        yield f"explains = 0 (default) for {listed(names)}."
    yield "Covariates act linearly, with one slope for all treatments. Treatments do not affect them."
    if study.cells.strata:
        yield "A covariate's slope is estimated apart in each stratum in which it varies."
    if study.effect and study.spaces.measured(study.every_covariate):
        added = listed([*map(words.plural, study.design.factors)])
        repeat = f"added {added} repeat the given values in order; " * bool(added)
        yield f"In a resized trial, {repeat}new units' values are unknown."


def _costs(study: Study) -> Iterator[str]:
    costs = study.spec.costs
    if costs is None:
        return
    more = [f"a {words.noun(name)} {given(study.cost_keys.get(name, 0))} more" for name in study.design.factors]
    yield ", and ".join([f"A unit costs {given(costs.unit)}", *[listed(more)] * bool(more)]) + "."
    if costs.max_replicates is None and {"blocks", "replicates"} <= study.design.sizes.keys():
        yield "A block of any size is taken to be as uniform as sigma says. If not, set costs.max_replicates."
    if free := [covariate.name for covariate in study.covariates if covariate.cost is None]:
        yield f"cost = 0 (default) for {listed(free)}."
    if not study.cells.balanced:
        yield "The cost search gives every filled cell the same number of units."


def test_in_words(study: Study) -> str:
    test = study.questions.test
    if test in words.TESTS and test not in study.questions.aims:
        return words.TESTS[test]
    return (
        f"the F test of {words.crossed(test.split(':'))}"
        if test in study.questions.effects
        else f"the t test of '{test}'"
    )


def about_comparisons(study: Study) -> Iterator[str]:
    questions = study.questions
    if questions.effects:
        yield "An effect weights the other factors' levels equally, and is adjusted for every other effect."
    if study.effect is None or study.effect.means is not None:
        return
    if questions.effects:
        yield (
            "For a main effect, the difference is between two of its levels. For an interaction, it is how much one "
            "factor's difference changes between two levels of another."
        )
    if questions.contrasts:
        trends = any(contrast.is_trend for contrast in questions.contrasts.values())
        yield (
            "For a contrast, the difference is its value"
            + "; for a trend, the span of means that follow it" * trends
            + "."
        )


def _goal(study: Study) -> Iterator[str]:
    goal, effect = study.spec.goal, study.effect

    def default(key: str) -> str:
        return "" if key in goal.model_fields_set else " (default)"

    yield f"alpha = {given(goal.alpha)}{default('alpha')}; intervals and t tests are two-sided."
    yield f"power = {given(goal.power)}{default('power')}: the goal, and the power behind each detectable difference."
    yield f"test = {study.questions.test}{default('test')}: the goal is for {test_in_words(study)}."
    if not study.design.strata:
        yield f"control = {study.design.treatment.labels[study.control]}{default('control')}, for Dunnett's test."
    if effect is None:
        yield "The goal gives no difference or treatment means, so there is no power or sample size."
        return
    if effect.means is not None:
        means = zip(study.design.treatment.labels, effect.means.tolist(), strict=True)
        yield f"Treatment means: {listed([f'{given(mean)} for {label}' for label, mean in means], 12)}."
    else:
        source = (
            f" ({goal.difference} of the mean, {words.figure(study.spec.assume.mean or 0)})"
            if isinstance(goal.difference, str)
            else ""
        )
        yield (
            f"difference = {words.difference(effect.difference or 0)}{source}. It falls where it is hardest to see, "
            "with the other means where they help the F test least."
        )
    yield from about_comparisons(study)
    if not study.cells.balanced and BLOCK in study.design.factors:
        yield "Added blocks repeat the given pattern of cells in order; a count per cell applies to filled cells."
