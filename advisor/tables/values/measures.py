"""What people write beside a number: its unit, or that it is past a detection limit."""

import re

from .numbers import Readings

_NUMBER = r"[+\-\N{MINUS SIGN}]?[\d.,]*\d(?:[ '\xa0\u202f]\d{3}[\d.,]*)*"
_WITH_UNIT = re.compile(rf"({_NUMBER})\s*((?:[^\W\d_]|[%°‰/$€£])[^<>=]{{0,19}})")
_WITH_CURRENCY = re.compile(rf"([$€£¥₹])\s*({_NUMBER})")
_UNIT = re.compile(
    r"[(\[].+[)\]]|.*[%°‰²³].*|(?!n/a$)[^\W\d].*/\s?\w.*|.*\bha-?1?|[mkcµμun]?[glm][23]?|t|q|dt|lbs?|oz|in|ft|bu|ppm|ppb|"
    r"[mk]j|kcal|d|h|days?|weeks?|hours?|no\.?|count|number|score|units?|tonnes?|tons?|kgs|grams?",
    re.IGNORECASE,
)
_LIMIT = re.compile(
    rf"[<>≤≥\uff1c\uff1e]=?\s*({_NUMBER}.*|lo[dq]|[mr]?dl)|bdl|blo?[dq]|lo[dq]|trace|not detected", re.IGNORECASE
)


def is_number(text: str) -> bool:
    """Whether a text is a number and no more, under either decimal mark."""
    found = Readings.of([text])
    return found.point[text] is not None or found.comma[text] is not None


def is_unit(text: str) -> bool:
    """Whether a text on its own is plainly a unit of measurement."""
    return not split_unit(text)[1] and bool(_UNIT.fullmatch(text))


def is_limit(text: str) -> bool:
    """Whether a cell says that its value is past what could be measured."""
    return bool(_LIMIT.fullmatch(text.strip()))


def split_unit(text: str) -> tuple[str, str]:
    """A cell's number and its unit; or the whole cell and nothing."""
    if not is_number(text):
        if found := _WITH_UNIT.fullmatch(text.strip()):
            return found[1], found[2]
        if found := _WITH_CURRENCY.fullmatch(text.strip()):
            return found[2], found[1]
    return text, ""


def unit_key(unit: str) -> str:
    """A unit in the form that units are matched in. Kg is kg, but Mg is not mg."""
    plain = "".join(unit.strip("()[].").split())
    return (
        plain[:1] + plain[1:].casefold() if plain[:2] in ("Mg", "mg") else re.sub("(?<=kg|lb)s$", "", plain.casefold())
    )
