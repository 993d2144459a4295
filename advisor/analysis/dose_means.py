"""The adjusted means that a curve goes through, and how their errors carry over to a dose that is read from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import FieldError
from ..model.family import ResponseFamily
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.curves.delta_method import with_a_level
from ..stats.curves.dose_curve import DoseCurve, Estimand
from ..stats.curves.observed_curve import ObservedCurve
from ..stats.inference.between_sites import OwnError, SiteDepartures, own_error
from ..stats.inference.hypotheses import averaged_over
from ..study.goals.doses import DoseSeries
from ..study.measured.measured_trial import MeasuredTrial
from .at_sites import site_departures
from .fitted_model import FittedModel

_MOST_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class DoseMeans:
    """The treatments' adjusted means on the scale of the analysis, averaged over any times."""

    values: Floats
    covariance: Floats
    main: FittedModel
    averaging: Floats
    family: ResponseFamily
    alpha: float
    departures: Sequence[SiteDepartures]  # for each column of sites or years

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

    def weights(self, fit: ObservedCurve, series: DoseSeries, estimand: Estimand) -> Floats | None:
        """Those (treatments,) by which the means' errors make an estimate's. None if no one curve fits best."""
        if (own := fit.weights(estimand)) is None:
            return None
        found = np.zeros(len(self.values))
        found[series.treatments] = own * self.family.slope(np.clip(fit.at(series.doses), *self.range_of(series)))
        return found

    def between_sites(self, weights: Floats, series: DoseSeries) -> OwnError | None:
        """The error of the means' weighted sum, if that varies more between sites or years than the model allows."""
        pooled_se, df = float(weights @ self.covariance @ weights) ** 0.5, self.error_df(series)
        if not pooled_se or not df:
            return None
        return own_error(self.departures, self.averaging @ weights, pooled_se, df, self.alpha)

    def range_of(self, series: DoseSeries) -> tuple[float, float]:
        """A curve may go where the link cannot, so it is made linear no further out than a little past the means."""
        linked = self.values[series.treatments]
        low, high = self.family.natural(np.array([linked.min() - 1, linked.max() + 1]))
        return (float(low), float(high)) if self.family.scale else (-math.inf, math.inf)


def dose_means(main: FittedModel, trial: MeasuredTrial, count: int, request: AnalysisRequest) -> DoseMeans:
    """Those of a trial's `count` treatments, by its `main` model."""
    labels = trial.design.treatment.labels
    values, estimates = [main.result.means[label] for label in labels], main.estimates
    if None in values:
        fix = "Check the columns' roles, or leave out the covariates."
        raise FieldError("A curve needs every dose's mean, and this model cannot give them.", key="curve", fix=fix)
    averaging = averaged_over(len(labels) // count, np.eye(count))
    covariance = with_a_level(estimates.margin(averaging).unscaled.dense()) * (estimates.scale or 1)
    departures = site_departures(main, trial, request)
    family, alpha = request.response_family, request.alpha
    return DoseMeans(np.array(values) @ averaging, covariance, main, averaging, family, alpha, departures)
