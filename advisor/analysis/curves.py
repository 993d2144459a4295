"""A dose-response curve through the main model's adjusted means; or, with none named, the trends along any doses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..errors import FieldError
from ..model.treatments import structure_in
from ..results.analysis import ContrastTest
from ..results.curves import CurveAnalysis, CurveFit, CurvePicture, DoseComparison, FoundDose, LackOfFit, OtherCurve
from ..spec import fields
from ..spec.analysed_contrasts import AnalysedContrast
from ..spec.analysis_request import AnalysisRequest
from ..stats.curves.dose_curve import OPTIMUM, Estimand, parameter_count
from ..stats.curves.observed_curve import ObservedCurve, combined_limits
from ..stats.inference.critical_values import t_critical
from ..stats.levels import TREATMENT
from ..study.goals.doses import DoseSeries, curve_named, dose_factor, dose_series, doses_in, estimands, look_like_doses
from ..study.measured.measured_trial import MeasuredTrial
from ..text.statements import Caution, Statement, warning
from .dose_means import DoseMeans, dose_means
from .fitted_model import FittedModel
from .planned_tests import applied_treatments, planned_tests

_POINTS, _FEWEST_FOR_OWN_VARIANCES = 81, 12
_NO_DOSE = FoundDose(value=None, se=None, lower=None, upper=None, is_found=False)
_MOST_FOR_ALL_PAIRS = 5  # levels; with more, each is compared with the first


def curve_analysis(main: FittedModel, trial: MeasuredTrial, request: AnalysisRequest) -> CurveAnalysis | None:
    """The curve that a request names, through the means of a trial's `main` model."""
    if request.curve is None:
        return None
    labels = trial.design.treatment.labels
    applied = applied_treatments(labels, request)
    if structure_in(labels).model_basis is not None:
        fix = "Leave out any terms; blocks must not take any of the effects."
        raise FieldError("A curve needs a mean of its own for every treatment.", key="curve", fix=fix)
    with fields.inside("curve"):
        curve = curve_named(request.curve, request.curves)
    with fields.inside("dose"):
        factor = dose_factor(applied, request.dose)
    with fields.inside("estimate"):
        named = estimands(curve, request.estimate, request.price_ratio)
    with fields.inside("curve"):
        every = dose_series(applied, factor, curve)
    _check_weights(trial, request)
    means = dose_means(main, trial, len(applied), request)
    if any(not means.error_df(one) and len(one.doses) == parameter_count(curve) for one in every):
        fix = "It needs replicates, or more doses."
        raise FieldError("The curve passes through every value, and leaves no error.", key="curve", fix=fix)
    fits = {one.level: (one, means.fit(curve, one)) for one in every}
    results = {level: _result(means, *pair, named, request) for level, pair in fits.items()}
    found = CurveAnalysis(
        type=request.curve,
        dose=factor or request.treatment[0],
        estimate=next(iter(named)),
        price_ratio=request.price_ratio,
        _curve=curve,
    )
    if None in results:
        return replace(found, **vars(results[None]))
    pairs = (
        combinations(fits, 2) if len(fits) <= _MOST_FOR_ALL_PAIRS else [(every[0].level, one) for one in [*fits][1:]]
    )
    # The lower dose goes first, so that a resistance ratio is over 1.
    doses = {level: one.estimates[found.estimate].value or 0 for level, one in results.items()}
    ordered = [sorted(pair, key=doses.__getitem__) for pair in pairs]
    ordered = [pair for pair in ordered if not any(results[level]._has_no_optimum for level in pair)]
    comparisons = [_compared(means, named[found.estimate], fits[first], fits[second]) for first, second in ordered]
    return replace(found, by={str(level): one for level, one in results.items()}, comparisons=tuple(comparisons))


def _check_weights(trial: MeasuredTrial, request: AnalysisRequest) -> None:
    """Refuse to weight the doses by variances that are mostly chance. With 4 plots each, a 95% interval holds 80%."""
    columns = [name for name in request.variance_columns if name in request.treatment]
    if columns and (fewest := int(trial.cells.units(TREATMENT).min())) < _FEWEST_FOR_OWN_VARIANCES:
        message = (
            f"A curve weights each dose by its variance. From {fewest} values, that is too rough, and the dose's "
            f"interval would be too narrow: it takes {_FEWEST_FOR_OWN_VARIANCES} of each treatment."
        )
        fix = "Leave it out. If the variance grows with the mean, analyse the logarithms."
        raise FieldError(message, key="variance_by", fix=fix)


def _pooled_dose(fit: ObservedCurve, estimand: Estimand) -> FoundDose:
    """A dose with its profile interval, at the model's own error."""
    value, (lower, upper) = estimand.of(fit.parameters) if fit.is_determined else None, fit.limits(estimand)
    is_found = value is not None and bool(fit.doses.min() < value < fit.doses.max())
    return FoundDose(value=value, se=fit.standard_error(estimand), lower=lower, upper=upper, is_found=is_found)


def _found_dose(means: DoseMeans, series: DoseSeries, fit: ObservedCurve, estimand: Estimand) -> FoundDose:
    """A dose whose interval also holds the t interval between sites or years, where those differ in it."""
    found, weights = _pooled_dose(fit, estimand), means.weights(fit, series, estimand)
    if not found.value or weights is None or (error := means.between_sites(weights, series)) is None:
        return found
    reach = t_critical(means.alpha, error.df) * error.se
    if estimand.is_a_multiple:
        with np.errstate(over="ignore"):
            lower, upper = (found.value * np.exp(np.array([-reach, reach]) / found.value)).tolist()
    else:
        lower, upper = max(found.value - reach, 0), found.value + reach
    return replace(
        found,
        se=max(found.se or 0, error.se),
        lower=None if found.lower is None else min(found.lower, lower),
        upper=None if found.upper is None or math.isinf(upper) else max(found.upper, upper),
        _sites=error.df + 1,
    )


def _lack_of_fit(fit: ObservedCurve) -> LackOfFit:
    df, f, p_value = fit.lack_of_fit()
    return LackOfFit(df=df, error_df=fit.error_df, f=f, p_value=p_value)


def _result(
    means: DoseMeans, series: DoseSeries, fit: ObservedCurve, named: Mapping[str, Estimand], request: AnalysisRequest
) -> CurveFit:
    curve, found, first = fit.curve, fit.parameters, next(iter(named.values()))
    parameters = {"start": found.start, "best" if curve.landmark == OPTIMUM else "end": found.start + found.change}
    parameters |= {curve.landmark: found.landmark} | ({"slope": found.slope} if curve.has_slope else {})
    others = {}
    for name, other in request.curves.items():
        is_alike = first.is_economic or other.landmark == curve.landmark
        if other is not curve and is_alike and parameter_count(other) < len(series.doses) + bool(fit.error_df):
            own = means.fit(other, series)
            estimate = _found_dose(means, series, own, replace(first, curve=other))
            others[name] = OtherCurve(estimate=estimate, lack_of_fit=_lack_of_fit(own), _title=other.title)
    estimates = {name: _found_dose(means, series, fit, one) for name, one in named.items()}
    is_for_the_worse = fit.is_determined and request.better == ("lower" if found.change > 0 else "higher")
    if is_for_the_worse:  # such a curve has an ED50, but where it levels off is no optimum
        estimates |= {name: _NO_DOSE for name, one in named.items() if not one.is_a_multiple}
    return CurveFit(
        doses=tuple(series.doses.tolist()),
        parameters=parameters if fit.is_determined else {},
        estimates=estimates,
        lack_of_fit=_lack_of_fit(fit),
        other_curves=others,
        _rises=found.change > 0,
        _has_no_optimum=is_for_the_worse and not first.is_a_multiple,
        _picture=_picture(means, series, fit),
    )


def _picture(means: DoseMeans, series: DoseSeries, fit: ObservedCurve) -> CurvePicture:
    errors = t_critical(fit.alpha, fit.df) * np.sqrt(fit.pooled_covariance.diagonal())
    points = np.column_stack([series.doses, means.family.natural(means.values[series.treatments]), errors])
    # As many points between each two doses, so that a series of doublings is smooth at its low end.
    line = np.interp(np.linspace(0, len(series.doses) - 1, _POINTS), np.arange(len(series.doses)), series.doses)
    band = fit.band(line)
    drawn = [] if band is None else np.column_stack([line, fit.at(line), band]).tolist()
    return CurvePicture(means=tuple(map(tuple, points.tolist())), line=tuple(map(tuple, drawn)))


def _compared(
    means: DoseMeans,
    estimand: Estimand,
    first: tuple[DoseSeries, ObservedCurve],
    second: tuple[DoseSeries, ObservedCurve],
) -> DoseComparison:
    """An ED50 and the like by their ratio, and optima by their difference."""
    is_ratio = estimand.is_a_multiple
    found = DoseComparison(
        first=first[0].level or "",
        second=second[0].level or "",
        kind="ratio" if is_ratio else "difference",
        value=None,
        lower=None,
        upper=None,
    )
    ends, weights = [], np.zeros((2, len(means.values)))
    for row, (series, fit) in enumerate((second, first)):
        dose, own = _pooled_dose(fit, estimand), means.weights(fit, series, estimand)
        if not dose.is_found or own is None:
            return found
        weights[row] = own / (dose.value or 1) if is_ratio else own
        open_below = 0.0 if is_ratio else -math.inf
        ends.append([dose.value or 0, open_below if dose.lower is None else dose.lower, dose.upper or math.inf])
    joint = weights @ means.covariance @ weights.T  # they may share a control, or their blocks' errors
    with np.errstate(divide="ignore"):
        ours, theirs = np.log(ends) if is_ratio else np.array(ends)
    figures = np.array(
        [ours[0] - theirs[0], *combined_limits(ours, theirs, joint[0, 1] / np.sqrt(joint[0, 0] * joint[1, 1]))]
    )
    if error := means.between_sites(weights[0] - weights[1], first[0]):
        reach = t_critical(means.alpha, error.df) * error.se
        figures[1:] = min(figures[1], figures[0] - reach), max(figures[2], figures[0] + reach)
    value, lower, upper = (
        (math.exp(one) if is_ratio else float(one)) if math.isfinite(one) else None for one in figures
    )
    return replace(found, value=value, lower=lower, upper=upper)


def about_the_fit(found: CurveAnalysis, alpha: float) -> Iterator[Caution]:
    """A fit that fails, a dose that is not among those tried, and a curve that is the wrong one."""
    for name, fit in (found.by or {"": found}).items():
        facts = {"title": found._curve.title, "level": Statement("curve.of_level", name=name) if name else ""}
        if not fit.parameters:
            yield warning("curve_not_fitted", **facts)
        elif fit._has_no_optimum:
            yield warning("curve_for_the_worse", estimate=found.estimate, **facts)
        elif not fit.estimates[found.estimate].is_found:
            yield warning("outside_the_doses", estimate=found.estimate, low=fit.doses[0], high=fit.doses[-1], **facts)
        if sites := fit.estimates[found.estimate]._sites:
            yield warning("dose_varies_by_site", estimate=found.estimate, count=sites, **facts)
        if fit.lack_of_fit and (fit.lack_of_fit.p_value or 1) < alpha:
            yield warning("curve_lacks_fit", p=fit.lack_of_fit.p_value, **facts)
    if any(fit.lack_of_fit and not fit.lack_of_fit.df for fit in [found, *found.by.values()]):
        yield warning("curve_untested", count=parameter_count(found._curve))


def _has_means(treatments: Sequence[str], factor: str | None) -> bool:
    effect = structure_in(treatments).effects.get(factor or "")
    return factor is None or (effect is not None and effect.averaging is not None)


def trends(main: FittedModel, labels: Sequence[str], request: AnalysisRequest) -> dict[str, ContrastTest]:
    """The polynomial contrasts of each factor of doses, unless a curve or some contrasts were asked for."""
    if request.curve or request.contrasts or not main.result.contrasts_estimable:
        return {}
    applied = applied_treatments(labels, request)
    factors: Mapping[str | None, Sequence[str]] = {**structure_in(applied).factors} or {None: applied}  # type: ignore[dict-item]
    entries = [
        AnalysedContrast(type="polynomial", factor=name, values=doses.tolist())
        for name, levels in factors.items()
        if look_like_doses(levels) and (doses := doses_in(levels)) is not None and _has_means(applied, name)
    ]
    if not entries:
        return {}
    asked = request.model_copy(update={"contrasts": tuple(entries), "one_sided": False, "control": None})
    return planned_tests(labels, asked).contrast_tests(main.estimates, lambda _: main.estimates)
