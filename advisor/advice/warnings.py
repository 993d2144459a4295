"""When the advice warns: of what could mislead the user, or waste the trial."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..covariates.warnings import about_structure
from ..errors import InputError, PluginError, blaming_plugin
from ..results.advice import Advice, ModelAdvice
from ..statements import Caution, Statement, warning
from ..stats.choice import TYPE_I_LIMIT, holds_alpha
from ..stats.monte_carlo import Figure
from ..stats.structure.terms import Terms
from ..study.design_from_table import design_of
from ..study.pilot import PilotFit
from ..study.planned_trial import Study
from ..study.warnings import about_balance, about_rows_and_labels
from ..tables.header import near_columns
from ..variation_levels import BLOCK, CELL, TREATMENT, UNIT

_FEW_PILOT_DF = 10


def advice_warnings(study: Study, advice: Advice) -> Iterator[Caution]:
    """Every warning on the core's own advice, in the report's order."""
    yield from study.plugin_warnings
    yield from about_structure(study, advice.covariates)
    names = [covariate.name for covariate in study.covariates if covariate.column.values is None]
    if study.design.units is not None and names:
        yield warning("not_in_layout", names=names, hint=near_columns(names[0], study.design.units.header))
    yield from _about_pilot(study, study.pilot) if study.pilot else ()
    unused = [key for key, value in study.spec.assume if value is not None]
    if study.variances is not None:
        yield from _about_shares(study, study.variances)
    elif unused or study.alternative:
        yield warning("no_sigma", unused=[*unused, Statement("the_goal")] if study.alternative else unused)
    yield from _about_figures(study, advice.models)
    expected, target = advice.recommendation.expected, study.spec.goal.power
    if expected and expected.goal_power is not None and expected.goal_power < target:
        yield warning("underpowered", power=(expected.goal_power, target), goal=target)
        if expected.sizes and not any(size.needed and size.holds_alpha for size in expected.sizes.values()):
            yield warning("goal_unreachable")
    yield from about_comparisons(study, expected) if expected else ()


def _about_pilot(study: Study, pilot: PilotFit) -> Iterator[Caution]:
    for found in [*about_rows_and_labels(design_of(pilot.units)), *about_balance(pilot.balance, study.spec.goal.alpha)]:
        yield Caution(found.code, Statement("in_the_pilot", message=found.message))
    factors = study.design.factors
    if "sigma" in study.from_pilot and pilot.sigma_df < _FEW_PILOT_DF:
        yield warning("small_pilot.sigma", df=pilot.sigma_df)
    if names := [name for name, share in pilot.shares.items() if share is None]:
        yield warning("small_pilot.shares", names=names)
    if pilot.absent:
        yield warning("not_in_pilot", names=pilot.absent)
    if BLOCK not in factors and pilot.variances.get(BLOCK):
        key = "pilot_blocks_unused" if factors else "pilot_blocks_unused.no_factors"
        yield warning(key, sd=pilot.variances[BLOCK] ** 0.5, keys=[f"{name}_sd" for name in factors])
    if study.rests_on_cell_sd:
        yield warning("small_pilot.cell_sd")
    if BLOCK in factors and (study.cells.replicated or study.alternative) and CELL not in (study.variances or {}):
        yield warning("cell_sd_unknown")
    if "cell_sd" in study.from_pilot and study.has_cell_noise and (pilot.cell_p_value or 0) > 0.25:
        yield warning("weak_cell_noise", p=pilot.cell_p_value)


def _about_shares(study: Study, variances: Mapping[str, float]) -> Iterator[Caution]:
    yield from (warning("no_stratum_sd", level=name) for name in study.cells.strata if name not in variances)
    sharing = [covariate for covariate in study.covariates if covariate.explains]
    for level in dict.fromkeys(covariate.column.level for covariate in sharing):
        shares = {covariate.name: covariate.explains for covariate in sharing if covariate.column.level == level}
        if level == TREATMENT:
            yield warning("explains_nothing.treatment", names=[*shares])
        elif not variances.get(level):
            is_single = level == CELL and not study.cells.replicated
            key = "explains_nothing.single_units" if is_single else "explains_nothing"
            yield warning(key, names=[*shares], level=level)
        elif level == UNIT and sum(shares.values()) > 1 - 1e-9:
            yield warning("explains_everything", names=[*shares])
    if coarse := [i for i in sorted(study.powerless - study.constant) if study.covariates[i].explains]:
        yield warning("explains_nothing.too_coarse", names=study.names(coarse))
    twice = [i for i in study.entangled if i in study.dependences and i not in study.constant]
    if twice := [i for i in twice if any(study.covariates[other].explains for other in study.dependences[i].on)]:
        yield warning("share_counted_twice", names=study.names(twice))


def _about_figures(study: Study, models: Mapping[str, ModelAdvice]) -> Iterator[Caution]:
    alpha, causes = study.spec.goal.alpha, defaultdict(list)
    rates = {name: model.type_i_error or 0 for name, model in models.items() if model.holds_alpha is False}
    doubtful = [name for name, rate in rates.items() if holds_alpha(Figure(rate), alpha)]
    for name in [name for name in rates if name not in doubtful]:
        inflated = Statement("model_with_rate", name=name, rate=(rates[name], alpha))
        causes[_why_inflated(study, study.all_models[name].terms)].append(inflated)
    yield from (warning("inflated_type_i_error", alpha=alpha, models=m, cause=cause) for cause, m in causes.items())
    if doubtful:
        yield warning("doubtful_type_i_error", models=doubtful, limit=TYPE_I_LIMIT * alpha)
    if names := [name for name, model in models.items() if model.variance_infinite]:
        yield warning("infinite_variance", models=names)
    if names := [name for name, m in models.items() if (m.power or 0) - (m.power_worst_case or 0) > 0.02]:
        yield warning("uneven_power", models=names)
    errors = {name: model.monte_carlo_error.get("goal_power", 0) for name, model in models.items()}
    if names := [name for name, error in errors.items() if error > 0.00201]:
        yield warning("few_draws", models=names, points=100 * max(errors.values()))


def _why_inflated(study: Study, terms: Terms) -> Statement:
    if study.has_cell_noise and study.cells.replicated:
        return Statement("cause.shared_noise", level=CELL)
    if study.cells.strata and not terms.random:
        return Statement("cause.shared_noise", level=study.cells.strata[-1])
    left_out = [name for name in study.design.factors if name not in (*terms.fixed, *study.cells.strata)]
    return Statement("cause.factors_left_out", factors=left_out or [UNIT])


def about_comparisons(study: Study, expected: ModelAdvice) -> Iterator[Caution]:
    """Effects and contrasts that the goal leaves weak, and contrasts whose scale is easily misread."""
    goal, aims = study.spec.goal.power, study.questions.aims
    weak = [
        Statement("comparison_with_power", comparison=(name, one), power=(one.power, goal))
        for name, one in expected._comparisons.items()
        if name not in aims and one.power is not None and one.power < goal and not one.is_zero
    ]
    if weak:
        yield warning("weak_comparison" if expected.sizes else "weak_comparison.no_sizes", goal=goal, names=weak)
    contrasts = study.questions.contrasts.items()
    scaled = [name for name, one in contrasts if not one.is_trend and not np.isclose(np.abs(one.contrasts).sum(), 2)]
    if scaled and study.alternative and study.alternative.difference is not None:
        yield warning("contrast_scale", names=scaled)


def with_plugin_checks(study: Study, advice: Advice) -> Advice:
    """The advice with the warnings that plugins add. A check that fails is reported, and the advice stands."""
    added = []
    for name, check in study.registry.checks.items():
        try:
            with blaming_plugin(name):
                found = [pair for answer in check(advice=advice, keys=study.keys) for pair in answer]
                if not all(isinstance(pair, tuple) and [*map(type, pair)] == [str, str] for pair in found):
                    raise TypeError("advisor_check_advice must return a list of (code, message) pairs")
            added += [Caution(*pair) for pair in found]
        except (PluginError, InputError, ValueError) as error:
            added.append(warning("plugin_problem.check", name=name, error=str(error)))
    return replace(advice, warnings=(*advice.warnings, *added))
