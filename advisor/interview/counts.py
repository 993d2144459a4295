"""Questions about how much counts or proportions vary."""

import re
from functools import partial

from ..errors import FieldError
from ..spec import fields
from . import readers
from .form import Form
from .kinds import Counted

_SOURCES = {
    "typical_range": "The range that they usually fall in",
    "pilot": "I have an earlier trial's data",
    "dispersion": "A dispersion",
    "sigma": "An SD on the log or logit scale",
    "nothing": "I don't know",
}


def _range(kind: Counted, text: str) -> list[str]:
    ends = readers.numbers(re.sub(r" to |–|(?<=[\d%]) ?-", ";", text))
    if len(ends) != 2:
        raise FieldError("Expected a low value and a high one.", fix="Write, say, 55% to 80%, or 4 to 30.")
    fields.each(fields.not_negative, [one.removesuffix("%") for one in ends])
    high = kind.amount(ends[1])
    return [ends[0] + "%" * (high.endswith("%") and not ends[0].endswith("%")), high]


def _is_one_yes_or_no(form: Form) -> bool:
    """Such a unit varies just as the mean says, so there is nothing more to ask."""
    response = form.spec.get("response", {})
    return str(response.get("out_of")) == "1" and not form.spec.get("subsamples")


def ask_about_extra_variation(form: Form, kind: Counted, needs_figures: bool = False) -> bool:
    """The result is whether it is to come from a pilot. With `needs_figures`, that and not knowing are no answers."""
    sources = {key: label for key, label in _SOURCES.items() if not needs_figures or key not in ("pilot", "nothing")}
    sources = {key: label for key, label in sources.items() if key != "pilot" or not form.scope}
    text = (
        "What do you know of how much {units} vary when they are treated alike? They nearly always vary more than "
        "by chance."
    )
    saved = next((key for key in sources if form.saved(f"assume.{key}")), "nothing")
    if _is_one_yes_or_no(form) and not needs_figures and saved in ("pilot", "nothing"):
        text = "What do you know of how many will have a yes?"
        sources = {"nothing": "I can guess their share"} | {key: sources[key] for key in sources if key == "pilot"}
    source = form.choose("_extra", text, sources, kind="options", saved=saved)
    if source == "pilot":
        return True
    kind.ask_for_mean(is_required=source != "typical_range")
    if source == "typical_range":
        text = f"Between what values do nine in ten {{units}} fall? Such as {kind.range_hint}."
        form.ask("assume.typical_range", text, partial(_range, kind), is_required=True)
    elif source == "dispersion":
        form.ask(
            "assume.dispersion",
            "What is the dispersion? 1 is chance alone, and 2 twice its variance.",
            readers.positive,
            is_required=True,
        )
    elif source == "sigma":
        form.ask(
            "assume.sigma", "What is that SD between {units}? Often 0.2 to 0.8.", readers.positive, is_required=True
        )
    return False
