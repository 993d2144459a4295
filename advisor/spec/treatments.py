"""Treatments: a plain list, or every combination of some factors' levels."""

import math
import re
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from ..errors import FieldError, shown
from ..model.partial_factorial import OverTimes
from ..model.treatments import TreatmentStructure
from . import fields, limits
from .fields import Keys

CROSSING = re.compile(r"\s*[:*×]\s*|\s+x\s+")  # between the factors of an interaction's name


def check_factor_names(names: Collection[str]) -> None:
    """Refuse those that could not be told apart in the name of an effect."""
    for name in [name for name in names if CROSSING.search(name)]:
        message = f"The name {shown(name)} would read as an interaction."
        raise FieldError(message, fix="Name the factor without ':', '*' or ' x '.")
    if len({fields.same_text(name).casefold() for name in names}) < len(names):
        raise FieldError("Two factors have the same name.", fix="Give each its own.")


class Factorial(TreatmentStructure):
    """The labels of all combinations, with the first factor changing fastest: A1 + B1, A2 + B1, A1 + B2, ..."""

    def __new__(cls, factors: Mapping[str, Sequence[str]]) -> Self:
        count = math.prod(map(len, factors.values()))
        if len(factors) > limits.FACTORS or count > limits.COMBINATIONS:
            message = (
                f"{len(factors)} factors in {count:,} combinations is over the limit of {limits.FACTORS} factors "
                f"and {limits.COMBINATIONS:,} combinations."
            )
            raise FieldError(
                message, fix="Use fewer; or a fraction, with 'runs'; or give the treatments as a plain count."
            )
        check_factor_names(factors)
        self = super().__new__(cls, (" + ".join(reversed(one)) for one in product(*reversed([*factors.values()]))))
        if len(set(self)) < count:
            raise FieldError("Two combinations have the same label.", fix="Name the levels without ' + '.")
        self.factors = {name: tuple(levels) for name, levels in factors.items()}
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.factors,)

    def at_times(self, name: str, times: Sequence[str]) -> "Factorial":
        """These treatments at each of some times, which are one more factor."""
        return Factorial({**self.factors, name: times})

    def levels_of(self, factor: str) -> list[str]:
        """Each treatment's level of one factor."""
        names, levels = list(self.factors), self.factors[factor]
        step = math.prod(len(self.factors[name]) for name in names[: names.index(factor)])
        return [levels[index // step % len(levels)] for index in range(len(self))]


def applied_in(labels: Sequence[str], time: str | None) -> Sequence[str]:
    """The treatments, where with a column of `time` the `labels` may be of each at each time."""
    if isinstance(labels, OverTimes):
        return labels.applied
    if not time or not isinstance(labels, Factorial):
        return labels
    *factors, _ = labels.factors.items()
    return Factorial(dict(factors)) if len(factors) > 1 else factors[0][1]


class TreatmentSpec(Keys):
    """The keys under `treatments:` for one structure. Subclass it. The key that marks it must hold a mapping."""

    @abstractmethod
    def build(self) -> TreatmentStructure:
        """The treatments that these keys describe. Raise FieldError if they describe none."""


def _factors(value: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(value, dict) or not value:
        raise FieldError("There are no factors.", fix="Give each factor's levels: {A: 2, B: [low, high]}.")
    factors = {}
    for key, given in value.items():
        with fields.inside(key):
            name, levels = fields.label(key), fields.labels(given)
        factors[name] = levels if isinstance(given, list) else tuple(name + number for number in levels)
    return factors


def _treatments(value: object, info: ValidationInfo) -> tuple[str, ...]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        raise FieldError("Expected labels, but found keys.", fix="List factors without dashes: {A: 2, B: [low, high]}.")
    if not isinstance(value, dict):
        return fields.labels(value)
    # A factor's levels are never a mapping, so one marks a structure that a plugin reads.
    structures: Mapping[str, type[TreatmentSpec]] = (info.context or {}).get("structures", {})
    for key, given in value.items():
        if isinstance(given, dict) and key in structures:
            return _checked(structures[key].model_validate(value, context=info.context).build())
    return Factorial(_factors(value))


def _checked(treatments: TreatmentStructure) -> TreatmentStructure:
    if not isinstance(treatments, TreatmentStructure):
        raise TypeError("build() must return a TreatmentStructure")
    fields.labels(list(treatments))
    check_factor_names(treatments.effect_factors)
    return treatments


_LEVELS = {"type": "object", "additionalProperties": {"anyOf": fields.LABELS_FORMS}}
_MARKED = {"type": "object", "not": {"additionalProperties": {"not": {"type": "object"}}}}  # some value is a mapping
_DESCRIPTION = "A count, a list of labels, or factors: {A: 2, B: [low, high]}."
_SCHEMA = {"anyOf": [*fields.LABELS_FORMS, _LEVELS, _MARKED], "description": _DESCRIPTION}
Factors = Annotated[Mapping[str, tuple[str, ...]], PlainValidator(_factors), WithJsonSchema(_LEVELS)]
Treatments = Annotated[tuple[str, ...], PlainValidator(_treatments), WithJsonSchema(_SCHEMA)]
