"""The recommended analysis as R code, for the field book as a CSV file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...study.book_columns import book_names
from ...study.goal import MARGIN_TESTS
from ...study.models import NamedModel
from ...study.planned_trial import Study
from ...study.times import time_steps
from ...tables.formula_escaping import guarded
from ...variation_levels import CELL, SITE_YEAR, TIME, TREATMENT, UNIT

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


def r_code(study: Study, model: NamedModel, covariates: Sequence[str]) -> str:
    """R code that reads the filled-in book, fits a model with these covariates, and makes the goal's comparisons."""
    design, structure, names, terms = study.design, study.structure, book_names(study), model.terms
    applied = {"treatment": design.treatment.labels}
    if design.factorial and names.factors:
        applied = {_name(names.factors[name]): levels for name, levels in design.factorial.factors.items()}
    treatments = applied | ({TIME: structure.times} if terms.over_times else {})
    y, xs = _name(study.spec.plan.response), [_name(names.covariates[name]) for name in covariates]
    levels = [level for term in (*terms.fixed, *terms.random) for level in term.split(":") if level in design.factors]
    factors = list(dict.fromkeys([*structure.repeated_over, *(_name(one) for one in levels if one != SITE_YEAR)]))
    has_subsamples = (structure.subsamples or 1) > 1
    units = [_name(names.unit)] if terms.observed == UNIT and (has_subsamples or terms.over_times) else []

    lines = ['trial <- read.csv("book.csv", check.names = FALSE, na.strings = "",', '  fileEncoding = "UTF-8-BOM",']
    lines += _call("  colClasses = c(", [f'{name} = "factor"' for name in [*factors, *units, *treatments]], "))")
    questions = study.questions
    goes_by_order = questions.contrasts or (len(applied) > 1 and questions.test in ("dunnett", *MARGIN_TESTS))
    for name, own in treatments.items():
        if goes_by_order or name not in applied:
            lines += _call(f"trial${name} <- factor(trial${name}, c(", [*map(_text, own)], "))")
    if terms.interaction or len(treatments) > 1 or terms.random:
        lines.append('options(contrasts = c("contr.sum", "contr.poly"))')
    if terms.observed == CELL or (has_subsamples and not terms.subsampled):
        averaged = f"cbind({', '.join([y, *xs])})" if xs else y
        lines.append(
            f"# Each {'cell' if terms.observed == CELL else 'unit'} is one replicate, so its mean is analysed."
        )
        lines.append(f"trial <- aggregate({averaged} ~ {' + '.join([*factors, *units, *treatments])}, trial, mean)")
    for name in [
        _name(one) for one in dict.fromkeys(levels) if one not in structure.repeated_over and structure.repeated_over
    ]:
        lines.append(_joined(name, [*structure.repeated_over, *([] if name == SITE_YEAR else [name])]))
    fixed = [*map(_name, terms.fixed)]
    added, crossed = ([], [*fixed, *treatments]) if terms.interaction else (fixed, [*treatments])
    if terms.random or terms.over_times or terms.subsampled:
        # These fitters want no column that others hold, so a factor that a finer one lies within is left out.
        added = [
            _name(one) for one in terms.fixed if not any(one in study.cells.coarser(other) for other in terms.fixed)
        ]
    formula = f"{y} ~ {' + '.join([*added, *xs, ' * '.join(crossed)])}"
    lines += _fit(study, model, formula, list(applied), list(treatments), units or [*factors, *applied])
    return "\n".join([*lines, *_comparisons(study, list(applied), list(treatments))])


def _joined(name: str, columns: Sequence[str]) -> str:
    return f"trial${name} <- with(trial, interaction({', '.join(columns)}, drop = TRUE))"


def _fit(
    study: Study,
    model: NamedModel,
    formula: str,
    applied: Sequence[str],
    treatments: Sequence[str],
    unit: Sequence[str],
) -> Iterator[str]:
    """`applied` are the treatments' columns, `treatments` those with any time, and `unit` tell the units apart."""
    terms, factors, site = model.terms, book_names(study).factors, study.site_factor
    if not (terms.random or terms.over_times or terms.subsampled):
        yield from [f"fit <- lm({formula}, data = trial)", f'drop1(fit, ~ {" * ".join(treatments)}, test = "F")']
        return
    kept = [
        term for term in terms.random if terms.subsampled or study.cells.size(term) < study.cells.size(terms.observed)
    ]
    fresh = [f"{term}:{TIME}" for term in [site, *kept] if terms.over_times and term and term.split(":")[0] == site]
    random = []
    for term in sorted([*kept, *fresh], key=lambda term: (term in fresh, term in fresh or study.cells.size(term))):
        random.append(_name(term.replace(":", "_")))
        if ":" in term:
            columns = [applied if one == TREATMENT else [_name(factors.get(one, one))] for one in term.split(":")]
            yield _joined(random[-1], [name for own in columns for name in own])
    if terms.over_times or terms.subsampled:
        yield from [_joined("cell", unit)] if len(unit) > 1 else []
        random.append("cell" if len(unit) > 1 else unit[0])
    if len(study.structure.times) > 2:
        yield from _over_times(study, formula, random)
    elif len(random) == 1 and not study.ranks(model).is_mixed and not study.spec.assume.loss:
        yield from [f"fit <- aov({formula} +", f"  Error({random[0]}), data = trial)"]
        yield "emmeans::joint_tests(fit)" if terms.covariates else "summary(fit)"
    elif random:
        yield from [
            f"fit <- lmerTest::lmer({formula} +",
            f"  {' + '.join(f'(1 | {name})' for name in random)}, data = trial)",
        ]
        yield 'anova(fit, ddf = "Kenward-Roger")'
    else:
        yield from [f"fit <- lm({formula}, data = trial)", f'drop1(fit, ~ {" * ".join(treatments)}, test = "F")']


def _over_times(study: Study, formula: str, random: Sequence[str]) -> Iterator[str]:
    """Of R's usual packages only nlme has AR(1) errors, and it nests its groups. So all but the unit go in one."""
    *others, unit = random
    steps = time_steps(study.structure.times)
    yield from _call("trial$step <- c(", [f"{step:.10g}" for step in steps], f")[trial${TIME}]")
    groups, path = f"{unit} = ~1", unit
    if others:
        yield "trial$all <- 1"
        blocks = [f"nlme::pdIdent(~ 0 + {name})" for name in others]
        whole = blocks[0] if len(blocks) == 1 else "nlme::pdBlocked(list(\n    " + ",\n    ".join(blocks) + "))"
        groups, path = f"all = {whole}, {groups}", f"all / {unit}"
    errors = "corAR1" if all(step.is_integer() for step in steps) else "corCAR1"
    yield from [f"fit <- nlme::lme({formula},", f"  random = list({groups}),"]
    yield f"  correlation = nlme::{errors}(0.3, ~ step | {path}),"
    yield '  data = trial, na.action = na.omit, control = list(opt = "optim"))'
    yield "# The power is for the Kenward-Roger tests of 'advisor analyze'."
    yield "# nlme has none, so its p-values differ a little."
    if others:
        yield "# For effects that are tested between sites or whole plots, its df are"
        yield "# far too many. Take those tests from 'advisor analyze'."
    yield 'anova(fit, type = "marginal")'


def _comparisons(study: Study, applied: Sequence[str], treatments: Sequence[str]) -> Iterator[str]:
    test, contrasts, claim = study.questions.test, study.questions.contrasts, study.questions.claim
    side = ', side = ">"' if claim.one_sided and test not in MARGIN_TESTS else ""
    if claim.one_sided and not claim.equivalence:
        yield '# Higher values are taken to be better. If lower ones are, use side = "<".'
    if test != "overall" and not study.questions.aims:
        yield f"means <- emmeans::emmeans(fit, ~ {' * '.join(applied)})"
        reference = _text(study.design.treatment.labels[study.control]) if len(applied) == 1 else study.control + 1
        family = (
            f'"trt.vs.ctrl", ref = {reference}'
            if test in ("dunnett", *MARGIN_TESTS)
            else '"revpairwise"'
            if side
            else '"pairwise"'
        )
        compared = f'emmeans::contrast(means, {family}, adjust = "{_adjust(test)}")'
        if test in MARGIN_TESTS and study.alternative:
            side = (
                f', delta = {study.alternative.difference:.10g}, side = "{"equivalence" if claim.equivalence else ">"}"'
            )
        yield from [f"emmeans::test({compared},", f"  {side[2:]})"] if side else [compared]
    side = side if test not in MARGIN_TESTS else ""
    if contrasts:
        yield f"means <- emmeans::emmeans(fit, ~ {' * '.join(treatments)})"
    families: dict[object, list[str]] = defaultdict(list)
    for name, contrast in contrasts.items():
        adjustment = contrast.family.adjustment
        families[contrast.family if adjustment in ("tukey", "dunnett") else adjustment].append(name)
    for members in families.values():
        yield "emmeans::test(emmeans::contrast(means, list(" if side else "emmeans::contrast(means, list("
        for name in members:
            numbers = [f"{value + 0:.10g}" for value in contrasts[name].contrasts[:, 0]]
            end = ")" if name == members[-1] else "),"
            yield from _call(f"  {json.dumps(name, ensure_ascii=False)} = c(", numbers, end)
        # emmeans has Tukey's adjustment only for its own list of pairs. The multivariate t gives the same.
        adjustment = contrasts[members[0]].family.adjustment
        yield f'), adjust = "{"mvt" if adjustment == "tukey" else _adjust(adjustment)}"){side}{")" if side else ""}'


def _adjust(test: str) -> str:
    return {"pair": "none", "dunnett": "mvt", **dict.fromkeys(MARGIN_TESTS, "none")}.get(test, test)
