"""The main model's tests in many simulated trials that share a table, with none of an analysis's checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..model.summary import SUMMARIES
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats, class_sums, joint
from ..stats.inference.f_tests import FTest
from ..study.design.models import NamedModel
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial
from ..study.measured.unit_courses import checked_courses
from ..tables import Table
from ..tables.selection import with_columns
from .fitting import fit_models, main_model
from .observations import observations_of
from .random_terms import effect_contrasts, treatment_contrasts
from .steps import as_observed, measured

PAIR = "(pair)"  # the name of the test of one pair


@dataclass(frozen=True, eq=False)
class ManyTests:
    """Each trial's results (trials,), by effect. A trial that `analyze` would refuse has NaN."""

    p_values: Mapping[str, Floats]
    error_dfs: Mapping[str, Floats]
    means: Floats  # (trials, T) the treatments', up to a constant
    covariance: Floats  # (trials, T, T) of those, as the fit reports it; only contrasts of it have a meaning

    def variances(self, contrasts: Floats) -> Floats:
        """The mean variance (trials,) that is reported for some contrasts (T, q)."""
        return np.asarray(np.sum(contrasts * (self.covariance @ contrasts), axis=1).mean(axis=1))


def many_tests(
    request: AnalysisRequest, table: Table, responses: Floats, pair: tuple[str, str] | None = None
) -> ManyTests:
    """Test every effect, and any `pair` of a plain list of treatments, in each of the `responses` (trials, rows).

    The table's own response must be the first of them. The same rows have a value in all.
    """
    name = request.response[0]
    if request.summary:
        summary = SUMMARIES[request.summary[0]]
        each = [
            checked_courses(request, with_columns(table, {name: one}), name).summarised(summary) for one in responses
        ]
        request, table, name = each[0]
        responses = np.array([own.numbers([name])[name] for _, own, _ in each])
    found = _all_at_once(request, table, responses, name, pair)
    interactions = [effect for effect in found.p_values if len(request.crossed) > 1 and ":" in effect]
    if not interactions or not observations_of(request).retests_interactions:
        return found
    retested = [_effects(request, with_columns(table, {name: one}), name) for one in responses]
    p_values = {effect: np.array([one.get(effect, np.nan) for one in retested]) for effect in interactions}
    return replace(found, p_values={**found.p_values, **p_values})


def _effects(request: AnalysisRequest, table: Table, name: str) -> dict[str, float]:
    """Each effect's p-value in one trial; none if `analyze` would refuse it."""
    try:
        request, table = as_observed(request, table, name)
        fits = fit_models(measured(request, table, name), request, only_main=True)
    except InputError:
        return {}
    return {
        effect: test.p_value
        for effect, test in fits.models[fits.main].result.effects.items()
        if test.p_value is not None
    }


def _all_at_once(
    request: AnalysisRequest, table: Table, responses: Floats, name: str, pair: tuple[str, str] | None
) -> ManyTests:
    observed_request, observed_table = as_observed(request, table, name)
    trial = measured(observed_request, observed_table, name)
    observations = _observations(request, table, trial, responses)
    labels = trial.design.treatment.labels
    # Least squares estimates each treatment, even where the model has fewer columns for them.
    contrasts_of = effect_contrasts if isinstance(trial, StructuredTrial) else treatment_contrasts
    contrasts = contrasts_of(labels, request.treatment[0])
    if pair is not None:
        contrasts[PAIR] = _difference(trial.units.labels[request.treatment[0]].labels, len(labels), pair)
    model = trial.all_models[main_model(trial, request.model)]
    if not isinstance(trial, StructuredTrial):
        return _by_least_squares(trial, model, observations, contrasts)
    fit = observations_of(observed_request).mixed_models(trial, observed_request, None).fit_many(model, observations)
    tests = {effect: fit.plain_test(one) if effect == PAIR else fit.test(one) for effect, one in contrasts.items()}
    unless_refused = np.where(fit.is_sound(), 1.0, np.nan)
    basis = trial.cells.treatment_basis
    count = len(labels) if basis is None else len(basis.T)
    means, covariance = fit.coefficients[:, :count], fit.inference.adjusted[:, :count, :count]
    if basis is not None:
        means, covariance = means @ basis.T, basis @ covariance @ basis.T
    return ManyTests(
        p_values={effect: test.p_value * unless_refused for effect, test in tests.items()},
        error_dfs={effect: test.error_df * unless_refused for effect, test in tests.items()},
        means=means * unless_refused[:, None],
        covariance=covariance * unless_refused[:, None, None],
    )


def _observations(request: AnalysisRequest, table: Table, trial: MeasuredTrial, responses: Floats) -> Floats:
    """What the model is fitted to (trials, n): each row, or the mean or total of those that share their labels."""
    has_value = ~np.isnan(table.numbers(request.response[:1])[request.response[0]])
    values = np.where(has_value, observations_of(request).many_prepared(responses), 0)
    rows = np.searchsorted(table.rows, trial.units.rows)
    if not request.combines_rows:
        return np.asarray(values[:, rows])
    groups = joint(
        np.zeros(len(table.rows), dtype=np.int64), *(table.labels(one).codes + 1 for one in request.labelled)
    )
    totals = class_sums(groups, int(groups.max()) + 1, values.T).T[:, groups[rows]]
    return observations_of(request).many_combined(totals, np.bincount(groups, has_value)[groups[rows]].astype(float))


def _difference(levels: Sequence[str], means: int, pair: tuple[str, str]) -> Floats:
    """The first of a pair less the second (means, 1), on average over any times."""
    contrast = np.array([(level == pair[0]) - (level == pair[1]) for level in levels], dtype=float)
    return np.asarray(np.resize(contrast, (means, 1)) * len(levels) / means)


def _by_least_squares(
    trial: MeasuredTrial, model: NamedModel, observations: Floats, contrasts: Mapping[str, Floats]
) -> ManyTests:
    p_values = {effect: np.full(len(observations), np.nan) for effect in contrasts}
    error_df = np.full(len(observations), np.nan)
    means = np.full((len(observations), len(trial.design.treatment.labels)), np.nan)
    covariance = np.full((*means.shape, means.shape[1]), np.nan)
    for at, response in enumerate(observations):
        fit = replace(trial, response=response).fit(model)
        if not fit.estimable or not fit.mse:
            continue
        error_df[at], means[at], covariance[at] = fit.error_df, fit.estimates.effects, fit.estimates.covariance.dense()
        for effect, one in contrasts.items():
            p_values[effect][at] = FTest(fit.estimates.sum_of_squares(one), one.shape[1], *fit.error).p_value
    return ManyTests(p_values, dict.fromkeys(contrasts, error_df), means, covariance)
