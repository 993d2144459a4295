"""Field types that read numbers and labels as people type them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from ..errors import FieldError, shown
from ..text.did_you_mean import choose_from
from . import limits
from .yaml_parsing import Items

Value = TypeVar("Value")
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?")
DECIMAL_POINT = "Write decimals with a point (2.5, not 2,5), and no thousands separator."


def number(value: object) -> float:
    """A finite number, from text or a Python number."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if isinstance(value, dict | list) or not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        fix = DECIMAL_POINT if re.search(r"\d[, ]\d", text) else "Write a plain number, with no unit: 2.5."
        raise FieldError(f"Expected a number, but found {shown(value)}.", fix=fix)
    return float(text)


def percentage(value: object) -> float | None:
    """The fraction that '5%' stands for; None if the value is not written as a percentage."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return number(value.strip()[:-1]) / 100
    return None


def share(value: object) -> float:
    """A number from 0 to 1, or a percentage."""
    found = percentage(value)
    found = number(value) if found is None else found
    if not 0 <= found <= 1:
        fix = f"Write {found:g}% or {found / 100:g}." if 1 < found <= 100 else "Write, say, 0.3 or 30%."
        raise FieldError(f"Expected a share from 0 to 1, but found {shown(value)}.", fix=fix)
    return found


def not_negative(value: object) -> float:
    """A number that is 0, or positive and within the limits of magnitude."""
    found = number(value)
    if found < 0:
        raise FieldError(f"This cannot be negative, but is {found:g}.", fix="Remove the minus sign.")
    if found and not 1 / limits.MAGNITUDE <= found <= limits.MAGNITUDE:
        message = f"{found:g} is outside the limits of {1 / limits.MAGNITUDE:g} to {limits.MAGNITUDE:g}."
        raise FieldError(message, fix="Use another unit of measurement.")
    return found


def bounded(value: object) -> float:
    """A number of either sign, within the limits of magnitude."""
    found = number(value)
    return math.copysign(not_negative(abs(found)), found)


def positive(value: object) -> float:
    """A number above 0, within the limits of magnitude."""
    if number(value) == 0:
        raise FieldError("This must be above 0.", fix="Give your best estimate, or leave the key out.")
    return not_negative(value)


def count(value: object) -> int:
    """A whole number from 0 to the limit on units."""
    found = number(value)
    if found < 0 or not found.is_integer():
        raise FieldError(f"Expected a whole number, 0 or more, but found {shown(value)}.", fix="Write, say, 4.")
    if found > limits.UNITS:
        raise FieldError(f"{found:,.15g} is over the limit of {limits.UNITS:,} units.", fix="Check the number.")
    return int(found)


def label(value: object) -> str:
    """A text that is neither blank nor too long."""
    if value is None or isinstance(value, dict | list) or not str(value).strip():
        fix = "Write a label here, in quotes if it has a colon, a comma or brackets."
        raise FieldError(f"Expected a label, but found {shown(value or None)}.", fix=fix)
    if len(str(value)) > limits.TEXT_LENGTH:
        raise FieldError(f"This is over the limit of {limits.TEXT_LENGTH} characters.", fix="Shorten it.")
    return str(value)


def seed(value: object) -> int:
    """A whole number of up to 18 digits."""
    if not re.fullmatch(r"\d{1,18}", str(value).strip()):
        raise FieldError(f"Expected a whole number of up to 18 digits, but found {shown(value)}.", fix="Write, say, 1.")
    return int(str(value))


def at_least(fewest: int) -> AfterValidator:
    """A validator that refuses a count below `fewest`."""

    def check(count: int) -> int:
        if count < fewest:
            raise FieldError(f"This must be at least {fewest}, but is {count}.", fix="Check the number.")
        return count

    return AfterValidator(check)


def at_most(most: int) -> AfterValidator:
    """A validator that refuses a count, or a number of labels, above `most`."""

    def check(value: Any) -> Any:
        if (count := value if isinstance(value, int) else len(value)) > most:
            raise FieldError(f"{count:,} is over the limit of {most:,}.", fix="Check the number.")
        return value

    return AfterValidator(check)


def word(value: object) -> str:
    """A label in lower case, with no spaces around it."""
    return label(value).strip().lower()


def same_text(text: str) -> str:
    """One spelling for texts that look identical, as an accent typed on a Mac and on Windows does."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\r\n\u200b\ufeff").strip()


def check_distinct(names: list[str], what: str) -> None:
    """Refuse a name that looks the same as an earlier one."""
    seen = set()
    for index, name in enumerate(map(same_text, names)):
        if name in seen:
            raise FieldError(f"The {what} '{name}' is repeated.", key=[index], fix=f"Give each its own {what}.")
        seen.add(name)


@contextmanager
def inside(*key: str | int) -> Iterator[None]:
    """Place any FieldError under this key."""
    try:
        yield
    except FieldError as error:
        error.key = (*key, *error.key)
        raise


def each(read: Callable[[Any], Value], values: list[Any]) -> list[Value]:
    """Read every item of a list, and say which one failed."""
    found: list[Value] = []
    try:
        for value in values:
            found.append(read(value))
    except FieldError as error:
        error.key = (len(found), *error.key)
        raise
    return found


def labels(value: object) -> tuple[str, ...]:
    """A count, which gives the labels 1, 2, ..., or a list of labels."""
    if isinstance(value, list):
        check_commas(value)
        found = each(label, value)
        check_distinct(found, "label")
    elif not _NUMBER.fullmatch(str(value).strip()):
        fix = "Write a count such as 4, or labels in square brackets such as [A, B, C]."
        raise FieldError(f"Expected a count or a list of labels, but found {shown(value)}.", fix=fix)
    elif number(value) > limits.LABELS:
        most = f"{limits.TREATMENTS:,} treatments, {limits.LABELS:,} blocks"
        message = f"{number(value):,.15g} is over the limit: {most}."
        raise FieldError(message, fix="Check the number.")
    else:
        found = [str(index + 1) for index in range(count(value))]
    if len(found) < 2:
        raise FieldError(f"At least 2 are needed, but there are {len(found)}.", fix="Give 2 or more.")
    return tuple(found)


def names(value: object) -> tuple[str, ...]:
    """One name, or a list of them."""
    return tuple(each(label, list(value))) if isinstance(value, list | tuple) else (label(value),)


def numbers(value: object) -> list[float]:
    """A list of numbers."""
    if not isinstance(value, list):
        raise FieldError(f"Expected a list of numbers, but found {shown(value)}.", fix="Write, say, [1.5, 2, 3].")
    check_commas(value)
    return each(number, value)


def check_commas(values: list[Any]) -> None:
    """Refuse [7,1, 8,4]: it may be two numbers with decimal commas, or four numbers."""
    if not isinstance(values, Items) or not all(re.fullmatch(r"[+-]?\d+", str(value)) for value in values):
        return
    tight = [gap == 1 for gap in values.gaps]
    if tight == [True] and re.fullmatch(r"[1-9]\d{0,2},0\d\d", ",".join(values)):
        raise FieldError(f"'{','.join(values)}' may be one number, or two.", fix=DECIMAL_POINT)
    if any(tight) and not all(tight) and not any(a and b for a, b in pairwise(tight)):
        at = tight.index(True)
        message = f"'{values[at]},{values[at + 1]}' may be one number with a decimal comma, or two numbers."
        raise FieldError(message, fix="Write decimals with a point, and put a space after every comma.")


def _schema(**schema: Any) -> WithJsonSchema:
    return WithJsonSchema(schema)


PERCENT_SCHEMA = {"type": "string", "pattern": r"^[0-9.]+ ?%$"}
LABEL_SCHEMA = {"type": ["string", "number"]}

Number = Annotated[float, BeforeValidator(bounded)]
Positive = Annotated[float, BeforeValidator(positive), _schema(type="number", exclusiveMinimum=0)]
NotNegative = Annotated[float, BeforeValidator(not_negative), _schema(type="number", minimum=0)]
_SHARE_SCHEMA = _schema(anyOf=[{"type": "number", "minimum": 0, "maximum": 1}, PERCENT_SCHEMA])
Share = Annotated[float, BeforeValidator(share), _SHARE_SCHEMA]
Numbers = Annotated[list[float], BeforeValidator(numbers)]
Label = Annotated[str, BeforeValidator(label), _schema(**LABEL_SCHEMA)]
Names = Annotated[
    tuple[str, ...], PlainValidator(names), _schema(anyOf=[LABEL_SCHEMA, {"type": "array", "items": LABEL_SCHEMA}])
]
Seed = Annotated[int, BeforeValidator(seed)]
Count = Annotated[int, BeforeValidator(count), _schema(type="integer", minimum=0)]
LABELS_FORMS = [{"type": "integer", "minimum": 2}, {"type": "array", "items": LABEL_SCHEMA, "minItems": 2}]
Labels = Annotated[tuple[str, ...], PlainValidator(labels), _schema(anyOf=LABELS_FORMS)]


class Keys(BaseModel):
    """A set of keys in a spec. An unknown key is an error, and an empty one is as if left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        """The fix for a key that is not a field; None to accept the key."""
        if key.isdigit():
            return DECIMAL_POINT
        if re.match(r"\w+[:=]", key):
            return "Put a colon and a space between the key and its value."
        return choose_from(key, [field.alias or name for name, field in cls.model_fields.items()])

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = {field.alias or name for name, field in cls.model_fields.items()}
        for key in data:
            if key not in known and (fix := cls._unknown_key_fix(key)):
                raise FieldError(f"Unknown key {shown(key)}.", key=key, fix=fix)
        return {key: value for key, value in data.items() if value is not None}
