"""When the advice warns: of what could mislead the user, or waste the trial."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..contract.design import Design
from ..covariates.warnings import about_structure
from ..errors import InputError, PluginError, blaming_plugin
from ..results.advice import Advice
from ..results.precision import ModelAdvice
from ..stats.choice import TYPE_I_LIMIT, holds_alpha
from ..stats.levels import CELL, TIME, TREATMENT, UNIT
from ..stats.monte_carlo import Figure
from ..stats.structure.terms import Terms
from ..study.design.times import starts_at_zero
from ..study.goals.direction import about_direction
from ..study.material.formed_blocks import block_sizes, fitting_in_blocks
from ..study.planned_trial import Study
from ..study.resizing import built
from ..tables.shapes.header import near_columns
from ..text.statements import Caution, Statement, warning
from .consultation_warnings import about_a_small_sd, about_covariates, about_doses, about_lost_treatments
from .covariate_choice.starting_values import share_of_a_baseline
from .figures.natural_figures import about_counting_again, about_natural_scale
from .figures.sample_size import FEWEST_DF
from .uncertainty.pilot_warnings import about_a_paper, about_pilot

_MOST_BETWEEN_COUNTS = 0.6  # of the events; with more, a small delay shows as much less than it is
_ROUGH_SHARE = 0.05
_ROUGH_POWER = 0.005  # a standard error


def advice_warnings(study: Study, advice: Advice) -> Iterator[Caution]:
    """Every warning on the core's own advice, in the report's order."""
    yield from [*study.beside_others, *study.loading_warnings]
    yield from about_structure(study, advice.covariates)
    names = [covariate.name for covariate in study.covariates if covariate.column.values is None]
    if study.design.units is not None and names and not study.structure.repeated_over:
        yield warning("not_in_layout", names=names, hint=near_columns(names[0], study.design.units.header))
    yield from about_pilot(study, study.pilot, advice.pilot) if study.pilot and advice.pilot else ()
    yield from about_a_paper(study, study.spec.assume.published) if study.spec.assume.published else ()
    yield from [*about_covariates(study), *about_lost_treatments(study), *about_doses(study, advice)]
    yield from about_direction(study.questions, study.spec.response.better, study.control, study.cells.size(TREATMENT))
    unused = [key for key, value in study.spec.assume if value is not None]
    if study.variances is not None:
        yield from [*_about_guesses(study), *_about_shares(study, study.variances), *_about_formed_blocks(study)]
    elif unused or study.has_goal:
        yield warning("no_sigma", unused=[*unused, Statement("the_goal")] if study.has_goal else unused)
    yield from [*about_counting_again(study, advice), *about_natural_scale(study, advice)]
    yield from [*_about_baselines(study), *_about_a_time_of_events(study)]
    yield from _about_figures(study, advice.models)
    expected, target = advice.recommendation.expected, study.spec.goal.power
    if expected and expected.holds_alpha is False:
        yield warning("approximate_test", rate=(expected.type_i_error or 0, study.spec.goal.alpha))
    yield from [*about_a_small_sd(study, expected), *_about_few_df(study, expected)] if expected else ()
    if expected and advice._meets_goal is False:
        if expected.goal_power is None:
            times = (expected.goal_half_width or math.inf) / (advice.goal.half_width or 1)
            yield warning("underpowered.half_width" if math.isfinite(times) else "underpowered.open", times=times)
        else:
            yield warning("underpowered", power=(expected.goal_power, target), goal=target)
        if expected.sizes and not any(size.needed for size in expected.sizes.values()):
            yield warning("goal_unreachable")
    yield from _about_units_at_hand(study, expected if advice._meets_goal is False else None)
    yield from about_comparisons(study, expected) if expected and advice.goal.margin is None else ()


def _about_few_df(study: Study, expected: ModelAdvice) -> Iterator[Caution]:
    if not study.structure.repeated_over and expected.error_df < FEWEST_DF:
        yield warning("few_error_df.planned", df=expected.error_df)


def _about_a_time_of_events(study: Study) -> Iterator[Caution]:
    summary, assume = study.structure.summary, study.spec.assume
    is_from_data = assume.pilot or assume.published
    if summary and summary.rule.is_of_events and not summary.chance and study.variances and not is_from_data:
        yield warning("no_course", unit=study.structure.unit_name)
    has_courses = study.alternative is not None and study.alternative.means is not None
    if summary and summary.rule.is_of_events and assume.course and not has_courses:
        shares = np.diff(assume.course, prepend=0) / assume.course[-1]
        if shares.max() > _MOST_BETWEEN_COUNTS:
            visits, at = [Statement("the_start"), *study.structure.visits], int(shares.argmax())
            yield warning("counts_far_apart", share=shares.max(), first=visits[at], second=visits[at + 1])


def _about_baselines(study: Study) -> Iterator[Caution]:
    if starts_at_zero(study.structure.times):
        has_means = study.alternative is not None and study.alternative.means is not None
        yield warning("baseline_among_times.means" if has_means else "baseline_among_times")
    for one in [one for one in study.covariates if one.is_baseline and study.variances]:
        if (share := share_of_a_baseline(study)) is not None and one.explains > share + _ROUGH_SHARE:
            yield warning("baseline_too_good", name=one.name, share=share)


def _about_guesses(study: Study) -> Iterator[Caution]:
    guesses = [guess for guess in study.telling_guesses if guess.term is None]
    further = [guess for guess in study.telling_guesses if guess.term is not None]
    for guess in guesses:
        if guess.level in study.design.strata and not guess.assumed:
            yield warning("no_stratum_sd", level=guess.level)
        elif guess.level == CELL:
            yield warning("noise_guessed.cell", unit=study.structure.unit_name)
        else:
            yield warning("noise_guessed", key=guess.key, value=guess.assumed)
    if further:
        yield warning("noise_guessed.terms", names=[guess.key for guess in further], value=further[0].assumed)


def _about_formed_blocks(study: Study) -> Iterator[Caution]:
    formed_on = study.at_hand.block_on if study.at_hand and study.blocks_formed_on else []
    credited = [one.name for one in study.covariates if one.name in formed_on and one.explains]
    if credited and "sigma" not in study.from_pilot:
        yield warning("sigma_before_blocking", names=credited)
    if names := [name for name in formed_on if name not in credited]:
        yield warning("blocks_not_credited", names=names)


def _about_units_at_hand(study: Study, too_small: ModelAdvice | None) -> Iterator[Caution]:
    """Whether there are enough for the trial as it is; and if that is `too_small`, for the size needed."""
    if not (at_hand := study.at_hand):
        return
    unit = study.structure.subsample_name if at_hand.per_unit > 1 else study.structure.unit_name

    def shortage(design: Design) -> Statement | None:
        sizes = block_sizes(design) * at_hand.per_unit
        usable = int(at_hand.usable.sum())
        if sizes.sum() > usable:
            return Statement("at_hand.in_all", usable=usable, unit=unit)
        if not study.structure.repeated_over and (usable := fitting_in_blocks(at_hand, sizes)) < sizes.sum():
            return Statement("at_hand.in_blocks", usable=usable, unit=unit, columns=list(at_hand.block_within))
        return None

    if there_are := shortage(study.design):  # as in a what-if: a spec with so many is refused
        yield warning("too_few_at_hand.as_it_is", there_are=there_are, units=study.cells.n * at_hand.per_unit)
    name, size = next(iter(too_small.sizes.items() if too_small else ()), ("", None))
    if not (size and size.needed and (design := built(study, study.design.sizes[name], size.needed))):
        return
    if there_are := shortage(design):
        units = int(np.sum(design.counts)) * at_hand.per_unit
        yield warning("too_few_at_hand", there_are=there_are, needed=size.needed, noun=size.noun, units=units)


def _about_shares(study: Study, variances: Mapping[str, float]) -> Iterator[Caution]:
    by_level: dict[str, dict[str, float]] = defaultdict(dict)
    for covariate in study.covariates:
        for level in [level for level, share in covariate.shares.items() if share]:
            by_level[level][covariate.name] = covariate.shares[level]
    for level, shares in by_level.items():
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
    if names := [name for name, error in errors.items() if error > _ROUGH_POWER]:
        yield warning("few_draws", models=names, points=100 * max(errors.values()))


def _why_inflated(study: Study, terms: Terms) -> Statement:
    if terms.has_errors_of(study.randomised(()).terms) and set(terms.fixed) == set(study.baseline.terms.fixed):
        return Statement("cause.approximate")
    if study.site_factor and not terms.random:
        return Statement("cause.sites", factor=study.site_factor)
    if study.has_cell_noise and study.cells.replicated:
        return Statement("cause.shared_noise", level=CELL)
    if study.whole_plots and not terms.random:
        return Statement("cause.shared_noise", level=study.whole_plots[-1])
    left_out = [name for name in study.design.factors if name not in (*terms.fixed, *terms.random)]
    return Statement("cause.factors_left_out", factors=left_out or [UNIT])


def about_comparisons(study: Study, expected: ModelAdvice) -> Iterator[Caution]:
    """Effects and contrasts that the goal leaves weak, and contrasts whose scale is easily misread."""
    goal, aims = study.spec.goal.power, study.questions.aims
    weak = [
        Statement("comparison_with_power", comparison=(name, one), power=(one.power, goal))
        for name, one in expected._comparisons.items()
        if name not in (*aims, TIME) and one.power is not None and one.power < goal and not one.is_zero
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
