"""From an answer as it was typed to its value in a spec. Numbers stay text, as in a spec that has been read."""

import re
from collections.abc import Callable
from typing import Any

from ..errors import FieldError, shown
from ..spec import fields
from ..spec.treatments import Factorial
from ..text.nouns import singular
from .question import Answer, Question

Reader = Callable[[str], Any]
_UNKNOWN = re.compile(r"\?+|(i )?(do ?n[o'’]?t know|dunno|have no idea|am not sure)|unknown|not sure|no idea|none|skip")
_SYNONYMS = {"yes": "true", "no": "false", "on": "true", "off": "false", "lsd": "pair"}
_FACTOR = re.compile(r"([^:,;]+):\s*([^:]+[,;][^:]+)")


def is_unknown(text: str) -> bool:
    """Whether an answer says "I don't know"."""
    return bool(_UNKNOWN.fullmatch(text.lower().rstrip(". ")))


def with_point(text: str) -> str:
    """A number that has a decimal comma, with a point. Any other text stays as it is, and so does 1,500."""
    return text.replace(",", ".") if re.fullmatch(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))\s*%?", text) else text


def numbers(text: str) -> list[str]:
    """A list of them. With semicolons or new lines between, they may have decimal commas."""
    return [*map(with_point, items(text))]


def checked(check: Callable[[str], object]) -> Reader:
    """A reader that keeps the text, once `check` has passed it."""

    def read(text: str) -> str:
        check(text)
        return text

    return read


positive, not_negative = checked(fields.positive), checked(fields.not_negative)


def noun(text: str) -> str:
    """One of something, from 'a pen' or 'pens'."""
    word = re.sub("^(an?|the|each) ", "", fields.label(text), flags=re.IGNORECASE)
    word = word[0].lower() + word[1:] if word[1:].islower() else word
    return word if word.endswith(("ss", "us", "is", "species")) else singular(word)


def count(text: str) -> str:
    """A whole number of 1 or more."""
    if fields.count(text) < 1:
        raise FieldError("There must be at least one.")
    return text


def percent(text: str) -> str:
    """A percentage, with or without its sign. Below 1, that could also be a fraction."""
    number = text.removesuffix("%").strip()
    if 0 < fields.not_negative(number) < 1 and not text.endswith("%"):
        return text
    return f"{number}%"


def cv(text: str) -> str:
    """A coefficient of variation."""
    if 0.7 < fields.positive(text.removesuffix("%")) < 2 and not text.endswith("%"):
        raise FieldError(f"That may be {text}% or {100 * float(text):g}%.", fix="Write it with the % sign.")
    return percent(text)


def share(text: str) -> str:
    """A share of up to 100%."""
    if text == "1":
        raise FieldError("That may be 1% or 100%.", fix="Write it with the % sign.")
    fields.share(found := percent(text))
    return found


def shares(text: str) -> list[str]:
    """A list of shares, such as 5%, 30%, 60%."""
    return [*map(share, numbers(text))]


def correlation(text: str) -> str:
    """From 0 to 1. A larger number is a percentage."""
    found = percent(text) if fields.not_negative(text.removesuffix("%")) > 1 else text
    fields.share(found)
    return found


def amount(text: str) -> str:
    """A size in the response's unit, or a percentage of its mean."""
    fields.positive(text.removesuffix("%"))
    return text.replace(" ", "")


def as_flag(value: object) -> str:
    """A spec's yes or no, however it is written, as 'true' or 'false'."""
    word = str(value).strip().lower()
    return _SYNONYMS.get(word, word)


def items(text: str) -> list[str]:
    """A pasted column or row, whose items may hold commas; or else items with commas or semicolons between."""
    if "\n" in text and "\t" in text:
        raise FieldError("That has several columns.", fix="Paste only the one.")
    separator = next((one for one in ("[\n\t]", ";") if re.search(one, text)), ",")
    if separator == "," and (re.fullmatch(r"\d+,\d{3}", text) or (re.search(r"\d,\d", text) and ", " in text)):
        raise FieldError("A comma there may be part of a number.", fix="Write numbers as 2.5 and 1000.")
    return [part.strip() for part in re.split(separator, text) if part.strip()]


def one_or_more(text: str) -> str | list[str]:
    """A single value, or a list of them."""
    return found if len(found := items(text)) > 1 else text


def count_or_names(text: str) -> str | list[str]:
    """A count of two or more, or that many names."""
    found = one_or_more(text)
    if isinstance(found, str) and not re.fullmatch(r"[-+.\d]+", text):
        raise FieldError(f"{shown(text)} is only one name.", fix="Give a number, or two or more names.")
    fields.labels(found)
    return found


def treatments(text: str) -> str | list[str] | dict[str, Any]:
    """A count or names; or factors, each on a line such as 'N: 0, 60, 120'."""
    lines = [line.strip() for line in re.split(r"\n|;(?=[^:;]+:)", text) if line.strip()]
    factors = [found for line in lines if (found := _FACTOR.fullmatch(line))]
    if not factors:
        return count_or_names(text)
    if len(factors) < len(lines):
        fix = "Give every factor its own line, such as 'N: 0, 60, 120'; or give only names."
        raise FieldError(
            f"{shown(factors[0][0])} looks like a factor with its levels, but other lines do not.", fix=fix
        )
    return as_factors([(found[1].strip(), count_or_names(found[2])) for found in factors])


def as_factors(rows: list[tuple[str, Any]]) -> dict[str, Any]:
    """Each factor's levels, by its name."""
    fields.check_distinct([name for name, _ in rows], "name")
    Factorial({name: fields.labels(levels) for name, levels in rows})
    return dict(rows)


def as_typed(value: object) -> str | None:
    """What would be typed for a value of a spec; None if no one answer can hold it."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        is_short = sum(map(len, value)) < 40 and not any(re.search("[,;:]", item) for item in value)
        return (", " if is_short else "\n").join(value)
    return value if isinstance(value, str) else None


def answer_for(value: Any, question: Question, read: Callable[[Answer], Any]) -> Answer | None:
    """The answer that gives a spec's value; None unless it reads back as the very same."""
    if value is None:  # which is not the choice 'none'
        return None
    offered = [one.value for one in question.choices]
    if question.kind == "ticks":
        names = [value] if isinstance(value, str) else value
        return names if isinstance(names, list) and names and all(one in offered for one in names) else None
    if question.kind in ("choice", "options", "cards"):
        word = str(value).strip().lower()
        return next((one for one in (value, word, _SYNONYMS.get(word)) if one in offered), None)
    typed = as_typed(value)
    try:
        return typed if typed is not None and read(typed) in (value, [value]) else None
    except FieldError:
        return None
