"""The answer, in three or four sentences that someone who is no statistician can act on."""

from collections.abc import Mapping, Sequence

from ..study import Study
from . import words
from .assumptions import test_in_words
from .ceiling_sentence import ceiling_sentence
from .comparisons import titled
from .results import CostAdvice, CovariateAdvice, ModelAdvice, PilotAdvice, Recommendation, SizeAdvice
from .words import counted, figure, listed

UNEVEN_PAIRS = 1.05  # past this ratio to the average, the widest interval is worth a mention


def summary(
    study: Study,
    covariates: CovariateAdvice,
    models: Mapping[str, ModelAdvice],
    recommendation: Recommendation,
    pilot: PilotAdvice | None,
    costs: CostAdvice | None,
) -> tuple[str, ...]:
    expected = recommendation.expected
    if expected is None:
        opening = "Do not run the trial as planned: no model gives a valid test of all the treatments."
        return opening, recommendation.reason, ceiling_sentence(study, covariates, models, recommendation)
    opening = _what_to_do(study, recommendation, expected)
    if not models[study.baseline.name].contrasts_estimable:
        opening = f"The design is disconnected, so it works only if blocks do not differ at all: {opening}"
    if study.variances is None:
        closing = "To see precision, power and the size needed, add 'sigma' (or 'cv' and 'mean') under 'assume'."
        return opening, ceiling_sentence(study, covariates, models, recommendation), closing
    return (
        opening,
        ceiling_sentence(study, covariates, models, recommendation),
        _precision(study, expected) + _range(study, pilot) + ".",
        _at_these_costs(study, costs) + "."
        if costs
        else _size(study, expected) + _smaller_route(recommendation, models) + _other_sizes(study, expected) + ".",
    )


def _what_to_do(study: Study, recommendation: Recommendation, expected: ModelAdvice) -> str:
    model = words.model_named(expected.title, expected.terms)
    if recommendation.covariates:
        rest = len(study.covariates) - len(recommendation.covariates)
        skip = "" if not rest else f"; the other {'covariate is' if rest == 1 else f'{rest} covariates are'} not needed"
        return f"Measure {listed(recommendation.covariates)}, and analyse the trial with {model}{skip}."
    if not study.covariates:
        return f"Analyse the trial with {model}."
    count = len(study.covariates)
    names = {1: study.covariates[0].name, 2: "either covariate"}.get(count, f"any of the {count} covariates")
    held = study.spaces.lies_in(study.terms(study.baseline).all_factors, study.every_covariate)
    if study.variances is None and not held:
        return f"Plan on {model}; whether to measure {names} cannot be judged without sigma."
    if not held and not any("explains" in covariate.model_fields_set for covariate in study.spec.covariates):
        return f"Plan on {model}; whether to measure {names} cannot be judged without its share ('explains')."
    return f"Analyse the trial with {model}; you need not measure {names} for that."


def _precision(study: Study, expected: ModelAdvice) -> str:
    goal, effect = study.spec.goal, study.effect
    assert effect is None or expected.goal_power is not None
    margin = "Treatment differences will be very imprecise"
    if expected.half_width is not None:
        margin = (
            f"Expect to know a difference between two treatments to within ±{figure(expected.half_width)} "
            f"({words.share(1 - goal.alpha)} confidence)"
        )
        if (worst := expected.half_width_worst) and worst > UNEVEN_PAIRS * expected.half_width:
            margin += f" on average, and ±{figure(worst)} for the least precise pair"
    test, name, aims = test_in_words(study), study.questions.test, study.questions.aims
    if effect is None or expected.goal_power is None:
        detectable = figure(expected.detectable_difference or 0)
        return f"{margin}; {test} finds a true difference of {detectable} in {words.share(goal.power)} of trials"
    what = "the differences that you expect"
    if effect.difference is not None:
        what = f"a true difference of {words.difference(effect.difference)}"
    elif name != "overall" and not aims:
        what = f"the largest difference ({' vs '.join(expected.pairs[name].treatments)})"
    each = powers_in_words(expected, goal.power, aims)
    if aims:
        return f"{margin}; to find {what}, power is {each}"
    return (
        f"{margin}; {test} would find {what} in {words.chance(expected.goal_power, goal.power)} of trials"
        + f", and power is {each}" * bool(each)
    )


def powers_in_words(expected: ModelAdvice, goal: float, aims: Sequence[str], most: int = 6) -> str:
    """Of the effects and contrasts that are there to be found; if they are many, of those that the goal is for."""
    real = {name: found for name, found in titled(expected).items() if not found[1].is_zero}
    shown = [real[name] for name in aims] if aims and len(real) > most else real.values()
    powers = {title: one.power for title, one in shown if one.power is not None}
    each = [f"{words.chance(power, goal)} for {name}" for name, power in powers.items()]
    if len(each) <= most:
        return listed(each, most)
    ends = (end(range(len(each)), key=[*powers.values()].__getitem__) for end in (min, max))
    return "from " + " to ".join(each[at] for at in ends)


def _other_sizes(study: Study, expected: ModelAdvice) -> str:
    """What the effects and contrasts outside the goal would need, where that is more."""
    first = next(iter(expected.sizes.values()), None)
    enough = max(first.current or 0, first.needed or 0) if first else 0
    more = {
        title: one.size
        for name, (title, one) in titled(expected).items()
        if name not in study.questions.aims and one.size and (one.size.needed or 0) > enough
    }
    each = [f"{amount(size)} for {title}" for title, size in sorted(more.items(), key=lambda item: item[1].needed or 0)]
    return f"; you would need {listed(each) if len(each) <= 3 else f'as many as {each[-1]}'}" if each else ""


def _range(study: Study, pilot: PilotAdvice | None) -> str:
    if pilot is None or not pilot.ends or study.rests_on_cell_sd:
        return ""
    if study.effect:
        low, high = sorted(end.power or 0 for end in pilot.ends)
        span = " to ".join(words.chance(power, 0) for power in (low, high))
    else:
        span = "a difference of " + " to ".join(figure(end.detectable_difference or 0) for end in pilot.ends)
    if study.questions.hypotheses:
        span = f"for the goal's {'weakest ' * (len(study.questions.aims) > 1)}test, {span}"
    return f" ({span}, as the pilot leaves the noise uncertain)"


def _of(count: int, several: str) -> str:
    first, per, rest = several.partition(" per ")
    return counted(count, first.removesuffix("s") + per + rest, several)


def amount(size: SizeAdvice) -> str:
    return _of(size.needed or 0, size.noun)


def _at_these_costs(study: Study, costs: CostAdvice) -> str:
    """The cheapest way to the goal; but if that is over the budget, the best within it."""
    goal, cheapest = words.share(study.spec.goal.power), costs.cheapest.options[:1] if costs.cheapest else ()
    over_budget = ""
    if cheapest and (costs.budget is None or cheapest[0].cost <= costs.budget):
        option, lead = cheapest[0], f"The cheapest trial with {goal} power costs {words.given(cheapest[0].cost)} and"
    elif costs.within_budget is None:
        return f"No trial that was searched reaches your goal of {goal}: aim at a larger difference"
    elif not costs.within_budget.options:
        return f"Your budget of {words.given(costs.budget or 0)} buys no trial with a valid test"
    else:
        option = costs.within_budget.options[0]
        power = "" if option.power is None else f", with {words.chance(option.power, study.spec.goal.power)} power,"
        lead = f"The best trial within your budget of {words.given(costs.budget or 0)}{power}"
        if cheapest:
            over_budget = f"; your goal of {goal} would cost {words.given(cheapest[0].cost)}"
    sizes = listed([_of(count, study.design.sizes[name].noun) for name, count in option.sizes.items()])
    measuring = listed(option.covariates) or "no covariate"
    return f"{lead} has {sizes or 'the size planned'}, measures {measuring} and uses {option.title}{over_budget}"


def _size(study: Study, expected: ModelAdvice) -> str:
    if expected.goal_power is None:
        return "To see how large the trial must be, add the smallest 'difference' that matters under 'goal'"
    goal = words.share(study.spec.goal.power) + f" for {test_in_words(study)}" * bool(study.questions.hypotheses)
    reachable = [size for size in expected.sizes.values() if size.needed and size.holds_alpha]
    if expected.goal_power >= study.spec.goal.power:
        spare = [amount(size) for size in reachable if size.current and (size.needed or 0) < size.current]
        return f"That meets your goal of {goal}" + (f", and {', or '.join(spare)} would be enough" if spare else "")
    if not expected.sizes:
        return f"That is short of your goal of {goal}; this type cannot search for a size, so try larger ones"
    if not reachable:
        limits = [f"{size.searched_to:,} {size.noun}" for size in expected.sizes.values()]
        tried = f" with up to {' or '.join(limits)}"
        return f"Your goal of {goal} cannot be reached{tried}: aim at a larger difference, or reduce the noise"
    options = ", or ".join(
        amount(size)
        + (f" (now {size.current:,})" if size.current else "")
        + " with the analysis on cell means" * (size.on_cell_means and not study.cells.replicated)
        for size in reachable
    )
    useless = [size.noun for size in expected.sizes.values() if size not in reachable]
    caveat = f"; more {listed(useless)} alone will not do it" if useless else ""
    return f"To reach your goal of {goal}, use {options}{caveat}"


def _smaller_route(recommendation: Recommendation, models: Mapping[str, ModelAdvice]) -> str:
    route = recommendation.larger_trial
    if route is None:
        return ""
    measure = f"measure {listed(route.covariates)} and " * bool(route.covariates)
    return f"; but {amount(route.size)} will do if you {measure}analyse them with {models[route.model].title}"
