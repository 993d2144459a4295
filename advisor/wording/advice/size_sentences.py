"""How large the trial must be, and what that costs."""

from collections.abc import Iterator, Sequence

from ...results.advice import Advice, CostAdvice, CostOption, KeyTest, ModelAdvice, SizeAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import listed, rounded
from .phrases import (
    needed,
    needed_in_all,
    pair_beside_f_test,
    size_in_words,
    size_noun,
    target_in_words,
    title_of_model,
)

_IMPRACTICAL = 10  # a size that must grow this many times more than another is left to the table
_NEAR_MISS = 0.03  # of power


def size_sentences(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """The ways to reach the goal; with costs, the cheapest."""
    pair = pair_beside_f_test(advice)
    if pair and pair.size and not advice._meets_goal:
        yield _for_one_pair(advice, pair, pair.size)
    goal = f"{target_in_words(advice.goal)}{'' if advice.goal.half_width else ' power'}"
    if pair or expected.effects or expected.contrasts:
        goal = f"{goal} in {'the F test' if pair else advice.goal.description}"
    # What more of these gain rests wholly on a noise that is not known.
    doubts = [*(one.key for one in advice.unstated_noise), *(one.code for one in advice.warnings)]
    unknown = ["replicates"] if "cell_sd" in doubts or "cell_sd_unknown" in doubts else []
    unknown += study.sizes_of_unknown_worth
    sizes = [size for name, size in expected.sizes.items() if name not in unknown] or list(expected.sizes.values())
    if advice.costs:
        yield from at_these_costs(study, advice, advice.costs, goal)
        return
    yield from _for_the_goal(advice, sizes, goal)
    if route := advice.recommendation.larger_trial:
        size, title = needed(advice, route.size), title_of_model(advice, route.model)
        measure = f"measure {listed(route.covariates)} and " if route.covariates else ""
        yield f"If you {measure}analyse the trial with {title}, {size} will do."


def _for_one_pair(advice: Advice, pair: KeyTest, size: SizeAdvice) -> str:
    purpose = f"To compare two {words.plural(advice.design.treatment_name)} with {target_in_words(advice.goal)} power"
    if (pair.power or 0) >= advice.goal.power:
        is_same = size.needed in (None, size.current) or why_no_less(advice)
        return f"{purpose}, keep the trial as it is." if is_same else f"{purpose}, {needed(advice, size)} would do."
    return f"{purpose}, {'use' if size.needed else 'you would need'} {needed_in_all(advice, size)}."


def at_these_costs(study: Study, advice: Advice, costs: CostAdvice, goal: str) -> Iterator[str]:
    """The cheapest way to the goal; but if that is over the budget, the best within it."""
    budget, cheapest = (
        words.given(costs.budget or 0),
        next(iter(costs.cheapest.options), None) if costs.cheapest else None,
    )
    if cheapest and (costs.budget is None or cheapest.cost <= costs.budget):
        shown = cheapest
        yield f"The cheapest trial with {goal} costs {words.given(shown.cost)}: {_option(study, advice, shown)}."
    elif costs.within_budget is None:
        unpriced = [words.plural(name) for name in study.structure.repeated_over if name not in study.cost_keys]
        remedy = (
            f"more {' or '.join(unpriced)} might, so give them a cost" if unpriced else "aim at a larger difference"
        )
        yield f"No trial that was searched reaches {goal}: {remedy}."
        return
    elif not costs.within_budget.options:
        yield f"Your budget of {budget} buys no trial with a valid test."
        return
    else:
        shown, subject = costs.within_budget.options[0], f"The best trial within your budget of {budget}"
        if shown.power is not None:
            subject = f"{subject} has {words.chance(shown.power, study.spec.goal.power)} power"
            subject += " in the F test" if pair_beside_f_test(advice) else ""
        elif shown.half_width is not None:
            subject = f"{subject} has ±{rounded(shown.half_width)}"
        yield f"{subject}: {_option(study, advice, shown)}."
        yield from [f"To reach {goal} would cost {words.given(cheapest.cost)}."] if cheapest else []
    has_larger_blocks = "blocks" in shown.sizes and shown.sizes.get("replicates", 0) > advice.design.max_replicates
    if has_larger_blocks and study.spec.costs and study.spec.costs.max_replicates is None:
        yield "That holds only if such large blocks are as uniform as yours; if not, set a limit on their size."


def _option(study: Study, advice: Advice, option: CostOption) -> str:
    counts = {study.design.sizes[name]: count for name, count in option.sizes.items()}
    sizes = [
        size_in_words(advice, count, size.noun) for size, count in counts.items() if (count, size.current) != (1, 1)
    ]
    measuring = f", measuring {listed(option.covariates)}" if option.covariates else ""
    return f"{listed(sizes) or 'the size planned'}{measuring}, analysed with {option.title}"


def _for_the_goal(advice: Advice, sizes: Sequence[SizeAdvice], goal: str) -> Iterator[str]:
    reachable = [size for size in sizes if size.needed]
    if advice._meets_goal is None:
        yield "To see how large the trial must be, give the smallest difference that matters."
    elif advice._meets_goal:
        yield _goal_is_met(advice, goal, reachable)
    elif not sizes:
        yield f"That is short of {goal}. This design has no one size to search for, so try larger ones."
    elif not reachable and all(size.searched_to == size.current for size in sizes):
        yield f"That is short of {goal}, and this design can be no larger. Try it without its restrictions, or another."
    elif not reachable:
        tried = " or ".join(size_in_words(advice, size.searched_to, size.noun) for size in sizes)
        yield f"Even {tried} would not give {goal}: aim at a larger difference, or reduce the noise."
    else:
        growth = {size.noun: (size.needed or 0) / (size.current or size.needed or 1) for size in reachable}
        practical = [size for size in reachable if growth[size.noun] <= _IMPRACTICAL * min(growth.values())]
        yield f"For {goal}, use {', or '.join(_larger(advice, size) for size in practical)}."
        yield from _near_miss(advice, sizes[0])
        if futile := [size_noun(advice, size) for size in sizes if size not in practical]:
            yield f"More {' or '.join(futile)} would help too little."


def _larger(advice: Advice, size: SizeAdvice) -> str:
    text = f"{needed(advice, size)} (now {size.current:,})" if size.current else needed(advice, size)
    changes_model = size.on_cell_means and advice.design.max_replicates == 1
    return f"{text}, analysing their means" if changes_model else text


def _near_miss(advice: Advice, size: SizeAdvice) -> Iterator[str]:
    """One fewer may be as good as makes no matter."""
    curve, fewer = next(iter(advice.power_curves), None), (size.needed or 0) - 1
    if curve and fewer in curve.counts and fewer != size.current:
        power = curve.powers[curve.counts.index(fewer)]
        if 0 < advice.goal.power - power < _NEAR_MISS and fewer < 12:  # in a larger trial, that is always so
            yield f"With {size_in_words(advice, fewer, size.noun)}, power is {words.chance(power, advice.goal.power)}."


def why_no_less(advice: Advice) -> str | None:
    """A smaller trial is offered only where the noise is known well enough."""
    if advice.unstated_noise:
        return "on the guesses below"
    if advice.pilot and advice.pilot._zero_up_to:
        return "on the pilot's estimates, which are at their most hopeful"
    if advice.pilot and (advice.pilot.assurance or 1) < advice.goal.power:
        return "on the pilot's estimates, which may be far out"
    return None


def _goal_is_met(advice: Advice, goal: str, sizes: Sequence[SizeAdvice]) -> str:
    met = f"That meets your goal of {goal}"
    if why := why_no_less(advice):
        return f"{met}, but only {why}."
    spare = ", or ".join(needed(advice, size) for size in sizes if size.current and (size.needed or 0) < size.current)
    return f"{met}, and {spare} would be enough." if spare else f"{met}."
