"""The names that a field book gives to its columns. The R code must use the same."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..tables.header import column_key
from ..variation_levels import TIME, UNIT
from .planned_trial import Study


@dataclass(frozen=True)
class BookNames:
    """The names of a book's columns that could clash with others."""

    row: str
    column: str
    factors: dict[str, str]  # those of a factorial's treatments
    covariates: dict[str, str]
    unit: str  # the column that tells one unit from another
    repeats: list[str]  # those for the unit's own name, its subsamples and its times, as far as there are any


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
    structure = study.structure
    unit = "plot" if column_key(structure.unit_name) in (UNIT, "plot") else structure.unit_name
    wanted = {unit: unit != "plot", structure.subsample_name: structure.subsamples, TIME: structure.times}
    repeats = [name for name, is_wanted in wanted.items() if is_wanted]
    own = ["plot", *study.design.factors, "treatment", *repeats, *study.spec.responses, "seed"]
    places = apart(["row", "column"], own, "map_")
    own += places.values()
    factorial = study.design.factorial if study.questions_on_means.effects else None
    factors = apart(factorial.factors if factorial else (), own, "treatment_")
    own += factors.values()
    covariates = apart((covariate.name for covariate in study.covariates), own, "unit_")
    return BookNames(places["row"], places["column"], factors, covariates, unit, repeats)
