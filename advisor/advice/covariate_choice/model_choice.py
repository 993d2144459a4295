"""The choice of covariates: the most powerful set, and in a tie the cheaper. The randomisation decides the rest."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

from ...stats.choice import Candidate, best_candidate
from ...stats.least_squares.rejection_rates.draws import FULL, ROUGH, Effort
from ...stats.structure.terms import Terms
from ...study.design.models import NamedModel
from ...study.design.randomised_trial import RandomisedTrial
from ...study.planned_trial import Study
from ..figures.planned_analysis import as_run

TIED_POWER = 0.01
TIED_DIFFERENCE = 0.02  # relative; near alpha, or near 1, a point of power hides a real gain in precision
AMPLE_POWER = 0.999  # past this, more precision is not worth a measurement
_MOST_SUBSETS = 64


@dataclass(frozen=True)
class Choice:
    """The analysis to recommend."""

    chosen: Candidate[NamedModel]
    best: Candidate[NamedModel]  # the most powerful, which the chosen one ties with
    exhaustive: bool  # every subset of covariates that could win was tried


def choose_covariates(study: Study, resized: RandomisedTrial | None = None) -> Choice | None:
    """The choice at the size planned, or in a resized trial. None if the randomisation's analysis has no test."""
    trial = resized or study
    candidates: dict[NamedModel, Candidate[NamedModel]] = {}
    unsettled: set[NamedModel] = set()  # those whose figures are from a few draws

    def consider(covariates: Sequence[int], effort: Effort) -> Candidate[NamedModel]:
        # The advice has these at full effort by now. So must a book, or it could choose other covariates.
        is_compared = not study.differs_as_run and study.randomised(covariates) in study.models
        analysis = as_run(study, covariates, FULL if is_compared else effort)
        analysis = analysis.at(resized, effort) if resized else analysis
        # A rough look at a mixed model may afford no draws, and so show no error, where a full one would take some.
        if (
            analysis.effort is ROUGH
            and analysis.testable
            and (analysis.attained.error is not None or analysis.is_simulated)
        ):
            unsettled.add(analysis.model)
        candidates[analysis.model] = analysis.candidate()
        return candidates[analysis.model]

    def with_covariates(covariates: Sequence[int]) -> Candidate[NamedModel]:
        kept = sorted(trial.spaces.independent(trial.baseline.terms.all_factors, covariates))
        return candidates.get(trial.randomised(kept)) or consider(kept, ROUGH)

    if not with_covariates(()).valid:
        return None
    exhaustive = _try_subsets(study, promising(study, study.baseline.terms), with_covariates)
    while True:
        best = best_candidate(candidates.values())
        assert best is not None
        chosen = min(
            (one for one in candidates.values() if one.valid and _ties(one, best)),
            key=lambda one: (one.cost, one.width),
        )
        # A rough look will do for a resized trial, and where there is nothing to choose.
        rough = [
            one.subject for one in (best, chosen) if one.subject in unsettled and not resized and len(candidates) > 1
        ]
        if not rough:
            return Choice(chosen, best, exhaustive)
        unsettled.remove(rough[0])
        consider(rough[0].terms.covariates, FULL)


def _ties(other: Candidate[NamedModel], best: Candidate[NamedModel]) -> bool:
    as_precise = other.width <= best.width * (1 + TIED_DIFFERENCE)
    if other.power is None or best.power is None:
        return as_precise
    return other.power >= best.power - TIED_POWER and (as_precise or other.power >= AMPLE_POWER)


def promising(study: Study, terms: Terms) -> list[list[int]]:
    """The covariates that explain some noise which a model's factors leave, by level and best first."""
    assert study.variances is not None
    groups = defaultdict(list)
    for index in sorted(study.safe_covariates, key=lambda index: -study.covariates[index].explains):
        covariate = study.covariates[index]
        stands_in = index in study.interchangeable and study.entangled
        has_noise = any(study.variances.get(level, 0) > 0 for level in covariate.shares)
        may_help = covariate.explains or stands_in or index in study.baselines_of_a_change
        if may_help and has_noise and not study.spaces.lies_in(terms.all_factors, [index]):
            groups[tuple(covariate.shares), covariate.column.values is None].append(index)
    return list(groups.values())


def _try_subsets(study: Study, groups: list[list[int]], try_one: Callable[[list[int]], Candidate[NamedModel]]) -> bool:
    """Try sets made of some covariates from each group. Returns whether that was every set that could win."""
    # Unmeasured covariates of one level differ only in share and cost: with equal costs, the best go first.
    ordered = [
        not study.spaces.measured(g) and len({study.cost([i]) for i in g}) == 1 == len(study.covariates[g[0]].shares)
        for g in groups
    ]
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
