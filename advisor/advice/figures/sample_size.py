"""The smallest design that reaches the goal."""

from collections import Counter
from functools import lru_cache

import numpy as np

from ...results.precision import SizeAdvice
from ...stats.choice import holds_alpha
from ...stats.inference.hypotheses import Hypothesis
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH, ROUGH_BUT_DRAWN, Effort
from ...stats.levels import CELL
from ...stats.root_finding import count_without_excess, fewest, size_for_power
from ...study.design.randomised_trial import RandomisedTrial
from ...study.resizing import Resizer
from .planned_analysis import PlannedAnalysis

FEWEST_DF = 4  # for error, in a trial that we would suggest
# A trial is past any practical size if it must grow by more than so many times, and to more than so many units.
_MOST_GROWTH, _MODEST_UNITS = 10, 500
_FORMULAS_ERROR = 0.015  # at most, in the power of a mixed model's test with ample df
_FAR = 8  # times the planned size: before going further, a search sees whether the largest size would do
_MOST_AT_ONCE = 3  # times the precision, in one step of a search


def size_needed(
    analysis: PlannedAnalysis, resizer: Resizer, name: str, aim: Hypothesis | None = None, is_rough: bool = False
) -> SizeAdvice:
    """The fewest of the design's size `name`, such as blocks, at which this analysis reaches the goal.

    With an `aim`, it is for that test alone. With `is_rough`, it is only to show how the size might change.
    """
    # Only the size that may be recommended is worth many draws.
    is_for_comparison = not analysis.is_randomised or (analysis.study.differs_as_run and not analysis.as_run)
    is_rough = aim is not None or is_for_comparison or (is_rough and analysis.is_simulated)
    return _Search(analysis, resizer, name, aim, ROUGH_BUT_DRAWN if is_rough else FINE).run()


def kept_at(analysis: PlannedAnalysis, trial: RandomisedTrial, effort: Effort) -> PlannedAnalysis:
    """The analysis in a resized trial. It is kept, as the searches for single tests and the curves visit the same."""
    key = analysis.model, analysis.as_run, effort, trial.copies
    return trial.spaces.memo.get(key, lambda: analysis.at(trial, effort))


class _Search:
    def __init__(
        self, analysis: PlannedAnalysis, resizer: Resizer, name: str, aim: Hypothesis | None, last_effort: Effort
    ) -> None:
        self.analysis, self.resizer, self.name, self.aim = analysis, resizer, name, aim
        self.size, self.target = analysis.study.design.sizes[name], analysis.study.target
        self._kept = lru_cache(maxsize=8)(self._at)
        self.last_effort = last_effort
        self._excesses: dict[int, float] = {}  # by count: the variance there, over that which would just reach the goal

    def at(self, count: int, effort: Effort) -> PlannedAnalysis | None:
        """The analysis at another size, as that would be advised; None if it has no test there."""
        return self._kept(self.size.rounded(count), effort)

    def _at(self, count: int, effort: Effort) -> PlannedAnalysis | None:
        resized = self.analysis  # at its own effort, so that it agrees with the power shown
        if count != self.size.current:
            if (trial := self.analysis.trial_at(self.resizer, self.name, count)) is None:
                return None
            resized = kept_at(self.analysis, trial, effort) if self.aim else self.analysis.at(trial, effort)
        if not resized.testable:
            return None
        return resized.aimed_at(self.aim) if self.aim else resized

    def settled(self, count: int, always: bool = False) -> PlannedAnalysis | None:
        """With few draws, unless they leave it open whether the goal is reached."""
        rough = self.at(count, ROUGH)
        if rough is None:
            return None
        error = rough.attained.error
        if self.last_effort is ROUGH_BUT_DRAWN if error is not None else not rough.takes_draws:
            return rough
        is_clear = abs(rough.attained.value - self.target) > (_FORMULAS_ERROR if error is None else 3 * error + 0.003)
        return rough if is_clear and not always else self.at(count, self.last_effort)

    def reaches(self, count: int) -> bool:
        found = self.settled(count)
        return found is not None and found.attained.value >= self.target

    def run(self) -> SizeAdvice:
        largest = self.resizer.largest(self.name)
        # Covariates, and repeats of the design, have done all they can for estimability well before this.
        ample = min(largest, 2 * ((self.size.current or 1) + len(self.analysis.model.terms.covariates) + 2))
        start = self.size.current if self.size.current and self.analysis.testable else ample
        is_testable = self.at(start, ROUGH) is not None
        needed = self._needed(start, largest) if is_testable else None
        if is_testable and needed is None and (last := self.resizer.last(self.name, largest)) < largest:
            largest, needed = last, self._needed(min(start, last), last)
        needed = needed and self.size.rounded(needed)
        # A simulation's error must not ask for more than a size at which the report shows the goal to be met.
        if needed and self.size.current and needed > self.size.current and self.reaches(self.size.current):
            needed = self.size.current
        found = self.settled(needed or largest, always=needed is not None) if is_testable else None
        power = found.goal_power if found and found.has_power else None
        rates = [] if found is None else (self.at(needed or largest, ROUGH) or found).type_i_errors
        alpha = self.analysis.study.spec.goal.alpha
        return SizeAdvice(
            noun=self.size.noun,
            current=self.size.current,
            needed=needed,
            searched_to=largest,
            power=power.value if power else None,
            power_error=power.error if power else None,
            half_width=found.half_width.value if found and not power and found.attained.value else None,
            units=found.trial.units if found and needed else None,
            type_i_error=max((rate.value for rate in rates), default=None),
            holds_alpha=all(holds_alpha(rate, alpha, benefit_of_doubt=True) for rate in rates) if found else None,
            on_cell_means=(found or self.analysis).model.terms.observed == CELL,
            is_practical=needed is not None and self._is_practical(needed),
            enough=self._enough(needed) if needed and self.analysis.is_randomised else None,
        )

    def _is_practical(self, needed: int) -> bool:
        growth = needed / (self.size.current or needed)
        return growth <= _MOST_GROWTH or growth * self.analysis.study.cells.n <= _MODEST_UNITS

    def _enough(self, needed: int) -> int | None:
        """The smallest size from that needed, and under that planned, that leaves each site enough error df."""
        fewest_df = min(FEWEST_DF, self.analysis.study.error_df_at_a_site)

        def has_df(count: int) -> bool:
            trial = self.resizer.stand_in(self.name, self.size.rounded(count))
            return trial is not None and trial.error_df_at_a_site >= fewest_df

        current = self.size.current or 0
        found = fewest(has_df, needed, needed, current - 1) if needed < current else None
        return self.size.rounded(found) if found and self.size.rounded(found) < current else None

    def _needed(self, start: int, high: int) -> int | None:
        study, low = self.analysis.study, self.size.smallest
        # While its covariates can stand in for a whole factor a model is at its best; one more class, and
        # power can drop. So that stretch is searched first.
        levels = Counter(study.covariates[index].column.level for index in self.analysis.model.terms.covariates)
        peak = 1 + max((levels[level] for level in study.design.factors), default=0)
        if max(low, 2) <= peak < high and self.reaches(peak):
            high = peak
        # The first size adds whole replicates, and so has no ceiling, unless sites are crossed with years.
        may_have_a_ceiling = self.name != next(iter(study.design.sizes)) or len(study.structure.repeated_over) > 1
        guess = min(start, high)
        for _ in range(5):
            found = self.at(guess, ROUGH)
            guess, before = self._improved(found.by_formula() if found and found.resized else found, guess, high), guess
            if guess > _FAR * start and may_have_a_ceiling and self.analysis.is_simulated and not self.reaches(high):
                return None  # the power has a ceiling, and each step towards it would take draws
            if abs(guess - before) <= max(1, guess // 50) or guess < min(12, 2 * before):
                break
        near = self.settled(guess)
        if near is None or near.attained.error is None:
            return fewest(self.reaches, guess, low, high)
        # Sizes whose powers differ by less than the simulation's error cannot be told apart.
        guess = self._improved(near, guess, high)
        share = 4 * near.attained.error
        least = fewest(self.reaches, guess, low, high, step=max(1, int(share * guess)))
        # With few df the guess can be many times too large, and so then is the step.
        if least is not None and int(share * guess) > max(1, 2 * int(share * least)):
            return fewest(self.reaches, least, low, least, step=max(1, int(share * least)))
        return least

    def _improved(self, analysis: PlannedAnalysis | None, count: int, high: int) -> int:
        """A better guess, from how much more precise the trial must be than at this count and those before it."""
        if analysis is None:
            return count
        if (scale := self._scale(analysis, count)) is None:
            return count if analysis.attained.value >= self.target else high
        count = self.size.rounded(count)
        if analysis.questions.curve:  # its scale is capped, and so says little of the trend
            self._excesses.clear()
        self._excesses[count] = scale**2
        return int(np.clip(np.ceil(count_without_excess(self._excesses, count)), self.size.smallest, high))

    def _scale(self, analysis: PlannedAnalysis, count: int) -> float | None:
        """The multiple of the goal's effect, or of its half-width, that the analysis would just attain."""
        if analysis.has_power:
            return size_for_power(lambda scale: analysis.power_at(scale).value, self.target, 1, 1e-2 / count**0.5)
        scale = 1 / analysis.attained.value if analysis.attained.value else None
        if analysis.questions.curve:  # an interval that is nearly open says little of the size that would close it
            return min(scale or _MOST_AT_ONCE, _MOST_AT_ONCE)
        return scale
