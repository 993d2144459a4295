"""The choice of a model and covariates: the most powerful valid test, and in a tie the cheaper and simpler."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product

import numpy as np

from ..contract.design import Design
from ..stats.choice import Candidate, best_candidate
from ..stats.least_squares.rejection_rates.draws import FULL, ROUGH, Effort
from ..stats.structure.terms import Terms
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..study.trial import Trial
from ..variation_levels import CELL
from .planned_analysis import PlannedAnalysis

TIED_POWER = 0.01
TIED_DIFFERENCE = 0.02  # relative; near alpha, or near 1, a point of power hides a real gain in precision
AMPLE_POWER = 0.98  # past this, more precision is not worth a measurement
_MOST_SUBSETS = 64


@dataclass(frozen=True)
class Choice:
    """The analysis to recommend."""

    chosen: Candidate[NamedModel]
    best: Candidate[NamedModel]  # the most powerful, which the chosen one ties with
    exhaustive: bool  # every subset of covariates that could win was tried


def choose_model(study: Study, resized: Trial | None = None) -> Choice | None:
    """The choice at the size planned, or in a resized trial. None if no model gives a valid test."""
    trial, exhaustive = resized or study, True
    candidates: dict[NamedModel, Candidate[NamedModel]] = {}
    unsettled: set[NamedModel] = set()  # those whose figures are from a few draws

    def consider(model: NamedModel, effort: Effort) -> Candidate[NamedModel]:
        analysis = PlannedAnalysis(study, model, effort, trial.spaces)
        is_rough = effort is ROUGH and analysis.ranks.testable
        if is_rough and (analysis.detectable is None or analysis.detectable.error is not None):
            unsettled.add(model)
        candidates[model] = analysis.candidate(benefit_of_doubt=model in unsettled)
        return candidates[model]

    def with_covariates(model: NamedModel, covariates: Sequence[int]) -> Candidate[NamedModel]:
        model = model.using(sorted(trial.spaces.independent(model.terms.all_factors, covariates)))
        return candidates.get(model) or consider(model, ROUGH) if model.terms.covariates else Candidate(model, False)

    for model in [model for model in study.models if not is_unjustified(study, model, trial.design)]:
        if model.takes_covariates:
            exhaustive &= _try_subsets(study, promising(study, model.terms), partial(with_covariates, model))
        else:
            consider(model, FULL)
    while best := best_candidate(candidates.values()):
        chosen = _simplest_of_cheapest(study, [one for one in candidates.values() if one.valid and _ties(one, best)])
        if not (rough := [model for model in (best.subject, chosen) if model in unsettled]):
            return Choice(candidates[chosen], best, exhaustive)
        unsettled.remove(rough[0])
        consider(rough[0], FULL)
    return None


def is_unjustified(study: Study, model: NamedModel, design: Design) -> bool:
    """Whether a model leaves out a factor on grounds that will not do.

    That blocks do not matter must be the user's claim, not our default or a pilot's guess. Where treatments are
    confounded with them, no small SD will do either. And where a cell's units share noise, a model with no blocks
    can hold its alpha only because two errors happen to cancel. Strata follow from the randomisation, and so are
    never optional.
    """
    usual = study.baseline.terms
    dropped = [name for name in usual.fixed if name in design.factors and name not in model.terms.fixed]
    if (usual.random and not model.terms.random) or any(name in study.unstated for name in dropped):
        return True
    differ = any((study.variances or {})[name] for name in dropped)
    cancels = study.has_cell_noise and bool(np.max(design.counts) > 1)
    return differ and (cancels or not study.spaces.estimable(usual))


def _ties(other: Candidate[NamedModel], best: Candidate[NamedModel]) -> bool:
    as_precise = other.width <= best.width * (1 + TIED_DIFFERENCE)
    if other.power is None or best.power is None:
        return as_precise
    return other.power >= best.power - TIED_POWER and (as_precise or other.power >= AMPLE_POWER)


def _simplest_of_cheapest(study: Study, tied: list[Candidate[NamedModel]]) -> NamedModel:
    """Among those that cost least to measure and are as precise as each other, the model of the lowest rank."""
    lowest = min(one.cost for one in tied)
    by_terms = [
        replace(one, power=None, cost=(study.ranks(one.subject).rank, one.subject.terms.observed == CELL, one.width))
        for one in tied
        if one.cost == lowest
    ]
    return (best_candidate(by_terms, _ties) or by_terms[0]).subject


def promising(study: Study, terms: Terms) -> list[list[int]]:
    """The covariates that explain some noise which a model's factors leave, by level and best first."""
    assert study.variances is not None
    groups = defaultdict(list)
    for index in sorted(study.preferred_order, key=lambda index: -study.covariates[index].explains):
        covariate = study.covariates[index]
        stands_in = index in study.interchangeable and study.entangled
        has_noise = study.variances.get(covariate.column.level, 0) > 0
        if (covariate.explains or stands_in) and has_noise and not study.spaces.lies_in(terms.all_factors, [index]):
            groups[covariate.column.level, covariate.column.values is None].append(index)
    return list(groups.values())


def _try_subsets(study: Study, groups: list[list[int]], try_one: Callable[[list[int]], Candidate[NamedModel]]) -> bool:
    """Try sets made of some covariates from each group. Returns whether that was every set that could win."""
    # Unmeasured covariates of one level differ only in share and cost: with equal costs, the best go first.
    ordered = [not study.spaces.measured(g) and len({study.cost([index]) for index in g}) == 1 for g in groups]
    pairs = list(zip(groups, ordered, strict=True))
    if math.prod(len(group) + 1 if in_order else 2 ** len(group) for group, in_order in pairs) <= _MOST_SUBSETS:
        options = [[g[:size] for size in range(len(g) + 1)] if in_order else subsets(g) for g, in_order in pairs]
        for parts in product(*options):
            try_one([index for part in parts for index in part])
        return True
    counts = [0] * len(groups)

    def merit(position: int, count: int) -> tuple[bool, float, float]:
        taken = [*counts[:position], count, *counts[position + 1 :]]
        return try_one([index for group, size in zip(groups, taken, strict=True) for index in group[:size]]).merit

    # How many of each group's best to take is found one group at a time: on a coarse grid, and then nearby.
    for position, group in [*enumerate(groups)] * 2:
        best = max(sparse_counts(len(group)), key=partial(merit, position))
        nearby = [best + step * max(1, best // 8) for step in range(-2, 3)]
        counts[position] = max((count for count in nearby if 0 <= count <= len(group)), key=partial(merit, position))
    return False


def subsets(covariates: Sequence[int]) -> list[Sequence[int]]:
    """Every subset of some covariates, the smallest first."""
    return [part for size in range(len(covariates) + 1) for part in combinations(covariates, size)]


def sparse_counts(most: int) -> list[int]:
    """Counts from 0 to `most`, each about half as large again as the last."""
    return sorted({0, most, *(round(1.5**power) for power in range(16) if 1.5**power < most)})
