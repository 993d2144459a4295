"""Warnings: what could mislead the user, or waste the trial."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..design import Model
from ..linear.cells import CELL, TREATMENT, UNIT
from ..study import Study
from ..tables.header import near_columns
from . import words
from .analysis import TYPE_I_LIMIT
from .comparisons import about_power
from .pilot import about_pilot
from .results import Caution, CovariateAdvice, ModelAdvice, Recommendation
from .structure_cautions import about_structure
from .words import listed


def cautions(
    study: Study,
    covariates: CovariateAdvice,
    models: Mapping[str, ModelAdvice],
    recommendation: Recommendation,
) -> tuple[Caution, ...]:
    return (
        *(Caution("plugin_problem", problem) for problem in study.plugin_problems),
        *about_structure(study, covariates),
        *_about_columns(study),
        *about_pilot(study),
        *_about_shares(study),
        *_about_figures(study, models),
        *_about_goal(study, recommendation.expected),
        *about_power(study, recommendation.expected),
    )


def _about_columns(study: Study) -> Iterator[Caution]:
    names = [covariate.name for covariate in study.covariates if covariate.column.values is None]
    if study.design.units is not None and names:
        message = f"The layout has no values for {listed(names)}, so they are taken as not known yet. "
        yield Caution("not_in_layout", message + near_columns(names[0], study.design.units.header))


def _about_shares(study: Study) -> Iterator[Caution]:
    if study.variances is None:
        unused = [key for key, value in study.spec.assume if value is not None] + ["the goal"] * bool(study.effect)
        if unused:
            yield Caution("no_sigma", f"Without assume.sigma (or cv and mean), {listed(unused)} cannot be used.")
        return
    for name in [name for name in study.cells.strata if name not in study.variances]:
        message = f"No assume.{name}_sd is given, so {words.plural(name)} are taken not to differ at all. "
        yield Caution("no_stratum_sd", message + "That makes the power of what is applied to them far too hopeful.")
    by_level = defaultdict(list)
    for covariate in study.covariates:
        if covariate.explains:
            by_level[covariate.column.level].append(covariate)
    for level, members in by_level.items():
        names = listed([member.name for member in members])
        if not study.variances.get(level):
            remedy = "no noise is assumed between treatments" if level == TREATMENT else f"assume.{level}_sd is 0"
            if level == CELL and not study.cells.replicated:
                remedy += ". With one unit per cell, 'level: unit' makes it a share of sigma's variance"
            yield Caution("explains_nothing", f"'explains' has no effect for {names}, because {remedy}.")
        elif level == UNIT and sum(member.explains for member in members) > 1 - 1e-9:
            yield Caution("explains_everything", f"With {names}, no unit noise is left at all. That is unlikely.")
    yield from _about_shares_of_values(study)


def _about_shares_of_values(study: Study) -> Iterator[Caution]:
    if coarse := [i for i in sorted(study.powerless - study.constant) if study.covariates[i].explains]:
        yield Caution(
            "explains_nothing",
            f"'explains' has no effect for {listed(study.names(coarse))}: the values given vary too little at the "
            "level declared to explain any of its noise. Give the coarser level that they are constant within.",
        )
    twice = [i for i in study.entangled if i in study.dependences and i not in study.constant]
    if twice := [i for i in twice if any(study.covariates[other].explains for other in study.dependences[i].on)]:
        message = f"The share of {listed(study.names(twice))} is added to those of the covariates that it repeats."
        yield Caution("share_counted_twice", f"{message} If it is the same variation, give it once.")


def _about_figures(study: Study, models: Mapping[str, ModelAdvice]) -> Iterator[Caution]:
    alpha = study.spec.goal.alpha
    rates = {name: model.type_i_error or 0 for name, model in models.items() if model.holds_alpha is False}
    causes = defaultdict(list)
    for name, rate in rates.items():
        if rate > TYPE_I_LIMIT * alpha:
            causes[_why_inflated(study, study.model(name))].append(f"{name} ({words.rate(rate, alpha)})")
    for cause, inflated in causes.items():
        message = f"False positives would be too far over {words.share(alpha)} in {listed(inflated)}. {cause}"
        yield Caution("inflated_type_i_error", message)
    if doubtful := [name for name, rate in rates.items() if rate <= TYPE_I_LIMIT * alpha]:
        message = f"In {listed(doubtful)}, the type I error cannot be shown to stay within "
        yield Caution("doubtful_type_i_error", f"{message}{words.share(TYPE_I_LIMIT * alpha)} for the goal's test.")
    if names := [name for name, model in models.items() if model.variance_infinite]:
        message = f"In {listed(names)}, the average variance of a difference is infinite: the trial is so small that "
        message += "covariates too often all but copy the treatments. Enlarge it, or use fewer covariates."
        yield Caution("infinite_variance", message)
    if names := [name for name, m in models.items() if (m.power or 0) - (m.power_worst_case or 0) > 0.02]:
        message = f"In {listed(names)}, power depends on which two treatments differ. "
        yield Caution("uneven_power", message + "Sample sizes and the recommendation go by the worst pair.")
    errors = {name: model.monte_carlo_error.get("goal_power", 0) for name, model in models.items()}
    if names := [name for name, error in errors.items() if error > 0.00201]:
        message = f"The design is large, so {listed(names)} had fewer draws: the standard error of power is up to "
        yield Caution("few_draws", f"{message}{100 * max(errors.values()):.1f} points.")


def _why_inflated(study: Study, model: Model) -> str:
    shared = [*study.cells.strata * (not model.in_strata), *[CELL] * (study.has_cell_noise and study.cells.replicated)]
    if shared:
        return f"The units of a {words.noun(shared[-1])} share noise, so they are not independent replicates."
    left = [words.plural(name) for name in study.design.factors if name not in (*model.factors, *study.cells.strata)]
    return (
        f"Variation between {listed(left) or 'units'} that the model leaves out leaks into the treatment differences."
    )


def _about_goal(study: Study, expected: ModelAdvice | None) -> Iterator[Caution]:
    target = study.spec.goal.power
    if expected is None or expected.goal_power is None or expected.goal_power >= target:
        return
    power, goal = words.chance(expected.goal_power, target), words.share(target)
    yield Caution("underpowered", f"As planned, the trial has {power} power, short of the goal of {goal}.")
    if expected.sizes and not any(size.needed and size.holds_alpha for size in expected.sizes.values()):
        yield Caution("goal_unreachable", "No size within the search's limits reaches the goal with a valid test.")
