"""A chosen spec's trials on given values: planned, filled in and analysed as a researcher would."""

from dataclasses import replace

import numpy as np

from advisor.analysis.steps import main_fit, table_to_analyse
from advisor.fieldbook.planned_roles import planned_roles
from advisor.fieldbook.steps import make_book
from advisor.registry import load_registry
from advisor.spec.analysis_request import AnalysisRequest
from advisor.study.loading import load_study


def analysed(spec, fill, trials):
    """The root mean square of the differences, which are all truly 0; that of their standard errors; and the first's
    standard error. `fill` takes a book and gives its response, and any covariates, by column."""
    study, errors, reported = load_study(spec, load_registry()), [], []
    model = study.randomised(study.every_covariate)
    for seed in range(trials):
        plan = study.spec.plan.model_copy(update={"seed": seed})
        book = make_book(replace(study, spec=study.spec.model_copy(update={"plan": plan})), model).to_frame()
        request = AnalysisRequest.model_validate({"data": book.assign(**fill(book)), **planned_roles(study, model)})
        fit = main_fit(request, table_to_analyse(request))
        found = [*fit.estimates.differences([(at, 0) for at in range(1, len(study.design.treatment.labels))])]
        errors.append(2 * np.var([0, *(one.value for one in found)], ddof=1))
        reported.append(np.mean([one.se**2 for one in found]))
    true = np.mean(errors) ** 0.5
    return true, np.mean(reported) ** 0.5, np.std(errors) / trials**0.5 / 2 / true


def at_places(book, values):
    """A field's values (rows, columns) at a book's plots."""
    row, column = (book[f"map_{name}" if f"map_{name}" in book else name].astype(int) - 1 for name in ("row", "column"))
    return values[row, column]
