"""The cheapest trial that reaches the goal, and the best within a budget, by branch and bound.

Cost and power both rise with every size. So a box of sizes costs at least what its smallest trial does, and attains at
most what its largest does. The most promising box is halved, until it is one trial, which then gets its true figures.
"""

import heapq
import math
from dataclasses import dataclass, replace

from ...results.advice import Recommendation
from ...results.costs import CostAdvice, CostSearch
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ...stats.root_finding import fewest
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from ..figures.planned_analysis import as_run
from .costed_trials import Columns, Counts, Option, Options

SHOWN = 5
_MOST_STEPS, _STEPS_FOR_RUNNERS_UP = 6000, 400
_NO_BUDGET = 1e300  # where only the units are limited
_NEAR = 1.3  # a runner-up costs at most this many times the cheapest
_FAR_BEHIND = 0.9  # and attains at least this share of what the best within a budget does


def cost_advice(study: Study, resizer: Resizer, recommendation: Recommendation) -> CostAdvice | None:
    """Both searches, as far as the spec's costs and goal call for them; None without costs."""
    costs = study.spec.costs
    if costs is None:
        return None
    options, plain = Options(study, costs, resizer), as_run(study, ())
    if recommendation.model is None and plain.testable:  # its test is wrong, and would be at any size
        options.subsets = []
    chosen = recommendation.expected._terms.covariates if recommendation.expected else ()
    return searched(options, chosen)


def searched(options: Options, chosen: Columns) -> CostAdvice:
    """Both searches among some options. `chosen` are the covariates of the trial as it is planned."""
    study, costs = options.study, options.costs
    found = _both_searches(options, options.cost(Option((), chosen)))
    # Nobody has said that larger blocks are as uniform, so a verdict must not rest on them.
    cell = study.design.sizes.get("replicates")
    if (
        not costs.is_limited
        or costs.max_replicates
        or "blocks" not in study.design.sizes
        or not (cell and cell.current)
    ):
        return found
    leaders = [one for search in (found.cheapest, found.within_budget) if search for one in search.options]
    if all(one.sizes["replicates"] <= cell.current for one in leaders):
        return found
    options.axes = [replace(one, high=cell.current) if one.name == "replicates" else one for one in options.axes]
    return replace(found, _in_blocks_as_planned=_both_searches(options, found.planned_cost))


def _both_searches(options: Options, planned_cost: float) -> CostAdvice:
    costs = options.costs
    return CostAdvice(
        budget=costs.budget,
        searched_to={axis.name: axis.high for axis in options.axes},
        cheapest=_Search(options, None).run() if options.study.has_goal else None,
        within_budget=_Search(options, costs.budget or _NO_BUDGET).run() if costs.is_limited else None,
        max_units=costs.max_units,
        planned_cost=planned_cost,
    )


@dataclass(frozen=True, order=True)
class _Box:
    """The trials with these covariates, from the `low` counts to the `high`. The most promising sorts first."""

    promise: tuple[float, ...]
    columns: Columns
    low: Counts
    high: Counts
    looks: int = 0  # at a single trial: none, one with few draws, or the last


class _Search:
    """For the cheapest trial that reaches the goal; or with a `budget`, for the best within it."""

    def __init__(self, options: Options, budget: float | None) -> None:
        self.options, self.budget, self.target = options, budget, options.study.target
        self.boxes: list[_Box] = []
        self.found: list[Option] = []
        self.most_cost = math.inf if budget is None else budget
        self.least_attained = self.target if budget is None else 1e-300

    def _is_too_dear(self, option: Option) -> bool:
        """Whether it costs more than can be of interest; or, within the limits, has too many units."""
        cost = self.options.cost(option)
        return cost > self.most_cost or (
            self.budget is not None and not self.options.costs.allows(cost, self.options.units(option))
        )

    def run(self) -> CostSearch:
        axes, steps = self.options.axes, _MOST_STEPS
        for columns in self.options.subsets:
            self._add(columns, tuple(axis.low for axis in axes), tuple(axis.high for axis in axes))
        while self.boxes and len(self.found) < SHOWN and (steps := steps - 1):
            box, before = heapq.heappop(self.boxes), len(self.found)
            if not self._may_hold_more(box):
                continue
            if box.low == box.high:
                self._look(box)
            else:
                self._halve(box)
            steps = _STEPS_FOR_RUNNERS_UP if self.found and not before else steps
        is_sure = bool(self.found or not self.boxes) and self.options.every_subset
        return CostSearch(options=tuple(map(self.options.row, self.found)), exhaustive=is_sure)

    def _promise(self, option: Option, attained: float) -> tuple[float, ...]:
        cost, merit = self.options.cost(option), -float(f"{attained:.6g}")
        return (cost, len(option.columns), merit) if self.budget is None else (merit, cost, len(option.columns))

    def _may_hold_more(self, box: _Box) -> bool:
        """A runner-up must differ in kind, and not be a better one with something merely added or taken away."""
        smallest, largest = Option(box.low, box.columns), Option(box.high, box.columns)
        if self._is_too_dear(smallest) or (self.budget and -box.promise[0] < self.least_attained):
            return False
        return not any(one.is_within(smallest) or (self.budget and largest.is_within(one)) for one in self.found)

    def _add(self, columns: Columns, low: Counts, high: Counts) -> None:
        options, smallest = self.options, Option(low, columns)
        if self._is_too_dear(smallest):
            return
        high = tuple(self._most_affordable(smallest, at, count) for at, count in enumerate(high))
        bound = math.inf if options.is_too_large(low, high) else options.bound(Option(high, columns))
        if bound >= self.least_attained:
            has_power = options.study.alternative is not None
            heapq.heappush(
                self.boxes, _Box(self._promise(smallest, min(bound, 1) if has_power else bound), columns, low, high)
            )

    def _most_affordable(self, smallest: Option, at: int, most: int) -> int:
        """Along one axis, with the others at their lowest."""
        low = smallest.counts

        def is_too_dear(count: int) -> bool:
            return self._is_too_dear(smallest._replace(counts=(*low[:at], count, *low[at + 1 :])))

        if math.isinf(self.most_cost) or most == low[at] or not is_too_dear(most):
            return most
        return (fewest(is_too_dear, low[at] + 1, low[at] + 1, most) or most) - 1

    def _halve(self, box: _Box) -> None:
        at = max(range(len(box.low)), key=lambda at: box.high[at] / box.low[at])
        middle = math.isqrt(box.low[at] * box.high[at])
        self._add(box.columns, box.low, (*box.high[:at], middle, *box.high[at + 1 :]))
        self._add(box.columns, (*box.low[:at], middle + 1, *box.low[at + 1 :]), box.high)

    def _look(self, box: _Box) -> None:
        option = Option(box.low, box.columns)
        if box.looks == 2:
            self._take(option, box)
            return
        if self.found and self.budget and self._could_grow(option):
            return
        attained = self.options.attained(option, FINE if box.looks else ROUGH)
        # More replication never has less power, though a simulation's error can make it seem so.
        if self.budget and attained.error and attained.value < self.target and self._could_grow(option, axes=1):
            return
        is_last = box.looks == 1 or attained.error is None
        hoped = attained.value + (0 if is_last else attained.margin(2))
        if hoped >= self.least_attained:
            heapq.heappush(self.boxes, replace(box, promise=self._promise(option, hoped), looks=2 if is_last else 1))

    def _could_grow(self, option: Option, axes: int | None = None) -> bool:
        """Whether the budget allows the same covariates in a larger trial: along any axis, or the first so many."""
        most = [min(count + 1, axis.high) for count, axis in zip(option.counts, self.options.axes, strict=True)]
        return any(self._most_affordable(option, at, count) > option.counts[at] for at, count in enumerate(most[:axes]))

    def _take(self, option: Option, box: _Box) -> None:
        if not self.found and self.budget is None:
            self.most_cost = _NEAR * box.promise[0]
        elif not self.found:
            self.least_attained = _FAR_BEHIND * -box.promise[0]
        if not self.found or self.budget is None or not self._could_grow(option):
            self.found.append(option)
