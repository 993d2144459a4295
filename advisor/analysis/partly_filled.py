"""What can be asked of a book that is not yet full, or of the rows that a filter leaves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.summary import FINAL
from ..spec.analysis_request import AnalysisRequest
from ..tables import Table
from ..tables.experimental_units import combined
from ..tables.table import natural
from ..text.statements import Caution, warning


def as_far_as_filled(request: AnalysisRequest, table: Table, response: str) -> tuple[AnalysisRequest, Table]:
    """The request without a site, year or time that has one level, or a covariate that whole sites lack.

    The table gains a warning for each.
    """
    warnings: list[Caution] = []
    for name in request.covariates if request.site else ():
        if lacking := _sites_without(table, request.site, response, name):
            warnings.append(
                warning("covariate_not_everywhere", name=name, column=":".join(request.site), labels=lacking)
            )
            request = request.without_covariate(name)
    for column in request.site:
        if len(labels := table.labels_beside(column, response)) == 1:
            request = request.at_one(column)
            warnings.append(warning("one_site", column=column, label=labels[0]))
    if request.time and not request.summary and len(table.labels_beside(request.time, response)) == 1:
        request = request.model_copy(update={"summary": (FINAL.name,)})
    return request, replace(table, warnings=(*table.warnings, *warnings))


def _sites_without(table: Table, columns: Sequence[str], response: str, covariate: str) -> list[str]:
    """The sites that have values of the response, and none of a covariate that others have."""
    labelled = [table.labels(name) for name in columns]
    rows = np.flatnonzero(np.all([one.codes >= 0 for one in labelled], axis=0))
    sites, has_covariate = combined(labelled, rows), table.is_filled(covariate)
    lacking = np.setdiff1d(sites.codes[table.is_filled(response)[rows]], sites.codes[has_covariate[rows]])
    return sorted((sites.labels[code] for code in lacking), key=natural) if has_covariate.any() else []
