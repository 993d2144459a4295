"""The advice's charts of power."""

from collections.abc import Sequence
from dataclasses import replace

from ...contract.document import Block, Chart, Series
from ...results.advice import Advice
from .. import words
from ..words import notes
from .phrases import pair_beside_f_test, size_noun, title_of_model


def power_against_size(advice: Advice) -> list[Block]:
    """The chart of power as the trial grows, if there is a goal."""
    expected, curves, pair = advice.recommendation.expected, list(advice.power_curves), pair_beside_f_test(advice)
    if expected is None or not curves:
        return []
    size, names = (
        expected.sizes[curves[0].size],
        [words.capital(advice.goal.description), "The same, with no covariate"],
    )
    counts, named = {"planned": size.current, "needed": size.needed}, dict(zip(names, curves, strict=False))
    if pair and pair.size and pair.curve:
        counts = {"planned": size.current, "one pair": pair.size.needed, "F test": size.needed}
        named[f"Comparing two {words.plural(advice.design.treatment_name)}"] = pair.curve
    marks = {
        " and ".join(label for label in counts if counts[label] == count): count for count in counts.values() if count
    }
    series = [Series(name, one.counts, [100 * power for power in one.powers]) for name, one in named.items()]
    noun = size_noun(advice, size)
    caption = f"Power against the number of {noun}, with {expected.title}."
    caption = notes({caption: True, "It is that of the weakest test.": len(advice.goal.aims) > 1})
    return [_power_chart(advice, caption, words.capital(noun), series, marks)]


def _power_chart(advice: Advice, caption: str, x_label: str, series: Sequence[Series], marks: dict[str, int]) -> Chart:
    goal = {f"goal, {words.share(advice.goal.power)}": 100 * advice.goal.power}
    chart = Chart(caption=caption, x_label=x_label, y_label="Power, %", series=series, y_limits=(0, 100))
    return replace(chart, x_marks=marks, y_marks=goal)


def power_against_covariates(advice: Advice) -> list[Block]:
    """The chart of the covariate budget, if it has two steps or more."""
    budget = advice.covariate_budget
    steps = [step for step in budget.steps if step.detectable_difference is not None] if budget else []
    if budget is None or len(steps) < 2:
        return []
    name, counts = words.capital(title_of_model(advice, budget.model)), [step.count for step in steps]
    marks = {"peak": budget.peak, f"ceiling, {budget.ceiling:,}": budget.ceiling}
    if budget.peak == budget.ceiling:
        marks = {f"peak and ceiling, {budget.ceiling:,}": budget.ceiling}
    caption = "against the number of covariates, with the best first."
    if invalid := [str(step.count) for step in steps if not step.holds_alpha]:
        caption += f" With {words.listed(invalid)}, there are too many false positives."
    if steps[0].power is not None:
        series = Series(name, counts, [100 * (step.power or 0) for step in steps])
        return [_power_chart(advice, f"Power {caption}", "Covariates", [series], marks)]
    series = Series(name, counts, [step.detectable_difference or 0 for step in steps])
    label = "Detectable difference"
    return [Chart(caption=f"{label} {caption}", x_label="Covariates", y_label=label, series=[series], x_marks=marks)]
