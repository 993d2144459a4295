"""Questions about a response that is a count, a proportion or a skewed measurement."""

from collections.abc import Sequence

from ..errors import FieldError
from ..model.family import NORMAL
from ..spec import fields
from ..spec.analysis_request import family_arguments
from . import readers
from .form import Form
from .roles import Roles

_EXPOSURE = "Which column has the area or time of each count, if they differ?"
_SOURCES = {
    "typical_range": "The range that they usually fall in",
    "pilot": "I have an earlier trial's data",
    "dispersion": "A dispersion",
    "sigma": "An SD on the log or logit scale",
    "nothing": "I don't know",
}


def _ask_for_family(form: Form, key: str) -> str:
    """The family's name, which is empty for a plain measurement."""
    choices = {"" if name == "normal" else name: family.description for name, family in form.families.items()}
    name = form.choose(key, "What kind of value is it?", choices)
    form.family = form.families.get(name, NORMAL)
    return name


def ask_for_kind(form: Form) -> None:
    """Later questions find it in the form's `family`."""
    form.saved("response.type", lambda saved: None if saved == "normal" else saved)
    _ask_for_family(form, "response.type")
    if form.family.is_share:
        form.nouns["measure_of_kind"] = "percent"
        text = "Out of how many, in one measurement? Such as 50 seeds. For one animal's yes or no, 1."
        if str(form.ask("response.out_of", text, readers.count, is_required=True)) not in ("None", "1"):
            form.ask("response.counted", "What is one of those called? Such as seed.", readers.noun)
    elif form.family.is_counted:
        form.nouns["measure_of_kind"] = "counts"
        form.ask(
            "response.exposure",
            "Over what area or time is each count made? Only if your means are per one of those.",
            readers.positive,
        )


def _range(text: str) -> list[str]:
    ends = readers.items(text.replace(" to ", ", ").replace("–", ","))
    if len(ends) != 2:
        raise FieldError("Expected a low value and a high one.", fix="Write, say, 55% to 80%, or 4 to 30.")
    fields.each(fields.not_negative, [one.removesuffix("%") for one in ends])
    return [one + "%" * (ends[1].endswith("%") and not one.endswith("%")) for one in ends]


def ask_about_extra_variation(form: Form, needs_figures: bool = False) -> bool:
    """The result is whether it is to come from a pilot. With `needs_figures`, that and not knowing are no answers."""
    sources = {key: label for key, label in _SOURCES.items() if not needs_figures or key not in ("pilot", "nothing")}
    is_share = form.family.is_share
    saved = next((key for key in _SOURCES if form.saved(f"assume.{key}")), "nothing")
    text = (
        "What do you know of how much {units} vary when they are treated alike? They nearly always vary more than "
        "by chance."
    )
    source = form.choose("_extra", text, sources, kind="options", saved=saved)
    if source == "pilot":
        return True
    example = "Such as 70%." if is_share else "For one measurement."
    form.ask(
        "assume.mean",
        f"What average do you expect for {{response}}? {example}",
        readers.amount,
        is_required=source != "typical_range",
    )
    if source == "typical_range":
        text = f"Between what values do nine in ten {{units}} fall? Such as {'55% to 80%' if is_share else '4 to 30'}."
        form.ask("assume.typical_range", text, _range, is_required=True)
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


def ask_for_pilots_sizes(form: Form, roles: Roles, response: str) -> None:
    """Its totals or exposures may differ from those that are planned."""
    columns = [name for name in roles.numbers if name != response]
    if form.family.is_share:
        roles.one("out_of", "Which column has the totals? Without one, they were as you now plan.", columns)
    elif form.family.is_counted:
        roles.one("exposure", _EXPOSURE, columns)


def ask_for_analysed_kind(form: Form, roles: Roles, responses: Sequence[str]) -> None:
    """For an analysis."""
    for key, value in family_arguments(_ask_for_family(form, "_kind") or "normal").items():
        form.put(key, str(value).lower())
    columns = [name for name in roles.numbers if name not in responses]
    if form.family.is_share:
        if not roles.one("out_of", "Which column has the totals?", columns):
            text = "If no column has them: out of how many is each? For a yes or no, 1."
            if total := form.ask("_out_of", text, readers.count, is_required=True, about="out_of"):
                form.put("out_of", total)
    elif form.family.is_counted:
        roles.one("exposure", _EXPOSURE, columns)
