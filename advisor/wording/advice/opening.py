"""The answer, in three or four sentences that someone who is no statistician can act on."""

from collections.abc import Iterator, Sequence

from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice, CostAdvice, CostOption, ModelAdvice, SizeAdvice
from ...study.planned_trial import Study
from ...variation_levels import TIME
from .. import words
from ..words import listed, rounded
from .ceiling import ceiling_sentence
from .phrases import (
    claim_in_words,
    deciding_interval,
    model_in_words,
    target_in_words,
    title_of_model,
    true_difference,
    with_time_zero,
)
from .uncertainty_sections import doubts

_IMPRACTICAL = 10  # a size that must grow this many times more than another is left to the table
UNEVEN_PAIRS = 1.05  # past this ratio to the average, the widest interval is worth a mention


def opening(study: Study, advice: Advice) -> Iterator[str]:
    """What to do; how many covariates can be useful; the precision to expect; and the size needed."""
    expected = advice.recommendation.expected
    if isinstance(study.keys, SimulatedSpec):
        yield from advice.summary
        if expected and (each := powers_in_words(expected, advice.goal.power, ())):
            yield f"That goes by the F test of all the treatments; on their own, power is {each}."
    elif expected is None:
        yield "Do not run the trial as planned: no model gives a valid test of all the treatments."
        yield from [advice.recommendation.reason, ceiling_sentence(advice)]
    else:
        yield from [_what_to_do(study, advice, expected), ceiling_sentence(advice)]
        if study.variances is None:
            yield "To see precision, power and the size needed, add 'sigma' (or 'cv' and 'mean') under 'assume'."
            return
        precision = _sentence(_margin(advice, expected), *_power(study, advice, expected))
        loss = study.spec.assume.loss
        yield f"After a loss of {words.share(loss)}, {precision[0].lower()}{precision[1:]}" if loss else precision
        yield _sentence(*(_at_these_costs(study, advice, advice.costs) if advice.costs else _sizes(advice, expected)))
        yield from [*with_time_zero(advice), *doubts(advice)]


def _margin(advice: Advice, expected: ModelAdvice) -> str:
    goal, what = advice.goal, "a difference between two treatments"
    what = f"{what}, averaged over the times," if advice.design.times else what
    if expected.half_width is None:
        return "Treatment differences will be very imprecise"
    if goal.margin is not None and expected.goal_half_width:
        interval = deciding_interval(goal, expected.goal_half_width)
        return f"Expect to know a difference from the control to within {interval}"
    confidence = f"{words.share(1 - goal.alpha)} confidence"
    is_lsd = goal.test == "pair" and not goal.one_sided
    margin = f"±{rounded(expected.half_width)} ({f'{confidence}; this is the LSD' if is_lsd else confidence})"
    if (worst := expected.half_width_worst) and worst > UNEVEN_PAIRS * expected.half_width:
        margin = f"{margin} on average, and ±{rounded(worst)} for the least precise pair"
    return f"Expect to know {what} to within {margin}"


def _power(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal, each = advice.goal, powers_in_words(expected, advice.goal.power, advice.goal.aims)
    if goal.half_width is not None:
        if (width := expected.goal_half_width) and rounded(width) != rounded(expected.half_width or 0):
            yield f"for {goal.description}, the interval is ±{rounded(width)}"
        yield "about half of such trials get a wider interval than that"
        return
    what = "the differences that you expect"
    if goal.difference is not None:
        what = f"a true difference of {words.difference(goal.difference)}"
    elif goal.treatment_means and goal.test in expected.pairs:
        what = f"the largest difference ({' vs '.join(expected.pairs[goal.test].treatments)})"
    if expected.goal_power is None:
        detectable = rounded(expected.detectable_difference or 0)
        yield f"{goal.description} finds a true difference of {detectable} in {words.share(goal.power)} of trials"
    elif goal.margin is not None:
        power = words.chance(expected.goal_power, goal.power)
        yield f"the trial would show {claim_in_words(goal)} in {power} of cases, if {true_difference(study)}"
    elif goal.aims:
        yield f"to find {what}{' by one-sided tests' if goal.one_sided else ''}, power is {each}"
    else:
        clause = f"{goal.description} would find {what} in {words.chance(expected.goal_power, goal.power)} of trials"
        tests = "by their own tests, power" if expected.contrasts else "by their F tests, power"
        yield from [clause, f"{tests} is {each}"] if each else [clause]


def _at_these_costs(study: Study, advice: Advice, costs: CostAdvice) -> list[str]:
    """The cheapest way to the goal; but if that is over the budget, the best within it."""
    goal, budget = target_in_words(advice.goal), words.given(costs.budget or 0)
    cheapest = next(iter(costs.cheapest.options), None) if costs.cheapest else None

    def described(option: CostOption) -> str:
        sizes = listed([words.amount(count, study.design.sizes[name].noun) for name, count in option.sizes.items()])
        measuring = listed(option.covariates) or "no covariate"
        has_larger_blocks = (
            "blocks" in option.sizes and option.sizes.get("replicates", 0) > advice.design.max_replicates
        )
        if has_larger_blocks and study.spec.costs and study.spec.costs.max_replicates is None:
            sizes += " (if such large blocks are as uniform as yours; if not, set costs.max_replicates)"
        return f"has {sizes or 'the size planned'}, measures {measuring} and uses {option.title}"

    if cheapest and (costs.budget is None or cheapest.cost <= costs.budget):
        reached = goal if advice.goal.half_width else f"{goal} power"
        return [f"The cheapest trial with {reached} costs {words.given(cheapest.cost)} and {described(cheapest)}"]
    if costs.within_budget is None:
        return [f"No trial that was searched reaches your goal of {goal}: aim at a larger difference"]
    if not costs.within_budget.options:
        return [f"Your budget of {budget} buys no trial with a valid test"]
    best, subject = costs.within_budget.options[0], f"The best trial within your budget of {budget}"
    if best.power is not None:
        subject = f"{subject}, with {words.chance(best.power, study.spec.goal.power)} power,"
    elif best.half_width is not None:
        subject = f"{subject}, with ±{rounded(best.half_width)},"
    clause = f"{subject} {described(best)}"
    return [clause, f"your goal of {goal} would cost {words.given(cheapest.cost)}"] if cheapest else [clause]


def _size_for_goal(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal, sizes = target_in_words(advice.goal), list(expected.sizes.values())
    goal = f"{goal} for {advice.goal.description}" if expected.effects or expected.contrasts else goal
    if len(sizes) > 1 and any(one.key == "cell_sd" for one in advice.unstated_noise):
        # What more units in a cell gain rests wholly on the guess that they share nothing.
        sizes = [size for name, size in expected.sizes.items() if name != "replicates"]
    reachable = [size for size in sizes if size.needed]

    def option(size: SizeAdvice) -> str:
        text = f"{needed(size)} (now {size.current:,})" if size.current else needed(size)
        changes_model = size.on_cell_means and advice.design.max_replicates == 1
        return f"{text} with the analysis on cell means" if changes_model else text

    if advice._meets_goal is None:
        yield "To see how large the trial must be, add the smallest 'difference' that matters under 'goal'"
    elif advice._meets_goal:
        yield _goal_is_met(advice, goal, reachable)
    elif not sizes:
        yield f"That is short of your goal of {goal}; this type cannot search for a size, so try larger ones"
    elif not reachable:
        tried = " or ".join(f"{size.searched_to:,} {size.noun}" for size in sizes)
        remedy = "aim at a larger difference, or reduce the noise"
        yield f"Your goal of {goal} cannot be reached with up to {tried}: {remedy}"
    else:
        growth = {size.noun: (size.needed or 0) / (size.current or size.needed or 1) for size in reachable}
        practical = [size for size in reachable if growth[size.noun] <= _IMPRACTICAL * min(growth.values())]
        yield f"To reach your goal of {goal}, use {', or '.join(map(option, practical))}"
        if slow := [size.noun for size in reachable if size not in practical]:
            yield f"more {' or '.join(slow)} help little"
        if useless := [size.noun for size in sizes if size not in reachable]:
            yield f"more {' or '.join(useless)} alone will not do it"


def _goal_is_met(advice: Advice, goal: str, sizes: Sequence[SizeAdvice]) -> str:
    """A smaller trial is offered only where the noise is known well enough."""
    if advice.unstated_noise:
        return f"On the guesses below, that meets your goal of {goal}"
    if advice.pilot and advice.pilot._zero_up_to:
        return f"On the pilot's estimates, which are at their most hopeful, that meets your goal of {goal}"
    if advice.pilot and (advice.pilot.assurance or 1) < advice.goal.power:
        return f"On the pilot's estimates, that meets your goal of {goal}, but there is nothing to spare"
    spare = ", or ".join(needed(size) for size in sizes if size.current and (size.needed or 0) < size.current)
    return (
        f"That meets your goal of {goal}, and {spare} would be enough" if spare else f"That meets your goal of {goal}"
    )


def _sentence(*clauses: str) -> str:
    return "; ".join(clauses) + "."


def _what_to_do(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    declared, chosen = advice.covariates.declared, advice.recommendation.covariates
    model = model_in_words(advice, expected)
    if not chosen and (formed_on := study.blocks_formed_on):
        return f"Form the blocks on {listed(formed_on)}, and analyse the trial with {model}, with no covariate."
    if chosen:
        action, rest = f"Measure {listed(chosen)}, and analyse the trial with {model}", len(declared) - len(chosen)
        if rest == 1:
            return f"{action}; the other covariate is not needed."
        return f"{action}; the other {rest} covariates are not needed." if rest else f"{action}."
    if not declared:
        return f"Analyse the trial with {model}."
    names = {1: declared[0].name, 2: "either covariate"}.get(len(declared), f"any of the {len(declared)} covariates")
    may_help = any(covariate.adds_to_baseline for covariate in declared)
    if may_help and study.variances is None:
        return f"Plan on {model}; whether to measure {names} cannot be judged without sigma."
    if may_help and not any("explains" in covariate.model_fields_set for covariate in study.spec.covariates):
        return f"Plan on {model}; whether to measure {names} cannot be judged without its share ('explains')."
    return f"Analyse the trial with {model}; you need not measure {names} for that."


def powers_in_words(expected: ModelAdvice, goal: float, aims: Sequence[str], most: int = 6) -> str:
    """The power of each effect and contrast that is there to be found; if they are many, of the goal's `aims`."""
    real = {name: one for name, one in expected._comparisons.items() if not one.is_zero}
    shown = aims if aims and len(real) > most else real
    powers = {words.title_of(name, real[name]): power for name in shown if (power := real[name].power) is not None}
    each = {title: f"{words.chance(power, goal)} for {title}" for title, power in powers.items()}
    if len(each) <= most:
        return listed([*each.values()], most)
    return f"from {each[min(powers, key=powers.__getitem__)]} to {each[max(powers, key=powers.__getitem__)]}"


def _sizes(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    yield from _size_for_goal(advice, expected)
    if route := advice.recommendation.larger_trial:
        size, title = needed(route.size), title_of_model(advice, route.model)
        if route.covariates:
            yield f"but {size} will do if you measure {listed(route.covariates)} and analyse them with {title}"
        else:
            yield f"but {size} will do if you analyse them with {title}"
    # What the effects and contrasts outside the goal would need, where that is more.
    first = next(iter(expected.sizes.values()), None)
    enough = max(first.current or 0, first.needed or 0) if first else 0
    more = {
        f"{needed(one.size)} for {words.title_of(name, one)}": one.size.needed or 0
        for name, one in expected._comparisons.items()
        if name not in (*advice.goal.aims, TIME)
        and advice.goal.margin is None
        and one.size
        and (one.size.needed or 0) > enough
    }
    if each := sorted(more, key=more.__getitem__):
        yield f"you would need {listed(each)}" if len(each) <= 3 else f"you would need as many as {each[-1]}"


def needed(size: SizeAdvice) -> str:
    """The size that is needed, with its noun."""
    return words.amount(size.needed or 0, size.noun)
