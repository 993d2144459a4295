"""The names that a field book gives to its columns. The R code must use the same."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..tables.header import column_key
from .study import Study


@dataclass(frozen=True)
class BookNames:
    row: str
    column: str
    factors: dict[str, str]  # those of a factorial's treatments
    covariates: dict[str, str]


def apart(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """A name that is taken gets a prefix, so that nothing is lost."""
    keys, found = set(map(column_key, taken)), {}
    for name in names:
        found[name] = name
        while column_key(found[name]) in keys:
            found[name] = prefix + found[name]
        keys.add(column_key(found[name]))
    return found


def book_names(study: Study) -> BookNames:
    own = ["plot", *study.design.factors, "treatment", study.spec.plan.response, "seed"]
    places = apart(["row", "column"], own, "map_")
    own += places.values()
    factorial = study.design.factorial if study.questions.effects else None
    factors = apart(factorial.factors if factorial else (), own, "treatment_")
    own += factors.values()
    covariates = apart((covariate.name for covariate in study.covariates), own, "unit_")
    return BookNames(places["row"], places["column"], factors, covariates)
