"""The pictures of the core's reports."""

from collections.abc import Sequence

from ..advice import Advice, words
from ..document import Block, Chart, Diagram, PlotMap, Series
from ..trial import TrialAnalysis


def power_against_size(advice: Advice) -> list[Block]:
    expected, curves = advice.recommendation.expected, advice.power_curves
    if expected is None or not curves:
        return []
    size = expected.sizes[curves[0].size]
    marks = {label: count for label, count in [("planned", size.current), ("needed", size.needed)] if count}
    if size.current and size.current == size.needed:
        marks = {"planned and needed": size.current}
    names = [words.capital(expected.title) + " (recommended)", words.capital(advice.models[advice.baseline].title)]
    series = [
        Series(name, c.counts, [100 * power for power in c.powers]) for name, c in zip(names, curves, strict=False)
    ]
    caption = f"Power of {advice.goal.description} against the number of {size.noun}."
    caption += " It is that of the weakest." * (len(advice.goal.aims) > 1)
    return [_power_chart(advice, caption, words.capital(size.noun), series, marks)]


def _power_chart(advice: Advice, caption: str, x_label: str, series: Sequence[Series], marks: dict[str, int]) -> Chart:
    goal = {f"goal, {words.share(advice.goal.power)}": 100 * advice.goal.power}
    return Chart(
        caption=caption,
        x_label=x_label,
        y_label="Power, %",
        series=series,
        x_marks=marks,
        y_marks=goal,
        y_limits=(0, 100),
    )


def power_against_covariates(advice: Advice) -> list[Block]:
    budget = advice.covariate_budget
    steps = [step for step in budget.steps if step.detectable_difference is not None] if budget else []
    if budget is None or len(steps) < 2:
        return []
    name, counts = words.capital(advice.models[budget.model].title), [step.count for step in steps]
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


def containment(result: Advice | TrialAnalysis, chosen: str | None) -> list[Block]:
    groups: dict[str, tuple[str, ...]] = {
        name: (name,) for relation in result.relations for name in (relation.model, relation.other)
    }
    groups |= {name: group for group in result.equivalent for name in group}
    inside = {(groups[r.model][0], groups[r.other][0]) for r in result.relations if r.kind == "nested"}
    heads = list(dict.fromkeys(group[0] for group in groups.values()))
    direct = [(a, b) for a, b in sorted(inside) if not any((a, c) in inside and (c, b) in inside for c in heads)]
    heights: dict[str, int] = {}
    for head in sorted(heads, key=lambda name: result.models[name].rank):
        heights[head] = max((heights[a] + 1 for a, b in direct if b == head), default=0)

    def box(head: str) -> list[str]:
        return [head, *(f"= {name}" for name in groups[head][1:]), f"{result.models[head].error_df:,} error df"]

    rows = [
        [box(head) for head in heads if heights[head] == row] for row in sorted(set(heights.values()), reverse=True)
    ]
    caption = "Which models contain which. A line joins a model to one above that contains it; a box holds one model."
    marked = groups[chosen][0] if chosen in groups else None
    caption += f" The shaded box has {chosen}." * bool(marked)
    return [Diagram(caption=caption, rows=rows, lines=direct, chosen=marked)] if heads else []


def layout(advice: Advice) -> list[Block]:
    """Before randomisation: a row per class of the first factor."""
    design, rows = advice.design, advice.design._picture
    if not any(map(any, rows.values())):
        return []
    first, *others = design.factors or [""]
    caption = "The layout before randomisation: " + f"a row of boxes per {words.noun(first)}, and " * bool(first)
    caption += f"a box per cell, with its {words.noun(others[-1])}." if others else "a box per treatment."
    if sum(box is not None for row in rows.values() for box in row) < design.cells:
        caption += " Only its first rows and boxes are shown."
    return [PlotMap(caption=caption, plots=list(rows.values()), row_labels=list(rows))]
