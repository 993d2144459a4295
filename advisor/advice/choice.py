"""The choice of a model and covariates: the most powerful valid test, and in a tie the cheaper and simpler."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np

from ..design import Design, Model
from ..linear.draws import FULL, ROUGH
from ..linear.spaces import Spaces
from ..study import Study
from .analysis import Analysis

TIED_POWER = 0.01
TIED_DIFFERENCE = 0.02  # relative; near alpha, or near 1, a point of power hides a real gain in precision
AMPLE_POWER = 0.98  # past this, more precision is not worth a measurement
_MOST_SUBSETS = 64


@dataclass(frozen=True, eq=False)
class Candidate:
    """Keeps an analysis's figures without its draws."""

    model: Model
    columns: tuple[int, ...]
    power: float | None
    detectable: float
    valid: bool
    rough: bool


@dataclass(frozen=True)
class Choice:
    chosen: Candidate | None
    best: Candidate | None  # the most powerful, which the chosen one ties with
    passed_over: Sequence[Model]  # they ignore a factor whose SD the spec does not give
    exhaustive: bool


def choose(study: Study, resized: Spaces | None = None, design: Design | None = None) -> Choice:
    """At the size planned, or for the spaces and the design of another."""
    assert study.variances is not None
    passed_over = [model for model in study.models if unjustified(study, model, design or study.design)]
    candidates: list[Candidate] = []
    exhaustive = True
    for model in study.models:
        if model not in passed_over:
            found, tried_all = _candidates(study, model, resized)
            candidates += found
            exhaustive &= tried_all
    while valid := [candidate for candidate in candidates if candidate.valid]:
        best = max(valid, key=_merit)
        chosen = _break_tie(study, [candidate for candidate in valid if _ties(candidate, best)])
        unsettled = next((candidate for candidate in (best, chosen) if candidate.rough), None)
        if unsettled is None:
            return Choice(chosen, best, passed_over, exhaustive)
        in_full = Analysis(study, unsettled.model, unsettled.columns, resized=resized)
        candidates[candidates.index(unsettled)] = _evaluate(in_full)
    return Choice(None, None, passed_over, exhaustive)


def unjustified(study: Study, model: Model, design: Design) -> bool:
    """That blocks do not matter must be the user's claim, not our default or a pilot's guess.

    Where treatments are confounded with them, no small SD will do either. And where a cell's units share noise, a
    model with no blocks can hold its alpha only because two errors happen to cancel. Strata follow from the
    randomisation, and so are never optional.
    """
    if study.baseline.in_strata and not model.in_strata:
        return True
    dropped = [name for name in study.baseline.factors if name in design.factors and name not in model.factors]
    if any(name in study.unstated for name in dropped):
        return True
    differ = any((study.variances or {})[name] for name in dropped)
    cancels = study.has_cell_noise and bool(np.max(design.counts) > 1)
    return differ and (cancels or not study.spaces.estimable(study.terms(study.baseline)))


def _evaluate(analysis: Analysis) -> Candidate:
    if not analysis.testable:
        return Candidate(analysis.model, analysis.columns, None, math.inf, valid=False, rough=False)
    rough = analysis.effort is not FULL and (analysis.detectable is None or analysis.detectable.error is not None)
    return Candidate(
        analysis.model,
        analysis.columns,
        analysis.goal_power.value if analysis.study.effect else None,
        analysis.detectable.value if analysis.detectable else math.inf,
        valid=analysis.holds_alpha(-3 if rough else 2),  # a rough figure gets the benefit of the doubt
        rough=rough,
    )


def _merit(candidate: Candidate) -> tuple[bool, float, float]:
    return candidate.valid, round(candidate.power or 0, 6), -candidate.detectable


def _ties(candidate: Candidate, best: Candidate) -> bool:
    as_precise = candidate.detectable <= best.detectable * (1 + TIED_DIFFERENCE)
    if candidate.power is None or best.power is None:
        return as_precise
    return candidate.power >= best.power - TIED_POWER and (as_precise or candidate.power >= AMPLE_POWER)


def _break_tie(study: Study, tied: list[Candidate]) -> Candidate:
    def price(candidate: Candidate) -> tuple[float, int, int]:
        return study.cost(candidate.columns), len(candidate.columns), study.measurements(candidate.columns)

    def complexity(candidate: Candidate) -> tuple[int, bool, float]:
        analysis = Analysis.of(study, candidate.model, candidate.columns)
        return analysis.rank, candidate.model.on_cell_means, candidate.detectable

    lowest = min(map(price, tied))
    cheapest = [candidate for candidate in tied if price(candidate) == lowest]
    sharpest = min(candidate.detectable for candidate in cheapest)
    return min((c for c in cheapest if c.detectable <= sharpest * (1 + TIED_DIFFERENCE)), key=complexity)


def _candidates(study: Study, model: Model, resized: Spaces | None) -> tuple[list[Candidate], bool]:
    """A model's candidates, and whether every subset of covariates that could win was tried."""
    if not model.covariates:
        return [_evaluate(Analysis(study, model, (), resized=resized))], True
    factors, tried = study.terms(model).all_factors, {}

    def evaluate(parts: Sequence[Sequence[int]]) -> Candidate | None:
        columns = tuple(
            sorted((resized or study.spaces).independent(factors, [index for part in parts for index in part]))
        )
        if columns and columns not in tried:
            tried[columns] = _evaluate(Analysis(study, model, columns, ROUGH, resized))
        return tried.get(columns)

    groups = promising(study, factors)
    # Unmeasured covariates of one level differ only in share and cost: with equal costs, the best go first.
    ordered = [
        not study.spaces.measured(group) and len({study.cost([index]) for index in group}) == 1 for group in groups
    ]
    sizes = [len(group) + 1 if in_order else 2 ** len(group) for group, in_order in zip(groups, ordered, strict=True)]
    if math.prod(sizes) > _MOST_SUBSETS:
        _climb(groups, evaluate)
        return list(tried.values()), False
    options = [
        [part for size in range(len(group) + 1) for part in ([group[:size]] if in_order else combinations(group, size))]
        for group, in_order in zip(groups, ordered, strict=True)
    ]
    for parts in product(*options):
        evaluate(parts)
    return list(tried.values()), True


def promising(study: Study, factors: frozenset[str]) -> list[list[int]]:
    """The covariates that explain some noise which these factors leave, by level and best first."""
    assert study.variances is not None
    groups = defaultdict(list)
    for index in sorted(study.preferred_order, key=lambda index: -study.covariates[index].explains):
        covariate = study.covariates[index]
        stands_in = index in study.interchangeable and study.entangled
        has_noise = study.variances.get(covariate.column.level, 0) > 0
        if (covariate.explains or stands_in) and has_noise and not study.spaces.lies_in(factors, [index]):
            groups[covariate.column.level, covariate.column.values is None].append(index)
    return list(groups.values())


def _climb(groups: list[list[int]], evaluate: Callable[[Sequence[Sequence[int]]], Candidate | None]) -> None:
    """Try how many of each group's best to take, one group at a time, on a coarse grid and then nearby."""
    counts = [0] * len(groups)

    def merit(position: int, count: int) -> tuple[bool, float, float]:
        trial = [*counts[:position], count, *counts[position + 1 :]]
        found = evaluate([group[:taken] for group, taken in zip(groups, trial, strict=True)])
        return _merit(found) if found else (False, 0, -math.inf)

    for _ in range(2):
        for position, group in enumerate(groups):
            grid = sorted({0, len(group), *(round(1.5**k) for k in range(16) if 1.5**k < len(group))})
            best = max(grid, key=partial(merit, position))
            step = max(1, best // 8)
            nearby = [best + k * step for k in range(-2, 3) if 0 <= best + k * step <= len(group)]
            counts[position] = max(nearby, key=partial(merit, position))
