"""The trial to run, where there is a budget or a limit on the units."""

from dataclasses import replace

from ...results.costs import CostAdvice, CostOption
from ...study.planned_trial import Study
from ...study.resizing import resized
from ..covariate_choice.model_choice import choose_covariates


def best_option(study: Study, found: CostAdvice | None) -> CostOption | None:
    """The cheapest trial that reaches the goal, if the limits allow it; and else the most powerful that they do."""
    costs = study.spec.costs
    if costs is None or found is None or found.within_budget is None:
        return None
    found = found._in_blocks_as_planned or found
    assert found.within_budget is not None
    reaching = [one for one in (found.cheapest.options if found.cheapest else ()) if costs.allows(one.cost, one.units)]
    return next(iter([*reaching, *found.within_budget.options]), None)


def study_of(option: CostOption, study: Study) -> Study:
    """The study at an option's sizes. It has no others to search."""
    for name, count in option.sizes.items():
        study = resized(study, name, count)
    return replace(study, design=replace(study.design, sizes={}))


def worth_measuring(option: CostOption, own: Study, is_needed: bool) -> list[int]:
    """An option's covariates. Unless they are needed for the goal, not those that merely use up the money."""
    columns = [at for at, one in enumerate(own.covariates) if one.name in option.covariates]
    choice = choose_covariates(own) if columns and not is_needed else None
    return [at for at in columns if choice is None or at in choice.chosen.subject.terms.covariates]
