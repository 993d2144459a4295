"""The page's forms as JSON: its answers in, and its questions out. These routes are the page's own, and no API."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ValidationError

from ..contract.simulation import SimulatedSpec
from ..errors import InputError, Problem
from ..interview.analysis import ask_about_analysis
from ..interview.book import ask_about_book
from ..interview.form import Form
from ..interview.material import HELP_ME_CHOOSE
from ..interview.question import Answer, Group, Question
from ..interview.readers import as_typed
from ..interview.saved_spec import SavedForm
from ..interview.spec_text import spec_text
from ..interview.trial import ask_about_trial, wants_a_choice
from ..interview.what_if import ask_what_if
from ..registry import Registry
from ..wording.words import capital, key_noun


class _State(BaseModel):
    step: str
    answers: dict[str, Answer] = {}
    kept: dict[str, Any] = {}
    analysis: dict[str, Answer] = {}


def questions(state: bytes, registry: Registry) -> dict[str, Any]:
    """The questions of each step, and what the page is to send for its result."""
    try:
        given = _State.model_validate_json(state)
    except ValidationError:
        raise InputError(Problem("The page's answers cannot be read.", "Start again.")) from None
    form, vary = Form(given.answers, given.kept), []
    kind = ask_about_trial(form, registry)
    of_plan, forms = form.unanswered, {"plan": _shown(form.root.members, form.unanswered)}
    if kind:  # what the book or a what-if lacks holds up only its own result
        ask_about_book(form)
        forms["book"], asked = _shown(form.root.members[-1:], form.unanswered), len(form.questions)
        vary = ask_what_if(form)
        lacking = [one for one in form.unanswered if one in form.questions[asked:]]
        forms["what_if"] = _shown(form.root.members[-1:], [*of_plan, *lacking])
    elif wants_a_choice(form):
        forms["book"] = {"members": [], "waiting": ["Which design? Go back to the plan, and press 'Use this design'."]}
    analysis = Form(given.analysis)
    analysis.families, analysis.curves = registry.families, registry.curves
    is_planned = given.step == "analyse" and ask_about_analysis(analysis, has_plan=bool(kind) and not of_plan)
    return {
        "forms": forms | {"analyse": _shown(analysis.root.members, analysis.unanswered)},
        "guesses": {"answers": _guesses(form), "analysis": _guesses(analysis)},
        "kept": form.kept,
        "kept_in_words": {key: _kept_in_words(key, form.kept[key]) for key in form.still_kept.values()},
        "spec": spec_text(form),
        "tables": [one.answer for one in form.questions if one.kind == "table"],
        "chooses": wants_a_choice(form),
        "simulates": bool(kind and issubclass(kind.schema, SimulatedSpec)),
        "is_blind": bool(form.spec.get("plan", {}).get("blind")),
        "vary": vary,
        "arguments": analysis.spec,
        "is_planned": is_planned,
    }


def _shown(members: Sequence[Question | Group], waiting: Sequence[Question]) -> dict[str, Any]:
    return {"members": [asdict(one) for one in members], "waiting": [one.text for one in waiting]}


def _guesses(form: Form) -> dict[str, Answer]:
    return {one.key: one.answer for one in form.questions if one.is_guess and one.key not in form.answers}


def _kept_in_words(key: str, value: object) -> str:
    typed = (as_typed(value) or "as in the file").replace("\n", ", ")
    return f"{capital(key_noun(key))}: {typed if len(typed) < 60 else typed[:59] + '…'}"


def opened(spec: object, registry: Registry) -> dict[str, Any]:
    """The answers that give a saved spec, and what it has besides."""
    if isinstance(spec, dict) and isinstance(spec.get("choose"), Mapping) and "design" not in spec:
        ask_about_trial(form := SavedForm(spec | {"design": {"type": HELP_ME_CHOOSE.value}}), registry)
        return {"answers": form.answers, "kept": form.left_over()}
    if not isinstance(spec, dict) or not isinstance(spec.get("design"), Mapping):
        raise InputError(Problem("This is not a saved plan: it has no design.", "Choose a file that this page saved."))
    form = SavedForm(spec)
    if ask_about_trial(form, registry) is None:
        raise InputError(
            Problem(f"There is no design of the type '{spec['design'].get('type')}'.", "Is its plugin loaded?")
        )
    ask_about_book(form)
    return {"answers": form.answers, "kept": form.left_over()}
