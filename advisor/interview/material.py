"""The script for a choice of design: the field or the animals at hand, and what a design must allow for."""

from ..analysis.role_guesses import guessed_id
from ..spec import fields
from ..tables.preview import Preview
from . import readers
from .counts import ask_about_extra_variation
from .covariates import covariate_keys
from .form import Form
from .goal import ask_about_costs, ask_about_goal
from .kinds import Counted, kind_of
from .naming import ask_for_names, ask_for_noun, ask_for_response, has_several_responses
from .question import Choice
from .tables import ask_for_table, pick_column
from .treatments import ask_for_treatments

HELP_ME_CHOOSE = Choice(
    "_choose",
    "Help me choose",
    "Say what field or animals you have. Every design that fits is tried on them, and the best is shown.",
    ["AA bb CC", "AA bb CC", "", "dd EE ..", "dd EE .."],
)
_FIELD, _ANIMALS = "choose.field.", "choose.animals."
_KNOWN = {
    "pattern": "Only what it looks like",
    "table": "I have its yields: a map, or an earlier trial",
    "survey": "I have a soil survey",
    "figures": "I know its correlations or gradients",
}
_PATTERNS = {
    "patchy": "Patchy, with better and poorer spots",
    "sloping": "It changes from the first row to the last",
    "sloping_across": "It changes from the first column to the last",
    "even": "Even",
}
_GUESS = " Without an answer, a usual figure is taken."


def ask_about_material(form: Form) -> None:
    """Every question of `choose`."""
    with form.part("What is compared, and what is measured"):
        ask_for_names(form)
        ask_for_treatments(form, "choose.treatments", None, as_factors=False)
        if not (has_several := has_several_responses(form)):
            ask_for_response(form, with_kinds=True)
    with form.part("What you have"):
        kinds, saved = (
            {"field": "A field", "animals": "Animals"},
            "animals" if form.saved("choose.animals") else "field",
        )
        is_field = (
            form.choose("_material", "What will get the {treatments}?", kinds, kind="options", saved=saved) == "field"
        )
        table = _ask_about_field(form, has_several) if is_field else _ask_about_animals(form)
    _ask_about_constraints(form, is_field)
    has_yields = is_field and _FIELD + "table.data" in [one.key for one in form.questions]
    if has_several:
        _ask_about_responses(form, has_yields)
    else:
        _ask_about_noise(form, has_yields)
        ask_about_goal(form, None, is_simulated=False)
    _ask_about_covariates(form, table, is_field)
    ask_about_costs(form, None)


def _ask_about_responses(form: Form, has_yields: bool) -> None:
    """A table of the field's yields can give the SD of the first response alone."""
    with form.part("The responses"):
        for place, item in enumerate(form.items("responses", "Which are they?", "response", fewest=2)):
            with form.about_response(item):
                ask_for_response(form, with_kinds=True)
                _ask_about_noise(form, has_yields and place == 0)
                ask_about_goal(form, None, is_simulated=False)
    form.nouns["response"] = "each response"


def _ask_about_field(form: Form, has_several: bool) -> Preview | None:
    """The result is the table of its yields."""
    saved = next((key for key in _KNOWN if form.saved(_FIELD + key)), "figures")
    known = form.choose("_known", "What do you know of how it varies?", _KNOWN, kind="options", saved=saved)
    table = _ask_for_plots(form, f"{_FIELD}{known}.", known == "survey") if known in ("table", "survey") else None
    hint = " Without an answer, as in the table." * (known == "table")
    for key in ("rows", "columns"):
        form.ask(_FIELD + key, f"How many {key} of plots has it room for?{hint}", readers.count, is_required=not hint)
    if known == "pattern":
        form.choose(_FIELD + "pattern", "What is it like?", _PATTERNS, kind="options")
    elif known == "figures":
        for key in ("row", "column"):
            text = f"What is the correlation between plots one {key} apart? Such as 0.6."
            form.ask(f"{_FIELD}{key}_correlation", text, readers.checked(fields.number))
        form.ask(
            _FIELD + "nugget", "What share of the variation is each plot's own? That is the nugget.", readers.share
        )
        for key in () if has_several else ("row", "column"):  # a gradient is in the unit of one response
            text = f"How much does {{response}} change from the first {key} to the last? In {{measure}}."
            form.ask(f"{_FIELD}gradient.{key}s", text, readers.not_negative)
    return table if known == "table" else None


def _ask_for_plots(form: Form, prefix: str, is_survey: bool) -> Preview | None:
    if (table := ask_for_table(form, prefix, "Which spreadsheet is it? It has a row for each plot or point.")) is None:
        return None
    for key, other in {"row": "north", "column": "east"}.items():
        named = next((one for one in table.numbers if one.lower() in (key, key[:3])), "")
        text = f"Which column has each one's {key}? For points, that is how far {other} it lies."
        pick_column(form, prefix + key, text, table.numbers, is_required=True, default=named)
    text = f"Which column has {'the soil variable that matters most' if is_survey else 'the yield'}?"
    named = next((one for one in table.numbers if one.lower() == form.nouns["response"].lower()), "")
    pick_column(form, prefix + "response", text, table.numbers, is_required=True, default=named)
    text = "For points: how many metres is a plot from north to south, and from east to west? Such as 10, 5."
    form.ask(prefix + "plot_size", text, readers.one_or_more, is_required=is_survey)
    if is_survey:
        text = "What share of the variation in {response} goes with the soil? Without an answer, half."
        form.ask(prefix + "explains", text, readers.share)
    else:
        classes = [one for one in table.columns if 1 < table.distinct[one] < len(table.table.rows)]
        likely = [one for one in classes if one.lower() in ("treatment", "variety", "entry", form.nouns["treatment"])]
        form.tick(
            prefix + "treatment", "If it was a trial, which columns have its treatments?", classes, default=likely[:1]
        )
    return table


def _ask_about_animals(form: Form) -> Preview | None:
    """The result is their table."""
    form.saved("choose.animals", lambda saved: saved if isinstance(saved, dict) else {"count": saved})
    form.name_nouns(animal=ask_for_noun(form, _ANIMALS + "called", "What is one of them called?") or "animal")
    text = "Do you have a spreadsheet of the {animals}? With their weights or litters, it forms the blocks."
    prefix, has_litters = _ANIMALS + "table.", False
    if table := ask_for_table(form, prefix, text, is_required=False):
        text = "Which column names each one?"
        pick_column(form, prefix + "id", text, table.columns, default=guessed_id(table), is_required=True)
        named = next((one for one in table.columns if one.lower() in ("litter", "dam", "sow")), "")
        has_litters = bool(
            pick_column(form, prefix + "litter", "Which column has their litters?", table.columns, default=named)
        )
    elif not any(one.key == prefix + "data" and one.answer for one in form.questions):
        form.ask(_ANIMALS + "count", "How many {animals} can you use?", readers.count, is_required=True)
        has_litters = bool(
            form.ask(_ANIMALS + "litter_size", "If they come in litters, how many are of one?", readers.count)
        )
    if has_litters:
        form.ask(_ANIMALS + "litter_share", f"What share of the variation lies between litters?{_GUESS}", readers.share)
    text = "If several share a pen and a trough, how many? If each gets its own {treatment}, leave this empty."
    in_pens = int(fields.number(form.ask(_ANIMALS + "pen_size", text, readers.count) or 1)) > 1
    form.name_nouns(unit="pen" if in_pens else form.nouns["animal"])
    if in_pens:
        form.ask(_ANIMALS + "pen_share", f"What share of the variation lies between pens?{_GUESS}", readers.share)
    text = "If each can take several {treatments} in turn, how many at most? Not if a {treatment} changes it for good."
    if fields.number(form.ask(_ANIMALS + "periods", text, readers.count) or 1) > 1:
        text = f"What is the correlation between two periods of one {{animal}}? Such as 0.7.{_GUESS}"
        form.ask(_ANIMALS + "repeatability", text, readers.correlation)
        form.is_so(_ANIMALS + "carry_over", "Could a {treatment} still act in the next period?")
    return table


def _ask_about_constraints(form: Form, is_field: bool) -> None:
    with form.part("What the design must allow for"):
        if isinstance(factors := form.spec.get("choose", {}).get("treatments"), dict) and len(factors) > 1:
            example = "irrigation" if is_field else "a room's temperature"
            form.tick(
                "choose.large_plots", f"Which factors cannot go on single {{units}}? Such as {example}.", [*factors]
            )
        with form.optional("Small blocks, or several sites") as is_wanted:
            if is_wanted:
                form.ask("choose.largest_block", "How many {units} can a block have at most?", readers.count)
                form.ask("choose.sites", "At how many such sites could the trial be run?", readers.count)


def _ask_about_noise(form: Form, has_yields: bool) -> None:
    form.nouns.setdefault("animals", "plots")
    with form.part("How much {animals} vary"):
        if isinstance(kind := kind_of(form), Counted):
            ask_about_extra_variation(form, kind, needs_figures=True)
        else:
            _ask_for_spread(form, has_yields)
        if fields.number(form.spec.get("choose", {}).get("sites", 1)) > 1:
            text = f"What is the SD of each {{treatment}}'s effect from site to site? In {{measure}}.{_GUESS}"
            form.ask("assume.site_treatment_sd", text, readers.not_negative)


def _ask_for_spread(form: Form, has_yields: bool) -> None:
    sources = {"cv": "A CV and a mean"}
    if "sigma" in kind_of(form).noise_sources:
        table = {"table": "As in my table"} if has_yields else {}
        sources = table | sources | {"sigma": "A standard deviation (SD)"}
    saved = next((key for key in ("cv", "sigma") if form.saved(f"assume.{key}")), "table")
    text = "What do you know of how much single {animals} vary? That is among them all, with no blocking."
    source = form.choose("_spread", text, sources, kind="options", saved=saved)
    if source == "cv":
        text = "What is the CV between them? The coefficient of variation. For yields and gains, often 10 to 20%."
        form.ask("assume.cv", text, readers.cv, is_required=True)
    elif source == "sigma":
        form.ask("assume.sigma", "What is the SD between them? In {measure}.", readers.positive, is_required=True)
    if source != "table":
        text = "What average do you expect for {response}? In {measure}; a rough figure will do."
        form.ask("assume.mean", text, readers.positive, is_required=source == "cv")


def _ask_about_covariates(form: Form, table: Preview | None, is_field: bool) -> None:
    columns = table.numbers if table else []
    text = (
        "Is there anything that you could measure before the trial? That is a covariate, such as a starting weight "
        "or last year's yield. Each design is tried with it and without."
    )
    form.saved("covariates", covariate_keys)
    with form.part("Covariates"):
        for item in form.items("covariates", text, "covariate"):
            name = form.ask(
                f"{item}.name", "What is it called?", choices=[Choice(one, one) for one in columns], is_required=True
            )
            hint = " Without an answer, the table says." * (is_field and name in columns)
            text = f"What share of the variation in {{response}} might it explain? Such as 30%.{hint}"
            form.ask(f"{item}.explains", text, readers.share, is_required=not hint)
            form.ask(f"{item}.cost", "What does one measurement cost?", readers.not_negative)
