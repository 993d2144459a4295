"""Warnings that follow from the design and the covariates alone, before a trial or after it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ..results.covariates import CovariateAdvice
from ..stats.levels import TREATMENT
from ..study.design.models import NamedModel
from ..study.design.trial import Trial
from ..study.warnings import about_rows_and_labels
from ..text.statements import Caution, Statement, warning


def about_structure(trial: Trial, covariates: CovariateAdvice) -> Iterator[Caution]:
    """A disconnected design, doubtful rows and labels, covariates that repeat others, and models with no test."""
    labels = trial.design.treatment.labels
    for factor in () if trial.spaces.estimable(trial.baseline.terms) else trial.baseline.terms.fixed:
        if len(groups := [[labels[at] for at in group] for group in trial.cells.connected_groups(factor)]) > 1:
            yield warning("disconnected", count=len(groups), factor=factor, groups=groups)
    yield from about_rows_and_labels(trial.design)
    yield from _about_covariates(covariates)
    causes = defaultdict(list)
    for model in [model for model in trial.models if not trial.ranks(model).estimable]:
        causes[_why_not_estimable(trial, model)].append(model.name)
    yield from (warning("not_estimable", models=names, cause=cause) for cause, names in causes.items())
    if names := [model.name for model in trial.models if not trial.ranks(model).has_error_df]:
        yield warning("no_error_df.in_a_stratum" if trial.cells.strata else "no_error_df", models=names)


def _about_covariates(covariates: CovariateAdvice) -> Iterator[Caution]:
    groups = defaultdict(list)
    for covariate in [covariate for covariate in covariates.declared if covariate.status != "independent"]:
        groups[covariate.status, covariate.status == "redundant" and not covariate.has_values].append(covariate)
    for (status, is_spare), members in groups.items():
        names = [member.name for member in members]
        others = list(dict.fromkeys(name for member in members for name in member.depends_on))
        if is_spare:
            levels = list(dict.fromkeys(member.level for member in members))
            yield warning("redundant_covariate.too_many", names=names, others=others, levels=levels)
        else:
            treatments = Statement("the_treatments_with", others=others) if others else Statement("the_treatments")
            yield warning(f"{status}_covariate", names=names, others=others, treatments=treatments)


def _why_not_estimable(trial: Trial, model: NamedModel) -> Statement:
    spaces = trial.ranks(model).spaces
    terms = next(terms for terms in trial.ranks(model).strata.values() if not spaces.estimable(terms))
    if terms.interaction:
        return Statement("cause.empty_cells")
    if not spaces.estimable(replace(terms, covariates=())):
        return Statement("cause.disconnected")
    kept = spaces.independent(terms.all_factors, trial.preferred_order)
    culprits = [i for i in spaces.independent(terms.nuisance, trial.preferred_order) if i not in kept]
    given: list[str] = [Statement("classes_of", factor=name) for name in terms.fixed]
    if not spaces.lies_in(terms.all_factors, culprits):
        given.append(Statement("the_other_covariates"))
    if not given or spaces.lies_in([TREATMENT], culprits):
        return Statement("cause.aliased", names=trial.names(culprits))
    return Statement("cause.aliased_given", names=trial.names(culprits), given=given)
