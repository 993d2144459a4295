"""The script for a field book's options."""

import re
import secrets

from ..errors import InputError
from ..spec import fields
from ..spec.planning import UNNAMED, PlotSize, value_range
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from . import readers
from .form import Form
from .question import Choice

_PEOPLE = [
    Choice("carers", "Those who give the {treatments}"),
    Choice("assessors", "Those who measure"),
    Choice("analyst", "Whoever analyses"),
]
_OF_A_PLOT: dict[str, tuple[str, readers.Reader]] = {
    "width": ("How wide is it? In metres. Or give its rows and their spacing.", readers.positive),
    "crop_rows": ("How many rows are sown in it?", readers.count),
    "row_spacing": ("How far apart are they? In metres.", readers.positive),
    "guard_rows": ("How many guard rows on each side are not harvested?", readers.checked(fields.count)),
    "guard_ends": ("How much at each end is not harvested? In metres.", readers.not_negative),
    "alley": ("How wide is the alley between one row of plots and the next? In metres.", readers.not_negative),
    "gap": ("How wide is the gap between plots that lie side by side? In metres.", readers.not_negative),
    "border": ("How wide is the guard strip around the trial? In metres.", readers.not_negative),
}


def ask_about_book(form: Form) -> None:
    """It follows the trial's own questions, on the same form."""
    with form.part("The field book"):
        columns = [name for name in _ask_for_responses(form) if "." not in name]  # a dot would end its key
        _ask_about_blinding(form)
        with form.optional("The field's shape") as is_wanted:
            if is_wanted:
                _ask_about_field(form)
        with form.optional("The size of a plot, and the land needed") as is_wanted:
            if is_wanted:
                _ask_about_plots(form)
        with form.optional("The values that are possible") as is_wanted:
            for name in columns if is_wanted else ():
                text = f"Between what values must {name} lie? Such as 0 to 15. The workbook then queries any other."
                form.ask(f"plan.ranges.{name}", text, _range)
        text = "Which seed shall the randomisation start from? The same answers and seed always give the same book."
        drawn = str(secrets.randbelow(10**6))
        if not form.answers.get("plan.seed"):  # without a seed, each download would be another book
            form.answers.pop("plan.seed", None)
        form.ask("plan.seed", text, readers.checked(fields.seed), default=drawn, is_guess=True)


def _ask_for_responses(form: Form) -> list[str]:
    """The result is the columns to fill in, as far as they are named."""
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
    several = [one["name"] for one in form.spec.get("responses", ()) if isinstance(one, dict) and "name" in one]
    return list(dict.fromkeys([*first, *several, *(found or ())]))


def _range(typed: str) -> list[str]:
    ends = readers.numbers(re.sub(r" to |–", ";", typed))
    value_range(ends)
    return ends


def _ask_about_plots(form: Form) -> None:
    """Half a plot stays out of the spec, so that it holds up only the book."""
    if not form.ask("plan.plot.length", "How long is a plot? In metres, the way its rows run.", readers.positive):
        return
    first = len(form.questions) - 1
    for key, (text, read) in _OF_A_PLOT.items():
        form.ask(f"plan.plot.{key}", text, read)
    asked, document = form.questions[first:], from_python(form.spec["plan"]["plot"])
    try:
        validated(PlotSize, document.data, document)
    except InputError as error:
        problem = error.problems[0]
        question = next((one for one in asked if one.path[-1:] == problem.path[-1:]), asked[0])
        question.problem = question.problem or f"{problem.message} {problem.fix or ''}"
        for one in asked:
            form.take_back(one.key)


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
        form.put_for_good("plan.coded_as", form.spec.get("name") or UNNAMED)  # so that a new name keeps the codes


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
