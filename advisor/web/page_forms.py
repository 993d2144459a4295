"""The page's forms as JSON: its answers in, and its questions out. These routes are the page's own, and no API."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..contract.simulation import SimulatedSpec
from ..interview.analysis import ask_about_analysis
from ..interview.book import ask_about_book
from ..interview.changing_design import Answers
from ..interview.changing_tables import after_tables_changed, tables_seen
from ..interview.form import Form
from ..interview.question import Answer, Group, Question
from ..interview.readers import as_typed
from ..interview.spec_text import spec_text
from ..interview.trial import ask_about_trial, wants_a_choice
from ..interview.what_if import ask_what_if
from ..registry import DesignType, Registry
from ..wording.words import capital, key_noun
from .page_state import PageState
from .saved_plans import digest_of, to_be_saved

_LEFT_A_CHOICE = (
    "This design was not fitted to your field or herd, so it starts from all of their variation, as if its blocks took "
    "out none. That is cautious. For its own figures, go back to 'Help me choose' and take it from there."
)


class _Asking(PageState):
    step: str = "plan"


def questions(state: bytes, registry: Registry) -> dict[str, Any]:
    """The questions of each step, the state that follows from the answers, and what to send for each result."""
    given = _Asking.read(state)
    plan = Answers(answers=after_tables_changed(given.answers, given.seen_in_plan), kept=given.kept)
    form, kind = plan_form(given.designs.changed(plan, registry), registry)
    if given.designs.has_left_a_choice:
        form.root.members.insert(1, Question(key="_left_a_choice", text="", kind="note", echo=_LEFT_A_CHOICE))
    of_plan, vary = form.unanswered, []
    forms, unfinished = {"plan": _shown(form.root.members, of_plan)}, of_plan
    if kind:  # what the book or a what-if lacks holds up only its own result
        ask_about_book(form)
        unfinished, asked = form.unanswered, len(form.questions)
        forms["book"] = _shown(form.root.members[-1:], unfinished)
        vary = ask_what_if(form)
        lacking = [one for one in form.unanswered if one in form.questions[asked:]]
        forms["what_if"] = _shown(form.root.members[-1:], [*of_plan, *lacking])
    elif wants_a_choice(form):
        forms["book"] = {
            "members": [],
            "waiting": ["Which design? Go back to the plan, and take one of those offered."],
        }
    given.answers, given.kept = _with_guesses(form), form.kept
    given.seen_in_plan = tables_seen(form, given.answers)
    analysis, is_planned = Form(), False
    if given.step == "analyse":
        analysis = Form(after_tables_changed(given.analysis, given.seen_in_analysis))
        is_planned = ask_about_analysis(analysis, registry, has_plan=bool(kind) and not of_plan)
        given.analysis = _with_guesses(analysis)
        given.seen_in_analysis = tables_seen(analysis, given.analysis)
    spec = spec_text(form)
    saved = to_be_saved(spec, [one.text for one in unfinished])
    return {
        "forms": forms | {"analyse": _shown(analysis.root.members, analysis.unanswered)},
        "state": given.stored(),
        "kept_in_words": {key: _kept_in_words(key, form.kept[key]) for key in form.still_kept.values()},
        "spec": spec,
        "to_save": {"text": saved, "digest": digest_of(saved)},
        "tables": [one.answer for one in form.questions if one.kind == "table"],
        "chooses": wants_a_choice(form),
        "simulates": bool(kind and issubclass(kind.schema, SimulatedSpec)),
        "is_blind": bool(form.spec.get("plan", {}).get("blind")),
        "vary": vary,
        "arguments": analysis.spec,
        "is_planned": is_planned,
    }


def plan_form(plan: Answers, registry: Registry) -> tuple[Form, DesignType | None]:
    """The plan's questions, and its design type. They are asked again if an answer shows a better default for one."""
    kind = ask_about_trial(form := Form(plan.answers, plan.kept), registry)
    if offers := {key: offer for key, offer in form.offers.items() if key not in plan.answers | plan.kept}:
        form = Form(plan.answers, plan.kept)
        form.offers = offers
        ask_about_trial(form, registry)
    return form, kind


def _shown(members: Sequence[Question | Group], waiting: Sequence[Question]) -> dict[str, Any]:
    return {"members": [asdict(one) for one in members], "waiting": [one.text for one in waiting]}


def _with_guesses(form: Form) -> dict[str, Answer]:
    return {one.key: one.answer for one in form.questions if one.is_guess} | form.answers


def _kept_in_words(key: str, value: object) -> str:
    typed = (as_typed(value) or "as in the file").replace("\n", ", ")
    return f"{capital(key_noun(key))}: {typed if len(typed) < 60 else typed[:59] + '…'}"
