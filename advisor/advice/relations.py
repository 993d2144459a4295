"""Which models are the same, or special cases of others. Ranks decide; the paper's theorems explain."""

from itertools import combinations
from typing import Literal

from ..design import Model
from ..linear.cells import CELL
from ..study import Structure
from .levels import holders
from .results import Relation
from .words import listed, plural

Kind = Literal["equivalent", "nested", "neither"]
Explanation = tuple[str, str | None]  # the reason, and the theorem
UNRELATED = "Each fits differences that the other cannot."


def model_relations(study: Structure) -> tuple[Relation, ...]:
    """Every pair of models of the same observations, and with the same strata."""
    relations = []
    for first, second in combinations([model for model in study.models if not model.on_cell_means], 2):
        if first.in_strata != second.in_strata:
            continue
        inside, holds = _contains(study, second, first), _contains(study, first, second)
        kind: Kind = "equivalent" if inside and holds else "nested" if inside or holds else "neither"
        swap = holds if kind == "nested" else second.covariates and not first.covariates
        model, other = (second, first) if swap else (first, second)
        reason, theorem = _explain(study, model, other, kind)
        relations.append(Relation(model=model.name, other=other.name, kind=kind, reason=reason, theorem=theorem))
    return tuple(relations)


def _contains(study: Structure, large: Model, small: Model) -> bool:
    return all(map(study.spaces.contains, study.strata_terms(large).values(), study.strata_terms(small).values()))


def equivalent_groups(study: Structure, relations: tuple[Relation, ...]) -> tuple[tuple[str, ...], ...]:
    same = {frozenset([found.model, found.other]) for found in relations if found.kind == "equivalent"}
    names = [model.name for model in study.models]
    groups = (tuple(other for other in names if other == name or {name, other} in same) for name in names)
    return tuple(group for group in dict.fromkeys(groups) if len(group) > 1)


def _explain(study: Structure, model: Model, other: Model, kind: Kind) -> Explanation:
    if model.covariates and other.interaction:
        return _against_interaction(study, model, kind)
    is_crossed = kind == "neither" and not set(model.factors) <= set(other.factors)
    if model.covariates and not other.covariates and other.factors and not is_crossed:
        return _against_factors(study, model, other, kind)
    if kind == "neither":
        return UNRELATED, None
    if kind == "equivalent":
        return _same_despite_terms(study, model, other)
    if model.interaction or not set(model.factors) <= set(other.factors):
        what = "between cells" if model.interaction else f"between {_extra(model, other)}"
        more = "the larger model has more besides" if other.factors else "more besides"
        return f"The covariates capture every difference {what}, and {more}.", None
    added = [plural(name) for name in other.factors if name not in model.factors]
    added += ["the covariates"] * (other.covariates > model.covariates) + ["the interaction"] * other.interaction
    return f"The larger model adds {listed(added)}.", None


def _extra(model: Model, other: Model) -> str:
    """The factors that the first has and the other lacks; if none, all of them."""
    return listed(
        [plural(name) for name in model.factors if name not in other.factors] or [*map(plural, model.factors)]
    )


def _same_despite_terms(study: Structure, model: Model, other: Model) -> Explanation:
    if model.covariates and not other.covariates:
        return "The covariates vary only with the treatment, if at all, so they add nothing.", "Theorem 2(iv)"
    if model.covariates:
        between = _extra(*sorted([model, other], key=lambda one: -len(one.factors)))
        theorem = "Theorem 1(iii)" if holders(study) else None
        return f"The covariates already capture every difference between {between}.", theorem
    return "In this layout, the larger model's extra terms separate no cells that the other does not.", None


def _against_factors(study: Structure, model: Model, other: Model, kind: Kind) -> Explanation:
    spaces, factors, ch1 = study.spaces, _extra(other, model), holders(study)
    if kind == "neither":
        return (
            f"The covariates vary in ways that {listed(['treatments', *map(plural, other.factors)])} do not, and "
            f"miss some differences between {factors}. Either model can have the smaller error.",
            None,
        )
    form = f"a part due to treatments plus a part due to {listed([*map(plural, other.factors)])}"
    if ch1:
        form = f"constant within {' or '.join(map(plural, ch1))}"
    if set(other.factors) <= set(model.factors):
        theorem = "Theorem 1" if ch1 else "Theorem 2(iii)"
        return f"Each covariate is {form}, so it adds nothing once {factors} are in the model.", theorem
    base = spaces.model_rank(study.terms(model, ()))
    have, total = (spaces.model_rank(study.terms(one)) - base for one in (model, other))
    if kind == "equivalent":
        reason = f"Each covariate is {form}, and together they capture all {total:,} df between {factors}."
        return reason, "Theorem 1(iii)" if ch1 else "Theorem 2(ii, iii)"
    some = f"only {have:,}" if have else "none"
    reason = (
        f"Each covariate is {form}, but together they capture {some} of the {total:,} df between "
        f"{factors}. That leaves more error df, and an error sum of squares that is never smaller."
    )
    return reason, "Theorem 1(i, ii)" if ch1 else "Theorem 2(i, iii)"


def _against_interaction(study: Structure, model: Model, kind: Kind) -> Explanation:
    if not study.spaces.lies_in([CELL], study.every_covariate):
        return "Some covariates vary within cells, which no model of cell means can follow.", "Theorem 3(i)"
    if kind == "nested":
        return (
            "The covariates are constant within cells, so a mean for every cell fits at least as well.",
            "Theorem 3(ii)",
        )
    return (
        "The covariates are constant within cells and, with the other terms, capture every difference between "
        "cells. The two share their error, but need not share their treatment estimates.",
        "Theorem 3(iii)",
    )
