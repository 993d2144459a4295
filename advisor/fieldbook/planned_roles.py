"""The analysis that a plan calls for, as the arguments of `analyze` on its filled-in book."""

from typing import Any

from ..study.book_columns import book_names
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..variation_levels import BLOCK, CELL, TREATMENT


def keeps_cells_together(study: Study) -> bool:
    """Whether a cell's units are randomised as one. By default, they are if they share noise or a covariate."""
    shares = study.has_cell_noise or any(covariate.column.level == CELL for covariate in study.covariates)
    asked = study.spec.plan.together
    return study.cells.replicated and bool(study.design.factors) and (shares if asked is None else asked)


def planned_roles(study: Study, recommended: NamedModel | None) -> dict[str, Any]:
    """For the analysis that the advice recommends, or else for the one that the randomisation calls for."""
    book, model = book_names(study), recommended or study.baseline
    names = [*study.design.covariates, *(study.at_hand.block_on if study.at_hand else ())]
    if recommended is not None:
        names = list(study.names(recommended.terms.covariates))
    roles: dict[str, Any] = {
        "response": [study.spec.plan.response],
        "treatment": [*book.factors.values()] or [TREATMENT],
    }
    covariates = [book.covariates.get(name, name) for name in dict.fromkeys(names)]
    as_one = keeps_cells_together(study) or model.terms.observed == CELL
    if not study.has_blocks_at_most:
        fixed = [name for name in model.terms.fixed if name != BLOCK]
        random = [*model.terms.random, *[":".join([*study.design.factors, *roles["treatment"]])] * as_one]
        roles |= {"block": [BLOCK] if BLOCK in model.terms.fixed else [], "fixed": fixed, "random": random}
        return {key: value for key, value in (roles | {"covariates": covariates}).items() if value}
    roles |= {"block": [*study.design.factors], "covariates": covariates}
    roles["model"] = (
        _usual_name(model, bool(study.design.factors), bool(covariates), as_one) if recommended or as_one else None
    )
    return {key: value for key, value in roles.items() if value}


def description(study: Study, recommended: NamedModel | None) -> dict[str, list[str]]:
    """What a workbook says of itself: the roles, and under `columns` those that the plan itself made."""
    roles = {
        key: [value] if isinstance(value, str) else value for key, value in planned_roles(study, recommended).items()
    }
    book = book_names(study)
    own = ["plot", *study.design.factors, TREATMENT, book.row, book.column, *book.covariates.values()]
    return roles | {"columns": [*own, *study.design.at_places]}


def _usual_name(model: NamedModel, has_blocks: bool, has_covariates: bool, as_one: bool) -> str | None:
    """The name that `analyze` has for a model of treatments and blocks; None where it would choose that itself."""
    is_adjusted = has_covariates and model.takes_covariates
    if as_one and has_blocks:
        return "cell_means_ancova" if is_adjusted and model.terms.fixed else "cell_means"
    if model.terms.interaction and has_blocks:
        return "two_way_interaction"
    if has_blocks and not model.terms.fixed:
        return "ancova" if is_adjusted else "one_way"
    return None
