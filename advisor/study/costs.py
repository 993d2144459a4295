"""A spec's costs, checked against its design."""

from ..errors import FieldError, shown
from ..spec import fields
from ..spec.keys import Spec
from ..spec.planning import Costs
from ..stats.levels import BLOCK, SITE, SUBSAMPLE, TIME, YEAR
from ..text.did_you_mean import choose_from
from ..text.nouns import plural
from .design.structure import WrappedDesign


def check_costs(spec: Spec, has_sigma: bool, has_goal: bool) -> None:
    """Refuse costs that no search could use."""
    if spec.costs is not None and not has_sigma:
        message = "Costs are weighed against precision, which needs sigma."
        raise FieldError(message, key="costs", fix="Add assume.sigma.")
    if spec.costs is not None and not has_goal and not spec.costs.is_limited:
        fix = "Add goal.difference for the cheapest trial that finds it, or costs.budget for the best within that."
        raise FieldError("There is nothing to search for.", key="costs", fix=fix)


def cost_keys(costs: Costs | None, design: WrappedDesign) -> dict[str, float]:
    """The costs of the design's factors, and the limits of its sizes, by the design's own names for them."""
    found, structure = {}, design.structure
    priced = [*design.factors, *(one.level for one in structure.within_units)]
    priced += ["out_of"] * bool(structure.out_of)
    known = [*priced, *(f"max_{name}" for name in design.sizes)]
    for typed, value in costs or ():
        if value is None or typed in ("unit", "budget", "max_units") or (typed == BLOCK and not value):
            continue
        with fields.inside("costs", typed):
            if (key := structure.level_of(typed)) not in known:
                lacking = key.removeprefix("max_").removesuffix("s")
                is_ours = lacking in (BLOCK, SUBSAMPLE, SITE, YEAR, TIME)
                message = f"This design has no {plural(lacking)}." if is_ours else f"Unknown key {shown(typed)}."
                raise FieldError(message, fix=choose_from(key, ["unit", "budget", "max_units", *known]))
            found[key] = fields.not_negative(value) if key in priced else fields.count(value)
    return found
