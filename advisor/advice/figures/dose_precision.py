"""The covariance of the means at a curve's doses, as an analysis will estimate them."""

from typing import NamedTuple

import numpy as np

from ...stats.arrays import Floats
from ...stats.curves.delta_method import with_a_level
from ...stats.inference.hypotheses import pair_contrast
from ...stats.least_squares.stratified_fit import StratifiedFit
from ...stats.levels import TREATMENT, UNIT
from ...stats.power.many_treatments import ManyTreatmentsFit
from ...stats.power.simulated_fit import SimulatedFit
from ...study.design.randomised_trial import RandomisedTrial
from ...study.goals.doses import DoseSeries
from ...study.planned_trial import Study


class DosePrecision(NamedTuple):
    """The covariance (k, k) of one series' means on the response's own scale, and the df of its error."""

    covariance: Floats
    df: float


def dose_precision(
    study: Study, trial: RandomisedTrial, fit: StratifiedFit | SimulatedFit | ManyTreatmentsFit, chance_of_loss: float
) -> DosePrecision | None:
    """That of the least precise series. None if covariates without values leave it infinite."""
    curve = study.questions.curve
    assert curve is not None
    whole = fit.covariance().dense()
    series = max(curve.series, key=lambda one: with_a_level(whole[np.ix_(one.treatments, one.treatments)]).trace())
    own = series.treatments
    # The engines give the covariance up to a multiple, and any one contrast's variance in full.
    ends = pair_contrast(len(whole), (int(own[0]), int(own[-1])))
    (variance,) = fit.variances([fit.averaged(ends) if isinstance(fit, SimulatedFit) else ends])
    if not np.isfinite(variance.reported.value):
        return None
    found = with_a_level(whole[np.ix_(own, own)]) * variance.reported.value / float((ends.T @ whole @ ends)[0, 0])
    return DosePrecision(_on_own_scale(study, trial, series, found, chance_of_loss), variance.df)


def _on_own_scale(study: Study, trial: RandomisedTrial, series: DoseSeries, covariance: Floats, loss: float) -> Floats:
    """The engines give all counts one variance from chance. Here each dose gets that of its own mean."""
    curve, natural = study.questions.curve, study.natural
    assert study.variances is not None and curve is not None  # noqa: PT018 (both are for the type checker)
    means, size = curve.means[series.treatments], natural.size(trial.structure)
    usual = natural.sampling(natural.extra(study.variances[UNIT], size), size)
    measured = trial.cells.units(TREATMENT)[series.treatments] * trial.structure.time_count
    measured = measured * trial.copies.count
    excess = (natural.family.sampling(means, size) - usual) / measured / (1 - loss)
    least = np.linalg.eigvalsh(covariance)[0]
    covariance = covariance + np.diag(np.maximum(excess, -0.99 * max(least, 0)))
    if natural.has_link:  # on whose scale a site's level moves the dose too
        counts = {name: trial.cells.size(name) * trial.copies.growth(name) for name in study.structure.repeated_over}
        covariance += sum(study.variances.get(name, 0) / count for name, count in counts.items())
    slopes = natural.family.slope(means) + 0 * means
    return np.asarray(covariance * np.outer(slopes, slopes))
