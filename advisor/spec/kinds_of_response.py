"""The keys that a plan, a pilot and an analysis share for scores and for summaries of the times."""

import re
from typing import Annotated, Any

from pydantic import PlainValidator

from ..errors import FieldError, shown
from ..model.summary import SUMMARIES
from ..text.did_you_mean import choose_from
from . import fields

_MOST_LEVELS = 30


def _summary(value: object) -> str:
    name = re.sub("[ -]", "_", fields.word(value))
    if name not in SUMMARIES:
        raise FieldError(f"There is no summary called {shown(value)}.", fix=choose_from(name, SUMMARIES))
    return name


def _summaries(value: object) -> tuple[str, ...]:
    named = [part for one in fields.names(value) for part in one.split(",") if part.strip()]
    return tuple(dict.fromkeys(map(_summary, named)))


def score_levels(value: object) -> tuple[str, ...]:
    """A score's classes: a count, for 1 up to that; a range such as 0 to 4; or their names, from the lowest."""
    listed: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if len(listed) == 1:
        text = fields.label(listed[0])
        if ends := re.fullmatch(r"(?:(\d{1,3})\s*(?:to|[-–:])\s*)?(\d{1,3})", text):
            listed = list(range(int(ends[1] or 1), int(ends[2]) + 1))
        else:
            listed = text.split(",")
    levels = tuple(fields.each(fields.label, listed))
    if not 2 <= len(levels) <= _MOST_LEVELS:
        fix = "Write, say, 5 for the scores 1 to 5; or 0 to 4; or none, slight, severe."
        raise FieldError(f"A score has 2 to {_MOST_LEVELS} levels.", fix=fix)
    fields.check_distinct([level.casefold() for level in levels], "level")
    return levels


SummaryName = Annotated[str, PlainValidator(_summary, json_schema_input_type=str)]
SummaryNames = Annotated[tuple[str, ...], PlainValidator(_summaries, json_schema_input_type=str | list[str])]
Levels = Annotated[tuple[str, ...], PlainValidator(score_levels, json_schema_input_type=int | str | list[str | int])]
