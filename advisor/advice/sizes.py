"""The smallest design that reaches the goal."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..linear.draws import FINE, ROUGH, Effort
from ..linear.solve import fewest, size_for_power
from .analysis import Analysis
from .resizing import Resizer
from .results import SizeAdvice


def size_needed(analysis: Analysis, resizer: Resizer, name: str) -> SizeAdvice:
    return _Search(analysis, resizer, name).run()


class _Search:
    def __init__(self, analysis: Analysis, resizer: Resizer, name: str) -> None:
        self.analysis, self.resizer, self.name = analysis, resizer, name
        self.size, self.goal = analysis.study.design.sizes[name], analysis.study.spec.goal
        self.at = lru_cache(maxsize=8)(self._at)

    def _at(self, count: int, effort: Effort) -> Analysis | None:
        """The analysis at another size; None if it has no test there."""
        if count == self.size.current:
            resized = self.analysis  # at full effort, so that the search agrees with the power shown
        elif spaces := self.resizer.spaces(self.name, count):
            model, study = self.resizer.model(self.name, count, self.analysis.model), self.analysis.study
            if study.has_cell_noise and spaces.cells.replicated and not study.cells.replicated and not model.in_strata:
                model = replace(model, on_cell_means=True)  # at one unit per cell, this is the same model
            resized = replace(self.analysis, model=model, resized=spaces, effort=effort)
        else:
            return None
        return resized if resized.testable else None

    def settled(self, count: int, always: bool = False) -> Analysis | None:
        """With few draws, unless they leave it open whether the goal is reached."""
        rough = self.at(count, ROUGH)
        if rough is None or rough.goal_power.error is None:
            return rough
        is_clear = abs(rough.goal_power.value - self.goal.power) > 4 * rough.goal_power.error + 0.01
        return rough if is_clear and not always else self.at(count, FINE)

    def reaches(self, count: int) -> bool:
        found = self.settled(count)
        return found is not None and found.goal_power.value >= self.goal.power

    def run(self) -> SizeAdvice:
        largest = self.resizer.largest(self.name)
        # Covariates, and repeats of the design, have done all they can for estimability well before this.
        ample = min(largest, 2 * ((self.size.current or 1) + len(self.analysis.columns) + 2))
        start = self.size.current if self.size.current and self.analysis.testable else ample
        is_testable = self.at(start, ROUGH) is not None
        needed = self._needed(start, largest) if is_testable else None
        if is_testable and needed is None and (last := self.resizer.last(self.name, largest)) < largest:
            largest, needed = last, self._needed(min(start, last), last)
        found = self.settled(needed or largest, always=needed is not None) if is_testable else None
        return SizeAdvice(
            noun=self.size.noun,
            current=self.size.current,
            needed=needed,
            searched_to=largest,
            power=found.goal_power.value if found else None,
            power_error=found.goal_power.error if found else None,
            type_i_error=max(rate.value for rate in found.type_i_errors) if found else None,
            holds_alpha=found.holds_alpha() if found else None,
            on_cell_means=(found or self.analysis).model.on_cell_means,
        )

    def _needed(self, start: int, high: int) -> int | None:
        study, low = self.analysis.study, self.size.smallest
        # While its covariates can stand in for a whole factor a model is at its best; one more class, and
        # power can drop. So that stretch is searched first.
        levels = Counter(study.covariates[index].column.level for index in self.analysis.columns)
        peak = 1 + max((levels[level] for level in study.design.factors), default=0)
        if low <= peak < high and self.reaches(peak):
            high = peak
        guess = min(start, high)
        for _ in range(5):
            guess, before = self._improved(self.at(guess, ROUGH), guess, high), guess
            if abs(guess - before) <= max(1, guess // 50) or guess < 12:
                break
        near = self.settled(guess)
        if near is None or near.goal_power.error is None:
            return fewest(self.reaches, guess, low, high)
        # Sizes whose powers differ by less than the simulation's error cannot be told apart.
        guess = self._improved(near, guess, high)
        return fewest(self.reaches, guess, low, high, step=max(1, int(4 * near.goal_power.error * guess)))

    def _improved(self, analysis: Analysis | None, count: int, high: int) -> int:
        """A better guess, by the rule that halving the detectable effect takes four times the size."""
        if analysis is None:
            return count
        goal = self.goal
        scale = size_for_power(lambda scale: analysis.power_at(scale).value, goal.power, 1, 1e-2 / count**0.5)
        if scale is None:
            return count if analysis.goal_power.value >= goal.power else high
        return int(np.clip(np.ceil(count * scale**2), self.size.smallest, high))
