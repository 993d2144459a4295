"""Warnings that follow from the design and covariates alone, before a trial or after it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ..design import Model
from ..linear.cells import TREATMENT
from ..study import Structure
from .results import Caution, CovariateAdvice
from .table_cautions import about_labels, about_table
from .words import listed, noun, plural


def about_structure(study: Structure, covariates: CovariateAdvice) -> list[Caution]:
    return [*_about_design(study), *_about_covariates(covariates), *_about_models(study)]


def _about_design(study: Structure) -> Iterator[Caution]:
    labels = study.design.treatment.labels
    for factor in [] if study.spaces.estimable(study.terms(study.baseline)) else study.baseline.factors:
        groups = study.cells.connected_groups(factor)
        if len(groups) > 1:
            shown = listed([f"({listed([labels[index] for index in group])})" for group in groups])
            yield Caution(
                "disconnected",
                f"The design is disconnected. Its treatments fall into {len(groups):,} groups that share no "
                f"{noun(factor)}: {shown}. A difference between groups cannot be told from one between "
                f"{plural(factor)}.",
            )
    if study.design.units is not None:
        yield from about_table(study.design.units)
    else:
        factors = {TREATMENT: study.design.treatment, **study.design.factors}
        yield from about_labels({name: factor.labels for name, factor in factors.items()})


def _about_covariates(covariates: CovariateAdvice) -> Iterator[Caution]:
    groups = defaultdict(list)
    for covariate in covariates.declared:
        groups[covariate.status, covariate.status == "redundant" and not covariate.has_values].append(covariate)
    for (status, is_spare), members in groups.items():
        if status == "independent":
            continue
        names, several = listed([member.name for member in members]), len(members) > 1
        others = listed(list(dict.fromkeys(name for member in members for name in member.depends_on)))
        treatments = f"the treatments, with {others}" if others else "the treatments"
        are, they = ("are", "them") if several else ("is", "it")
        message = {
            "constant": f"{names} {are} the same everywhere, and so can explain nothing.",
            "redundant": f"{names} can be worked out from {others}, so measuring {they} as well adds nothing.",
            "nearly_redundant": f"{names} {are} almost a copy of {others}. Fitting {they} still costs error df.",
            "aliased": f"{names} {are} fixed by {treatments}, so not every treatment difference can be "
            f"estimated with {they} in the model. Leave {they} out.",
            "nearly_aliased": f"{names} {are} almost fixed by {treatments}. Adjusting for {they} makes some "
            "treatment differences very imprecise.",
        }[status]
        if is_spare:
            levels = listed(list(dict.fromkeys(plural(member.level) for member in members)))
            message = f"There are so few {levels} that {names} can add nothing to {others}."
        yield Caution(f"{status}_covariate", message)


def _about_models(study: Structure) -> Iterator[Caution]:
    causes = defaultdict(list)
    for model in study.models:
        if not study.is_estimable(model):
            causes[_why_not_estimable(study, model)].append(model.name)
    for cause, names in causes.items():
        yield Caution("not_estimable", f"In {listed(names)}, not every treatment difference is estimable: {cause}.")
    if names := [model.name for model in study.models if not study.has_error_df(model)]:
        untested = "not every effect can be tested" if study.cells.strata else "nothing can be tested"
        yield Caution("no_error_df", f"No error df is left in {listed(names)}, so {untested} there.")


def _why_not_estimable(study: Structure, model: Model) -> str:
    spaces = study.spaces_of(model)
    terms = next(terms for terms in study.strata_terms(model).values() if not spaces.estimable(terms))
    if terms.interaction:
        return "some cells are empty, so treatments cannot be averaged over the same blocks"
    if not spaces.estimable(replace(terms, columns=())):
        return "the design is disconnected"
    kept = spaces.independent(terms.all_factors, study.preferred_order)
    culprits = [i for i in spaces.independent(terms.factors, study.preferred_order) if i not in kept]
    others = [*map(plural, model.factors)]
    others += ["the other covariates"] * (not spaces.lies_in(terms.all_factors, culprits))
    together = f", given {listed(others)}" if others and not spaces.lies_in([TREATMENT], culprits) else ""
    remedy = f"Without {'them' if len(culprits) > 1 else 'it'}, they can"
    return f"treatments cannot be told from {listed(study.names(culprits))}{together}. {remedy}"
