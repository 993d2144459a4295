"""The trials that a cost search chooses among: a size, some covariates, and the best model for them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

from ..contract.design import Design
from ..results.advice import CostOption
from ..spec.planning import Costs
from ..stats.choice import Candidate, best_candidate
from ..stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ..stats.monte_carlo import Figure
from ..stats.structure.terms import Terms
from ..study.planned_trial import Study
from ..study.resizing import Resizer, built, on_design
from ..study.trial import Trial, cells_of
from ..variation_levels import CELL, UNIT
from .model_choice import TIED_POWER, is_unjustified, promising, subsets
from .planned_analysis import PlannedAnalysis

Counts = tuple[int, int]  # along the two axes
Columns = tuple[int, ...]
_MOST_COVARIATES, _MOST_SUBSETS = 12, 64
_USUAL_LIMITS = {"blocks": 500, "replicates": 200}


@dataclass(frozen=True)
class Axis:
    """One of the design's sizes, and the counts of it to search."""

    name: str | None  # of one of the design's sizes; None if it has no more
    low: int = 1
    high: int = 1


class Option(NamedTuple):
    """One trial of the search: its sizes, its covariates, and its row of the report."""

    counts: Counts
    columns: Columns
    row: CostOption


class Options:
    """The two sizes and the sets of covariates to search, and each trial's cost and best analysis."""

    def __init__(self, study: Study, costs: Costs, resizer: Resizer) -> None:
        self.study, self.costs, axes = study, costs, []
        for name, size in study.design.sizes.items():
            usual = max(_USUAL_LIMITS.get(name, 200), 4 * (size.current or 0))
            most = min(int(study.cost_keys.get(f"max_{name}", usual)), resizer.largest(name))
            axes.append(Axis(name, size.smallest, max(size.smallest, resizer.last(name, most))))
        self.axes = [*axes, Axis(None), Axis(None)][:2]
        self.subsets, self.every_subset = _subsets(study)
        self.trial, self.classes, self.best = lru_cache(64)(self._trial), cache(self._classes), cache(self._best)

    def _design(self, counts: Counts) -> Design | None:
        design: Design | None = self.study.design
        for axis, count in zip(self.axes, counts, strict=True):
            if design is not None and axis.name is not None:
                design = built(self.study, design.sizes[axis.name], count) if axis.name in design.sizes else None
        return design

    def _trial(self, counts: Counts) -> Trial | None:
        return None if (design := self._design(counts)) is None else on_design(self.study, design)

    def _classes(self, counts: Counts) -> dict[str, int] | None:
        if (design := self._design(counts)) is None:
            return None
        cells = cells_of(design)
        # A factor that this size leaves out still has its one class to pay for.
        return dict.fromkeys(self.study.design.factors, 1) | {f: cells.size(f) for f in [*cells.factors, CELL, UNIT]}

    def cost(self, counts: Counts, columns: Columns) -> float:
        """The cost of units, factors and measurements; 0 at a size with no such design, as those are the smallest."""
        if (classes := self.classes(counts)) is None:
            return 0.0
        covariates = [self.study.covariates[index] for index in columns]
        measuring = sum((found.cost or 0) * classes[found.column.level] for found in covariates)
        factors = sum(self.study.cost_keys.get(level, 0) * count for level, count in classes.items())
        return round(self.costs.unit * classes[UNIT] + factors + measuring, 9)

    def _best(self, counts: Counts, columns: Columns, floor: float) -> Candidate[Option] | None:
        """With the most powerful valid model, or a simpler one that does as well. None if there is no valid test.

        A simulated model whose power is clearly under `floor` is out of the running, and gets only a few draws.
        """
        study, trial, goal = self.study, self.trial(counts), self.study.spec.goal.power
        if trial is None:
            return None
        models = [m.using(columns) for m in trial.all_models.values() if m.takes_covariates == bool(columns)]
        justified = [model for model in models if not is_unjustified(study, model, trial.design)]

        def ties(other: Candidate[Option], best: Candidate[Option]) -> bool:
            power = best.power or 0
            return (other.power or 0) >= max(power - TIED_POWER / 10, goal if power >= goal else 0)

        settled = (self._settled(PlannedAnalysis(study, model, ROUGH, trial.spaces), floor) for model in justified)
        candidates = (self._candidate(counts, trial, analysis) for analysis in settled if analysis)
        return best_candidate(candidates, ties if study.alternative else None)

    def _settled(self, rough: PlannedAnalysis, floor: float) -> PlannedAnalysis | None:
        """With more draws where few leave its validity, or its reaching the goal, in doubt."""
        if not rough.is_valid(benefit_of_doubt=True):
            return None
        power = rough.goal_power if self.study.alternative else Figure(1)
        if power.value + power.margin(4) < floor:
            return rough
        is_close = abs(power.value - self.study.spec.goal.power) < power.margin(4)
        found = replace(rough, effort=FINE) if is_close or not rough.is_valid() else rough
        return found if found.is_valid() else None

    def _candidate(self, counts: Counts, trial: Trial, analysis: PlannedAnalysis) -> Candidate[Option]:
        power, columns = analysis.goal_power if self.study.alternative else None, analysis.model.terms.covariates
        detectable = None if power else analysis.detectable
        row = CostOption(
            sizes={axis.name: count for axis, count in zip(self.axes, counts, strict=True) if axis.name},
            units=trial.cells.n,
            covariates=self.study.names(columns),
            model=analysis.model.name,
            title=analysis.model.title,
            cost=self.cost(counts, columns),
            power=power.value if power else None,
            power_error=power.error if power else None,
            detectable_difference=detectable.value if detectable else None,
        )
        return Candidate(Option(counts, columns, row), power=row.power, width=row.detectable_difference or math.inf)


def _subsets(study: Study) -> tuple[list[Columns], bool]:
    """The sets of covariates worth trying, and whether that is all that could win."""
    useful = sorted(index for group in promising(study, Terms()) for index in group)
    if len(useful) <= _MOST_COVARIATES:
        kept = _undominated(study, [*map(tuple, subsets(useful))])
        if len(kept) <= _MOST_SUBSETS:
            return kept, True

    def starts(key: Callable[[int], float]) -> Iterator[Columns]:
        order = sorted(useful, key=key)
        grid = {round(1.4**power) for power in range(20)} | {len(order)}
        return (tuple(sorted(start)) for start in accumulate([index] for index in order) if len(start) in grid)

    by_share = starts(lambda index: -study.covariates[index].explains)
    by_value = starts(lambda index: study.cost([index]) / (study.covariates[index].explains or 1e-9))
    return list(dict.fromkeys([(), *by_share, *by_value])), False


def _undominated(study: Study, every: Sequence[Columns]) -> list[Columns]:
    """Covariates of one level with no values differ only in share and cost: drop sets that are worse in both."""
    alike = defaultdict(list)
    for subset in every:
        unknown = [study.covariates[index] for index in study.spaces.unmeasured(subset)]
        levels = sorted(covariate.column.level for covariate in unknown)
        members = [[c for c in unknown if c.column.level == level] for level in dict.fromkeys(levels)]
        totals = [(sum(c.explains for c in group), -sum(c.cost or 0 for c in group)) for group in members]
        scores = [round(total, 12) for pair in totals for total in pair]
        alike[study.spaces.measured(subset), tuple(levels)].append((scores, subset))
    kept = []
    for group in alike.values():
        front: list[list[float]] = []
        for scores, subset in sorted(group, key=lambda item: item[0], reverse=True):
            if not any(all(a >= b for a, b in zip(other, scores, strict=True)) for other in front):
                front.append(scores)
                kept.append(subset)
    return kept
