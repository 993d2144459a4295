"""Questions about what things are called, and what is measured."""

from typing import Any

from ..spec.planning import response_keys
from . import readers
from .form import Form
from .kinds import ask_for_family, kind_of
from .question import Choice

_SUGGESTIONS = {
    "unit_name": ("plot", "pen", "animal", "cow", "cage", "tank", "pot", "tree", "dish"),
    "treatment_name": ("variety", "diet", "fertiliser", "dose", "treatment"),
    "subsamples.name": ("piglet", "pig", "bird", "fish", "plant"),
    "choose.animals.called": ("cow", "calf", "pig", "piglet", "sheep", "bird", "fish"),
}


def ask_for_noun(form: Form, key: str, text: str, **details: Any) -> str | None:
    """One word, with some suggestions."""
    suggestions = [Choice(one, one) for one in _SUGGESTIONS[key]]
    found: str | None = form.ask(key, text, readers.noun, choices=suggestions, **details)
    return found


def ask_for_names(form: Form) -> None:
    """The trial's, and the treatments'."""
    form.ask("name", "What is the trial called?")
    treatment = ask_for_noun(form, "treatment_name", "What do you compare? One word, such as variety or diet.")
    form.name_nouns(treatment=treatment or "treatment")


def has_several_responses(form: Form) -> bool:
    """Whether the responses are asked for later, each with its own noise and goal."""
    text = "Must the trial be large enough for several responses, such as milk and its fat? The hardest decides."
    return form.is_so("_several", text, saved=bool(form.saved("responses")))


def ask_for_response(form: Form, with_kinds: bool) -> None:
    """Its name and unit; and `with_kinds`, whether it is a count or the like."""
    form.saved("response", response_keys)
    name = form.ask("response.name", "What is measured? Such as yield, or daily gain.", is_required=bool(form.scope))
    form.nouns["response"] = name or "the response"
    if with_kinds:
        form.saved("response.type", lambda saved: None if saved == "normal" else saved)
        ask_for_family(form, "response.type")
    form.nouns["measure"] = kind_of(form).ask_for_measure()
