"""The opening's sentences on a budget or a limit on the units, and on what a trial costs."""

from collections.abc import Iterator

from ...results.advice import Advice, CostAdvice, CostOption
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .phrases import size_in_words


def limits_in_words(advice: Advice, costs: CostAdvice) -> str:
    """Such as: your budget of 2,000 and your limit of 24 pens."""
    limits = {
        f"your budget of {words.given(costs.budget or 0)}": costs.budget,
        f"your limit of {words.classes(costs.max_units or 0, advice.design.unit_name)}": costs.max_units,
    }
    return listed([*filter(limits.get, limits)])


def option_in_words(study: Study, advice: Advice, option: CostOption) -> str:
    """A trial of a cost search, by its sizes and its covariates."""
    counts = {study.design.sizes[name]: count for name, count in option.sizes.items()}
    sizes = [
        size_in_words(advice, count, size.noun) for size, count in counts.items() if (count, size.current) != (1, 1)
    ]
    measuring = f", measuring {listed(option.covariates)}" if option.covariates else ""
    return f"{listed(sizes) or 'the size planned'}{measuring}"


def best_within_limits(study: Study, advice: Advice, costs: CostAdvice, option: CostOption) -> str:
    """The sentence that names the trial which the verdict is for."""
    is_cheapest = costs.cheapest is not None and option in costs.cheapest.options
    best = "The cheapest trial that meets your goal" if is_cheapest else "The best trial"
    return (
        f"{best} within {limits_in_words(advice, costs)} has {option_in_words(study, advice, option)}, "
        f"and costs {words.given(option.cost)}."
    )


def at_these_costs(study: Study, advice: Advice, costs: CostAdvice, goal: str) -> Iterator[str]:
    """The cheapest way to the `goal`; or what stands between the limits and that."""
    assert study.spec.costs is not None
    cheapest = next(iter(costs.cheapest.options), None) if costs.cheapest else None
    best = next(iter(costs.within_budget.options), None) if costs.within_budget else None
    is_allowed = cheapest is not None and study.spec.costs.allows(cheapest.cost, cheapest.units)
    if costs.within_budget and not best:
        yield f"No trial with a valid test is within {limits_in_words(advice, costs)}."
    elif best and not is_allowed and not advice.within_limits:
        yield f"No trial within {limits_in_words(advice, costs)} does better."
    if cheapest and is_allowed and not advice.within_limits:
        trial = f"{option_in_words(study, advice, cheapest)}, analysed with {cheapest.title}"
        yield f"The cheapest trial with {goal} costs {words.given(cheapest.cost)}: {trial}."
    elif cheapest and not is_allowed:
        units = words.classes(cheapest.units, advice.design.unit_name)
        yield f"To reach {goal} would cost {words.given(cheapest.cost)}, with {units}."
    elif costs.cheapest and not cheapest:
        unpriced = [words.plural(name) for name in study.structure.repeated_over if name not in study.cost_keys]
        remedy = (
            f"more {' or '.join(unpriced)} might, so give them a cost" if unpriced else "aim at a larger difference"
        )
        yield f"No trial that was searched reaches {goal}: {remedy}."
    if best and best.power and is_allowed and best != cheapest:
        power = words.chance(best.power, advice.goal.power)
        yield f"The most that the limits allow is {power} power, for {words.given(best.cost)}."
    yield from _about_large_blocks(study, advice, cheapest if is_allowed else best)


def _about_large_blocks(study: Study, advice: Advice, shown: CostOption | None) -> Iterator[str]:
    has_larger_blocks = (
        shown and "blocks" in shown.sizes and shown.sizes.get("replicates", 0) > advice.design.max_replicates
    )
    if has_larger_blocks and study.spec.costs and study.spec.costs.max_replicates is None:
        yield "That holds only if such large blocks are as uniform as yours; if not, set a limit on their size."


def about_the_planned_trial(advice: Advice, costs: CostAdvice) -> str:
    """Where the verdict is for another trial: what the rest of the report is about."""
    expected = advice.recommendation.expected
    power = expected.goal_power if expected else None
    figures = f"costs {words.given(costs.planned_cost)}"
    figures += "" if power is None else f" and has {words.chance(power, advice.goal.power)} power"
    return (
        f"The trial as you described it, with {words.classes(advice.design.n, advice.design.unit_name)}, {figures}. "
        "The full report, the protocol and the field book are for that one, until you change its sizes."
    )
