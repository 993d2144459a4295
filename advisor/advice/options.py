"""The trials that a cost search chooses among: a size, some covariates, and the best model for them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate, combinations

from ..design import Design, Model
from ..linear.cells import CELL, TREATMENT, UNIT
from ..linear.draws import FINE, ROUGH
from ..linear.spaces import Spaces
from ..spec.planning import Costs
from ..study import Study, cells_of
from .analysis import Analysis
from .choice import TIED_POWER, promising, unjustified
from .resizing import Resizer, built, spaces_on

Counts = tuple[int, int]  # along the two axes
Columns = tuple[int, ...]
_MOST_COVARIATES, _MOST_SUBSETS = 12, 64
_USUAL_LIMITS = {"blocks": 500, "replicates": 200}


@dataclass(frozen=True)
class Axis:
    name: str | None  # of one of the design's sizes; None if it has no more
    low: int = 1
    high: int = 1


@dataclass(frozen=True, eq=False)
class Option:
    counts: Counts
    columns: Columns
    cost: float
    units: int
    model: Model
    power: float | None
    power_error: float | None
    detectable: float | None  # only with no effect to have power for

    @property
    def merit(self) -> float:
        return -(self.detectable or 0) if self.power is None else round(self.power, 6)


class Options:
    def __init__(self, study: Study, costs: Costs, resizer: Resizer) -> None:
        self.study, self.costs = study, costs
        axes = []
        for name, size in study.design.sizes.items():
            usual = max(_USUAL_LIMITS.get(name, 200), 4 * (size.current or 0))
            most = min(int(study.cost_keys.get(f"max_{name}", usual)), resizer.largest(name))
            axes.append(Axis(name, size.smallest, max(size.smallest, resizer.last(name, most))))
        self.axes = [*axes, Axis(None), Axis(None)][:2]
        self.subsets, self.every_subset = _subsets(study)
        self.built, self.classes, self.best = (
            lru_cache(maxsize=64)(self._built),
            cache(self._classes),
            cache(self._best),
        )

    def _design(self, counts: Counts) -> Design | None:
        design: Design | None = self.study.design
        for axis, count in zip(self.axes, counts, strict=True):
            if design is not None and axis.name is not None:
                design = built(self.study, design.sizes[axis.name], count) if axis.name in design.sizes else None
        return design

    def _built(self, counts: Counts) -> tuple[Design, Spaces] | None:
        if (design := self._design(counts)) is None:
            return None
        return design, spaces_on(self.study, cells_of(design))

    def _classes(self, counts: Counts) -> dict[str, int] | None:
        if (design := self._design(counts)) is None:
            return None
        cells = cells_of(design)
        # A factor that this size leaves out still has its one class to pay for.
        sizes = {level: cells.size(level) for level in [*cells.factors, CELL, UNIT]}
        return dict.fromkeys(self.study.design.factors, 1) | sizes

    def cost(self, counts: Counts, columns: Columns) -> float:
        """0 for a size at which there is no such design: those are the smallest."""
        if (classes := self.classes(counts)) is None:
            return 0.0
        covariates = [self.study.covariates[index] for index in columns]
        measuring = sum((found.cost or 0) * classes[found.column.level] for found in covariates)
        factors = sum(self.study.cost_keys.get(level, 0) * count for level, count in classes.items())
        return round(self.costs.unit * classes[UNIT] + factors + measuring, 9)

    def _best(self, counts: Counts, columns: Columns, floor: float) -> Option | None:
        """With the most powerful valid model, or a simpler one that does as well. None if there is no valid test.

        A simulated model whose power is clearly under `floor` is out of the running, and gets only a few draws.
        """
        if (trial := self.built(counts)) is None:
            return None
        analyses = (Analysis(self.study, model, columns, ROUGH, trial[1]) for model in self._models(trial[0], columns))
        found = [self._option(counts, settled) for analysis in analyses if (settled := self._settled(analysis, floor))]
        if not found:
            return None
        best, goal = max(found, key=lambda option: option.merit), self.study.spec.goal.power
        if best.power is None:
            return best
        tied = max(best.power - TIED_POWER / 10, goal if best.power >= goal else 0)
        return next(option for option in found if (option.power or 0) >= tied)

    def _models(self, design: Design, columns: Columns) -> Iterator[Model]:
        for model in design.models:
            if model.covariates == bool(columns) and not unjustified(self.study, model, design):
                yield model

    def _settled(self, rough: Analysis, floor: float) -> Analysis | None:
        """With more draws where few leave its validity, or its reaching the goal, in doubt."""
        if not rough.testable or not rough.holds_alpha(-3):
            return None
        power = rough.goal_power if self.study.effect else None
        if (power.value + 4 * (power.error or 0) if power else 1) < floor:
            return rough
        is_close = power and power.error and abs(power.value - self.study.spec.goal.power) < 4 * power.error
        found = replace(rough, effort=FINE) if is_close or not rough.holds_alpha() else rough
        return found if found.holds_alpha() else None

    def _option(self, counts: Counts, analysis: Analysis) -> Option:
        power = analysis.goal_power if self.study.effect else None
        detectable = None if power else analysis.detectable
        assert analysis.resized is not None
        return Option(
            counts=counts,
            columns=analysis.columns,
            cost=self.cost(counts, analysis.columns),
            units=analysis.resized.cells.n,
            model=analysis.model,
            power=power.value if power else None,
            power_error=power.error if power else None,
            detectable=None if power else detectable.value if detectable else float("inf"),
        )


def _subsets(study: Study) -> tuple[list[Columns], bool]:
    """The sets of covariates worth trying, and whether that is all that could win."""
    useful = sorted(index for group in promising(study, frozenset({TREATMENT})) for index in group)
    if len(useful) <= _MOST_COVARIATES:
        every = [subset for size in range(len(useful) + 1) for subset in combinations(useful, size)]
        if len(kept := _undominated(study, every)) <= _MOST_SUBSETS:
            return kept, True

    def starts(key: Callable[[int], float]) -> Iterator[Columns]:
        order = sorted(useful, key=key)
        grid = {round(1.4**power) for power in range(20)} | {len(order)}
        return (tuple(sorted(start)) for start in accumulate([index] for index in order) if len(start) in grid)

    by_share = starts(lambda index: -study.covariates[index].explains)
    by_value = starts(lambda index: study.cost([index]) / (study.covariates[index].explains or 1e-9))
    return list(dict.fromkeys([(), *by_share, *by_value])), False


def _undominated(study: Study, subsets: Sequence[Columns]) -> list[Columns]:
    """Covariates of one level with no values differ only in share and cost: drop sets that are worse in both."""
    alike = defaultdict(list)
    for subset in subsets:
        unknown = [study.covariates[index] for index in study.spaces.unmeasured(subset)]
        levels = sorted(covariate.column.level for covariate in unknown)
        members = [[c for c in unknown if c.column.level == level] for level in dict.fromkeys(levels)]
        scores = [
            round(x, 12)
            for group in members
            for x in (sum(c.explains for c in group), -sum(c.cost or 0 for c in group))
        ]
        alike[study.spaces.measured(subset), tuple(levels)].append((scores, subset))
    kept = []
    for group in alike.values():
        front: list[list[float]] = []
        for scores, subset in sorted(group, key=lambda item: item[0], reverse=True):
            if not any(all(a >= b for a, b in zip(other, scores, strict=True)) for other in front):
                front.append(scores)
                kept.append(subset)
    return kept
