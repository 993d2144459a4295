"""The names that a field book gives to its columns. The R code must use the same."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..tables.header import column_key
from .planned_trial import Study


@dataclass(frozen=True)
class BookNames:
    """The names of a book's columns that could clash with others."""

    row: str
    column: str
    factors: dict[str, str]  # those of a factorial's treatments
    covariates: dict[str, str]


def apart(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """A column name for each of `names`. One that is taken gets the prefix, so that nothing is lost."""
    keys, found = set(map(column_key, taken)), {}
    for name in names:
        found[name] = name
        while column_key(found[name]) in keys:
            found[name] = prefix + found[name]
        keys.add(column_key(found[name]))
    return found


def book_names(study: Study) -> BookNames:
    """The columns' names in this study's field book."""
    own = ["plot", *study.design.factors, "treatment", study.spec.plan.response, "seed"]
    places = apart(["row", "column"], own, "map_")
    own += places.values()
    factorial = study.design.factorial if study.questions.effects else None
    factors = apart(factorial.factors if factorial else (), own, "treatment_")
    own += factors.values()
    covariates = apart((covariate.name for covariate in study.covariates), own, "unit_")
    return BookNames(places["row"], places["column"], factors, covariates)
