"""The choice between blocks, covariates and both, and of how many plots to sample."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor import Run

from .figures import Result, width_ratio
from .moments import Figure
from .study import Tally

TYPE_I_LIMIT = 1.1  # times alpha
TIED = 1.02  # a ratio of half-widths that is not worth more samples or terms
_SIMPLEST_FIRST = ["two_way", "ancova", "two_way_ancova"]


@dataclass(frozen=True)
class Choice:
    chosen: Result
    valid: Sequence[Result]
    rivals: Sequence[Result]  # those that it was chosen among by precision, the cheapest first
    meets_goal: bool


def is_near_alpha(rate: Figure, alpha: float) -> bool:
    """Randomisation keeps these tests close to alpha, so one is ruled out only if it is clearly over the limit."""
    return rate.value <= TYPE_I_LIMIT * alpha + 3 * rate.error


def holds_alpha(result: Result, alpha: float) -> bool:
    return is_near_alpha(result["type_i_error"], alpha)


def clearly_narrower(tally: Tally, first: Result, second: Result, by: float = 1.0) -> bool:
    ratio = width_ratio(tally, second, first)
    return ratio.value > by and ratio.value - 2 * ratio.error > 1


def choose(found: Sequence[Result], tally: Tally, run: Run) -> Choice | None:
    """The fewest samples that meet the goal. Failing that, the narrowest intervals, with a tie to the cheaper."""
    valid = [result for result in found if result.row.model in _SIMPLEST_FIRST and holds_alpha(result, run.alpha)]
    valid.sort(key=lambda result: (result.sampled, _SIMPLEST_FIRST.index(result.row.model)))
    if not valid:
        return None
    enough = [result for result in valid if run.treatment_means and result["power"].value >= run.power]
    pool = [result for result in enough if result.sampled == enough[0].sampled] or valid
    best = min(pool, key=lambda result: result["half_width"].value)
    return Choice(next(one for one in pool if not clearly_narrower(tally, best, one, TIED)), valid, pool, bool(enough))
