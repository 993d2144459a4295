"""The trial to run, where there is a budget or a limit on the units."""

from dataclasses import replace

from ...results.advice import CostAdvice, CostOption
from ...study.planned_trial import Study
from ...study.resizing import resized


def best_option(study: Study, found: CostAdvice | None) -> CostOption | None:
    """The cheapest trial that reaches the goal, if the limits allow it; and else the most powerful that they do."""
    costs = study.spec.costs
    if costs is None or found is None or found.within_budget is None:
        return None
    reaching = [one for one in (found.cheapest.options if found.cheapest else ()) if costs.allows(one.cost, one.units)]
    return next(iter([*reaching, *found.within_budget.options]), None)


def study_of(option: CostOption, study: Study) -> Study:
    """The study at an option's sizes. It has no others to search."""
    for name, count in option.sizes.items():
        study = resized(study, name, count)
    return replace(study, design=replace(study.design, sizes={}))
