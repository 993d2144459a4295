"""A spec's covariates, checked against its design."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...contract.design import Design
from ...errors import FieldError, shown
from ...spec import fields, keys, limits
from ...spec.tables import TableValues
from ...spec.yaml_parsing import NULLS
from ...stats.arrays import Floats
from ...stats.levels import CELL, SUBSAMPLE, TREATMENT, UNIT
from ...stats.structure.cells import Cells, Column
from ...tables import placing_tables
from ...tables.shapes.header import near_columns
from ...text.did_you_mean import choose_from
from ..design.structure import Structure
from ..design.trial import Covariate
from ..measured.design_from_table import at_coarsest_level, at_level
from .covariates_from_table import Lookup


def at_finest_level(covariate: keys.Covariate, cells: Cells, structure: Structure) -> keys.Covariate:
    """The covariate with one level, in our words. If it varies at several, `explains` has a share for each."""
    named = (covariate.level,) if isinstance(covariate.level, str) else covariate.level or ()
    given = covariate.explains
    shares = given if isinstance(given, dict) else dict.fromkeys(named, given)
    shares = {structure.level_of(level): shares.get(level, 0.0) for level in [*shares, *named]}
    known = [
        *(name for name in cells.factors if ":" not in name),
        CELL,
        UNIT,
        *[SUBSAMPLE] * bool(structure.subsamples),
    ]
    for level in [level for level in shares if level not in known]:
        fix = choose_from(
            level, [*known, structure.unit_name, *[structure.subsample_name] * bool(structure.subsamples)]
        )
        raise FieldError(f"Unknown level {shown(level)}.", key="level" if level in named else "explains", fix=fix)
    if not shares:
        return covariate
    finest = max(shares, key=lambda level: (level == SUBSAMPLE, level == UNIT, level == SUBSAMPLE or cells.size(level)))
    if not isinstance(given, dict) and len(shares) == 1:
        return covariate.model_copy(update={"level": finest})
    return covariate.model_copy(update={"level": finest, "explains": shares})


def resolve_covariates(
    declared: Sequence[keys.Covariate], design: Design, cells: Cells, design_type: str
) -> list[Covariate]:
    """Give each of the spec's covariates its level, and its values from the spec or from a table."""
    measured = sum(covariate.values is not None for covariate in declared)
    measured += len(design.units.values) if design.units else 0
    if measured * len(cells.counts) > limits.MEASURED_ENTRIES:
        message = f"Cells times covariates with values is over the limit of {limits.MEASURED_ENTRIES:,}."
        raise FieldError(message, key="covariates", fix="Leave out the values of some covariates.")
    resolved, lookup = [], Lookup(declared, design, cells)
    totals: dict[str, float] = defaultdict(float)
    for index, one in enumerate(declared):
        with fields.inside("covariates", index):
            column = _column(one, design, cells, design_type, lookup)
            resolved.append(_as_measured(one, column))
            for level, share in resolved[-1].shares.items():
                totals[level] += share
                if totals[level] > 1 + 1e-9:
                    message = f"With this one, the {level}-level shares add up to {totals[level]:g}, which is over 1."
                    raise FieldError(
                        message, key="explains", fix="Give each covariate only what it adds to the others."
                    )
    return resolved


def _as_measured(declared: keys.Covariate, column: Column) -> Covariate:
    """Error in a covariate's measurement takes from its shares. One that the treatments can change has none to use."""
    kept = 0 if declared.affected_by_treatment else declared.reliability
    stated = declared.explains if isinstance(declared.explains, dict) else {column.level: declared.explains}
    shares = {level: kept * share for level, share in stated.items()}
    return Covariate(
        declared.name,
        column,
        explains=max(shares.values()),
        cost=declared.cost,
        by_level=shares if isinstance(declared.explains, dict) else {},
        is_baseline=declared.baseline,
        reliability=declared.reliability,
        is_affected=bool(declared.affected_by_treatment),
    )


def _column(covariate: keys.Covariate, design: Design, cells: Cells, design_type: str, lookup: Lookup) -> Column:
    if covariate.level == SUBSAMPLE:
        if covariate.values is not None:
            fix = "Remove them, or give each unit's mean and write 'level: unit'."
            raise FieldError("Values cannot be given for each subsample.", key="values", fix=fix)
        return Column(UNIT, in_subsamples=True)
    if design.units is not None and covariate.values is None:
        if covariate.name in design.units.values:
            return _from_layout(covariate, design.units.values[covariate.name], design, cells, design_type)
        if covariate.level is None:
            fix = f"{near_columns(covariate.name, design.units.header)} If it is not measured yet, give its 'level'."
            raise FieldError(f"{design.units.source} has no values for {shown(covariate.name)}.", key="name", fix=fix)
    level = _level(covariate, design, design_type)
    with fields.inside("values"), placing_tables():
        if isinstance(covariate.values, TableValues):
            return Column(level, lookup.values(covariate.name, covariate.values, level))
        return Column(level, None if covariate.values is None else _values(covariate.values, level, design, cells))


def _from_layout(covariate: keys.Covariate, values: Floats, design: Design, cells: Cells, design_type: str) -> Column:
    found = at_coarsest_level(cells, values)
    level = _level(covariate.model_copy(update={"level": covariate.level or found.level}), design, design_type)
    if column := at_level(cells, values, level):
        return column
    fix = f"Write 'level: {found.level}'. If the level came from a pilot, give 'explains' too: its share cannot apply."
    raise FieldError(f"In the table, {shown(covariate.name)} varies within a {level}.", key="level", fix=fix)


def _level(covariate: keys.Covariate, design: Design, design_type: str) -> str:
    levels = [*design.factors, CELL, TREATMENT, UNIT]
    level = str(covariate.level) if covariate.level else design.default_level
    if level is None:
        fix = f"Add 'level:' with what it is constant within: {', '.join(levels)}."
        raise FieldError("This key is required.", key="level", fix=fix)
    if design.allowed_levels is not None and level not in design.allowed_levels:
        allowed = " or ".join(design.allowed_levels)
        message = f"Type {design_type} takes covariates of level {allowed} only, but '{covariate.name}' is {level}."
        fix = "Change the level, or use a design type that allows any: 'advisor plugins list' shows them."
        raise FieldError(message, key="level", fix=fix)
    return level


def _sized(values: Any, expected: int, each: str, things: str = "values") -> list[Any]:
    if not isinstance(values, list):
        fix = "Put square brackets around each group: [[1, 2, 3], [4, 5, 6]]."
        raise FieldError(f"Expected a list with one value per {each}, but found {shown(values)}.", fix=fix)
    fields.check_commas(values)
    if len(values) != expected:
        fix = "Check the list, and the covariate's level."
        if len(values) > expected and all(str(value).isdigit() for value in values):
            fix = f"{fix} {fields.DECIMAL_POINT}"
        raise FieldError(f"Expected {expected} {things}, one per {each}, but found {len(values)}.", fix=fix)
    return values


def _values(values: list[Any], level: str, design: Design, cells: Cells) -> Floats:
    if level not in (CELL, UNIT) or len(design.factors) != 1 or design.strata:
        outer = next(iter(design.factors), TREATMENT)
        is_finer = level in (CELL, UNIT, *design.strata) or outer in cells.coarser(level)
        if is_finer and any(isinstance(item, list) for item in values):
            return _grouped(values, level, outer, cells)
        return np.array(fields.each(_number, _sized(values, cells.size(level), level)))
    (factor,) = design.factors
    rows = _sized(values, cells.size(factor), factor, "lists")
    fields.each(lambda row: _sized(row, cells.size(TREATMENT), "treatment"), rows)
    found: list[float] = []
    places = zip(cells.factors[factor].tolist(), cells.factors[TREATMENT].tolist(), strict=True)
    # Only filled cells are read, so anything may stand in for an empty one.
    for (row, treatment), units in zip(places, cells.counts.tolist(), strict=True):
        entry = rows[row][treatment]
        with fields.inside(row, treatment):
            if level == CELL or (units == 1 and not isinstance(entry, list)):
                found.append(_number(entry))
            else:
                found += fields.each(_number, _sized(entry, units, "unit of this cell"))
    return np.array(found)


def _grouped(values: list[Any], level: str, outer: str, cells: Cells) -> Floats:
    """A list for each class of a coarser level; for a stratum that has none, for each set of treatments."""
    groups = np.repeat(cells.codes(outer), cells.counts)
    if level == outer:
        groups, outer = cells.applied(level), "treatment applied to them"
    elif level != UNIT:
        groups = cells.codes(outer)[np.unique(cells.codes(level), return_index=True)[1]]
    found, sizes = np.zeros(len(groups)), np.bincount(groups)
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes)[:-1])
    for index, group in enumerate(_sized(values, len(sizes), outer, "lists")):
        with fields.inside(index):
            found[members[index]] = fields.each(_number, _sized(group, int(sizes[index]), level))
    return found


def _number(value: Any) -> float:
    if value is None or (isinstance(value, str) and value in NULLS | {"NA", "."}):
        raise FieldError("A value is missing.", fix="Fill it in, or leave out 'values' until all are known.")
    found = fields.number(value)
    if abs(found) > 1e300:
        raise FieldError(f"{found:g} is too large to work with.", fix="Use another unit of measurement.")
    return found
