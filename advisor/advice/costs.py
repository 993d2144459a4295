"""The cheapest trial that reaches the goal, and the most powerful within a budget."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from ..linear.solve import fewest
from ..study import Study
from .options import Axis, Columns, Counts, Option, Options
from .resizing import Resizer
from .results import CostAdvice, CostOption, CostSearch

SHOWN = 5
MOST_TRIED = 1500  # sizes times sets of covariates, for an exhaustive search
_LEADERS = 25
_NEAR = 1.3  # a runner-up costs at most this many times the cheapest


def cost_advice(study: Study, resizer: Resizer) -> CostAdvice | None:
    costs = study.spec.costs
    if costs is None:
        return None
    options = Options(study, costs, resizer)
    return CostAdvice(
        budget=costs.budget,
        searched_to={axis.name: axis.high for axis in options.axes if axis.name},
        cheapest=_cheapest(options) if study.effect else None,
        within_budget=None if costs.budget is None else _within_budget(options, costs.budget),
    )


def _grid(axis: Axis) -> list[int]:
    """Every small count, and then steps of a quarter."""
    sparse = (round(12 * 1.25**power) for power in range(60))
    return sorted(
        {count for count in [*range(axis.low, 13), *sparse, axis.low, axis.high] if axis.low <= count <= axis.high}
    )


def _lines(options: Options) -> Iterator[tuple[Callable[[int], Counts], Axis]]:
    """Hold one size at a point of its grid, and let the other run."""
    first, second = options.axes
    for held in _grid(second):
        yield (lambda count, held=held: (count, held)), first  # type: ignore[misc]
    for held in _grid(first):
        yield (lambda count, held=held: (held, count)), second  # type: ignore[misc]


def _most_affordable(options: Options, at: Callable[[int], Counts], axis: Axis, columns: Columns, limit: float) -> int:
    """One below the lowest if none is."""
    if math.isinf(limit):
        return axis.high
    too_dear = fewest(lambda count: options.cost(at(count), columns) > limit, axis.low, axis.low, axis.high)
    return axis.high if too_dear is None else too_dear - 1


def _all_up_to(options: Options, limit: float, floor: float) -> list[Option] | None:
    """Every valid option that costs at most this; None if there are too many to try."""
    first, second = options.axes

    def affordable() -> Iterator[tuple[Counts, Columns]]:
        for columns in options.subsets:
            for held in range(second.low, second.high + 1):
                most = _most_affordable(options, lambda count, held=held: (count, held), first, columns, limit)  # type: ignore[misc]
                if most < first.low:
                    break
                yield from (((count, held), columns) for count in range(first.low, most + 1))

    trials = list(islice(affordable(), MOST_TRIED + 1))
    if len(trials) > MOST_TRIED:
        return None
    return [option for trial in sorted(trials) if (option := options.best(*trial, floor))]


def _cheapest(options: Options) -> CostSearch:
    goal, found, limit = options.study.spec.goal.power, [], math.inf

    def reaches(option: Option | None) -> bool:
        return option is not None and (option.power or 0) >= goal

    # Power rises with either size, so each line has a first point that reaches the goal.
    for at, axis in _lines(options):
        for columns in options.subsets:
            most = _most_affordable(options, at, axis, columns, limit)
            if most < axis.low or not reaches(options.best(at(most), columns, goal)):
                continue
            guess = axis.low if math.isinf(limit) else most
            count = fewest(lambda count: reaches(options.best(at(count), columns, goal)), guess, axis.low, most)  # noqa: B023
            if count is not None and (option := options.best(at(count), columns, goal)):
                found.append(option)
                limit = min(limit, _NEAR * option.cost)
    # That can fail, as when covariates stand in for a few blocks. So where it is affordable, try all that is cheaper.
    every = _all_up_to(options, min((option.cost for option in found), default=math.inf), goal)
    found += filter(reaches, every or [])
    found.sort(key=lambda option: (option.cost, len(option.columns), -option.merit))
    near = [option for option in found if option.cost <= _NEAR * found[0].cost]
    return _result(options, near, _is_within, every is not None)


def _within_budget(options: Options, budget: float) -> CostSearch:
    every = found = _all_up_to(options, budget, math.inf)
    if found is None:
        found = []
        for at, axis in _lines(options):
            for columns in options.subsets:
                most = _most_affordable(options, at, axis, columns, budget)
                found += [option] if most >= axis.low and (option := options.best(at(most), columns, math.inf)) else []

    def rank(option: Option) -> tuple[float, float, int]:
        return -option.merit, option.cost, len(option.columns)

    # Only the leaders are worth the draws that settle a simulated option's validity.
    confirmed = filter(None, (options.best(option.counts, option.columns, 0) for option in sorted(found, key=rank)))
    found = sorted(islice(confirmed, _LEADERS), key=rank)
    # Nor is a smaller trial of interest where the same covariates can be had in a better one.
    found = [
        one
        for at, one in enumerate(found)
        if not any(one.columns == b.columns and _is_within(one, b) for b in found[:at])
    ]
    return _result(
        options, found, lambda better, other: _is_within(other, better) or _is_within(better, other), every is not None
    )


def _is_within(small: Option, large: Option) -> bool:
    return all(a <= b for a, b in zip(small.counts, large.counts, strict=True)) and set(small.columns) <= set(
        large.columns
    )


def _result(
    options: Options, ranked: Sequence[Option], repeats: Callable[[Option, Option], bool], tried_all: bool
) -> CostSearch:
    """A runner-up must differ in kind, and not be a better one with something merely added or taken away."""
    shown: list[Option] = []
    for option in ranked:
        if len(shown) < SHOWN and not any(repeats(better, option) for better in shown):
            shown.append(option)
    records = [
        CostOption(
            sizes={axis.name: count for axis, count in zip(options.axes, option.counts, strict=True) if axis.name},
            units=option.units,
            covariates=options.study.names(option.columns),
            model=option.model.name,
            title=option.model.title,
            cost=option.cost,
            power=option.power,
            power_error=option.power_error,
            detectable_difference=option.detectable if option.detectable != math.inf else None,
        )
        for option in shown
    ]
    return CostSearch(options=tuple(records), exhaustive=tried_all and options.every_subset)
