"""How a table's rows become the observations that are fitted, and how the results go back. Each kind has a class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.family import CountedFamily, OrderedFamily
from ..model.response_kind import ResponseKind
from ..results.analysis import ClassShares, ModelFit, TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.inference.estimates import Estimates
from ..stats.levels import SITE
from ..study.measured.measured_trial import MeasuredTrial
from ..tables import Table
from ..tables.counted import SIZE, counted, summed, transformed, without_idle_blocks
from ..tables.scored import class_counts, scored
from ..tables.selection import averaged
from ..text.statements import Caution, Statement, warning
from .count_interactions import nearest_to_none, with_open_ends
from .count_warnings import about_counts, about_kind, at_an_end
from .fitted_model import FittedModel
from .mixed_models import CountModels, MixedModels
from .natural_results import on_natural_scale
from .odds_ratios import ScaledRanks, with_odds_ratios
from .score_interactions import Fit, for_a_contrast, with_interactions_in_odds

_NOTABLE_RATIO = 1.35  # of a pair's variance to the average: its 5% test then has about 9% false positives


class Measurements:
    """Values that are fitted as they stand."""

    further_columns: tuple[str, ...] = ()  # that `prepared` adds
    has_plain_residuals = True  # so that they can be checked for outliers and unequal variances
    when_combined = "analysis.averaged"
    mixed_models = MixedModels
    retests_interactions = False

    def __init__(self, request: AnalysisRequest) -> None:
        self.request, self.family = request, request.response_family

    def fitted_to(self, table: Table, response: str) -> AnalysisRequest:
        """The request, with a family that has taken from the table whatever it needs."""
        return self.request

    def in_classes(self, table: Table, response: str) -> ClassShares | None:
        """Each treatment's shares, if the response has classes."""
        return None

    def informative(self, table: Table, response: str) -> Table:
        """The table without the rows that can say nothing of the treatments."""
        return table

    def prepared(self, table: Table, response: str) -> Table:
        """The table with its response checked, and on the scale on which rows are combined."""
        return table

    def combined(self, table: Table, response: str, covariates: Sequence[str]) -> Table:
        """One row for all those that share their labels."""
        return averaged(table, self.request.labelled, [response, *covariates])[0]

    def many_prepared(self, responses: Floats) -> Floats:
        """Many responses (trials, rows), as `prepared` would leave each."""
        return np.asarray(self.family.link(responses))

    def many_combined(self, totals: Floats, rows: Floats) -> Floats:
        """What `combined` would give, from the totals (trials, n) of so many rows (n,)."""
        return totals / rows

    def retested(
        self, models: Mapping[str, FittedModel], main: str, trial: MeasuredTrial, fit: Fit
    ) -> Mapping[str, FittedModel]:
        """The models, with any test that its kind of response needs another `fit` for."""
        return models

    def for_an_interaction(self, trial: MeasuredTrial, model: FittedModel, weights: Floats) -> Estimates:
        """The estimates from which to test a contrast (T, 1) that is part of an interaction."""
        return model.estimates

    def as_fitted(self, trial: MeasuredTrial, main: FittedModel) -> MeasuredTrial:
        """The trial with the values that the main model's residuals belong to."""
        return trial

    def about_errors(self, main: ModelFit) -> Iterator[Statement]:
        """What the fit assumes."""
        if main._has_satterthwaites_df:
            yield Statement("analysis.errors_satterthwaite")
        elif main.method == "strata" and not main._has_exact_tests:
            yield Statement("analysis.errors_mix")
        else:
            yield Statement(f"analysis.errors_{main.method}")

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with its means on the response's own scale, and the warnings that its kind calls for."""
        return found, [*about_kind(found.response, found.measured_in.get(found.response, ""), trial.response)]


class TransformedMeasurements(Measurements):
    """Values that are fitted after their family's link, such as the logarithm."""

    def prepared(self, table: Table, response: str) -> Table:
        """The table with its response on the link's scale."""
        return transformed(table, response, self.family)

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with its means taken back."""
        return on_natural_scale(found, self.family, {}), []


class Counts(Measurements):
    """Counts, each with its total or exposure."""

    family: CountedFamily
    further_columns = (SIZE,)
    has_plain_residuals = False  # they are skewed and unequal by nature, and would raise false alarms
    when_combined = "analysis.summed"
    mixed_models = CountModels

    def informative(self, table: Table, response: str) -> Table:
        """The table without any block that has no counts, or no failures."""
        request = self.request
        if not request.block:
            return table
        return without_idle_blocks(table, response, [*request.site, *request.block], request.size, self.family)

    def prepared(self, table: Table, response: str) -> Table:
        """The table with its counts checked, and with their sizes."""
        return counted(table, response, self.request.size, self.family.is_share)

    def combined(self, table: Table, response: str, covariates: Sequence[str]) -> Table:
        """One row for all those that share their labels, with their total."""
        return summed(table, self.request.labelled, response, covariates)

    def many_prepared(self, responses: Floats) -> Floats:
        """Counts stay as they are."""
        return responses

    def many_combined(self, totals: Floats, rows: Floats) -> Floats:
        """Counts are added up."""
        return totals

    def _ends(self, trial: MeasuredTrial) -> Floats:
        ends = at_an_end(trial, self.family)
        return np.array([ends.get(label, 0) for label in trial.design.treatment.labels], dtype=float)

    def retested(
        self, models: Mapping[str, FittedModel], main: str, trial: MeasuredTrial, fit: Fit
    ) -> Mapping[str, FittedModel]:
        """The models, with no interaction that rests on the half count of a mean at an end."""
        if not (ends := self._ends(trial)).any():
            return models
        return {name: with_open_ends(one, trial.design.treatment.labels, ends) for name, one in models.items()}

    def for_an_interaction(self, trial: MeasuredTrial, model: FittedModel, weights: Floats) -> Estimates:
        """The estimates, with any mean at an end moved as far as takes a contrast (T, 1) towards 0."""
        ends = self._ends(trial)
        return nearest_to_none(model.estimates, weights, ends) if ends.any() else model.estimates

    def as_fitted(self, trial: MeasuredTrial, main: FittedModel) -> MeasuredTrial:
        """The trial with the main model's working values."""
        return trial if main.response is None else replace(trial, response=main.response)

    def about_errors(self, main: ModelFit) -> Iterator[Statement]:
        """What the fit assumes."""
        if main._is_marginal:
            yield Statement("analysis.errors_yes_or_no")
        else:
            yield Statement(
                "analysis.errors_counted" if main.method == "least_squares" else "analysis.errors_counted_mixed"
            )

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with its means taken back, and the warnings of few counts or none."""
        ends = at_an_end(trial, self.family)
        return on_natural_scale(found, self.family, ends, self.request.time), [
            *about_counts(trial, self.family, ends, found)
        ]


class Scores(Measurements):
    """Scores in ordered classes, which are fitted as their ranks."""

    family: OrderedFamily
    has_plain_residuals = False  # a few classes would raise false alarms
    retests_interactions = True

    def fitted_to(self, table: Table, response: str) -> AnalysisRequest:
        """The request, with a family whose link fits how the scores are spread over their classes."""
        classes, _, counts = class_counts(table, response, self.request.levels, self.request.crossed)
        return self.request.in_family(self.family.fitted_to(classes, counts))

    def in_classes(self, table: Table, response: str) -> ClassShares:
        """Each treatment's shares, as they were scored."""
        classes, labels, counts = class_counts(table, response, self.request.levels, self.request.crossed)
        return ClassShares(
            classes=classes,
            shares={name: tuple((own / own.sum()).tolist()) for name, own in zip(labels, counts, strict=True)},
            counts={name: int(own.sum()) for name, own in zip(labels, counts, strict=True)},
            efficiency_of_mean_scores=self.family.efficiency_of_mean_scores(),
        )

    def prepared(self, table: Table, response: str) -> Table:
        """The table with each score's scaled rank in its place."""
        return scored(table, response, tuple(self.family.labels), ScaledRanks(self.family).link(self.family.values))

    def many_prepared(self, responses: Floats) -> Floats:
        """Each trial's own ranks, of scores that are numbers. No test depends on how they are scaled."""
        known = np.where(np.isnan(responses), np.inf, responses)
        found = [np.searchsorted(np.sort(one), one) + np.searchsorted(np.sort(one), one, "right") for one in known]
        return np.asarray(np.array(found, dtype=float) / responses.shape[1])

    def retested(
        self, models: Mapping[str, FittedModel], main: str, trial: MeasuredTrial, fit: Fit
    ) -> Mapping[str, FittedModel]:
        """The models, with their interactions tested on the scale of the odds."""
        return with_interactions_in_odds(models, main, trial, self.family, fit)

    def for_an_interaction(self, trial: MeasuredTrial, model: FittedModel, weights: Floats) -> Estimates:
        """The estimates, moved so that a contrast (T, 1) has its value on the scale of the odds."""
        return for_a_contrast(model.estimates, model.result, weights, self.family)

    def about_errors(self, main: ModelFit) -> Iterator[Statement]:
        """What the fit assumes."""
        yield Statement("analysis.ranks")
        if any(":" in name for name in main.effects):
            yield Statement("analysis.ranks.interactions")
        yield from super().about_errors(main)

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with mean scores and odds ratios, and a warning of any treatment that is all in an end class."""
        assert found.scores is not None
        shares = np.array([*found.scores.shares.values()])
        ends = shares[:, np.flatnonzero(shares.sum(axis=0))[[0, -1]]].max(axis=1) == 1
        names = [name for name, is_at_an_end in zip(found.scores.shares, ends, strict=True) if is_at_an_end]
        doubts = [warning("all_zeros.scores", names=names)] if names else []
        variances = dict(zip(found.scores.shares, self.family.variance(shares @ self.family.values), strict=True))
        return with_odds_ratios(found, self.family), [
            *_about_one_error(variances, found),
            *doubts,
            *_about_sites(trial),
        ]


def _about_sites(trial: MeasuredTrial) -> Iterator[Caution]:
    """Those whose scores are all in one end class, as where a disease never came."""
    if SITE not in trial.design.factors:
        return
    sites, ends = trial.cells.by_unit(SITE), (trial.response.min(), trial.response.max())
    every = enumerate(trial.design.factors[SITE].labels)
    if names := [name for at, name in every if any(np.all(trial.response[sites == at] == end) for end in ends)]:
        yield warning("all_zeros.sites_of_scores", names=names)


def _about_one_error(variances: Mapping[str, float], found: TrialAnalysis) -> Iterator[Caution]:
    """Scores near an end of the scale vary little, and so make the one error too small for the other treatments."""
    every = np.array([*variances.values()])
    of_a_pair = np.sort(every)[-2:].mean()
    if of_a_pair >= _NOTABLE_RATIO * every.mean() > 0 and not found.models[found.main_model].residual_variances:
        names = [name for name, variance in variances.items() if variance < every.mean()]
        yield warning("unequal_variances.scores", names=names, share=1 - (every.mean() / of_a_pair) ** 0.5)


_OBSERVATIONS: dict[ResponseKind, type[Measurements]] = {
    ResponseKind.MEASURED: Measurements,
    ResponseKind.TRANSFORMED: TransformedMeasurements,
    ResponseKind.COUNT: Counts,
    ResponseKind.PROPORTION: Counts,
    ResponseKind.SCORE: Scores,
}


def observations_of(request: AnalysisRequest) -> Measurements:
    """The observations of a request's family."""
    return _OBSERVATIONS[ResponseKind.of(request.response_family)](request)
