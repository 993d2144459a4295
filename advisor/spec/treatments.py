"""Treatments: a plain list, or every combination of some factors' levels."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Self

from pydantic import PlainValidator, WithJsonSchema

from ..errors import FieldError, shown
from . import fields, limits

CROSSING = re.compile(r"\s*[:*×]\s*|\s+x\s+")  # between the factors of an interaction's name


class Factorial(tuple[str, ...]):
    """The labels of all combinations, with the first factor changing fastest: A1 + B1, A2 + B1, A1 + B2, ..."""

    factors: Mapping[str, tuple[str, ...]]

    def __new__(cls, factors: Mapping[str, Sequence[str]]) -> Self:
        count = math.prod(map(len, factors.values()))
        if len(factors) > limits.FACTORS or count > limits.COMBINATIONS:
            message = (
                f"{len(factors)} factors in {count:,} combinations is over the limit of {limits.FACTORS} factors "
                f"and {limits.COMBINATIONS:,} combinations."
            )
            raise FieldError(message, fix="Use fewer, or give the treatments as a plain count.")
        for name in factors:
            if CROSSING.search(name):
                message = f"The name {shown(name)} would read as an interaction."
                raise FieldError(message, fix="Name the factor without ':', '*' or ' x '.")
        if len({fields.same_text(name).casefold() for name in factors}) < len(factors):
            raise FieldError("Two factors have the same name.", fix="Give each its own.")
        self = super().__new__(cls, (" + ".join(reversed(one)) for one in product(*reversed([*factors.values()]))))
        if len(set(self)) < count:
            raise FieldError("Two combinations have the same label.", fix="Name the levels without ' + '.")
        self.factors = {name: tuple(levels) for name, levels in factors.items()}
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.factors,)

    def levels_of(self, factor: str) -> list[str]:
        """Each treatment's level of one factor."""
        names, levels = list(self.factors), self.factors[factor]
        step = math.prod(len(self.factors[name]) for name in names[: names.index(factor)])
        return [levels[index // step % len(levels)] for index in range(len(self))]


def _treatments(value: object) -> tuple[str, ...]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        raise FieldError("Expected labels, but found keys.", fix="List factors without dashes: {A: 2, B: [low, high]}.")
    if not isinstance(value, dict):
        return fields.labels(value)
    if not value:
        raise FieldError("There are no factors.", fix="Give each factor's levels: {A: 2, B: [low, high]}.")
    factors = {}
    for key, given in value.items():
        with fields.inside(key):
            name, levels = fields.label(key), fields.labels(given)
        factors[name] = levels if isinstance(given, list) else tuple(name + number for number in levels)
    return Factorial(factors)


_FORMS = [*fields.LABELS_FORMS, {"type": "object", "additionalProperties": {"anyOf": fields.LABELS_FORMS}}]
_SCHEMA = {"anyOf": _FORMS, "description": "A count, a list of labels, or factors: {A: 2, B: [low, high]}."}
Treatments = Annotated[tuple[str, ...], PlainValidator(_treatments), WithJsonSchema(_SCHEMA)]
