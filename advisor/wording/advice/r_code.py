"""The recommended analysis as R code, for the field book as a CSV file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...stats.structure.terms import Terms
from ...study.book_columns import book_names
from ...study.planned_trial import Study
from ...tables.formula_escaping import guarded
from ...variation_levels import CELL

_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break"}
_RESERVED |= {"TRUE", "FALSE", "NULL", "NA", "NaN", "Inf"}


def _name(name: str) -> str:
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]*", name) and name not in _RESERVED:
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`").replace("\n", "\\n") + "`"


def _text(label: str) -> str:
    return json.dumps(guarded(label), ensure_ascii=False)


def _call(start: str, items: Sequence[str], end: str = ")") -> Iterator[str]:
    """In lines that fit a terminal."""
    line = start
    for index, item in enumerate(items):
        item += "," if index < len(items) - 1 else end
        if len(line) + len(item) > 72:
            yield line
            line = "   "
        line += item if line.endswith("(") else f" {item}"
    yield line


def r_code(study: Study, terms: Terms, covariates: Sequence[str]) -> str:
    """R code that reads the filled-in book, fits a model with these covariates, and makes the goal's comparisons."""
    design, names = study.design, book_names(study)
    treatments = {"treatment": design.treatment.labels}
    if design.factorial and study.questions.effects:
        treatments = {_name(names.factors[name]): levels for name, levels in design.factorial.factors.items()}
    y, xs = _name(study.spec.plan.response), [_name(names.covariates[name]) for name in covariates]
    factors, strata = [*map(_name, terms.fixed)], [*map(_name, terms.random)]
    lines = ['trial <- read.csv("book.csv", check.names = FALSE, na.strings = "",', '  fileEncoding = "UTF-8-BOM",']
    lines += _call("  colClasses = c(", [f'{name} = "factor"' for name in [*factors, *strata, *treatments]], "))")
    goes_by_order = study.questions.contrasts or (len(treatments) > 1 and study.questions.test == "dunnett")
    for name, levels in treatments.items() if goes_by_order else ():
        lines += _call(f"trial${name} <- factor(trial${name}, c(", [*map(_text, levels)], "))")
    added, crossed = ([], [*factors, *treatments]) if terms.interaction else (factors, [*treatments])
    formula = f"{y} ~ {' + '.join([*added, *xs, ' * '.join(crossed)])}"
    if terms.interaction or len(treatments) > 1:
        lines.append('options(contrasts = c("contr.sum", "contr.poly"))')
    if terms.observed == CELL:
        averaged = f"cbind({', '.join([y, *xs])})" if xs else y
        lines.append(f"cells <- aggregate({averaged} ~ {' + '.join([*factors, *treatments])}, trial, mean)")
    if strata:
        lines += [f"fit <- aov({formula} +", f"  Error({' + '.join(strata)}), data = trial)"]
        note = "# emmeans may warn that strata have their own slopes. That is as planned."
        lines += [note, "emmeans::joint_tests(fit)"] if xs else ["summary(fit)"]
    else:
        lines.append(f"fit <- lm({formula}, data = {'cells' if terms.observed == CELL else 'trial'})")
        lines.append(f'drop1(fit, ~ {" * ".join(treatments)}, test = "F")')
    return "\n".join([*lines, *_comparisons(study, list(treatments))])


def _comparisons(study: Study, treatments: Sequence[str]) -> Iterator[str]:
    test, contrasts = study.questions.test, study.questions.contrasts
    is_pair = test != "overall" and not study.questions.aims
    if is_pair or contrasts:
        yield f"means <- emmeans::emmeans(fit, ~ {' * '.join(treatments)})"
    if is_pair:
        reference = _text(study.design.treatment.labels[study.control]) if len(treatments) == 1 else study.control + 1
        family = f'"trt.vs.ctrl", ref = {reference}' if test == "dunnett" else '"pairwise"'
        yield f'emmeans::contrast(means, {family}, adjust = "{_adjust(test)}")'
    families: dict[object, list[str]] = defaultdict(list)
    for name, contrast in contrasts.items():
        adjustment = contrast.family.adjustment
        families[contrast.family if adjustment in ("tukey", "dunnett") else adjustment].append(name)
    for members in families.values():
        yield "emmeans::contrast(means, list("
        for name in members:
            numbers = [f"{value + 0:.10g}" for value in contrasts[name].contrasts[:, 0]]
            end = ")" if name == members[-1] else "),"
            yield from _call(f"  {json.dumps(name, ensure_ascii=False)} = c(", numbers, end)
        # emmeans has Tukey's adjustment only for its own list of pairs. The multivariate t gives the same.
        adjustment = contrasts[members[0]].family.adjustment
        yield f'), adjust = "{"mvt" if adjustment == "tukey" else _adjust(adjustment)}")'


def _adjust(test: str) -> str:
    return {"pair": "none", "dunnett": "mvt"}.get(test, test)
