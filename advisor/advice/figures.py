"""The expected precision and power of one analysis."""

import math

from ..design import Model
from ..linear.cells import UNIT, Terms
from ..linear.compare import chance_mse_below
from ..linear.components import between_share
from ..linear.critical import t_critical
from ..linear.exact import Figure
from ..linear.fit import Fit
from ..linear.pairs import Pair
from ..linear.power import PAIR_TESTS
from ..linear.strata import Spread, pair_spreads
from ..study import Structure, Study
from . import words
from .analysis import Analysis
from .comparisons import comparison_advice
from .noting import Figures, root
from .resizing import Resizer
from .results import ModelAdvice, PairAdvice, StratumAdvice
from .sizes import size_needed


def model_advice(analysis: Analysis, resizer: Resizer) -> ModelAdvice:
    study, model, figures = analysis.study, analysis.model, Figures()
    if study.variances is not None and all(analysis.error_dfs.values()):
        figures.add(expected_mse=analysis.fit.expected_mse, prob_mse_below_baseline=chance_below_baseline(analysis))
        if analysis.estimable:
            _add_precision(analysis, figures)
            _add_tests(analysis, figures)
    # A model with no error df, or too many covariates, may still work in a larger trial.
    searched = study.design.sizes if study.variances is not None and study.effect else {}
    sizes = {name: size_needed(analysis, resizer, name) for name in searched}
    effects, contrasts = comparison_advice(analysis)
    return ModelAdvice(
        title=model.title,
        terms=terms_in_words(study, model),
        rank=analysis.rank,
        error_df=analysis.error_df,
        contrasts_estimable=analysis.estimable,
        blocks_needed=sizes["blocks"].needed if "blocks" in sizes else None,
        replicates_needed=sizes["replicates"].needed if "replicates" in sizes else None,
        sizes=sizes,
        strata={name: _stratum(analysis, name) for name in analysis.strata if model.in_strata},
        effects=effects,
        contrasts=contrasts,
        monte_carlo_error=figures.errors,
        **figures.fields,
    )


def _stratum(analysis: Analysis, name: str) -> StratumAdvice:
    figures = Figures()
    if analysis.study.variances is not None and all(analysis.error_dfs.values()):
        chance = chance_below_baseline(analysis, name)
        figures.add(expected_mse=analysis.fits[name].expected_mse, prob_mse_below_baseline=chance)
    return StratumAdvice(error_df=analysis.error_dfs[name], monte_carlo_error=figures.errors, **figures.fields)


def terms_in_words(study: Structure, model: Model) -> str:
    terms = ["treatments", *map(words.plural, model.factors)]
    terms += ["interaction"] * model.interaction + ["covariates"] * model.covariates
    terms += [f"{words.noun(name)} error" for name in study.cells.strata if model.in_strata]
    return " + ".join(terms) + ", on cell means" * model.on_cell_means


def chance_below_baseline(analysis: Analysis, stratum: str | None = None) -> Figure | None:
    """By default, in the finest stratum."""
    study, spaces = analysis.study, analysis.study.spaces
    if analysis.model.on_cell_means or analysis.model.in_strata != study.baseline.in_strata:
        return None
    stratum = stratum or [*analysis.strata][-1]
    terms, baseline = analysis.strata[stratum], study.strata_terms(study.baseline)[stratum]
    if spaces.error_df(baseline) == 0 or spaces.equivalent(terms, baseline):
        return None
    assert study.variances is not None
    explained = {
        index: share * study.variances.get(study.covariates[index].column.level, 0)
        for index, share in analysis.explains.items()
    }
    return chance_mse_below(spaces, terms, baseline, analysis.variances, explained)


def _labels(study: Study, pair: Pair) -> tuple[str, str]:
    return study.design.treatment.labels[min(pair)], study.design.treatment.labels[max(pair)]


def _add_precision(analysis: Analysis, figures: Figures) -> None:
    if analysis.model.in_strata:
        mean, worst, pair = pair_spreads(analysis.fits)
    else:
        found, df = analysis.fit.precision(), analysis.error_df
        mean, worst = (
            Spread(found.true_mean, found.reported_mean, df),
            Spread(found.true_worst, found.reported_worst, df),
        )
        pair = found.worst_pair
    # A gain counts only if it is real and the model's own standard errors show it.
    claimed = max(mean.true, mean.reported, key=lambda variance: variance.value)
    efficiency, alpha = _unblocked_variance(analysis.study) / claimed.value, analysis.study.spec.goal.alpha
    figures.add(
        sed=root(mean.true),
        sed_worst=root(worst.true),
        sed_reported=root(mean.reported),
        sed_reported_worst=root(worst.reported),
        half_width=root(mean.reported, t_critical(alpha, mean.df)),
        half_width_worst=root(worst.reported, t_critical(alpha, worst.df)),
        efficiency=Figure(efficiency, claimed.error and efficiency * claimed.error / claimed.value),
    )
    figures.fields["worst_pair"] = _labels(analysis.study, pair)
    figures.fields["variance_infinite"] = math.isinf(mean.true.value)


def _unblocked_variance(study: Study) -> float:
    """Of a difference, had the same units been randomised with no regard to blocks, and no covariates used."""
    assert study.variances is not None
    variances = dict(study.variances)
    for name in [*study.baseline.factors, *study.design.strata]:
        variances[UNIT] += variances.pop(name, 0) * between_share(study.spaces, name)
    return Fit(study.spaces, Terms(), variances).covariance.mean()


def _add_tests(analysis: Analysis, figures: Figures) -> None:
    study = analysis.study
    figures.add(type_i_error=analysis.type_i_errors[0], detectable_difference=analysis.detectable)
    figures.fields["holds_alpha"] = analysis.holds_alpha()
    if study.effect:
        figures.add(goal_power=analysis.goal_power)
    if analysis.model.in_strata:
        return
    power = analysis.power
    if study.effect:
        figures.add(power=power.at_stated_means(), power_worst_case=power.power("overall"))
    if study.design.strata:  # pairs then differ in kind, and are planned as contrasts
        return
    figures.fields["pairs"] = {
        test: PairAdvice(
            treatments=_labels(study, power.pair(test)),
            critical_t=power.critical(test),
            difference=power.difference(test) if study.effect else None,
            power=figures.note(f"pairs.{test}.power", power.power(test) if study.effect else None),
            detectable_difference=figures.note(
                f"pairs.{test}.detectable_difference", power.detectable(test, study.spec.goal.power)
            ),
        )
        for test in PAIR_TESTS
    }
