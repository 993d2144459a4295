"""How a table's rows become the observations that are fitted, and how the results go back. Each kind has a class."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..results.analysis import ModelFit, TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..study.measured.measured_trial import MeasuredTrial
from ..tables import Table
from ..tables.counted import SIZE, counted, summed, transformed
from ..tables.selection import averaged
from ..text.statements import Caution, Statement
from .count_warnings import about_counts, about_kind, at_an_end
from .fitted_model import FittedModel
from .natural_results import on_natural_scale


class Measurements:
    """Values that are fitted as they stand."""

    further_columns: tuple[str, ...] = ()  # that `prepared` adds
    has_plain_residuals = True  # so that they can be checked for outliers and unequal variances
    when_combined = "analysis.averaged"

    def __init__(self, request: AnalysisRequest) -> None:
        self.request, self.family = request, request.response_family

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

    def as_fitted(self, trial: MeasuredTrial, main: FittedModel) -> MeasuredTrial:
        """The trial with the values that the main model's residuals belong to."""
        return trial

    def about_errors(self, main: ModelFit) -> Iterator[Statement]:
        """What the fit assumes."""
        is_mix = main.method == "strata" and not main._has_exact_tests
        yield Statement("analysis.errors_mix" if is_mix else f"analysis.errors_{main.method}")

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

    further_columns = (SIZE,)
    has_plain_residuals = False  # they are skewed and unequal by nature, and would raise false alarms
    when_combined = "analysis.summed"

    def prepared(self, table: Table, response: str) -> Table:
        """The table with its counts checked, and with their sizes."""
        return counted(table, response, self.request.out_of or self.request.exposure, self.family.is_share)

    def combined(self, table: Table, response: str, covariates: Sequence[str]) -> Table:
        """One row for all those that share their labels, with their total."""
        return summed(table, self.request.labelled, response, covariates)

    def many_prepared(self, responses: Floats) -> Floats:
        """Counts stay as they are."""
        return responses

    def many_combined(self, totals: Floats, rows: Floats) -> Floats:
        """Counts are added up."""
        return totals

    def as_fitted(self, trial: MeasuredTrial, main: FittedModel) -> MeasuredTrial:
        """The trial with the main model's working values."""
        return trial if main.response is None else replace(trial, response=main.response)

    def about_errors(self, main: ModelFit) -> Iterator[Statement]:
        """What the fit assumes."""
        yield Statement(
            "analysis.errors_counted" if main.method == "least_squares" else "analysis.errors_counted_mixed"
        )

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with its means taken back, and the warnings of few counts or none."""
        ends = at_an_end(trial, self.family)
        return on_natural_scale(found, self.family, ends), [*about_counts(trial, self.family, ends)]


def observations_of(request: AnalysisRequest) -> Measurements:
    """Those of a request's family."""
    if request.is_counted:
        return Counts(request)
    return TransformedMeasurements(request) if request.response_family.scale else Measurements(request)
