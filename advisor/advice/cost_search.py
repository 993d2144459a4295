"""The cheapest trial that reaches the goal, and the most powerful within a budget."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, product

from ..results.advice import CostAdvice, CostSearch
from ..stats.choice import Candidate
from ..stats.root_finding import fewest
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from .costed_trials import Axis, Columns, Counts, Option, Options

Line = Callable[[int], Counts]  # both sizes, from the one that runs
SHOWN = 5
MOST_TRIED = 1500  # sizes times sets of covariates, for an exhaustive search
_LEADERS = 25
_NEAR = 1.3  # a runner-up costs at most this many times the cheapest


def cost_advice(study: Study, resizer: Resizer) -> CostAdvice | None:
    """Both searches, as far as the spec's costs and goal call for them; None without costs."""
    costs = study.spec.costs
    if costs is None:
        return None
    options = Options(study, costs, resizer)
    return CostAdvice(
        budget=costs.budget,
        searched_to={axis.name: axis.high for axis in options.axes if axis.name},
        cheapest=_cheapest(options) if study.alternative else None,
        within_budget=None if costs.budget is None else _within_budget(options, costs.budget),
    )


def _grid(axis: Axis) -> list[int]:
    """Every small count, and then steps of a quarter."""
    sparse = (round(12 * 1.25**power) for power in range(60))
    counts = {*range(axis.low, 13), *sparse, axis.low, axis.high}
    return sorted(count for count in counts if axis.low <= count <= axis.high)


def _line(running: int, held: int, count: int) -> Counts:
    return (held, count) if running else (count, held)


def _lines(options: Options) -> list[tuple[Line, Axis]]:
    """Hold one size at a point of its grid, and let the other run."""
    axes = options.axes
    return [(partial(_line, running, held), axes[running]) for running in (0, 1) for held in _grid(axes[1 - running])]


def _most_affordable(options: Options, at: Line, axis: Axis, columns: Columns, limit: float) -> int:
    """One below the lowest if none is."""
    if math.isinf(limit):
        return axis.high
    too_dear = fewest(lambda count: options.cost(at(count), columns) > limit, axis.low, axis.low, axis.high)
    return axis.high if too_dear is None else too_dear - 1


def _all_up_to(options: Options, limit: float, floor: float) -> list[Candidate[Option]] | None:
    """Every valid option that costs at most this; None if there are too many to try."""
    first, second = options.axes

    def affordable() -> Iterator[tuple[Counts, Columns]]:
        for columns in options.subsets:
            for held in range(second.low, second.high + 1):
                most = _most_affordable(options, partial(_line, 0, held), first, columns, limit)
                if most < first.low:
                    break
                yield from (((count, held), columns) for count in range(first.low, most + 1))

    trials = list(islice(affordable(), MOST_TRIED + 1))
    if len(trials) > MOST_TRIED:
        return None
    return [option for trial in sorted(trials) if (option := options.best(*trial, floor))]


def _cheapest(options: Options) -> CostSearch:
    goal, found, limit = options.study.spec.goal.power, [], math.inf

    def reaching(at: Line, columns: Columns, count: int) -> Candidate[Option] | None:
        option = options.best(at(count), columns, goal)
        return option if option and (option.power or 0) >= goal else None

    # Power rises with either size, so each line has a first point that reaches the goal.
    for (at, axis), columns in product(_lines(options), options.subsets):
        most, reaches = _most_affordable(options, at, axis, columns, limit), partial(reaching, at, columns)
        if most >= axis.low and reaches(most):
            count = fewest(reaches, axis.low if math.isinf(limit) else most, axis.low, most)
            if option := reaches(count or most):
                found.append(option)
                limit = min(limit, _NEAR * option.subject.row.cost)
    # That can fail, as when covariates stand in for a few blocks. So where it is affordable, try all that is cheaper.
    every = _all_up_to(options, min((option.subject.row.cost for option in found), default=math.inf), goal)
    found += [option for option in every or [] if (option.power or 0) >= goal]
    ranked = sorted(_by_merit(found), key=lambda option: (option.row.cost, len(option.columns)))
    near = [option for option in ranked if option.row.cost <= _NEAR * ranked[0].row.cost]
    return _result(options, near, _is_within, every is not None)


def _by_merit(found: Iterable[Candidate[Option]]) -> list[Option]:
    """The best first; at equal merit, the cheaper and then the one with fewer covariates."""
    by_cost = sorted(found, key=lambda option: (option.subject.row.cost, len(option.subject.columns)))
    return [option.subject for option in sorted(by_cost, key=lambda option: option.merit, reverse=True)]


def _within_budget(options: Options, budget: float) -> CostSearch:
    every = _all_up_to(options, budget, math.inf)
    found = every or []
    for (at, axis), columns in product(_lines(options), options.subsets) if every is None else ():
        most = _most_affordable(options, at, axis, columns, budget)
        found += [option] if most >= axis.low and (option := options.best(at(most), columns, math.inf)) else []
    # Only the leaders are worth the draws that settle a simulated option's validity.
    confirmed = filter(None, (options.best(option.counts, option.columns, 0) for option in _by_merit(found)))
    best = _by_merit(islice(confirmed, _LEADERS))
    # Nor is a smaller trial of interest where the same covariates can be had in a better one.
    best = [a for at, a in enumerate(best) if not any(a.columns == b.columns and _is_within(a, b) for b in best[:at])]
    return _result(options, best, lambda a, b: _is_within(a, b) or _is_within(b, a), every is not None)


def _is_within(small: Option, large: Option) -> bool:
    is_smaller = all(a <= b for a, b in zip(small.counts, large.counts, strict=True))
    return is_smaller and set(small.columns) <= set(large.columns)


def _result(
    options: Options, ranked: list[Option], repeats: Callable[[Option, Option], bool], every: bool
) -> CostSearch:
    """A runner-up must differ in kind, and not be a better one with something merely added or taken away."""
    shown: list[Option] = []
    for option in ranked:
        if len(shown) < SHOWN and not any(repeats(better, option) for better in shown):
            shown.append(option)
    return CostSearch(options=tuple(option.row for option in shown), exhaustive=every and options.every_subset)
