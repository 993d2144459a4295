"""How many covariates can be useful, and what the declared ones add, from the design's structure alone."""

from functools import partial
from typing import Any, Literal

import numpy as np

from ..results.covariates import CountStep, CovariateAdvice, CovariateStatus, LambdaMatrix, LevelAdvice
from ..stats.levels import CELL, TREATMENT, UNIT, groupings
from ..stats.structure.collinearity import constant_in_span
from ..stats.structure.terms import Terms
from ..study.design.randomised_trial import RandomisedTrial
from ..study.design.trial import Trial
from ..text.statements import Statement, paragraph

Condition = Literal["CH1", "CH2", "unit"]
_MOST_LAMBDA_ENTRIES = 10_000


def covariate_advice(trial: Trial) -> CovariateAdvice:
    """The condition that the covariates meet, each level's ceiling, and each covariate's status."""
    cells, spaces = trial.cells, trial.spaces
    treatments = spaces.rank([TREATMENT])
    ceilings = {name: _ceiling(trial, name) for name in trial.design.factors}
    if cells.replicated:
        ceilings[CELL] = cells.size(CELL) - treatments
    ceilings[UNIT] = max(0, cells.n - treatments - 1)
    condition, levels = _condition(trial)
    if levels == (UNIT,):  # units are to their subsamples as cells are to units
        ceilings[UNIT] = cells.n - treatments
    level, several = levels[0] if len(levels) == 1 else UNIT, len(levels) > 1
    smallest = sorted(spaces.independent([TREATMENT], trial.preferred_order))
    return CovariateAdvice(
        condition=condition,
        constant_within=levels,
        max_useful=spaces.rank([TREATMENT, *levels]) - treatments if several else ceilings[level],
        max_in_analysis=_most_in_analysis(trial, levels),
        ceilings=ceilings,
        rank_added=len(smallest),
        smallest_set=trial.names(smallest),
        lambda_matrix=_lambda_matrix(trial, level) if condition else None,
        declared=tuple(_status(trial, index) for index in trial.every_covariate),
        by_count=_by_count(trial, level, ceilings[level]) if condition and not several else (),
        levels=tuple(_level_advice(trial, name, ceilings[name]) for name in groupings(trial.design.factors)),
    )


def _most_in_analysis(trial: Trial, levels: tuple[str, ...]) -> int:
    """What these levels add to the usual model's fixed terms. With none, the units' covariates must leave an error."""
    fixed = trial.baseline.terms.all_factors
    added = trial.spaces.rank([*fixed, *(levels or [UNIT])]) - trial.spaces.rank(fixed)
    return added if levels else max(added - 1, 0)


def _condition(trial: Trial) -> tuple[Condition | None, tuple[str, ...]]:
    """With the levels that it is about. Rows are blocks to CH1, and a whole plot is a cell to CH2."""
    if not trial.covariates:
        return None, ()
    if levels := holders(trial):
        return "CH1" if set(levels).isdisjoint(trial.whole_plots) else "CH2", levels
    if trial.cells.replicated and trial.spaces.lies_in([CELL], trial.every_covariate):
        return "CH2", (CELL,)
    has_subsamples = isinstance(trial, RandomisedTrial) and trial.structure.per_unit > 1
    if has_subsamples and not any(one.column.in_subsamples for one in trial.covariates):
        return "CH2", (UNIT,)
    return "unit", ()


def _status(trial: Trial, index: int) -> CovariateStatus:
    covariate, found = trial.covariates[index], trial.dependences.get(index)
    status: Any = "independent"
    if index in trial.constant:
        status = "constant"
    elif found:
        status = ("" if found.exact else "nearly_") + ("aliased" if found.with_treatments else "redundant")
    return CovariateStatus(
        name=covariate.name,
        level=covariate.level,
        has_values=covariate.column.values is not None,
        explains=covariate.shares.get(covariate.level, 0.0),
        shares=covariate.shares,
        status=status,
        depends_on=trial.names(sorted(found.on)) if found else (),
        r_squared=found.r_squared if found and status != "constant" else None,
        adds_to_baseline=not trial.holds(trial.baseline, [index]),
        measurements=trial.measurements([index]),
        cost=None if covariate.cost is None else trial.cost([index]),
        reliability=covariate.reliability,
        affected_by_treatment=covariate.is_affected,
    )


def _lambda_matrix(trial: Trial, level: str) -> LambdaMatrix:
    columns, rows = trial.every_covariate, trial.cells.size(level)
    has_constant = constant_in_span(trial.spaces, columns)
    values = None
    if trial.spaces.measured(columns) and rows * len(columns) <= _MOST_LAMBDA_ENTRIES:
        values = tuple(zip(*(_values_at(trial, index, level) for index in columns), strict=True))
    rank = trial.spaces.rank((), columns) - (not has_constant)
    shape = partial(LambdaMatrix, level=level, rows=rows, columns=len(columns))
    return shape(rank=rank, constant_in_span=has_constant, values=values)


def _values_at(trial: Trial, index: int, level: str) -> list[float | None]:
    """A covariate's value in each class of a level that it is constant within."""
    cells, column = trial.cells, trial.covariates[index].column
    if column.values is None:
        return [None] * cells.size(level)
    if column.level == level:
        return list(column.values.tolist())
    first_units = np.cumsum(cells.counts) - cells.counts
    by_cell = column.values[first_units if column.level == UNIT else cells.codes(column.level)]
    if level == UNIT:
        return list(np.repeat(by_cell, cells.counts).tolist())
    return list(by_cell[np.unique(cells.codes(level), return_index=True)[1]].tolist())


def _by_count(trial: Trial, level: str, most: int) -> tuple[CountStep, ...]:
    """ANCOVA on a few counts of generic covariates, up to the ceiling."""
    spaces = trial.spaces
    full = spaces.rank([TREATMENT, level])
    plain = [model for model in trial.models if model.is_plain and not model.terms.random]
    same = [m.name for m in plain if level != UNIT and spaces.equivalent(m.terms, Terms((level,)))]
    steps = []
    for count in sorted({*range(1, min(most, 3) + 1), max(most - 1, 0), most} - {0}):
        rank = min(spaces.rank([TREATMENT]) + count, full)
        same_as = same[0] if same and rank == full else None
        steps.append(CountStep(count=count, error_df=trial.cells.n - rank, same_as=same_as))
    return tuple(steps)


def _ceiling(trial: Trial, level: str) -> int:
    if level not in trial.whole_plots:
        return trial.cells.size(level) - 1
    return trial.spaces.rank([TREATMENT, level]) - trial.spaces.rank([TREATMENT])


def _level_advice(trial: Trial, level: str, ceiling: int) -> LevelAdvice:
    inside = [index for index in trial.every_covariate if trial.spaces.lies_in([level], [index])]
    names, added = trial.names(inside), len(trial.spaces.independent([TREATMENT], inside))
    usual, have, most = trial.baseline.terms, added, ceiling
    if level in trial.whole_plots:
        testable = max(trial.ranks(trial.baseline).error_dfs.get(level, ceiling + 1) - 1, 0)
        parts = [Statement("ceiling.of_stratum", level=level, count=ceiling, testable=testable)]
    elif level in usual.random:
        # What the analysis has as fixed, such as the replicates, is not left for covariates to explain.
        have, most = len(trial.spaces.independent(usual.all_factors, inside)), _most_in_analysis(trial, (level,))
        parts = [Statement("ceiling.of_random_factor", level=level, count=most)]
    else:
        parts = [Statement("ceiling.of_factor", level=level, count=ceiling)]
    if names and have == most:
        parts.append(Statement("ceiling.reached", names=names, ceiling=most))
    elif names:
        parts.append(Statement("ceiling.not_reached", names=names, added=have, ceiling=most))
    advice = partial(LevelAdvice, level=level, ceiling=ceiling, covariates=names, rank_added=added)
    return advice(equivalent=added == ceiling, explanation=paragraph(parts))


def holders(trial: Trial) -> tuple[str, ...]:
    """The factors that the covariates are constant within: one for all, or else one for each; or none."""
    factors = sorted(trial.design.factors, key=trial.cells.size)

    def coarsest(columns: tuple[int, ...]) -> str | None:
        return next((name for name in factors if trial.spaces.lies_in([name], columns)), None)

    if level := coarsest(trial.every_covariate):
        return (level,)
    each = {coarsest((index,)) for index in trial.every_covariate} if len(factors) > 1 else {None}
    return () if None in each else tuple(name for name in trial.design.factors if name in each)
