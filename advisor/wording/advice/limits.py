"""The opening's sentences on a budget or a limit on the units, and on what a trial costs."""

from collections.abc import Iterator

from ...results.advice import Advice
from ...results.costs import CostAdvice, CostOption
from ...study.design.own_sizes import WITHIN_UNITS
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .phrases import size_in_words
from .scales import scale_of

_IF_AS_UNIFORM = "That holds only if such large blocks are as uniform as yours; if not, set a limit on their size."
_FAR_MORE = 1.5  # times the subsamples, or the total, that were planned
_WORTH_A_MENTION = 0.03  # of power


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


def _price(study: Study, cost: float, lead: str) -> str:
    """A cost after its `lead`; or nothing, if the units' number is all that has been priced."""
    costs = study.spec.costs
    has_prices = any(value for key, value in study.cost_keys.items() if not key.startswith("max_"))
    is_a_count = costs and costs.unit == 1 and not costs.budget and not has_prices
    return "" if is_a_count and not any(one.cost for one in study.covariates) else f"{lead}{words.given(cost)}"


def best_within_limits(study: Study, advice: Advice, costs: CostAdvice, option: CostOption) -> str:
    """The sentence that names the trial which the verdict is for."""
    cheapest = (costs._in_blocks_as_planned or costs).cheapest
    price = _price(study, option.cost, ", and costs ")
    best = "The best trial"
    if cheapest and option in cheapest.options:
        best = f"The {'cheapest' if price else 'smallest'} trial that meets your goal"
    trial = option_in_words(study, advice, option) + price
    return f"{best} within {limits_in_words(advice, costs)} has {trial}."


def at_these_costs(study: Study, advice: Advice, searched: CostAdvice, goal: str) -> Iterator[str]:
    """The cheapest way to the `goal`; or what stands between the limits and that."""
    assert study.spec.costs is not None
    costs = searched._in_blocks_as_planned or searched
    cheapest = next(iter(costs.cheapest.options), None) if costs.cheapest else None
    best = next(iter(costs.within_budget.options), None) if costs.within_budget else None
    is_allowed = cheapest is not None and study.spec.costs.allows(cheapest.cost, cheapest.units)
    if costs.within_budget and not best:
        units = words.classes(advice.design.n, advice.design.unit_name)
        yield (
            f"No trial within {limits_in_words(advice, costs)} leaves enough degrees of freedom for error"
            f"{' at each site and in each year' if study.site_factor else ''}. As you described it, it has "
            f"{units}{_price(study, costs.planned_cost, ' and costs ')}."
        )
    elif best and not is_allowed and not advice.within_limits:
        own = "" if costs is searched else "With blocks of your size, "
        yield words.capital(f"{own}no trial within {limits_in_words(advice, costs)} does better.")
    if cheapest and is_allowed and not advice.within_limits:
        trial = f"{option_in_words(study, advice, cheapest)}, analysed with {scale_of(advice).title(cheapest.title)}"
        yield f"The cheapest trial with {goal} costs {words.given(cheapest.cost)}: {trial}."
        yield from caveats(study, advice, cheapest)
    elif cheapest and not is_allowed:
        yield from _beyond_the_limits(study, advice, cheapest, goal)
    elif costs.cheapest and not cheapest:
        unpriced = [words.plural(name) for name in study.structure.repeated_over if name not in study.cost_keys]
        # A margin says what would not matter, so it is never to be widened for the sake of power.
        remedy = (
            "aim at a larger difference" if advice.goal.difference and not advice.goal.margin else "allow a larger one"
        )
        remedy = f"more {' or '.join(unpriced)} might, so give them a cost" if unpriced else remedy
        if searched.cheapest and searched.cheapest.options:
            yield f"No trial that was searched reaches {goal} with blocks of your size."
        else:
            yield f"No trial that was searched reaches {goal}: {remedy}."
    if best and best.power and is_allowed and best != cheapest:
        power = words.chance(best.power, advice.goal.power)
        yield f"The most that the limits allow is {power} power{_price(study, best.cost, ', for ')}."
    if costs is not searched:
        yield _with_larger_blocks(study, advice, searched, best)


def _with_larger_blocks(study: Study, advice: Advice, searched: CostAdvice, as_planned: CostOption | None) -> str:
    best = next(iter(searched.within_budget.options), None) if searched.within_budget else None
    if best is None or best.power is None or best.power <= ((as_planned and as_planned.power) or 0) + _WORTH_A_MENTION:
        return "The full report also tries larger blocks, which help only if they are as uniform as yours."
    return (
        f"If larger blocks are as uniform as yours, {option_in_words(study, advice, best)} would have "
        f"{words.chance(best.power, advice.goal.power)} power within the limits; to allow them, {limit_the_blocks()}."
    )


def limit_the_blocks() -> str:
    """How to say how large a block may be."""
    return words.either("set costs.max_replicates", "give the most units that a block may have of one treatment")


def caveats(study: Study, advice: Advice, option: CostOption) -> Iterator[str]:
    """What a trial of the search takes for granted, where it is unlike the one that was described."""
    if _has_larger_blocks(study, advice, option):
        yield _IF_AS_UNIFORM
    for name, count in option.sizes.items():
        size = study.design.sizes[name]
        if name in WITHIN_UNITS and count > _FAR_MORE * (size.current or count):
            yield (
                f"That has {size_in_words(advice, count, size.noun)}, and you planned {size.current:,}. "
                "It holds only if so many change neither the mean nor the noise, as crowding would; "
                f"if not, {words.either(f'set costs.max_{name}', 'give the most that you could have')}."
            )
        elif size.current is None:
            yield f"That gives every {advice.design.treatment_name} the same number, which your plan does not."
    yield from _about_other_totals(study, advice, option)


def _about_other_totals(study: Study, advice: Advice, option: CostOption) -> Iterator[str]:
    """A dispersion or a range is for units of the planned size, and would mean another SD in units of another."""
    sizes = {name: count for name, count in option.sizes.items() if name in WITHIN_UNITS}
    is_resized = any(count != study.design.sizes[name].current for name, count in sizes.items())
    natural = study.natural
    if (
        is_resized
        and advice.natural
        and natural.family.is_counted
        and not (natural.is_sigma_given or study.pilot or natural.is_guessed)
    ):
        yield (
            f"If you change your plan to that, give the variation between {words.plural(advice.design.unit_name)} as "
            f"an SD of {words.rounded(advice.natural.sigma)}{scale_of(advice).on_its_scale}"
            f"{words.either(' (sigma)')}, since a dispersion or a range changes with their size."
        )


def _beyond_the_limits(study: Study, advice: Advice, cheapest: CostOption, goal: str) -> Iterator[str]:
    if advice.within_limits and advice.within_limits._advice._meets_goal:
        return
    units = words.classes(cheapest.units, advice.design.unit_name)
    trial = f"{option_in_words(study, advice, cheapest)} ({units}){_price(study, cheapest.cost, ', and cost ')}"
    yield f"To reach {goal} would take {trial}."


def _has_larger_blocks(study: Study, advice: Advice, shown: CostOption) -> bool:
    is_larger = "blocks" in shown.sizes and shown.sizes.get("replicates", 0) > advice.design.max_replicates
    return is_larger and study.spec.costs is not None and study.spec.costs.max_replicates is None


def about_the_planned_trial(study: Study, advice: Advice, costs: CostAdvice) -> str:
    """Where the verdict is for another trial: what the rest of the report is about."""
    chosen = advice.recommendation
    power = chosen.expected.goal_power if chosen.expected else None
    figures = [f"has {words.classes(advice.design.n, advice.design.unit_name)}"]
    figures += [f"measures {words.counted(len(chosen.covariates), 'covariate')}"] if chosen.covariates else []
    figures += filter(None, [_price(study, costs.planned_cost, "costs ")])
    figures += [] if power is None else [f"has {words.chance(power, advice.goal.power)} power"]
    return (
        f"The trial as you described it {listed(figures)}. "
        "The full report, the protocol and the field book are for that one, until you change its sizes."
    )
