"""What can be asked of a book that is not yet full, or of the rows that a filter leaves."""

from dataclasses import replace

from ..model.summary import FINAL
from ..spec.analysis_request import AnalysisRequest
from ..tables import Table
from ..text.statements import Caution, warning


def as_far_as_filled(request: AnalysisRequest, table: Table, response: str) -> tuple[AnalysisRequest, Table]:
    """The request without a site, year or time that has one level, or a covariate that whole sites lack.

    The table gains a warning for each.
    """
    warnings: list[Caution] = []
    for column in request.site:
        labels = table.labels_beside(column, response)
        for name in request.covariates:
            recorded = table.labels_beside(column, name)
            if recorded and (lacking := [label for label in labels if label not in recorded]):
                request = request.without_covariate(name)
                warnings.append(warning("covariate_not_everywhere", name=name, column=column, labels=lacking))
        if len(labels) == 1:
            request = request.at_one(column)
            warnings.append(warning("one_site", column=column, label=labels[0]))
    if request.time and not request.summary and len(table.labels_beside(request.time, response)) == 1:
        request = request.model_copy(update={"summary": (FINAL.name,)})
    return request, replace(table, warnings=(*table.warnings, *warnings))
