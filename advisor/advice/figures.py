"""The expected precision and power of one analysis."""

import math
from typing import Any

from ..design import Model
from ..linear.cells import UNIT, Terms
from ..linear.compare import chance_mse_below
from ..linear.components import between_share
from ..linear.exact import Figure
from ..linear.fit import Fit
from ..linear.pairs import Pair
from ..linear.power import PAIR_TESTS
from ..study import Study
from .analysis import Analysis
from .resizing import Resizer
from .results import ModelAdvice, PairAdvice
from .sizes import size_needed


class _Figures:
    """Collects figures by field name, and the errors of those that were simulated."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        self.errors: dict[str, float] = {}

    def note(self, name: str, figure: Figure | None) -> float | None:
        if figure is None or not math.isfinite(figure.value):
            return None
        if figure.error is not None:
            self.errors[name] = float(figure.error)
        return float(figure.value)

    def add(self, **figures: Figure | None) -> None:
        self.fields |= {name: self.note(name, figure) for name, figure in figures.items()}


def model_advice(analysis: Analysis, resizer: Resizer) -> ModelAdvice:
    study, model, figures = analysis.study, analysis.model, _Figures()
    if study.variances is not None and analysis.error_df > 0:
        figures.add(expected_mse=analysis.fit.expected_mse, prob_mse_below_baseline=chance_below_baseline(analysis))
        if analysis.estimable:
            _add_precision(analysis, figures)
            _add_tests(analysis, figures)
    # A model with no error df, or too many covariates, may still work in a larger trial.
    searched = study.design.sizes if study.variances is not None and study.effect else {}
    sizes = {name: size_needed(analysis, resizer, name) for name in searched}
    return ModelAdvice(
        title=model.title,
        terms=terms_in_words(model),
        rank=analysis.spaces.model_rank(analysis.terms),
        error_df=analysis.error_df,
        contrasts_estimable=analysis.estimable,
        blocks_needed=sizes["blocks"].needed if "blocks" in sizes else None,
        replicates_needed=sizes["replicates"].needed if "replicates" in sizes else None,
        sizes=sizes,
        monte_carlo_error=figures.errors,
        **figures.fields,
    )


def terms_in_words(model: Model) -> str:
    terms = ["treatments", *(f"{name}s" for name in model.factors)]
    terms += ["interaction"] * model.interaction + ["covariates"] * model.covariates
    return " + ".join(terms) + ", on cell means" * model.on_cell_means


def chance_below_baseline(analysis: Analysis) -> Figure | None:
    study, spaces = analysis.study, analysis.study.spaces
    baseline = study.terms(study.baseline)
    if analysis.model.on_cell_means or spaces.error_df(baseline) == 0 or spaces.equivalent(analysis.terms, baseline):
        return None
    assert study.variances is not None
    explained = {
        index: share * study.variances.get(study.covariates[index].column.level, 0)
        for index, share in analysis.explains.items()
    }
    return chance_mse_below(spaces, analysis.terms, baseline, analysis.variances, explained)


def _root(variance: Figure, times: float = 1) -> Figure:
    sd = math.sqrt(max(variance.value, 0))
    return Figure(times * sd, None if variance.error is None or not sd else times * variance.error / (2 * sd))


def _labels(study: Study, pair: Pair) -> tuple[str, str]:
    return study.design.treatment.labels[min(pair)], study.design.treatment.labels[max(pair)]


def _add_precision(analysis: Analysis, figures: _Figures) -> None:
    found, t = analysis.fit.precision(), analysis.power.critical("pair")
    # A gain counts only if it is real and the model's own standard errors show it.
    claimed = max(found.true_mean, found.reported_mean, key=lambda variance: variance.value)
    efficiency = _unblocked_variance(analysis.study) / claimed.value
    figures.add(
        sed=_root(found.true_mean),
        sed_worst=_root(found.true_worst),
        sed_reported=_root(found.reported_mean),
        sed_reported_worst=_root(found.reported_worst),
        half_width=_root(found.reported_mean, t),
        half_width_worst=_root(found.reported_worst, t),
        efficiency=Figure(efficiency, claimed.error and efficiency * claimed.error / claimed.value),
    )
    figures.fields["worst_pair"] = _labels(analysis.study, found.worst_pair)
    figures.fields["variance_infinite"] = math.isinf(found.true_mean.value)


def _unblocked_variance(study: Study) -> float:
    """Of a difference, had the same units been randomised with no regard to blocks, and no covariates used."""
    assert study.variances is not None
    variances = dict(study.variances)
    for name in study.baseline.factors:
        variances[UNIT] += variances.pop(name, 0) * between_share(study.spaces, name)
    return Fit(study.spaces, Terms(), variances).covariance.mean()


def _add_tests(analysis: Analysis, figures: _Figures) -> None:
    study, power = analysis.study, analysis.power
    figures.add(type_i_error=analysis.type_i_errors[0], detectable_difference=analysis.detectable)
    figures.fields["holds_alpha"] = analysis.holds_alpha()
    if study.effect:
        stated, worst = power.at_stated_means(), power.power("overall")
        figures.add(power=stated, power_worst_case=worst, goal_power=analysis.goal_power)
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
