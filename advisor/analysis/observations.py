"""How a table's rows become the observations that are fitted, and how the results go back. Each kind has a class."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..model.family import OrderedFamily
from ..results.analysis import ClassShares, ModelFit, TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..study.measured.measured_trial import MeasuredTrial
from ..tables import Table
from ..tables.counted import SIZE, counted, summed, transformed
from ..tables.experimental_units import combined
from ..tables.problems import refuse
from ..tables.scored import classes_of, scored
from ..tables.selection import averaged
from ..tables.table import Labelled
from ..text.statements import Caution, Statement, warning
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

    def fitted_to(self, table: Table, response: str) -> AnalysisRequest:
        """The request, with a family that has taken from the table whatever it needs."""
        return self.request

    def in_classes(self, table: Table, response: str) -> ClassShares | None:
        """Each treatment's shares, if the response has classes."""
        return None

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
        return on_natural_scale(found, self.family, ends, self.request.time), [*about_counts(trial, self.family, ends)]


class Scores(Counts):
    """Scores in ordered classes. Each is taken as its class's value, and those of a unit are added up."""

    family: OrderedFamily
    when_combined = "analysis.scores_combined"

    def _counts(self, table: Table, response: str) -> tuple[tuple[str, ...], Sequence[str], Floats]:
        """The classes; the treatments, at any times; and the count of each's scores in each (treatments, classes)."""
        classes, places = classes_of(table, response, self.request.levels)
        rows = np.flatnonzero(~np.isnan(places))
        groups = combined([_with_blank(table.labels(name)) for name in self.request.crossed], rows)
        counts = np.zeros((len(groups.labels), len(classes)))
        np.add.at(counts, (groups.codes, places[rows].astype(np.int64)), 1)
        if np.count_nonzero(counts.sum(axis=0)) < 2:
            message = "The scores are all in one class, so there is nothing to compare."
            raise refuse(table.source, message, "Check that this is the column you meant.", column=response)
        return classes, groups.labels, counts

    def fitted_to(self, table: Table, response: str) -> AnalysisRequest:
        """The request, with a family whose link fits how the scores are spread over their classes."""
        classes, _, counts = self._counts(table, response)
        return self.request.in_family(self.family.fitted_to(classes, counts))

    def in_classes(self, table: Table, response: str) -> ClassShares:
        """Each treatment's shares, as they were scored."""
        classes, labels, counts = self._counts(table, response)
        names = [" + ".join(filter(None, label.split(":", len(self.request.crossed) - 1))) for label in labels]
        return ClassShares(
            classes=classes,
            shares={name: tuple((own / own.sum()).tolist()) for name, own in zip(names, counts, strict=True)},
            counts={name: int(own.sum()) for name, own in zip(names, counts, strict=True)},
            efficiency_of_mean_scores=self.family.efficiency_of_mean_scores(),
        )

    def prepared(self, table: Table, response: str) -> Table:
        """The table with each score's value in its place."""
        return scored(table, response, tuple(self.family.labels), self.family.values)

    def on_own_scale(self, found: TrialAnalysis, trial: MeasuredTrial) -> tuple[TrialAnalysis, list[Caution]]:
        """The analysis with its means as mean scores, and a warning of any treatment that is all in an end class."""
        ends = at_an_end(trial, self.family)
        warnings = [warning("all_zeros.scores", names=[*ends])] if ends else []
        return on_natural_scale(found, self.family, ends, self.request.time), warnings


def _with_blank(column: Labelled) -> Labelled:
    """A column's labels with the blank as one more, as a control has in a factorial."""
    return Labelled([*column.labels, ""], column.codes % (len(column.labels) + 1))


def observations_of(request: AnalysisRequest) -> Measurements:
    """Those of a request's family."""
    if isinstance(request.response_family, OrderedFamily):
        return Scores(request)
    if request.is_counted:
        return Counts(request)
    return TransformedMeasurements(request) if request.response_family.scale else Measurements(request)
