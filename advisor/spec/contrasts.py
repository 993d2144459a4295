"""The keys of a planned contrast, and numbers that are given treatment by treatment."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ..errors import FieldError, shown
from ..text.did_you_mean import choose_from
from . import fields
from .fields import Count, Keys, Label, Numbers
from .treatments import Factorial

KINDS = ("control", "polynomial", "pairwise", "custom")
_OWN_KEYS = {"coefficients": "custom", "control": "control", "values": "polynomial", "degree": "polynomial"}
_ADJUSTS = {"tukey": "pairwise", "dunnett": "control"}


def _collection(value: object) -> object:
    if not isinstance(value, list | dict):
        raise FieldError(f"Expected a list of numbers, but found {shown(value)}.", fix="Write, say, [1.5, 2, 3].")
    return value


ByTreatment = Annotated[Any, PlainValidator(_collection, json_schema_input_type=list[Any] | dict[str, Any])]


def _kind(value: object) -> str:
    if (word := fields.word(value)) not in KINDS:
        raise FieldError(f"Unknown type of contrast {shown(value)}.", fix=choose_from(word, KINDS))
    return word


class Contrast(Keys):
    """One contrast, or a set of them."""

    type: Annotated[Literal["control", "polynomial", "pairwise", "custom"], BeforeValidator(_kind)] = "custom"
    factor: Label | None = Field(None, description="In a factorial.")
    name: Label | None = None
    coefficients: ByTreatment | None = Field(None, description="For custom: one per treatment or level, adding to 0.")
    within: Label | None = Field(None, description="Another factor, to compare at each of its levels.")
    control: Label | None = Field(None, description="Default: the goal's control, or the first.")
    values: Numbers | None = Field(None, description="A polynomial's doses. Default: the labels, or even steps.")
    degree: Annotated[Count, fields.at_least(1)] | None = Field(None, description="The highest. Default: 3.")
    adjust: Annotated[Literal["none", "bonferroni", "tukey", "dunnett"], BeforeValidator(fields.word)] = "none"

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        if isinstance(data, list):
            return {"coefficients": data}
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, kind in _OWN_KEYS.items():
            if getattr(self, key) is not None and self.type != kind:
                raise FieldError(f"This key is for 'type: {kind}'.", key=key, fix="Write that, or remove the key.")
        if self.type == "custom" and self.coefficients is None:
            fix = "Add them, such as [1, -1, 0], or a 'type': control, polynomial or pairwise."
            raise FieldError("A contrast needs coefficients.", key="coefficients", fix=fix)
        if _ADJUSTS.get(self.adjust, self.type) != self.type:
            message = f"{self.adjust.title()}'s adjustment is for 'type: {_ADJUSTS[self.adjust]}'."
            raise FieldError(message, key="adjust", fix="Use bonferroni, which holds for any set.")
        if self.within is not None and self.factor is None:
            raise FieldError("'within' needs the factor to compare.", key="within", fix="Add 'factor'.")
        return self


def fraction(value: object) -> float:
    """A number, or one such as -1/3."""
    above, slash, below = str(value).partition("/")
    if not slash or isinstance(value, list | dict):
        return fields.bounded(value)
    if not fields.number(below):
        raise FieldError(f"{shown(value)} divides by 0.", fix="Check the number.")
    return fields.bounded(above) / fields.bounded(below)


def position(label: str, labels: Sequence[str], noun: str = "treatment") -> int:
    """The place of a label among some labels, however its accents and spaces were typed."""
    plain = [fields.same_text(one) for one in labels]
    if fields.same_text(label) not in plain:
        raise FieldError(f"No {noun} is called {shown(label)}.", fix=choose_from(label, plain))
    return plain.index(fields.same_text(label))


def by_treatment(
    given: Any, labels: Sequence[str], read: Callable[[Any], float], things: str, default: float | None = None
) -> list[float]:
    """A number per treatment, from a list, from `label: number` pairs, or from a list per level of a factor."""
    if isinstance(given, dict):
        return _by_label(given, labels, read, default)
    if isinstance(labels, Factorial) and any(isinstance(item, list) for item in given):
        return _nested(given, list(labels.factors.items()), read)
    fields.check_commas(given)
    found = fields.each(read, given)
    if len(found) != len(labels):
        fix = f"Give one per treatment, in their order ({', '.join(labels[:3])}, ...), with points for decimals."
        raise FieldError(f"There are {len(labels)} treatments, but {len(found)} {things}.", fix=fix)
    return found


def _by_label(
    given: dict[str, Any], labels: Sequence[str], read: Callable[[Any], float], default: float | None
) -> list[float]:
    found = {}
    for label, value in given.items():
        with fields.inside(label):
            found[position(str(label), labels)] = read(value)
    if default is None and len(found) < len(labels):
        absent = next(label for index, label in enumerate(labels) if index not in found)
        raise FieldError(f"There is no number for {shown(absent)}.", fix="Give one for every treatment.")
    return [found.get(index, default or 0.0) for index in range(len(labels))]


def _nested(given: Any, factors: list[tuple[str, tuple[str, ...]]], read: Callable[[Any], float]) -> list[float]:
    if not factors:
        return [read(given)]
    (name, levels), *rest = factors
    if not isinstance(given, list) or len(given) != len(levels):
        found = len(given) if isinstance(given, list) else shown(given)
        fix = "Write a list per level of the first factor, each with a number per level of the second."
        raise FieldError(f"Expected {len(levels)} items, one per level of {name}, but found {found}.", fix=fix)
    fields.check_commas(given)
    rows = fields.each(lambda item: _nested(item, rest, read), given)
    return [value for column in zip(*rows, strict=True) for value in column]
