"""A dose-response curve through the main model's adjusted means; or, with none named, the trends along any doses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..errors import FieldError
from ..model.family import ResponseFamily
from ..model.treatments import structure_in
from ..results.analysis import ContrastTest
from ..results.curves import CurveAnalysis, CurveFit, CurvePicture, DoseComparison, FoundDose, LackOfFit, OtherCurve
from ..spec import fields
from ..spec.analysed_contrasts import AnalysedContrast
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.curves.delta_method import with_a_level
from ..stats.curves.dose_curve import OPTIMUM, DoseCurve, Estimand, parameter_count
from ..stats.curves.observed_curve import ObservedCurve, combined_limits
from ..stats.inference.critical_values import t_critical
from ..stats.inference.hypotheses import averaged_over
from ..study.goals.doses import DoseSeries, curve_named, dose_factor, dose_series, doses_in, estimands, look_like_doses
from ..text.statements import Caution, Statement, warning
from .fitted_model import FittedModel
from .planned_tests import applied_treatments, planned_tests

_POINTS, _MOST_ROUNDS = 81, 20
_MOST_FOR_ALL_PAIRS = 5  # levels; with more, each is compared with the first


@dataclass(frozen=True, eq=False)
class _Means:
    """The treatments' adjusted means on the scale of the analysis, averaged over any times."""

    values: Floats
    covariance: Floats
    main: FittedModel
    averaging: Floats
    family: ResponseFamily
    alpha: float

    def error_df(self, series: DoseSeries) -> float:
        """That of the lowest dose against the highest."""
        if self.main.estimates.scale is None:
            return 0
        weights = self.averaging[:, series.treatments[-1]] - self.averaging[:, series.treatments[0]]
        return float(self.main.estimates.df({at: weights[at] for at in np.flatnonzero(weights).tolist()}))

    def fit(self, curve: DoseCurve, series: DoseSeries) -> ObservedCurve:
        """The curve is of the response itself. A link is made linear about it, again and again, as in any GLM."""
        own, family = series.treatments, self.family
        linked, covariance = self.values[own], self.covariance[np.ix_(own, own)]
        fitted = np.asarray(family.natural(linked))
        for _ in range(_MOST_ROUNDS if family.scale else 1):
            slopes = family.slope(fitted) + 0 * fitted
            working = fitted + slopes * (linked - family.link(fitted))
            scaled = covariance * np.outer(slopes, slopes)
            found = ObservedCurve(curve, series.doses, working, scaled, self.error_df(series), self.alpha)
            before, fitted = fitted, np.clip(found.at(series.doses), *self.range_of(series))
            if np.allclose(family.link(before), family.link(fitted), rtol=0, atol=1e-4):
                break
        return found

    def range_of(self, series: DoseSeries) -> tuple[float, float]:
        """A curve may go where the link cannot, so it is made linear no further out than a little past the means."""
        linked = self.values[series.treatments]
        low, high = self.family.natural(np.array([linked.min() - 1, linked.max() + 1]))
        return (float(low), float(high)) if self.family.scale else (-math.inf, math.inf)


def _means_of(main: FittedModel, labels: Sequence[str], count: int, request: AnalysisRequest) -> _Means:
    values, estimates = [main.result.means[label] for label in labels], main.estimates
    if None in values:
        fix = "Check the columns' roles, or leave out the covariates."
        raise FieldError("A curve needs every dose's mean, and this model cannot give them.", key="curve", fix=fix)
    averaging = averaged_over(len(labels) // count, np.eye(count))
    covariance = with_a_level(estimates.margin(averaging).unscaled.dense()) * (estimates.scale or 1)
    return _Means(np.array(values) @ averaging, covariance, main, averaging, request.response_family, request.alpha)


def curve_analysis(main: FittedModel, labels: Sequence[str], request: AnalysisRequest) -> CurveAnalysis | None:
    """The curve that a request names. The `labels` are of the model's means: each treatment, at each of any times."""
    if request.curve is None:
        return None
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
    means = _means_of(main, labels, len(applied), request)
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
    comparisons = [_compared(means, named[found.estimate], fits[first], fits[second]) for first, second in ordered]
    return replace(found, by={str(level): one for level, one in results.items()}, comparisons=tuple(comparisons))


def _found_dose(fit: ObservedCurve, estimand: Estimand) -> FoundDose:
    value, (lower, upper) = estimand.of(fit.parameters) if fit.is_determined else None, fit.limits(estimand)
    is_found = value is not None and bool(fit.doses.min() < value < fit.doses.max())
    return FoundDose(value=value, se=fit.standard_error(estimand), lower=lower, upper=upper, is_found=is_found)


def _lack_of_fit(fit: ObservedCurve) -> LackOfFit:
    df, f, p_value = fit.lack_of_fit()
    return LackOfFit(df=df, error_df=fit.error_df, f=f, p_value=p_value)


def _result(
    means: _Means, series: DoseSeries, fit: ObservedCurve, named: Mapping[str, Estimand], request: AnalysisRequest
) -> CurveFit:
    curve, found, first = fit.curve, fit.parameters, next(iter(named.values()))
    parameters = {"start": found.start, "best" if curve.landmark == OPTIMUM else "end": found.start + found.change}
    parameters |= {curve.landmark: found.landmark} | ({"slope": found.slope} if curve.has_slope else {})
    others = {}
    for name, other in request.curves.items():
        is_alike = first.is_economic or other.landmark == curve.landmark
        if other is not curve and is_alike and parameter_count(other) < len(series.doses) + bool(fit.error_df):
            own = means.fit(other, series)
            estimate = _found_dose(own, replace(first, curve=other))
            others[name] = OtherCurve(estimate=estimate, lack_of_fit=_lack_of_fit(own), _title=other.title)
    return CurveFit(
        doses=tuple(series.doses.tolist()),
        parameters=parameters if fit.is_determined else {},
        estimates={name: _found_dose(fit, one) for name, one in named.items()},
        lack_of_fit=_lack_of_fit(fit),
        other_curves=others,
        _rises=found.change > 0,
        _picture=_picture(means, series, fit),
    )


def _picture(means: _Means, series: DoseSeries, fit: ObservedCurve) -> CurvePicture:
    errors = t_critical(fit.alpha, fit.df) * np.sqrt(fit.pooled_covariance.diagonal())
    points = np.column_stack([series.doses, means.family.natural(means.values[series.treatments]), errors])
    # As many points between each two doses, so that a series of doublings is smooth at its low end.
    line = np.interp(np.linspace(0, len(series.doses) - 1, _POINTS), np.arange(len(series.doses)), series.doses)
    band = fit.band(line)
    drawn = [] if band is None else np.column_stack([line, fit.at(line), band]).tolist()
    return CurvePicture(means=tuple(map(tuple, points.tolist())), line=tuple(map(tuple, drawn)))


def _compared(
    means: _Means, estimand: Estimand, first: tuple[DoseSeries, ObservedCurve], second: tuple[DoseSeries, ObservedCurve]
) -> DoseComparison:
    """An ED50 and the like by their ratio, and optima by their difference."""
    is_ratio = estimand.name.startswith("ed")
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
        dose, own = _found_dose(fit, estimand), fit.weights(estimand)
        if not dose.is_found or own is None:
            return found
        weights[row, series.treatments] = own * means.family.slope(
            np.clip(fit.at(series.doses), *means.range_of(series))
        )
        open_below = 0.0 if is_ratio else -math.inf
        ends.append([dose.value or 0, open_below if dose.lower is None else dose.lower, dose.upper or math.inf])
    joint = weights @ means.covariance @ weights.T  # they may share a control, or their blocks' errors
    with np.errstate(divide="ignore"):
        ours, theirs = np.log(ends) if is_ratio else np.array(ends)
    figures = np.array(
        [ours[0] - theirs[0], *combined_limits(ours, theirs, joint[0, 1] / np.sqrt(joint[0, 0] * joint[1, 1]))]
    )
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
        elif not fit.estimates[found.estimate].is_found:
            yield warning("outside_the_doses", estimate=found.estimate, low=fit.doses[0], high=fit.doses[-1], **facts)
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
