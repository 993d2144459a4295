"""What to put in a protocol: the sample-size paragraph, and the analysis as R code."""

import json
import re
from collections.abc import Sequence

from ..design import Model
from ..linear.cells import CELL, UNIT
from ..study import Study
from ..tables.formulas import guarded
from ..version import __version__
from . import words
from .results import Advice, GoalSummary, ModelAdvice
from .summary import amount
from .words import counted, figure, listed

_R_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break"}
_R_RESERVED |= {"TRUE", "FALSE", "NULL", "NA", "NaN", "Inf"}


def _r_name(name: str) -> str:
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]*", name) and name not in _R_RESERVED:
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`").replace("\n", "\\n") + "`"


def r_code(model: Model, covariates: Sequence[str], goal: GoalSummary, response: str = "response") -> str:
    """For the field book as a CSV file."""
    taken = {"plot", "treatment", "row", "column", "seed", *model.factors, response.casefold()}
    xs = [_r_name("unit_" * (name.casefold() in taken) + name) for name in covariates]  # as the book renames them
    y, factors = _r_name(response), [*map(_r_name, model.factors), "treatment"]
    classes = ", ".join(f'{name} = "factor"' for name in factors)
    lines = ['trial <- read.csv("book.csv", check.names = FALSE, na.strings = "",']
    lines.append(f'  fileEncoding = "UTF-8-BOM", colClasses = c({classes}))')
    formula = f"{y} ~ {' + '.join([*factors[:-1], *xs, 'treatment'])}"
    if model.interaction:
        lines.append('options(contrasts = c("contr.sum", "contr.poly"))')
        formula = f"{y} ~ {' * '.join(factors)}"
    if model.on_cell_means:
        averaged = f"cbind({', '.join([y, *xs])})" if xs else y
        lines.append(f"cells <- aggregate({averaged} ~ {' + '.join(factors)}, trial, mean)")
    lines.append(f"fit <- lm({formula}, data = {'cells' if model.on_cell_means else 'trial'})")
    lines.append('drop1(fit, ~ treatment, test = "F")')
    if goal.test != "overall":
        control = json.dumps(guarded(goal.control), ensure_ascii=False)
        family = f'"trt.vs.ctrl", ref = {control}' if goal.test == "dunnett" else '"pairwise"'
        adjust = {"pair": "none", "dunnett": "mvt"}.get(goal.test, goal.test)
        lines.append('means <- emmeans::emmeans(fit, "treatment")')
        lines.append(f'emmeans::contrast(means, {family}, adjust = "{adjust}")')
    return "\n".join(lines)


def protocol(study: Study, advice: Advice) -> str | None:
    """None until there is a valid analysis with a precision to state."""
    expected, design, goal = advice.recommendation.expected, advice.design, advice.goal
    if expected is None or expected.half_width is None:
        return None
    blocks = f" in {counted(len(design.blocks), 'block')}" if design.blocks else ""
    each = ""
    if design.balanced and design.blocks:
        each = f", with {counted(design.min_replicates, 'unit')} of each treatment in each block"
    elif design.blocks:
        empty = len(design.blocks) * len(design.treatments) - design.cells
        counts = " to ".join(f"{count:,}" for count in sorted({design.min_replicates, design.max_replicates}))
        each = f", with {counts} per treatment in a block" + f" and {counted(empty, 'combination')} left out" * bool(
            empty
        )
    adjusted = f", using {listed(advice.recommendation.covariates, 20)}" * bool(advice.recommendation.covariates)
    return " ".join(
        [
            f"The trial compares {len(design.treatments):,} treatments on {design.n:,} units{blocks}{each}.",
            f"It will be analysed by {expected.title} ({expected.terms.removesuffix(', on cell means')}){adjusted}.",
            _noise(study, advice),
            f"A difference between two treatments is then expected to have a {words.share(1 - goal.alpha)} confidence "
            f"interval of ±{figure(expected.half_width)}.",
            *_power(advice, expected),
            f"No allowance is made for lost units. The calculation is by experiment-advisor {__version__}.",
        ]
    )


def _noise(study: Study, advice: Advice) -> str:
    if advice.sections or study.variances is None:
        mse = advice.recommendation.expected.expected_mse if advice.recommendation.expected else None
        return f"From the field that this report describes, we expect an error variance of {figure(mse or 0)}."
    places = {UNIT: "between units", CELL: "shared by the units of one treatment in one block"}
    sds = [
        f"{figure(v**0.5)} {places.get(level, f'between {level}s')}"
        for level, v in reversed(list(study.variances.items()))
        if v
    ]
    source = (
        f", with estimates from a pilot of {advice.pilot.n:,} units" if advice.pilot and advice.pilot.supplied else ""
    )
    used = [found for found in study.covariates if found.name in advice.recommendation.covariates]
    shares = listed(
        [f"{found.name} explains {found.explains:.0%} of the {found.column.level}-level variance" for found in used], 20
    )
    return f"We assume a standard deviation of {listed(sds)}{source}" + f", and that {shares}" * bool(used) + "."


def _power(advice: Advice, expected: ModelAdvice) -> list[str]:
    goal = advice.goal
    test = f"At a significance level of {words.given(goal.alpha)}, {words.TESTS[goal.test]}"
    test += f" ({goal.control})" * (goal.test == "dunnett")
    if (goal.difference is None and goal.treatment_means is None) or expected.goal_power is None:
        detectable = expected.detectable_difference
        return (
            [f"{test} has {words.share(goal.power)} power for a difference of {figure(detectable)}."]
            if detectable
            else []
        )
    what = f"a difference of {words.difference(goal.difference or 0)} between two treatments"
    if goal.treatment_means is not None:
        what = f"treatment means of {listed([words.given(mean) for mean in goal.treatment_means], 20)}"
        what = what if goal.test == "overall" else f"the largest difference among {what}"
    sentences = [f"{test} has {words.chance(expected.goal_power, goal.power)} power to detect {what}."]
    if advice.pilot and advice.pilot.ends:
        low, high = (words.chance(end.power or 0, 0) for end in reversed(advice.pilot.ends))
        sentences.append(
            f"Across the 95% confidence interval of the pilot's SD between units, that is {low} to {high}."
        )
    target, needed, route = words.share(goal.power), expected.blocks_needed, advice.recommendation.larger_trial
    if expected.goal_power < goal.power:
        size = f", which would take {needed:,} blocks" if needed else ""
        if route is not None:
            using = f", using {listed(route.covariates)}" * bool(route.covariates)
            size = f", which would take {amount(route.size)}, analysed by {advice.models[route.model].title}{using}"
        sentences.append(f"This is below the target of {target}{size}.")
    elif needed and needed < len(advice.design.blocks or ()):
        sentences.append(f"The target of {target} would be met with {needed:,} blocks.")
    return sentences
