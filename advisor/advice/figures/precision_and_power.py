"""The expected precision and power of one analysis."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...results.precision import ModelAdvice, PairAdvice, SizeAdvice, StratumAdvice
from ...stats.inference.critical_values import t_critical
from ...stats.inference.hypotheses import OVERALL, PAIR_TESTS
from ...stats.least_squares.chance_of_smaller_mse import chance_mse_below
from ...stats.least_squares.stratified_fit import StratifiedFit
from ...stats.least_squares.variance_components import unblocked_variance
from ...stats.levels import TREATMENT, UNIT
from ...stats.monte_carlo import Figure, square_root
from ...stats.power.planned_test import PlannedTest
from ...stats.structure.treatment_covariance import Pair
from ...study.goals.goal import MARGIN_TESTS
from ...study.planned_trial import Study
from ...study.resizing import Resizer, stand_in_for
from ...text.statements import Statement
from .effects_and_contrasts import Comparisons, comparison_advice
from .false_positives import worst_type_i_error
from .monte_carlo_errors import Figures
from .planned_analysis import PlannedAnalysis
from .sample_size import size_needed

_MOST_CELLS_TO_SIZE, _MOST_CELLS_TO_COMPARE = 300, 500


def model_advice(analysis: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
    """An analysis's figures, and the sizes that it needs. It is kept, as a listed model may be the recommended one."""
    return analysis.study.spaces.memo.get((model_advice, analysis), lambda: _sized(analysis, resizer))


def _sized(analysis: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
    study, found = analysis.study, model_figures(analysis)
    # A model with no error df, or too many covariates, may still work in a larger trial.
    has_goal = study.variances is not None and (analysis.has_power or analysis.questions.half_width)
    if not has_goal or _is_too_slow_to_compare(analysis) or _is_too_slow_to_size(analysis):
        return found
    return _with_sizes(found, {name: size_needed(analysis, resizer, name) for name in study.design.sizes})


def _with_sizes(advice: ModelAdvice, sizes: dict[str, SizeAdvice]) -> ModelAdvice:
    needed = {name: size.needed for name, size in sizes.items()}
    return replace(advice, sizes=sizes, blocks_needed=needed.get("blocks"), replicates_needed=needed.get("replicates"))


def model_figures(analysis: PlannedAnalysis) -> ModelAdvice:
    """All of an analysis's figures at the planned size that the spec allows: without sigma, its structure alone."""
    if _is_too_slow_to_compare(analysis):
        return model_structure(analysis)
    strata = {name: _mean_square(analysis, name) for name in analysis.ranks.strata}
    figures = Figures(**[*strata.values()][-1].fields)
    figures.errors |= [*strata.values()][-1].errors
    if analysis.study.variances is not None and analysis.testable:
        _add_precision(analysis, figures)
        _add_tests(analysis, figures)
    return _record(analysis, figures, strata, comparison_advice(analysis))


def model_structure(analysis: PlannedAnalysis) -> ModelAdvice:
    """An analysis's rank and df, with no figure that takes the noise."""
    strata = {name: Figures(error_df=df) for name, df in analysis.ranks.error_dfs.items()}
    return _record(analysis, [*strata.values()][-1], strata, ({}, {}))


def _record(
    analysis: PlannedAnalysis,
    figures: Figures,
    strata: Mapping[str, Figures],
    comparisons: Comparisons,
) -> ModelAdvice:
    study, model, ranks, (effects, contrasts) = analysis.study, analysis.model, analysis.ranks, comparisons
    return ModelAdvice(
        title=model.title,
        terms=Statement("terms", terms=model.terms),
        rank=ranks.rank + len(analysis.questions.treatments) - study.cells.size(TREATMENT),  # a mean at each time
        contrasts_estimable=ranks.estimable,
        strata={name: StratumAdvice(**one.fields) for name, one in strata.items() if len(strata) > 1},
        effects=effects,
        contrasts=contrasts,
        _terms=model.terms,
        **figures.fields,
    )


def _is_too_slow_to_compare(analysis: PlannedAnalysis) -> bool:
    """Whether it is only there for comparison, in a trial so large that its figures would hold up the advice."""
    study, terms = analysis.study, analysis.model.terms
    if analysis.is_randomised:
        return False
    takes_every_cell = bool(terms.random) and not study.cells.balanced and not study.has_many_treatments(terms)
    return stand_in_for(study) is not None or (takes_every_cell and len(study.cells.counts) > _MOST_CELLS_TO_COMPARE)


def _is_too_slow_to_size(analysis: PlannedAnalysis) -> bool:
    """Whether it is only there for comparison, in a large unbalanced trial; and is mixed, or leaves the sites out."""
    study = analysis.study
    is_large = not study.cells.balanced and len(study.cells.counts) > _MOST_CELLS_TO_SIZE
    return is_large and bool(analysis.model.terms.random or study.site_factor) and not analysis.is_randomised


def _mean_square(analysis: PlannedAnalysis, stratum: str) -> Figures:
    figures = Figures(error_df=analysis.ranks.error_dfs[stratum])
    if analysis.study.variances is None or not analysis.ranks.has_error_df:
        return figures
    figures.add(prob_mse_below_baseline=chance_below_baseline(analysis, stratum))
    if not analysis.is_simulated:
        assert isinstance(analysis.fit, StratifiedFit)
        figures.add(expected_mse=analysis.fit.fits[stratum].expected_mse)
    elif analysis.testable:
        assert not isinstance(analysis.fit, StratifiedFit)
        figures.add(expected_mse=Figure(analysis.fit.mean_square(stratum)))
    return figures


def chance_below_baseline(analysis: PlannedAnalysis, stratum: str) -> Figure | None:
    """The chance that a stratum's MSE comes out below the usual model's; None if the two cannot differ or compare."""
    study, spaces, usual = analysis.study, analysis.trial.spaces, analysis.study.ranks(analysis.study.baseline)
    if not analysis.model.terms.has_errors_of(study.baseline.terms) or analysis.ranks.is_mixed or usual.is_mixed:
        return None
    if analysis.lost:
        return None
    terms, baseline = analysis.ranks.strata[stratum], usual.strata[stratum]
    if spaces.error_df(baseline) == 0 or spaces.equivalent(terms, baseline):
        return None
    whole = PlannedAnalysis(study, study.baseline).noise
    explained, at_several_levels = {}, {}
    for index, shares in analysis.explains.items():
        left = PlannedAnalysis(study, study.baseline, shares=shares).noise
        spread = analysis.spreads.get(index)
        if spread is not None and len(spread.levels) > 1:
            taken = sum(whole.at(level) - left.at(level) for level in spread.levels)
            # One that explains nothing must still vary.
            at_several_levels[index] = spread.times(max(taken, 1e-12 * whole.at(UNIT)))
        else:
            # Any other level at which it varies is in both models' factors.
            level = study.covariates[index].column.level
            explained[index] = whole.at(level) - left.at(level)
    return chance_mse_below(spaces, terms, baseline, analysis.noise, explained, at_several_levels)


def _labels(study: Study, pair: Pair) -> tuple[str, str]:
    return study.design.treatment.labels[min(pair)], study.design.treatment.labels[max(pair)]


def _add_precision(analysis: PlannedAnalysis, figures: Figures) -> None:
    study, alpha, (mean, worst, pair) = analysis.study, analysis.study.spec.goal.alpha, analysis.fit.pair_variances()
    # A gain counts only if it is real and the model's own standard errors show it.
    claimed = max(mean.true, mean.reported, key=lambda variance: variance.value)
    trial = stand_in_for(study) or study
    noise = PlannedAnalysis(study, study.baseline).noise
    whole = {level: variance / trial.copies.growth(level) for level, variance in noise.components}
    efficiency = unblocked_variance(trial.spaces, whole, study.base.factors) / claimed.value
    figures.add(
        sed=square_root(mean.true),
        sed_worst=square_root(worst.true),
        sed_reported=square_root(mean.reported),
        sed_reported_worst=square_root(worst.reported),
        half_width=square_root(mean.reported, t_critical(alpha, mean.df)),
        half_width_worst=square_root(worst.reported, t_critical(alpha, worst.df)),
        efficiency=Figure(efficiency, claimed.error and efficiency * claimed.error / claimed.value),
    )
    figures.fields |= {"worst_pair": _labels(study, pair), "variance_infinite": math.isinf(mean.true.value)}


def _add_tests(analysis: PlannedAnalysis, figures: Figures) -> None:
    questions, alternative = analysis.questions, analysis.alternative
    figures.add(type_i_error=worst_type_i_error(analysis), detectable_difference=analysis.detectable)
    figures.add(goal_power=analysis.goal_power if analysis.has_power else None)
    has_own_interval = questions.half_width or questions.test in MARGIN_TESTS
    figures.add(goal_half_width=analysis.half_width if has_own_interval else None)
    figures.fields["holds_alpha"] = analysis.is_valid()
    if analysis.is_simulated:  # as in the analysis, that of the effect with the most
        dfs = [test.error_df or 0 for test in analysis.tests(questions.effects.values() or [OVERALL])]
        figures.fields["error_df"] = round(max(dfs))
    if analysis.has_power and not (analysis.trial.is_split and analysis.model.terms.random):
        (overall,) = analysis.tests([OVERALL])
        worst = overall.power(alternative)
        figures.add(
            power=worst if overall.at_goal else overall.at_means(alternative.difference or 1.0), power_worst_case=worst
        )
    # With strata, pairs differ in kind. Only the least precise is given, and only if the goal is for it.
    wanted = {name: test for name, test in PAIR_TESTS.items() if not analysis.trial.is_split or name == questions.test}
    tests = zip(wanted, analysis.tests(wanted.values()), strict=True)
    figures.fields["pairs"] = {name: _pair_advice(analysis, name, test, figures) for name, test in tests}


def _pair_advice(analysis: PlannedAnalysis, name: str, test: PlannedTest, figures: Figures) -> PairAdvice:
    study, alternative = analysis.study, analysis.alternative
    assert test.pair is not None and test.critical is not None  # noqa: PT018 (both are for the type checker)
    power, difference = test.power(alternative) if analysis.has_power else None, alternative.difference
    if alternative.means is not None:
        difference = float(np.ptp(alternative.means.reshape(-1, analysis.fit.treatments).mean(axis=0)[list(test.pair)]))
    return PairAdvice(
        treatments=_labels(study, test.pair),
        critical_t=test.critical(test.error_df or analysis.ranks.error_df),
        difference=difference,
        power=figures.value(f"pairs.{name}.power", power),
        detectable_difference=figures.value(
            f"pairs.{name}.detectable_difference", test.detectable(study.spec.goal.power)
        ),
    )
