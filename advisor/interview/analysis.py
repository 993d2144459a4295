"""The script for an analysis. Its form's 'spec' is the arguments of `analyze`."""

import re
from collections.abc import Mapping
from typing import Any

from ..model.family import NORMAL, ResponseFamily
from ..registry import Registry
from ..spec.analysis_request import AnalysisRequest
from ..tables.preview import Preview
from . import readers
from .curve import ask_for_curve_to_fit
from .form import Form
from .kinds import ask_for_analysed_kind, kind_of
from .question import MOST_CHOICES
from .roles import Roles
from .tables import ask_for_table

_OF_A_FAMILY = ("family", "out_of", "exposure", "counts", "log", "scores")


def ask_about_analysis(form: Form, registry: Registry, has_plan: bool) -> bool:
    """The result is whether the table is the field book of the trial that is planned, whose spec then describes it."""
    form.families, form.curves = registry.families, registry.curves
    text = (
        "Which spreadsheet has your measurements? A filled-in field book, an export of the Field Book app, or your own."
    )
    if (table := ask_for_table(form, "", text)) is None:
        return False
    is_planned, treatments = False, table.description.get("treatment", [])
    if table.description:
        form.note("book", "This is a field book, so it knows its own design.")
        form.family = _family_of_a_book(table, form.families)
    elif has_plan and {"plot", "treatment", "seed"} <= set(table.columns):
        is_planned = form.is_so("_is_planned", "Is it the field book of the trial that you planned in step 1?")
    if not table.description and not is_planned:
        treatments = _ask_for_roles(form, table)
    if "blind" in table.description or is_planned:
        form.ask(
            "key",
            "If the treatments are coded, which file is the key? Without it, the analysis shows the codes.",
            kind="table",
        )
    if "blind" not in table.description:
        ask_for_curve_to_fit(form, {name: sorted(set(table.texts.get(name, ())) - {""}) for name in treatments})
    with form.optional("Comparisons and options") as is_wanted:
        if is_wanted:
            _ask_for_options(form, table, treatments)
    return is_planned


def _family_of_a_book(table: Preview, families: Mapping[str, ResponseFamily]) -> ResponseFamily:
    """That of its response. A summary of the times, or several responses, are asked about as measurements."""
    said = table.description
    if said.get("summary", ["final"]) != ["final"]:
        return NORMAL
    named: dict[str, Any] = {key: said[key][0] for key in _OF_A_FAMILY if key in said}
    return families.get(AnalysisRequest.model_construct(**named).family_name or "", NORMAL)


def _ask_for_roles(form: Form, table: Preview) -> list[str]:
    """The result is the treatments' columns."""
    with form.part("Its columns"):
        roles = Roles(form, "", table)
        measured = [*roles.numbers, *table.yes_or_no]
        responses = roles.several(
            "response", "Which column has what was measured? Several give a report on each.", measured, True
        )
        ask_for_analysed_kind(form, roles, responses)
        found = roles.ask_about_layout(but=responses)
        others = [name for name in table.columns if name not in (*responses, *found["treatment"], *found["block"])]
        if others:
            text = "Which columns are covariates? They must be from before the treatments could affect them."
            covariates = roles.several("covariates", text, others)
            if covariates and form.family.baseline_offset is not None:
                form.tick("baseline", "Is any of them the response itself, from before the treatments?", covariates)
        if found.get("time"):
            kind_of(form).ask_for_summaries()
            text = "Shall rows with the same labels be averaged first? That is for several samples at each time."
            usual = "true" if roles.guess("average") else "false"
            form.choose("average", text, {"true": "Yes", "false": "No"}, kind="options", default=usual, is_guess=True)
    treatments: list[str] = found["treatment"]
    return treatments


def _ask_for_options(form: Form, table: Preview, treatments: list[str]) -> None:
    if table.description:
        form.note("as_planned", "What you leave unanswered, such as a margin, is as it was planned.")
    is_plain = len(treatments) == 1 and "blind" not in table.description
    labels = sorted(set(table.texts.get(treatments[0], ())) - {""}) if is_plain else []
    text = "Shall each treatment be compared with a control only?"
    if 0 < len(labels) <= MOST_CHOICES:
        form.choose(
            "control",
            text,
            {"": "As planned" if table.description else "No: compare all pairs"}
            | {label: f"Yes: {label}" for label in labels},
        )
    else:
        form.ask("control", f"{text} Give its name.")
    if len(treatments) > 1:
        terms = {"": "All", "main": "Only the main effects", "two_factor": "Those, and interactions of two factors"}
        form.choose("terms", "Which effects shall be fitted? The others serve as error.", terms)
    trends = {"": "No", "polynomial": "Yes: linear, quadratic and cubic"}
    if len(treatments) == 1 and not table.description:
        form.choose("contrast", "Are the treatments doses, whose trends are to be tested?", trends)
    text = "To show that treatments are as good as the control, what {} would not matter?"
    if kind_of(form).ask_for_margin(text):
        ways = {"": "Show both ways", "higher": "Higher", "lower": "Lower"}
        form.choose("better", "Which is better: a higher value, or a lower?", ways, kind="options")
    elif form.is_so("one_sided", "Was it planned to test only whether treatments are better than the control?"):
        form.choose(
            "better", "Which is better: a higher value, or a lower?", {"": "Higher", "lower": "Lower"}, kind="options"
        )
    if not form.family.is_counted:
        columns = {"": "No"} | {name: f"Yes, by {name}" for name in table.columns if 1 < table.distinct[name] <= 40}
        form.choose("variance_by", "Do some groups vary much more than others, and need their own variance?", columns)
    form.choose(
        "letters",
        "Which test gives the letters beside the means?",
        ({"": "As planned", "tukey": "Tukey's"} if table.description else {"": "Tukey's"})
        | {"lsd": "The LSD", "bonferroni": "Bonferroni's", "scott_knott": "Scott-Knott"},
    )
    form.ask("alpha", "What is the significance level? Without an answer, 5%.", readers.share)
    form.is_so("subsets", "Shall every subset of the covariates be compared?")
    form.ask("trend", "In a switchback, shall each subject have its own trend? Name both columns, as cow:period.")
    form.ask("model", "Shall another model be the main one? Give its name, as 'Models compared' has it.", _model)


def _model(typed: str) -> str:
    """The page shows 'two-way ANCOVA' for two_way_ancova."""
    return re.sub("[ -]+", "_", typed.lower())
