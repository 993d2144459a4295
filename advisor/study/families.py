"""Finding the family of a spec's response, or of a table's, among those that the plugins offer."""

from collections.abc import Callable, Mapping

from ..errors import FieldError, shown
from ..model.family import ResponseFamily
from ..registry import Registry
from ..spec import fields
from ..spec.analysis_request import AnalysisRequest
from ..spec.planning import Response
from ..text.did_you_mean import choose_from

# The keys of `response` that only some families have: the size key that each goes with, and its usual family.
_OWN_KEYS = {"out_of": ("out_of", "proportion"), "counted": ("out_of", "proportion"), "exposure": ("exposure", "count")}


def _named(name: str, key: str, families: Mapping[str, ResponseFamily]) -> ResponseFamily:
    if name not in families:
        raise FieldError(f"{shown(name)} is not valid here.", key=key, fix=choose_from(name, families))
    return families[name]


def family_of(response: Response, registry: Registry) -> ResponseFamily:
    """The family of a spec's response, whose other keys must fit it."""
    with fields.inside("response"):
        family = _named(response.type, "type", registry.families)
        if family.is_share and response.out_of is None:
            fix = "Add, say, 'out_of: 50' for 50 seeds, or 'out_of: 1' for one animal's yes or no."
            raise FieldError("A proportion needs its total.", key="out_of", fix=fix)
        for key, (size_key, usual) in _OWN_KEYS.items():
            if getattr(response, key) is not None and family.size_key != size_key:
                raise FieldError(f"This is for a {usual}.", key=key, fix=f"Add 'type: {usual}', or remove this key.")
    return family


def with_family(request: AnalysisRequest, registry: Callable[[], Registry]) -> AnalysisRequest:
    """The request with the family that it names. The plugins are loaded only if it names one."""
    if request.family_name is None:
        return request
    family = _named(request.family_name, "family", registry().families)
    if family.is_share and request.out_of is None:
        raise FieldError("A proportion needs its totals.", key="out_of", fix="Name their column, or give one number.")
    for key in ("out_of", "exposure"):
        if getattr(request, key) and family.size_key != key:
            raise FieldError(f"The family {request.family_name} has no use for this.", key=key, fix="Leave it out.")
    return request.in_family(family)
