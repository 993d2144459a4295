"""The names that a field book gives to its columns. The R code must use the same."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..contract.design import Design
from ..model.treatments import structure_in
from ..stats.levels import CARRY_OVER, UNIT
from ..tables.shapes.header import column_key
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


def size_column(study: Study) -> str | None:
    """The column of the study's own response's totals or exposures, if it has one."""
    return next(iter(_own_sizes(study)), None)


def _own_sizes(study: Study) -> dict[str, float]:
    given = {"out_of": study.structure.out_of, "exposure": study.spec.response.exposure}
    return {study.size_prefix + key: size for key, size in given.items() if size}


def size_columns(study: Study) -> dict[str, float]:
    """Each response's total or exposure, by its column, as it is planned. It can be corrected in the field."""
    return {name: size for one in (*study.responses.values(), study) for name, size in _own_sizes(one).items()}


def factors_at_places(design: Design) -> list[str]:
    """Those of the factors row and column whose labels are the plots' places, and so need no second column.

    Only random ones count. The first release had none, and its books keep their map_row and map_column.
    """
    random = next(model.random for model in design.models if model.name == design.baseline)
    places = {} if design.places is None else dict(zip(("row", "column"), np.transpose(design.places), strict=True))
    own = {name: design.factors[name] for name in places if name in design.factors and name in random}
    labels = {name: np.array(one.labels[:])[np.asarray(one.codes)] for name, one in own.items()}
    return [name for name in own if np.array_equal(labels[name], places[name].astype(str))]


def outer_columns(design: Design, name: str) -> list[str]:
    """The factor within whose classes another's labels start again, if they do."""
    labels = design.factors[name].labels if name in design.factors else ()
    return [next(iter(design.factors))] if isinstance(labels, list) and len(set(labels)) < len(labels) else []


def book_names(study: Study) -> BookNames:
    """The columns' names in this study's field book."""
    structure = study.structure
    unit = (
        "plot" if column_key(structure.unit_name) in (UNIT, "plot") or structure.subject_name else structure.unit_name
    )
    repeats = [name for name in [unit] if name != "plot"] + [one.noun for one in structure.within_units]
    own = [
        "plot",
        *study.design.factors,
        "treatment",
        *repeats,
        *study.spec.columns_to_fill,
        *size_columns(study),
        "seed",
    ]
    own += [CARRY_OVER] if study.base.previous is not None else []
    places = apart(["row", "column"], [name for name in own if name not in factors_at_places(study.base)], "map_")
    own += places.values()
    named = structure_in(study.design.treatment.labels).factors if study.questions_on_means.effects else ()
    factors = apart(named, own, "treatment_")
    own += factors.values()
    covariates = apart((covariate.name for covariate in study.covariates), own, "unit_")
    return BookNames(places["row"], places["column"], factors, covariates, unit, repeats)
