"""Covariates that are constant within a factor's classes: each factor's own ceiling, and what that many equal."""

from ..design import Model
from ..linear.cells import TREATMENT
from ..study import Structure
from .results import LevelAdvice
from .words import capital, counted, listed, noun, plural


def holder(study: Structure, columns: tuple[int, ...]) -> str | None:
    """The coarsest factor that all these covariates are constant within."""
    factors = sorted(study.design.factors, key=study.cells.size)
    return next((name for name in factors if study.spaces.lies_in([name], columns)), None)


def holders(study: Structure) -> tuple[str, ...]:
    """The factors that the covariates are constant within: one for all, or else one for each; or none."""
    if level := holder(study, study.every_covariate):
        return (level,)
    each = {holder(study, (index,)) for index in study.every_covariate} if len(study.design.factors) > 1 else {None}
    return () if None in each else tuple(name for name in study.design.factors if name in each)


def ceiling(study: Structure, level: str) -> int:
    if level not in study.cells.strata:
        return study.cells.size(level) - 1
    return study.spaces.rank([TREATMENT, level]) - study.cells.size(TREATMENT)


def spare_dfs(study: Structure, model: Model) -> dict[str, int]:
    """Each stratum's error df, before any covariate."""
    return {name: study.spaces_of(model).error_df(terms) for name, terms in study.strata_terms(model, ()).items()}


def level_advice(study: Structure) -> tuple[LevelAdvice, ...]:
    found = []
    for level in study.design.factors:
        inside = [index for index in study.every_covariate if study.spaces.lies_in([level], [index])]
        added, most = len(study.spaces.independent([TREATMENT], inside)), ceiling(study, level)
        found.append(
            LevelAdvice(
                level=level,
                ceiling=most,
                covariates=study.names(inside),
                rank_added=added,
                equivalent=added == most,
                explanation=f"{_in_general(study, level)}{_as_declared(study, level, inside, added)}",
            )
        )
    return tuple(found)


def _in_general(study: Structure, level: str) -> str:
    most, classes = ceiling(study, level), plural(level)
    text = f"{capital(classes)}: at most {counted(most, 'covariate')} with one value per {noun(level)} can be useful, "
    text += f"as that many are the same as fitting {classes} (Theorem {3 if level in study.cells.strata else 1})."
    if level in study.cells.strata:
        fitted = max(spare_dfs(study, study.baseline).get(level, most + 1) - 1, 0)
        return (
            f"{text} Each takes an error df from the {classes}, and changes nothing within them; past "
            f"{fitted:,}, the usual model has no test left there."
        )
    return f"{text} They add nothing to a model that has {classes}."


def _as_declared(study: Structure, level: str, inside: list[int], added: int) -> str:
    if not inside:
        return ""
    names, most = listed(study.names(inside)), ceiling(study, level)
    share = f"all {most:,} df, so the two are one model" if added == most else f"{added:,} of the {most:,} df"
    return f" Here {names} {'capture' if len(inside) > 1 else 'captures'} {share}."
