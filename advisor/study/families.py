"""Finding the family of a spec's response, or of a table's, among those that the plugins offer."""

from collections.abc import Callable, Mapping

import numpy as np

from ..errors import FieldError, shown
from ..model.family import NORMAL, OrderedFamily, ResponseFamily
from ..registry import Registry
from ..spec import fields
from ..spec.analysis_request import AnalysisRequest
from ..spec.keys import SIZES_OF_A_GOAL, Assume, Spec
from ..text.did_you_mean import choose_from

# The keys of `response` that only some families have: the size key that each goes with, and its usual family.
_OWN_KEYS = {"out_of": ("out_of", "proportion"), "counted": ("out_of", "proportion"), "exposure": ("exposure", "count")}
_ROUNDING = 0.025  # in the sum of some shares


def _named(name: str, key: str, families: Mapping[str, ResponseFamily]) -> ResponseFamily:
    if name not in families:
        raise FieldError(f"{shown(name)} is not valid here.", key=key, fix=choose_from(name, families))
    return families[name]


def family_of(spec: Spec, registry: Registry) -> ResponseFamily:
    """The family of a spec's response, whose other keys must fit it."""
    response = spec.response
    with fields.inside("response"):
        family = _named(response.type, "type", registry.families)
        if family.is_proportion and response.out_of is None:
            fix = "Add, say, 'out_of: 50' for 50 seeds, or 'out_of: 1' for one animal's yes or no."
            raise FieldError("A proportion needs its total.", key="out_of", fix=fix)
        for key, (size_key, usual) in _OWN_KEYS.items():
            if getattr(response, key) is not None and family.size_key != size_key:
                raise FieldError(f"This is for a {usual}.", key=key, fix=f"Add 'type: {usual}', or remove this key.")
    if isinstance(family, OrderedFamily):
        return _with_classes(family, spec)
    for path, value in {("response", "levels"): response.levels, ("assume", "shares"): spec.assume.shares}.items():
        if value is not None:
            raise FieldError("This is for a score.", key=path, fix="Add 'type: score' to the response, or remove it.")
    return family


def _with_classes(family: OrderedFamily, spec: Spec) -> OrderedFamily:
    """Until their shares are known, the classes are taken as equally common."""
    shares, key = spec.assume.shares, ("assume", "shares")
    levels = spec.response.levels or fields.labels(len(shares or "") or 2)
    if not spec.response.levels and not shares:
        fix = "Add, say, 'levels: 5' for the scores 1 to 5."
        raise FieldError("A score needs its levels.", key=("response", "levels"), fix=fix)
    if spec.curve:
        raise FieldError("A curve cannot be planned for scores.", key="curve", fix="Plan them as a measurement.")
    if spec.assume.mean is not None:
        raise FieldError("A score's mean follows from its shares.", key=("assume", "mean"), fix="Give 'shares' alone.")
    if shares is None:
        is_needed = any(getattr(spec.goal, one) for one in SIZES_OF_A_GOAL) or spec.assume.sigma
        if is_needed and not spec.assume.pilot:
            fix = "Add the first treatment's share in each class, as in 'shares: [50%, 30%, 20%]'."
            raise FieldError("A score's power depends on how it is spread over its classes.", key=key, fix=fix)
        return family.with_shares(levels, np.ones(len(levels)))
    if len(shares) != len(levels):
        raise FieldError(f"There are {len(levels)} levels, but {len(shares)} shares.", key=key, fix="Give one each.")
    if abs(sum(shares) - 1) > _ROUNDING or max(shares) == sum(shares):
        message = f"The shares must add up to 100%, over two or more classes. These add up to {sum(shares):.0%}."
        raise FieldError(message, key=key, fix="Write, say, [50%, 30%, 20%].")
    return family.with_shares(levels, np.array(shares))


def with_usual_score(assume: Assume, family: ResponseFamily) -> Assume:
    """The noise with the mean score that its shares give, if it has any."""
    return assume.model_copy(update={"mean": float(family.shown(family.natural(0.0)))}) if assume.shares else assume


def with_family(request: AnalysisRequest, registry: Callable[[], Registry]) -> AnalysisRequest:
    """The request with the family that it names. The plugins are loaded only if it names one."""
    family = NORMAL if request.family_name is None else _named(request.family_name, "family", registry().families)
    if request.levels and not isinstance(family, OrderedFamily):
        raise FieldError("These are for scores.", key="levels", fix="Say that the response is a score: --scores.")
    if family.is_proportion and request.out_of is None:
        raise FieldError("A proportion needs its totals.", key="out_of", fix="Name their column, or give one number.")
    for key in ("out_of", "exposure"):
        if getattr(request, key) and family.size_key != key:
            raise FieldError(f"The family {request.family_name} has no use for this.", key=key, fix="Leave it out.")
    return request.in_family(family)
