"""The smallest design that reaches the goal."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from .. import limits
from ..linear.cells import CELL, UNIT, Cells, Column
from ..linear.draws import FULL, ROUGH, Effort
from ..linear.solve import rising_root
from ..linear.spaces import Spaces
from ..study import Study
from ..study.study import cells_of
from .analysis import Analysis
from .results import SizeAdvice

# The search stops at the limit on units, or where one design would take seconds to work out.
_MOST_ENTRIES = 3_000_000


class SizeSearch:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._spaces = lru_cache(maxsize=8)(self._spaces_at)
        self._largest = cache(self._largest_size)

    def sizes(self, analysis: Analysis) -> dict[str, SizeAdvice]:
        return {name: self._search(analysis, name) for name in self.study.design.sizes}

    def _cells_at(self, name: str, count: int) -> Cells | None:
        design = self.study.design.sizes[name].build(count)
        return None if design is None else cells_of(design)

    def _spaces_at(self, name: str, count: int) -> Spaces | None:
        if count == self.study.design.sizes[name].current:
            return self.study.spaces
        cells = self._cells_at(name, count)
        if cells is None:
            return None
        return Spaces(cells, [_carried(c.column, self.study.cells, cells) for c in self.study.covariates])

    def _largest_size(self, name: str) -> int:
        size = self.study.design.sizes[name]
        start = size.current or size.smallest
        base, grown = self._cells_at(name, start) or self.study.cells, self._cells_at(name, start + 1)
        measured = len(self.study.spaces.measured(self.study.every_covariate))

        def too_large(count: int) -> bool:
            def scaled(level: str) -> float:
                return base.size(level) * (
                    count / start if grown and grown.size(level) > base.size(level) else 1
                )

            classes = [scaled(factor) for factor in base.factors]
            width = measured + (0 if base.balanced else sum(classes) - max(classes))
            is_slow = scaled(CELL) > base.size(CELL) and scaled(CELL) * max(width, 3) > _MOST_ENTRIES
            return is_slow or scaled(UNIT) > limits.UNITS

        return (fewest(too_large, start + 1, start + 1, limits.UNITS) or start + 1) - 1

    def _search(self, analysis: Analysis, name: str) -> SizeAdvice:
        size, target = self.study.design.sizes[name], self.study.spec.goal.power

        @lru_cache(maxsize=4)
        def at(count: int, effort: Effort) -> Analysis | None:
            spaces = self._spaces(name, count)
            if spaces is None:
                return None
            same = spaces is self.study.spaces and effort is analysis.effort
            resized = analysis if same else replace(analysis, resized=spaces, effort=effort)
            return resized if resized.testable else None

        @cache
        def power(count: int, effort: Effort) -> tuple[float, bool]:
            resized = at(count, effort)
            return (resized.goal_power.value, resized.goal_power.error is not None) if resized else (0, False)

        def reaches_roughly(count: int) -> bool:
            return power(count, ROUGH)[0] >= target

        def reaches(count: int) -> bool:
            value, simulated = power(count, ROUGH)
            return (power(count, FULL)[0] if simulated else value) >= target

        low, high = size.smallest, self._largest(name)
        # While its covariates can stand in for a whole factor a model is at its best; one more class, and
        # power can drop. So that stretch is searched first.
        levels = Counter(self.study.covariates[index].column.level for index in analysis.columns)
        peak = 1 + max((levels[level] for level in self.study.design.factors), default=0)
        if low <= peak < high and reaches(peak):
            high = peak
        guess = _guess(lambda count: at(count, ROUGH), min(size.current or low, high), low, high)
        needed = fewest(reaches_roughly, guess, low, high)
        needed = fewest(reaches, needed or high, low, high, first_step=1 + (needed or 0) // 200)
        simulated = power(needed or high, ROUGH)[1]
        found = at(needed or high, FULL if simulated else ROUGH)
        return SizeAdvice(
            noun=size.noun,
            current=size.current,
            needed=needed,
            searched_to=self._largest(name),
            power=found and found.goal_power.value,
            type_i_error=found and max(rate.value for rate in found.type_i_errors),
            holds_alpha=found and found.holds_alpha(),
            simulated=found is not None and found.goal_power.error is not None,
        )


def _guess(at: Callable[[int], Analysis | None], count: int, low: int, high: int) -> int:
    """A few steps of the rule that halving the detectable effect takes four times the size."""
    for _ in range(5):
        analysis = at(count)
        if analysis is None:
            break
        scale = _effect_needed(analysis)
        if scale is None:
            break
        following = int(np.clip(np.ceil(count * scale**2), low, high))
        if abs(following - count) <= 1:
            return following
        count = following
    return count


def _effect_needed(analysis: Analysis) -> float | None:
    """The multiple of the goal's effect that the analysis finds with the goal's power."""
    goal = analysis.study.spec.goal
    return rising_root(lambda scale: analysis.power.power(goal.test, scale).value - goal.power, 1, 1e-3)


def fewest(
    reaches: Callable[[int], bool], guess: int, low: int, high: int, first_step: int = 1
) -> int | None:
    """The smallest count from `low` to `high` that reaches, by doubling steps from a guess and then halving."""
    fails, passes = (low - 1, guess) if reaches(guess) else (guess, high + 1)
    step = first_step
    while passes - fails > 1:
        if fails < low:
            count = max(passes - step, low)
        elif passes > high:
            count = min(fails + step, high)
        else:
            count = (fails + passes) // 2
        fails, passes = (fails, count) if reaches(count) else (count, passes)
        step *= 2
    return passes if passes <= high else None


def _carried(column: Column, old: Cells, new: Cells) -> Column:
    """A covariate in a resized design. Added classes repeat the given values in order; new units have none."""
    if column.values is None or column.level == UNIT:
        return Column(column.level)
    if column.level != CELL:
        return Column(column.level, np.resize(column.values, new.size(column.level)))
    shape = [old.size(name) for name in old.factors]
    values = np.zeros(shape)
    values[tuple(old.factors.values())] = column.values
    return Column(CELL, values[tuple(new.factors[name] % old.size(name) for name in old.factors)])
