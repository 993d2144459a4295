"""The choice between blocks, covariates and both, and of how many plots to sample."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor.plugin_api import Candidate, Figure, Run, best_candidate, holds_alpha

from .results import Result, width_ratio
from .simulation import Tally

TIED = 1.02  # a ratio of half-widths that is not worth more samples or terms
_SIMPLEST_FIRST = ["two_way", "ancova", "two_way_ancova"]


@dataclass(frozen=True)
class Choice:
    """The option chosen at one number of blocks, and how it stands to the others."""

    chosen: Result
    meets_goal: bool
    valid: Sequence[Result]  # the cheapest first
    best: Result  # the one with the narrowest intervals
    ratio_to_best: Figure  # of the half-widths
    ahead_of_blocks: Sequence[Result]  # those that are clearly narrower than the cheapest
    close_rival: Result | None  # it might take the chosen one's place with more runs
    near_goal: Sequence[Result]  # no dearer than the chosen one, and within Monte Carlo error of the goal's power


def is_valid(result: Result, alpha: float) -> bool:
    """Whether an option holds alpha. Randomisation keeps these tests near it, so each has the benefit of the doubt."""
    return holds_alpha(result["type_i_error"], alpha, benefit_of_doubt=True)


def choose(found: Sequence[Result], tally: Tally, run: Run) -> Choice | None:
    """The fewest samples that meet the goal. Failing that, the narrowest intervals, with a tie to the cheaper."""

    def clearly_wider(first: Result, second: Result) -> bool:
        ratio = width_ratio(tally, first, second)
        return ratio.value > TIED and ratio.value - ratio.margin(2) > 1

    valid = [result for result in found if result.row.model in _SIMPLEST_FIRST and is_valid(result, run.alpha)]
    valid.sort(key=lambda result: (result.sampled, _SIMPLEST_FIRST.index(result.row.model)))
    enough = [result for result in valid if run.treatment_means and result["power"].value >= run.power]
    rivals = [result for result in enough if result.sampled == enough[0].sampled] or valid
    candidates = [Candidate(result, width=result["half_width"].value) for result in rivals]
    winner = best_candidate(candidates, lambda other, best: not clearly_wider(other.subject, best.subject))
    if winner is None:
        return None
    chosen, best = winner.subject, min(valid, key=lambda result: result["half_width"].value)

    def is_close(rival: Result) -> bool:
        # A cheaper rival might really tie with the choice, and a dearer one might really beat it.
        ratio = width_ratio(tally, *sorted([rival, chosen], key=rivals.index))
        return rival is not chosen and abs(ratio.value - TIED) <= ratio.margin(2)

    ahead = [result for result in valid if result.sampled and clearly_wider(valid[0], result)]
    cheaper = [one for one in valid if one is chosen or (one.sampled or 0) < (chosen.sampled or 0)]
    near = [r for r in cheaper if run.treatment_means and abs(r["power"].value - run.power) <= r["power"].margin(2)]
    close = next(filter(is_close, rivals), None)
    return Choice(chosen, bool(enough), valid, best, width_ratio(tally, chosen, best), ahead, close, near)
