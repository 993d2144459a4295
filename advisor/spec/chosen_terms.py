"""The effects of a factorial that are to be fitted. The others then serve as error."""

from collections.abc import Sequence
from itertools import combinations
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from ..errors import FieldError, shown
from ..model.term import Term
from ..text.did_you_mean import choose_from
from . import fields
from .treatments import CROSSING

_ORDERS = {"main": 1, "main_effects": 1, "two_factor": 2}


def _typed(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(part.strip() for item in items for part in fields.label(item).split(",") if part.strip())


ChosenTerms = Annotated[
    tuple[str, ...],
    BeforeValidator(_typed),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}),
]


def terms_named(typed: Sequence[str], factors: Sequence[str]) -> list[str]:
    """The terms that some words or names stand for, with every main effect and all that an interaction contains."""
    by_word, asked = {fields.word(name): name for name in factors}, [Term(name) for name in factors]
    for text in typed:
        if fields.word(text) in _ORDERS and fields.word(text) not in by_word:
            asked += [Term(*some) for some in combinations(factors, _ORDERS[fields.word(text)])]
            continue
        parts = [fields.word(part) for part in CROSSING.split(text)]
        for part in [part for part in parts if part not in by_word]:
            fix = f"Write main, two_factor, or terms such as {Term(*factors[:2]).name}. {choose_from(part, factors)}"
            raise FieldError(f"{shown(text)} is no term of these factors.", fix=fix)
        own = [name for word, name in by_word.items() if word in parts]
        asked += [Term(*some) for size in range(2, len(own) + 1) for some in combinations(own, size)]
    return [term.name for term in sorted(dict.fromkeys(asked), key=len)]
