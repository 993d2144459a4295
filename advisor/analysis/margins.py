"""Equivalence and non-inferiority: each treatment against the control, by two one-sided tests (Schuirmann 1987)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import FieldError
from ..model.response_kind import ResponseKind
from ..results.analysis import MarginTest
from ..spec import fields
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.counts.margins import LinkedMeans, Margin, MarginInPoints
from ..stats.inference.critical_values import t_critical
from ..stats.inference.estimates import Interval
from ..stats.root_finding import crossing
from ..study.measured.measured_trial import MeasuredTrial
from .count_warnings import at_an_end
from .fitted_model import FittedModel
from .planned_tests import pairs_with_control

_LARGEST_T = 40.0  # that is searched for; a proportion's limit hardly moves past it


def margin_asked(request: AnalysisRequest) -> Margin | None:
    """A request's margin. One that is not on the scale of its response's family is refused."""
    family = request.response_family
    kind = ResponseKind.of(family)
    if request.margin_ratio is not None:
        if request.margin is not None:
            raise FieldError("Both margin and margin_ratio are given.", key="margin", fix="Keep one of the two.")
        with fields.inside("margin_ratio"):
            return _of_a_ratio(request.margin_ratio, kind)
    if request.margin is None:
        return None
    with fields.inside("margin"):
        if kind is ResponseKind.PROPORTION:
            return MarginInPoints(_points(request.margin), family)
        if kind is not ResponseKind.MEASURED:
            fix = f"Give it as margin_ratio: the {family.ratio} that would not matter, such as 1.25."
            raise FieldError(f"On the {family.scale} scale, a margin is no difference.", fix=fix)
        if isinstance(request.margin, str):
            raise FieldError("Only a proportion's margin is a percentage.", fix="Give it in the response's own unit.")
    return Margin(request.margin)


def _of_a_ratio(ratio: float, kind: ResponseKind) -> Margin:
    if kind is ResponseKind.MEASURED:
        fix = "Give the margin as a difference; or analyse the logarithm."
        raise FieldError("This is for counts, proportions and logarithms.", fix=fix)
    if ratio == 1:
        raise FieldError("A ratio of 1 leaves no margin.", fix="Write, say, 1.25 or 0.8.")
    return Margin(abs(math.log(ratio)))


def _points(margin: float | str) -> float:
    if (share := fields.share(margin)) == 1:
        raise FieldError("A margin of 100 percentage points rules nothing out.", fix="For one point, write 1%.")
    return share


class _Side(NamedTuple):
    """The test that a difference is not below a margin's lower end."""

    estimate: float
    lower_limit: float
    t: float


def margin_tests(
    margin: Margin, trial: MeasuredTrial, main: FittedModel, request: AnalysisRequest
) -> Iterator[MarginTest]:
    """Each treatment against the control, on average over any times. One that has no standard error is left out."""
    labels, is_in_points = trial.design.treatment.labels, isinstance(margin, MarginInPoints)
    means = _linked_means(main, labels, at_an_end(trial, request.response_family)) if is_in_points else None
    for (treatment, control), weights in pairs_with_control(labels, request).items():
        found = main.estimates.contrast(weights)
        if not found.se:
            continue
        critical = t_critical(2 * request.alpha, found.df)
        if means is None:
            below, above = (_on_the_analysed_scale(margin, found, side, critical) for side in (1, -1))
        else:
            own = weights != 0
            below, above = (_in_points(margin, means.only(own), side * weights[own], critical) for side in (1, -1))
        yield MarginTest(
            treatment=treatment,
            control=control,
            margin=margin.size,
            estimate=below.estimate,
            lower=below.lower_limit,
            upper=-above.lower_limit,
            p_not_below=float(special.stdtr(found.df, -below.t)),
            p_not_above=float(special.stdtr(found.df, -above.t)),
            better=request.better,
            is_in_points=is_in_points,
        )


def _linked_means(main: FittedModel, labels: Sequence[str], ends: Mapping[str, int]) -> LinkedMeans:
    assert main.linked_means is not None
    return main.linked_means(np.array([label in ends for label in labels]))


def _on_the_analysed_scale(margin: Margin, found: Interval, side: int, critical: float) -> _Side:
    """For a difference, or with a `side` of -1 for its negative."""
    assert found.value is not None and found.se is not None  # noqa: PT018 (both are for the type checker)
    value = side * found.value
    return _Side(value, value - critical * found.se, (value + margin.size) / found.se)


def _in_points(margin: Margin, means: LinkedMeans, weights: Floats, critical: float) -> _Side:
    """For a contrast of proportions. Its t is the critical value at which its limit would just touch the margin."""
    estimate = float(margin.estimate(means, weights))
    way = 1 if estimate > -margin.size else -1  # past the margin, it is the upper limit that reaches back to it

    def overshoot(t: float) -> float:
        return float(-way * margin.size - margin.lower_limit(means, way * weights, t))

    t = 0.0
    if overshoot(_LARGEST_T) < 0:
        t = _LARGEST_T
    elif overshoot(0) < 0:
        t = crossing(overshoot, 0, _LARGEST_T)
    return _Side(estimate, float(margin.lower_limit(means, weights, critical)), way * t)
