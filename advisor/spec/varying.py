"""Lists of values for a spec's keys, and the spec with one value of each put in."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice, product
from typing import Any

from ..errors import FieldError, InputError, Problem, shown
from ..text.did_you_mean import choose_from
from . import fields, limits
from .yaml_parsing import Entries, SpecDocument

Value = int | float | str  # text only for a percentage
_FORM = "Write, say, design.blocks=3:10, assume.sigma=2,3 or goal.difference=1:3:0.5."


def settings_of(settings: Sequence[str], **simulation: int | None) -> dict[str, str]:
    """Each key's values, from texts such as design.blocks=3:10. A simulation's options count as keys too."""
    values = {f"simulation.{key}": str(value) for key, value in simulation.items() if value is not None and settings}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.rpartition("="))
        if not equals or key in values:
            message = f"{key} is given twice." if equals else f"'{setting}' has no '='."
            raise InputError(Problem(message, _FORM, key="vary"))
        values[key] = text
    return values


def combinations_of(values: Mapping[str, Iterable[object] | str]) -> list[dict[str, Value]]:
    """Every combination of some keys' values, each given as a list or as text such as 3:10."""
    lists = {}
    for key, given in values.items():
        try:
            items = _listed(given) if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
            lists[key] = list(dict.fromkeys(map(_value, islice(items, limits.CASES + 1))))
            if not lists[key]:
                raise FieldError("There are no values.")
        except FieldError as error:
            raise InputError(Problem(f"{key}: {error}", _FORM, key="vary")) from None
    if not lists or math.prod(map(len, lists.values())) > limits.CASES:
        raise InputError(Problem(f"From 1 to {limits.CASES:,} cases may be asked for.", _FORM, key="vary"))
    return [dict(zip(lists, case, strict=True)) for case in product(*lists.values())]


def _listed(text: str) -> Iterable[str]:
    """Values and ranges with commas between. A range holds both its ends."""
    for part in text.split(","):
        if ":" not in part:
            yield part
            continue
        sign = "%" if "%" in part else ""
        ends = [Decimal(repr(fields.number(end))) for end in part.replace("%", "").split(":")]
        first, last, step = [*ends, Decimal(1)][:3]
        if step <= 0 or last < first or len(ends) > 3:
            raise FieldError(f"{shown(part)} is no range from a lower number to a higher.")
        yield from (f"{first + index * step}{sign}" for index in range(int((last - first) / step) + 1))


def _value(item: object) -> Value:
    if (share := fields.percentage(item)) is not None:
        return f"{100 * share:.10g}%"
    found = fields.number(item)
    return int(found) if found.is_integer() and abs(found) < 1e15 else found


def with_values(document: SpecDocument, values: Mapping[str, Value]) -> SpecDocument:
    """The spec with these keys set. A list's item is named by its `name`, or by its place from 1."""
    data = document.data
    for key, value in values.items():
        data = _put(data, key, value, key)
    return replace(document, data=data)


def _put(node: Any, path: str, value: Value, key: str) -> Any:
    if isinstance(node, list):
        names = [str(item.get("name") if isinstance(item, dict) else item) for item in node]
        places = {str(index + 1): index for index in range(len(node))} | {name: i for i, name in enumerate(names)}
        step = max((name for name in places if path == name or path.startswith(f"{name}.")), key=len, default=None)
        if step is None:
            raise InputError(Problem(f"{key}: that list has no such item.", choose_from(path, names), key="vary"))
        node, index, rest = copy.copy(node), places[step], path[len(step) + 1 :]
        item = {"name": node[index]} if rest and isinstance(node[index], str) else node[index]
        node[index] = _put(item, rest, value, key) if rest else value
        return node
    if not isinstance(node, dict | None):
        raise InputError(Problem(f"{key}: {shown(node)} has no keys of its own.", _FORM, key="vary"))
    step, _, rest = path.partition(".")
    found = Entries()
    found |= node or {}
    found.lines = {step: 0} | getattr(node, "lines", dict.fromkeys(found, 0))
    found[step] = _put(found.get(step), rest, value, key) if rest else value
    return found
