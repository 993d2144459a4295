"""The script for a field book's options."""

import secrets

from ..spec import fields
from . import readers
from .form import Form
from .question import Choice

_PEOPLE = [
    Choice("carers", "Those who give the {treatments}"),
    Choice("assessors", "Those who measure"),
    Choice("analyst", "Whoever analyses"),
]


def ask_about_book(form: Form) -> None:
    """It follows the trial's own questions, on the same form."""
    with form.part("The field book"):
        _ask_for_responses(form)
        _ask_about_blinding(form)
        with form.optional("The field's shape") as is_wanted:
            if is_wanted:
                _ask_about_field(form)
        text = "Which seed shall the randomisation start from? The same answers and seed always give the same book."
        drawn = str(secrets.randbelow(10**6))
        if not form.answers.get("plan.seed"):  # without a seed, each download would be another book
            form.answers.pop("plan.seed", None)
        form.ask("plan.seed", text, readers.checked(fields.seed), default=drawn, is_guess=True)


def _ask_for_responses(form: Form) -> None:
    own, saved = form.spec.get("response", {}).get("name", "response"), form.saved("plan.response")
    first = [] if "responses" in form.spec else [own]  # several have their columns in any case
    is_ours = isinstance(saved, list) and saved[: len(first)] == first
    others = readers.as_typed(saved[len(first) :]) if is_ours else None
    text = (
        f"What else will you record, besides {'{response}' if first else 'those'}? Each gets a column: height, lodging."
    )
    if found := form.ask("_responses", text, readers.items, saved=others, about="plan.response"):
        form.drop_saved("plan.response")
        form.put("plan.response", [*first, *found])


def _ask_about_blinding(form: Form) -> None:
    saved = form.saved("plan.blind")
    people = saved if isinstance(saved, list) else [saved] if saved in [one.value for one in _PEOPLE] else []
    text = "Shall the {treatments} be coded, so that people are blind to them? The key is a separate file."
    is_blind = form.is_so("_blind", text, saved=bool(people) or str(saved).lower() in ("true", "yes"))
    if is_blind:
        text = "Who will be blind? The protocol says so."
        found = form.ask(
            "_blind_people", text, kind="ticks", choices=_PEOPLE, default=[], saved=people, about="plan.blind"
        )
        form.drop_saved("plan.blind")
        form.put("plan.blind", found or "true")


def _ask_about_field(form: Form) -> None:
    form.ask(
        "plan.rows", "How many rows of {units} has the field? Without an answer, one for each block.", readers.count
    )
    form.ask("plan.columns", "How many columns?", readers.count)
    form.ask("plan.block_shape", "Is each block a rectangle? Give its rows by its columns, such as 4x3.")
    form.ask("plan.band_rows", "Or do the blocks follow each other in bands? Give a band's rows.", readers.count)
    form.ask("plan.band_columns", "Or, if the bands run down the field, how many columns has one?", readers.count)
    form.choose("plan.order", "How will you walk it?", {"": "Each row from its start", "serpentine": "Back and forth"})
    form.choose(
        "plan.numbering", "How are the {units} numbered?", {"": "By block: 101, 102, 201", "sequential": "1, 2, 3"}
    )
    form.is_so("plan.fillers", "Shall its empty places get filler plots?")
    text = "Shall each {treatment} be kept from touching itself across blocks? That restricts the randomisation."
    form.is_so("plan.avoid_neighbours", text)
