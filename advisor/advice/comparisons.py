"""One analysis's figures for a factorial's effects and for planned contrasts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..linear.comparisons import critical_t
from ..linear.hypotheses import Contrast, Hypothesis, Term, holds
from ..linear.strata import Spread, spreads, strata_of
from ..study import Study
from . import words
from .analysis import Analysis
from .noting import Figures, root
from .resizing import Resizer
from .results import Caution, ContrastAdvice, EffectAdvice, ModelAdvice
from .sizes import size_needed

Record = TypeVar("Record", EffectAdvice, ContrastAdvice)


def comparison_advice(analysis: Analysis) -> tuple[dict[str, EffectAdvice], dict[str, ContrastAdvice]]:
    study, questions = analysis.study, analysis.study.questions
    if not analysis.testable:
        return {}, {}
    found = {name: Figures() for name in questions.hypotheses}
    for name, hypothesis in questions.hypotheses.items():
        strata = strata_of(analysis.spaces, hypothesis.contrasts) if analysis.model.in_strata else []
        stratum = strata[0] if len(strata) == 1 else None
        found[name].fields |= {"stratum": stratum, "error_df": analysis.error_dfs.get(stratum or "", analysis.error_df)}
        if len(strata) > 1:
            found[name].fields["error_df"] = None
    if study.variances is not None and found:
        _add_precision(analysis, found)
        for name, comparison in analysis.compared(list(found)).items():
            power = comparison.power(study.effect) if study.effect else None
            detectable = comparison.detectable(study.spec.goal.power)
            found[name].add(type_i_error=comparison.type_i_error(), power=power, detectable_difference=detectable)
    return records(study, found)


def records(study: Study, found: Mapping[str, Figures]) -> tuple[dict[str, EffectAdvice], dict[str, ContrastAdvice]]:
    def common(name: str, hypothesis: Hypothesis) -> dict[str, Any]:
        means = study.effect.means if study.effect else None
        is_zero = means is not None and holds(hypothesis, means)
        return found[name].fields | {"is_zero": is_zero, "monte_carlo_error": found[name].errors}

    names = list(study.design.factorial.factors) if study.design.factorial else []
    effects = {
        name: EffectAdvice(factors=tuple(names[at] for at in term.factors), df=term.df, **common(name, term))
        for name, term in study.questions.effects.items()
    }
    contrasts = {
        name: ContrastAdvice(
            coefficients=tuple((contrast.contrasts[:, 0] + 0.0).tolist()),
            value=_value(study, contrast),
            adjust=contrast.family.adjustment,
            **common(name, contrast),
        )
        for name, contrast in study.questions.contrasts.items()
    }
    return effects, contrasts


def _value(study: Study, contrast: Contrast) -> float | None:
    if study.effect is None:
        return None
    if (means := study.effect.means) is None:
        return (study.effect.difference or 0) * contrast.per_difference
    return 0.0 if holds(contrast, means) else float((means - means.mean()) @ contrast.contrasts[:, 0])


def _add_precision(analysis: Analysis, found: Mapping[str, Figures]) -> None:
    questions, alpha = analysis.study.questions, analysis.study.spec.goal.alpha
    main = {name: term for name, term in questions.effects.items() if len(term.factors) == 1}
    groups = [one.contrasts for one in questions.hypotheses.values()] + [
        term.simple_contrasts for term in main.values()
    ]
    every = spreads(analysis.fits, groups)
    for (name, hypothesis), spread in zip(questions.hypotheses.items(), every, strict=False):
        if isinstance(hypothesis, Term):
            found[name].add(sed=root(spread.true))
        else:
            add_interval(found[name], spread, critical_t(analysis.fits, hypothesis.family, alpha)(spread.df))
    for name, spread in zip(main, every[len(found) :], strict=True):
        found[name].add(sed_within=root(spread.true))


def add_interval(figures: Figures, spread: Spread, critical: float) -> None:
    figures.add(se=root(spread.true), se_reported=root(spread.reported), half_width=root(spread.reported, critical))
    figures.fields |= {"error_df": spread.df, "critical_t": critical}


def with_sizes(advice: ModelAdvice, analysis: Analysis, resizer: Resizer) -> ModelAdvice:
    """The size that each effect and contrast needs on its own, along the design's first way to grow."""
    study = analysis.study
    if study.variances is None or study.effect is None or not study.design.sizes:
        return advice
    way = next(iter(study.design.sizes))

    def sized(name: str, record: Record) -> Record:
        if record.is_zero:
            return record
        size = size_needed(replace(analysis, aimed_at=(name,)), resizer, way)
        return replace(record, size=size, blocks_needed=size.needed if way == "blocks" else None)

    return replace(
        advice,
        effects={name: sized(name, record) for name, record in advice.effects.items()},
        contrasts={name: sized(name, record) for name, record in advice.contrasts.items()},
    )


def titled(model: ModelAdvice) -> dict[str, tuple[str, EffectAdvice | ContrastAdvice]]:
    """Each with its name in a sentence."""
    effects = {name: (words.crossed(effect.factors), effect) for name, effect in model.effects.items()}
    return {**effects, **{name: (name, contrast) for name, contrast in model.contrasts.items()}}


def about_power(study: Study, expected: ModelAdvice | None) -> Iterator[Caution]:
    if expected is None or study.effect is None:
        return
    goal, aims = study.spec.goal.power, study.questions.aims
    weak = [
        f"{title} ({words.chance(one.power, goal)})"
        for name, (title, one) in titled(expected).items()
        if name not in aims and one.power is not None and one.power < goal and not one.is_zero
    ]
    if weak:
        message = f"Power is under {words.share(goal)} for {words.listed(weak)}, which the goal does not cover. "
        which = "it" if len(weak) == 1 else "one of them"
        remedy = f"To size the trial for {which}, name it as goal.test." * bool(expected.sizes)
        yield Caution("weak_comparison", f"{message}{remedy}".strip())
    scaled = [
        name
        for name, one in study.questions.contrasts.items()
        if not one.is_trend and not np.isclose(np.abs(one.contrasts).sum(), 2)
    ]
    if scaled and study.effect.difference is not None:
        message = (
            f"The goal's difference is taken as the value of {words.listed(scaled)}, with the coefficients as written. "
            "For a difference between two averages, scale them so that the positive ones add up to 1."
        )
        yield Caution("contrast_scale", message)
