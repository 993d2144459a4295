"""Everything that the figures take for granted, defaults included."""

from collections.abc import Iterator

from ..linear.cells import CELL, UNIT
from ..linear.draws import FULL, SEED
from ..study import Study
from . import words
from .words import given, listed


def assumptions(study: Study, simulated: bool) -> tuple[str, ...]:
    defaults = [f"design.{key} = {value} (default)." for key, value in study.design_defaults.items()]
    lines = [*defaults, *_covariates(study)]
    if study.variances is None:
        return (*lines, "No sigma is given, so the report is about structure alone.")
    lines = [*_noise(study), *lines, *_goal(study), *_costs(study)]
    if simulated:
        lines.append(f"Simulated figures use up to {FULL.draws:,} draws, with the fixed seed {SEED}.")
    return tuple(lines)


def _noise(study: Study) -> Iterator[str]:
    assume, variances, levels = study.spec.assume, study.variances or {}, [*study.design.factors, CELL]
    noises = " + ".join(f"{level} noise" for level in [*levels, UNIT])
    yield f"Response = treatment mean + {noises}. The noises are Gaussian and independent, and no unit is lost."

    def stated(key: str, value: float) -> str:
        return f"{words.figure(value)} (from the pilot)" if key in study.from_pilot else given(value)

    source = (
        f", from a CV of {words.share(assume.cv)} and a mean of {stated('mean', assume.mean or 0)}" if assume.cv else ""
    )
    sigma = stated("sigma", variances[UNIT] ** 0.5)
    yield f"sigma = {sigma}{source}: the SD between units of one cell, before any covariate."
    for level in levels:
        value = stated(f"{level}_sd", variances[level] ** 0.5) if level in variances else "0 (default)"
        meaning = "of noise that the units of a cell share" if level == CELL else f"between {level}s"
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
    if study.effect and study.spaces.measured(study.every_covariate):
        yield "In a resized trial, added blocks repeat the given values in order; new units' values are unknown."


def _costs(study: Study) -> Iterator[str]:
    costs = study.spec.costs
    if costs is None:
        return
    yield f"A unit costs {given(costs.unit)}, and a block {given(costs.block)} more."
    if costs.max_replicates is None:
        yield "A block of any size is taken to be as uniform as sigma says. If not, set costs.max_replicates."
    if free := [covariate.name for covariate in study.covariates if covariate.cost is None]:
        yield f"cost = 0 (default) for {listed(free)}."
    if not study.cells.balanced:
        yield "The cost search gives every filled cell the same number of units."


def _goal(study: Study) -> Iterator[str]:
    goal, effect = study.spec.goal, study.effect

    def default(key: str) -> str:
        return "" if key in goal.model_fields_set else " (default)"

    yield f"alpha = {given(goal.alpha)}{default('alpha')}; intervals and t tests are two-sided."
    yield f"power = {given(goal.power)}{default('power')}: the goal, and the power behind each detectable difference."
    yield f"test = {goal.test}{default('test')}: the goal is for {words.TESTS[goal.test]}."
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
            f"difference = {words.difference(effect.difference or 0)}{source}, between the two treatments that are "
            "hardest to compare, with the other means where they help the F test least."
        )
    if not study.cells.balanced:
        yield "Added blocks repeat the given pattern of cells in order; a count per cell applies to filled cells."
