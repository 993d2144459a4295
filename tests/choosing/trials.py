"""A chosen spec's trials on given values: planned, filled in and analysed as a researcher would."""

import numpy as np

from advisor.authoring.planned_books import PlannedBooks
from advisor.registry import load_registry
from advisor.stats.inference.hypotheses import pair_contrast
from advisor.study.loading import load_study


def analysed(spec, fill, trials):
    """The root mean square of the differences, which are all truly 0; that of their standard errors; and the first's
    standard error. `fill` takes a book and gives its response, and any covariates, by column."""
    study, errors, reported = load_study(spec, load_registry()), [], []
    books, count = PlannedBooks(study, study.randomised(study.every_covariate)), len(study.design.treatment.labels)
    with_the_first = np.hstack([pair_contrast(count, (at, 0)) for at in range(1, count)])
    for seed in range(trials):
        book = books.book(seed)
        book = book.assign(**fill(book))
        fit = books.tests(book, book[study.spec.columns_to_fill[0]].to_numpy()[None])
        errors.append(2 * np.var(fit.means, ddof=1))
        reported.append(fit.variances(with_the_first))
    true = np.mean(errors) ** 0.5
    return true, np.mean(reported) ** 0.5, np.std(errors) / trials**0.5 / 2 / true


def at_places(book, values):
    """A field's values (rows, columns) at a book's plots."""
    row, column = (book[f"map_{name}" if f"map_{name}" in book else name].astype(int) - 1 for name in ("row", "column"))
    return values[row, column]
