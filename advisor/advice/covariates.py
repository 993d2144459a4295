"""What the declared covariates can add, from the design's structure alone."""

from typing import Any, Literal

import numpy as np

from ..linear.cells import CELL, TREATMENT, UNIT, Terms
from ..linear.dependence import constant_in_span
from ..study import Structure
from .levels import ceiling, holders, level_advice
from .results import CountStep, CovariateAdvice, CovariateStatus, LambdaMatrix

Condition = Literal["CH1", "CH2", "unit"]
_MOST_LAMBDA_ENTRIES = 10_000


def covariate_advice(study: Structure) -> CovariateAdvice:
    cells, spaces = study.cells, study.spaces
    treatments = cells.size(TREATMENT)
    ceilings = {name: ceiling(study, name) for name in study.design.factors}
    if cells.replicated:
        ceilings[CELL] = cells.size(CELL) - treatments
    ceilings[UNIT] = max(0, cells.n - treatments - 1)
    condition, levels = _condition(study)
    level, several = levels[0] if len(levels) == 1 else UNIT, len(levels) > 1
    smallest = sorted(spaces.independent([TREATMENT], study.preferred_order))
    return CovariateAdvice(
        condition=condition,
        constant_within=levels,
        max_useful=spaces.rank([TREATMENT, *levels]) - treatments if several else ceilings[level],
        ceilings=ceilings,
        rank_added=len(smallest),
        smallest_set=study.names(smallest),
        lambda_matrix=_lambda_matrix(study, level) if condition else None,
        declared=tuple(_status(study, index) for index in study.every_covariate),
        by_count=_by_count(study, level, ceilings[level]) if condition and not several else (),
        levels=level_advice(study),
    )


def _condition(study: Structure) -> tuple[Condition | None, tuple[str, ...]]:
    """With the levels that it is about. Rows are blocks to CH1, and a whole plot is a cell to CH2."""
    if not study.covariates:
        return None, ()
    if levels := holders(study):
        return "CH1" if set(levels).isdisjoint(study.cells.strata) else "CH2", levels
    if study.cells.replicated and study.spaces.lies_in([CELL], study.every_covariate):
        return "CH2", (CELL,)
    return "unit", ()


def _status(study: Structure, index: int) -> CovariateStatus:
    covariate, found = study.covariates[index], study.dependences.get(index)
    status: Any = "independent"
    if index in study.constant:
        status = "constant"
    elif found:
        status = ("" if found.exact else "nearly_") + ("aliased" if found.with_treatments else "redundant")
    return CovariateStatus(
        name=covariate.name,
        level=covariate.column.level,
        has_values=covariate.column.values is not None,
        explains=covariate.explains,
        status=status,
        depends_on=study.names(sorted(found.on)) if found else (),
        r_squared=found.r_squared if found and status != "constant" else None,
        adds_to_baseline=not study.spaces.lies_in(study.terms(study.baseline).all_factors, [index]),
    )


def _lambda_matrix(study: Structure, level: str) -> LambdaMatrix:
    columns, rows = study.every_covariate, study.cells.size(level)
    has_constant = constant_in_span(study.spaces, columns)
    values = None
    if study.spaces.measured(columns) and rows * len(columns) <= _MOST_LAMBDA_ENTRIES:
        values = tuple(zip(*(_values_at(study, index, level) for index in columns), strict=True))
    return LambdaMatrix(
        level=level,
        rows=rows,
        columns=len(columns),
        rank=study.spaces.rank((), columns) - (not has_constant),
        constant_in_span=has_constant,
        values=values,
    )


def _values_at(study: Structure, index: int, level: str) -> list[float | None]:
    """A covariate's value in each class of a level that it is constant within."""
    cells, column = study.cells, study.covariates[index].column
    if column.values is None:
        return [None] * cells.size(level)
    if column.level == level:
        return list(column.values.tolist())
    first_units = np.cumsum(cells.counts) - cells.counts
    by_cell = column.values[first_units if column.level == UNIT else cells.codes(column.level)]
    if level == UNIT:
        return list(np.repeat(by_cell, cells.counts).tolist())
    return list(by_cell[np.unique(cells.codes(level), return_index=True)[1]].tolist())


def _by_count(study: Structure, level: str, most: int) -> tuple[CountStep, ...]:
    """ANCOVA on a few counts of generic covariates, up to the ceiling."""
    spaces = study.spaces
    full = spaces.rank([TREATMENT, level])
    plain = [model for model in study.models if not (model.covariates or model.on_cell_means or model.in_strata)]
    same = [m.name for m in plain if level != UNIT and spaces.equivalent(study.terms(m), Terms(frozenset([level])))]
    steps = []
    for count in sorted({*range(1, min(most, 3) + 1), max(most - 1, 0), most} - {0}):
        rank = min(study.cells.size(TREATMENT) + count, full)
        same_as = same[0] if same and rank == full else None
        steps.append(CountStep(count=count, error_df=study.cells.n - rank, same_as=same_as))
    return tuple(steps)
