"""Everything that the figures take for granted, defaults included."""

from collections.abc import Iterator

from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice, GoalSummary
from ...stats.monte_carlo import MOST_DRAWS, SEED
from ...study.planned_trial import Study
from ...variation_levels import BLOCK, CELL, UNIT
from .. import words
from ..sentences import worded
from ..words import given, listed


def assumptions(study: Study, advice: Advice) -> Iterator[str]:
    """The noise, the design's defaults, the covariates, the goal and the costs."""
    if isinstance(study.keys, SimulatedSpec):
        yield from advice.assumptions
        if advice._drawn_trials:
            yield from [*worded(study.questions.notes), *_comparisons(study)]
            trials = f"{advice._drawn_trials:,} further trials"
            yield f"Effects and contrasts are tested in {trials}; the choice goes by the F test."
        return
    yield from _noise(study) if study.variances else ()
    yield from (f"design.{key} = {value} (default)." for key, value in study.design_defaults.items())
    yield from [*_covariates(study), *worded(study.questions.notes)]
    if study.variances is None:
        yield "No sigma is given, so the report is about structure alone."
        return
    yield from [*_goal(study, advice.goal), *_costs(study)]
    models = filter(None, [*advice.models.values(), advice.recommendation.expected])
    if any(m.monte_carlo_error or any(size.power_error is not None for size in m.sizes.values()) for m in models):
        yield f"Simulated figures use up to {MOST_DRAWS:,} draws, with the fixed seed {SEED}."


def _noise(study: Study) -> Iterator[str]:
    assume, variances, levels = study.spec.assume, study.variances or {}, [*study.design.factors]
    levels += [CELL] if levels == [BLOCK] or CELL in variances else []
    noises = " + ".join(f"{words.noun(level)} noise" for level in [*levels, UNIT])
    yield f"Response = treatment mean + {noises}. The noises are Gaussian and independent, and no unit is lost."

    def stated(key: str, value: float) -> str:
        return f"{words.rounded(value)} (from the pilot)" if key in study.from_pilot else given(value)

    sigma = stated("sigma", variances[UNIT] ** 0.5)
    if assume.cv:
        sigma = f"{sigma}, from a CV of {words.share(assume.cv)} and a mean of {stated('mean', assume.mean or 0)}"
    among = "of one cell" if study.design.factors else "of one treatment"
    if set(study.design.factors) - {BLOCK}:
        among = f"of one treatment, apart from {words.plurals(study.design.factors)}"
    yield f"sigma = {sigma}: the SD between units {among}, before any covariate."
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
    if study.alternative and any(covariate.column.values is not None for covariate in study.covariates):
        if added := words.plurals(study.design.factors):
            yield f"In a resized trial, added {added} repeat the given values in order; new units' values are unknown."
        else:
            yield "In a resized trial, new units' values are unknown."


def _costs(study: Study) -> Iterator[str]:
    costs = study.spec.costs
    if costs is None:
        return
    more = [f"a {words.noun(name)} {given(study.cost_keys.get(name, 0))} more" for name in study.design.factors]
    yield f"A unit costs {given(costs.unit)}, and {listed(more)}." if more else f"A unit costs {given(costs.unit)}."
    if costs.max_replicates is None and {"blocks", "replicates"} <= study.design.sizes.keys():
        yield "A block of any size is taken to be as uniform as sigma says. If not, set costs.max_replicates."
    if free := [covariate.name for covariate in study.covariates if covariate.cost is None]:
        yield f"cost = 0 (default) for {listed(free)}."
    if not study.cells.balanced:
        yield "The cost search gives every filled cell the same number of units."


def _comparisons(study: Study) -> Iterator[str]:
    questions = study.questions
    if questions.effects:
        yield "An effect weights the other factors' levels equally, and is adjusted for every other effect."
    if study.alternative is None or study.alternative.means is not None:
        return
    if questions.effects:
        yield (
            "For a main effect, the difference is between two of its levels. For an interaction, it is how much one "
            "factor's difference changes between two levels of another."
        )
    if any(contrast.is_trend for contrast in questions.contrasts.values()):
        yield "For a contrast, the difference is its value; for a trend, the span of means that follow it."
    elif questions.contrasts:
        yield "For a contrast, the difference is its value."


def _goal(study: Study, goal: GoalSummary) -> Iterator[str]:
    stated = study.spec.goal

    def setting(key: str, value: str) -> str:
        return f"{key} = {value}" if key in stated.model_fields_set else f"{key} = {value} (default)"

    yield f"{setting('alpha', given(goal.alpha))}; intervals and t tests are two-sided."
    yield f"{setting('power', given(goal.power))}: the goal, and the power behind each detectable difference."
    yield f"{setting('test', goal.test)}: the goal is for {goal.description}."
    if not study.design.strata:
        yield f"{setting('control', goal.control)}, for Dunnett's test."
    if study.alternative is None:
        yield "The goal gives no difference or treatment means, so there is no power or sample size."
        return
    if goal.treatment_means is not None:
        means = zip(study.design.treatment.labels, goal.treatment_means, strict=True)
        yield f"Treatment means: {listed([f'{given(mean)} for {label}' for label, mean in means], 12)}."
    else:
        size = words.difference(goal.difference or 0)
        if isinstance(stated.difference, str):
            size = f"{size} ({stated.difference} of the mean, {words.rounded(study.spec.assume.mean or 0)})"
        place = "It falls where it is hardest to see, with the other means where they help the F test least."
        yield f"difference = {size}. {place}"
    yield from _comparisons(study)
    if not study.cells.balanced and BLOCK in study.design.factors:
        yield "Added blocks repeat the given pattern of cells in order; a count per cell applies to filled cells."
