"""Which models are the same, or special cases of others. Ranks decide; the paper's theorems explain."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Literal

from ..results.covariates import Relation
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.structure.terms import Terms
from ..study.design.models import NamedModel
from ..study.design.trial import Trial
from ..text.statements import Statement
from .ceilings import holders

Kind = Literal["equivalent", "nested", "neither"]
Explanation = tuple[Statement, str | None]  # the reason, and the theorem


def model_relations(trial: Trial) -> tuple[Relation, ...]:
    """The relation of every two models of the units that have the same strata."""
    relations = []
    for first, second in combinations([model for model in trial.models if model.terms.observed == UNIT], 2):
        if not first.terms.has_errors_of(second.terms):
            first, second = (_as_fitted(trial, one) for one in (first, second))
            if first.terms.has_errors_of(second.terms) and trial.spaces.equivalent(first.terms, second.terms):
                relations.append(_filled_random_terms(trial, first, second))
            continue
        inside, holds = (
            trial.spaces.contains(second.terms, first.terms),
            trial.spaces.contains(first.terms, second.terms),
        )
        kind: Kind = "equivalent" if inside and holds else "nested" if inside or holds else "neither"
        swap = holds if kind == "nested" else second.takes_covariates and not first.takes_covariates
        model, other = (second, first) if swap else (first, second)
        reason, theorem = _explain(trial, model.terms, other.terms, kind)
        relations.append(Relation(model=model.name, other=other.name, kind=kind, reason=reason, theorem=theorem))
    return tuple(relations)


def _as_fitted(trial: Trial, model: NamedModel) -> NamedModel:
    """The model without any random term that its covariates fill. Such a term is as good as fixed."""
    terms, spaces = model.terms, trial.spaces
    if not terms.covariates or not spaces.estimable(terms):
        return model
    rank = spaces.model_rank(terms)
    left = [name for name in terms.random if spaces.rank(terms.all_factors | {name}, terms.covariates) > rank]
    return replace(model, terms=replace(terms, random=tuple(left)))


def _filled_random_terms(trial: Trial, first: NamedModel, second: NamedModel) -> Relation:
    """Two models that are the same because the covariates of one leave its random terms nothing."""
    if first.terms == trial.all_models[first.name].terms:
        first, second = second, first
    filled = [name for name in trial.all_models[first.name].terms.random if name not in first.terms.random]
    reason = Statement("relation.fills_random_terms", factors=filled)
    return Relation(model=first.name, other=second.name, kind="equivalent", reason=reason, theorem="Theorem 1(iii)")


def equivalent_groups(trial: Trial, relations: Sequence[Relation]) -> tuple[tuple[str, ...], ...]:
    """The names of the models that share one column space, in groups of two or more."""
    same = {frozenset([found.model, found.other]) for found in relations if found.kind == "equivalent"}
    names = [model.name for model in trial.models]
    groups = (tuple(other for other in names if other == name or {name, other} in same) for name in names)
    return tuple(group for group in dict.fromkeys(groups) if len(group) > 1)


def smallest_container(trial: Trial, terms: Terms) -> NamedModel | None:
    """The smallest model with factors and no covariates that contains this one: its rival in Corollary 1."""
    plain = [model for model in trial.models if model.is_plain and model.terms.fixed]
    containers = [model for model in plain if trial.spaces.contains(model.terms, terms)]
    return min(containers, key=lambda model: trial.spaces.model_rank(model.terms), default=None)


def _explain(trial: Trial, model: Terms, other: Terms, kind: Kind) -> Explanation:
    has_other_factors = not set(model.fixed) <= set(other.fixed)
    if model.covariates and other.interaction:
        if not trial.spaces.lies_in([CELL], trial.every_covariate):
            return Statement("relation.varies_within_cells"), "Theorem 3(i)"
        if kind == "nested":
            return Statement("relation.constant_within_cells"), "Theorem 3(ii)"
        return Statement("relation.spans_cells"), "Theorem 3(iii)"
    if model.covariates and not other.covariates and other.fixed and not (kind == "neither" and has_other_factors):
        return _against_factors(trial, model, other, kind)
    if kind == "neither":
        return Statement("relation.unrelated"), None
    if kind == "equivalent":
        return _same_despite_terms(trial, model, other)
    if model.interaction or has_other_factors:
        factors = [CELL] if model.interaction else _extra(model, other)
        key = "relation.spans_with_other_terms" if other.fixed else "relation.spans_and_more"
        return Statement(key, factors=factors), None
    added = replace(other, fixed=tuple(name for name in other.fixed if name not in model.fixed))
    return Statement("relation.adds_terms", added=replace(added, covariates=()) if model.covariates else added), None


def _extra(model: Terms, other: Terms) -> Sequence[str]:
    """The factors that the first has and the other lacks; if none, all of them."""
    return [name for name in model.fixed if name not in other.fixed] or model.fixed


def _same_despite_terms(trial: Trial, model: Terms, other: Terms) -> Explanation:
    if not model.covariates:
        return Statement("relation.same_in_this_layout"), None
    if not other.covariates:
        return Statement("relation.varies_with_treatments"), "Theorem 2(iv)"
    factors = _extra(*sorted([model, other], key=lambda one: -len(one.fixed)))
    return Statement("relation.already_spans", factors=factors), "Theorem 1(iii)" if holders(trial) else None


def _against_factors(trial: Trial, model: Terms, other: Terms, kind: Kind) -> Explanation:
    factors, ch1 = _extra(other, model), holders(trial)
    if kind == "neither":
        return Statement("relation.each_has_more", terms=[TREATMENT, *other.fixed], factors=factors), None
    form = Statement("form.constant", factors=ch1) if ch1 else Statement("form.additive", factors=other.fixed)
    if set(other.fixed) <= set(model.fixed):
        return Statement("relation.adds_nothing", form=form, factors=factors), "Theorem 1" if ch1 else "Theorem 2(iii)"
    base = trial.spaces.model_rank(replace(model, covariates=()))
    have, total = (trial.spaces.model_rank(one) - base for one in (model, other))
    if kind == "equivalent":
        reason = Statement("relation.captures_all", form=form, total=total, factors=factors)
        return reason, "Theorem 1(iii)" if ch1 else "Theorem 2(ii, iii)"
    key = "relation.captures_some" if have else "relation.captures_none"
    reason = Statement(key, form=form, have=have, total=total, factors=factors)
    return reason, "Theorem 1(i, ii)" if ch1 else "Theorem 2(i, iii)"
