"""The script for a what-if: which answer to vary, and over what."""

import math
import re

from ..spec import fields
from ..wording.words import capital, key_noun
from . import readers
from .form import Form, is_own
from .question import Question

_PARTS = ("design", "sites", "years", "subsamples", "assume", "goal", "covariates", "costs")
_MULTIPLES = (0.5, 0.75, 1, 1.25, 1.5)


def ask_what_if(form: Form) -> list[str]:
    """The settings, as `advise --vary` takes them. It follows the trial's own questions, on the same form."""
    numbers = {_key(one): one for one in form.questions if one.path and one.path[0] in _PARTS and _is_number(one)}
    settings = []
    with form.part("What if"):
        for key, text in (("_first", "What would you like to vary?"), ("_second", "And what else?")):
            labels = {name: capital(_label(form, name)) for name in numbers}
            if not labels or not (
                chosen := form.choose(key, text, labels if key == "_first" else {"": "Nothing"} | labels)
            ):
                break
            default = _around(chosen, str(numbers.pop(chosen).answer), few=key == "_second")
            values = form.ask(
                f"_values.{chosen}", "Which values shall it take?", _values, default=default, is_required=True
            )
            settings += [f"{chosen}={','.join(values)}"] if values else []
    return settings


def _key(question: Question) -> str:
    """A what-if counts a list's items from 1."""
    return ".".join(str(step + 1) if isinstance(step, int) else step for step in question.path)


def _label(form: Form, key: str) -> str:
    label = key_noun(key).replace("subsamples", form.nouns.get("subsamples", ""))
    return (
        f"covariate {label}" if key.startswith("covariates") else f"cost: {label}" if key.startswith("costs") else label
    )


def _is_number(question: Question) -> bool:
    is_fixed = is_own(question.key) or question.path[-1] in ("treatments", "name", "header_row", "missing")
    return (
        question.kind == "text"
        and not is_fixed
        and str(question.answer).removesuffix("%").replace(".", "", 1).isdigit()
    )


def _around(key: str, typed: str, few: bool) -> str:
    """Some values around the one that was given."""
    number = float(typed.removesuffix("%"))
    if key.startswith(("design", "sites", "years", "subsamples")) and typed.isdigit():
        step = max(round(number / (2 if few else 5)), 1)
        counts = [int(number) + step * times for times in (range(3) if few else range(-2, 6))]
        return ", ".join(str(count) for count in counts if count >= min(2, number))
    is_percent = typed.endswith("%") or (
        number >= 1 and key.endswith(("cv", "explains", "icc", "loss", "power", "alpha"))
    )
    most = (99 if is_percent else 0.99) if key.endswith(("explains", "icc", "power", "correlation")) else math.inf
    values = sorted({min(number * times, most) for times in _MULTIPLES[:: 2 if few else 1]})
    return ", ".join(f"{value:.4g}{'%' if is_percent else ''}" for value in values)


def _values(text: str) -> list[str]:
    """Numbers, and ranges such as 4 to 10."""
    found = [re.sub(r"(?<=[\d%])\s*(?:to|-|–|\.\.)\s*", ":", one) for one in readers.items(text)]
    fields.each(fields.number, [end.removesuffix("%") for one in found for end in one.split(":")])
    return found
