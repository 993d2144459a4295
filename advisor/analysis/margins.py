"""Equivalence and non-inferiority: each treatment against the control, by two one-sided tests (Schuirmann 1987)."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import FieldError
from ..model.family import OrderedFamily, ResponseFamily
from ..model.response_kind import ResponseKind
from ..results.analysis import MarginTest
from ..spec import fields
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.counts.margins import LinkedMeans, Margin, MarginInPoints
from ..stats.inference.critical_values import t_critical
from ..stats.root_finding import crossing
from ..study.measured.measured_trial import MeasuredTrial
from .count_warnings import at_an_end
from .fitted_model import FittedModel
from .odds_ratios import OddsOfRanks, two_sides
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
    """The test that a contrast is not below a margin's lower end."""

    estimate: float
    lower_limit: float
    t: float


class _OnTheAnalysedScale:
    """A margin on the scale of the fit itself. The subclasses are for margins that are on another."""

    def __init__(self, margin: Margin, trial: MeasuredTrial, main: FittedModel, family: ResponseFamily) -> None:
        self.margin, self.trial, self.main, self.family = margin, trial, main, family

    def side(self, weights: Floats, se: float, critical: float) -> _Side:
        """For the contrast with these `weights`, whose standard error in the fit is `se`."""
        value = float(self.main.estimates.effects @ weights)
        return _Side(value, value - critical * se, (value + self.margin.size) / se)


class _InPoints(_OnTheAnalysedScale):
    """A margin between proportions."""

    @cached_property
    def _means(self) -> LinkedMeans:
        assert self.main.linked_means is not None
        ends = at_an_end(self.trial, self.family)
        return self.main.linked_means(np.array([label in ends for label in self.trial.design.treatment.labels]))

    def side(self, weights: Floats, se: float, critical: float) -> _Side:
        """Its t is the critical value at which its limit would just touch the margin."""
        margin, means, weights = self.margin, self._means.only(weights != 0), weights[weights != 0]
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


class _InOddsOfScores(_OnTheAnalysedScale):
    """An odds ratio of scores, whose ranks were fitted."""

    family: OrderedFamily

    def side(self, weights: Floats, se: float, critical: float) -> _Side:
        """The margin is taken to the difference in ranks that it comes to where the two treatments lie."""
        means = np.array([mean or 0 for mean in self.main.result.means.values()])
        odds = OddsOfRanks(self.family, self.trial.cells.n / len(means))
        first, second = two_sides(weights, means)
        middle = odds.middle(first, second)
        ends = np.clip([first - second, first - second - critical * se], -odds.widest(middle), odds.widest(middle))
        estimate, lower = (odds.log_ratio(middle, one) or 0.0 for one in ends)
        return _Side(estimate, lower, (first - second + odds.difference(middle, self.margin.size)) / se)


def margin_tests(
    margin: Margin, trial: MeasuredTrial, main: FittedModel, request: AnalysisRequest
) -> Iterator[MarginTest]:
    """Each treatment against the control, on average over any times. One that has no standard error is left out."""
    family, is_in_points = request.response_family, isinstance(margin, MarginInPoints)
    on_a_link = _InOddsOfScores if isinstance(family, OrderedFamily) else _OnTheAnalysedScale
    scale = (_InPoints if is_in_points else on_a_link)(margin, trial, main, family)
    for (treatment, control), weights in pairs_with_control(trial.design.treatment.labels, request).items():
        found = main.estimates.contrast(weights)
        if not found.se:
            continue
        critical = t_critical(2 * request.alpha, found.df)
        below, above = (scale.side(sign * weights, found.se, critical) for sign in (1, -1))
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
