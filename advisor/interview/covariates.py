"""Questions about the animals or plots at hand, and about covariates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..analysis.role_guesses import guessed_id, guessed_measures
from ..contract.simulation import SimulatedSpec
from ..registry import DesignType
from ..stats.levels import CELL, SUBJECT, SUBSAMPLE, TREATMENT, UNIT
from ..study.planned_trial import Study
from ..tables.preview import Preview
from ..text.nouns import noun, plural
from . import readers
from .form import Form
from .question import Choice
from .tables import ask_for_table, pick_column

_COVARIATES = (
    "Is there anything else that you could measure, and that the {treatments} cannot change? That is a covariate, "
    "such as a starting weight or the soil's clay. The advice says whether it is worth measuring."
)


class _When(NamedTuple):
    """When a covariate is measured, and the key of the spec that says so."""

    label: str
    key: str = ""
    value: str = "true"


_WHEN = {
    "before": _When("Before the {treatments} start"),
    "baseline": _When("Before they start, and it is {response} itself", "baseline"),
    "unaffected": _When("At any time, as they cannot change it", "affected_by_treatment", "false"),
    "affected": _When("During the trial, and they could change it", "affected_by_treatment"),
}


@dataclass(frozen=True)
class AtHand:
    """The table of the units at hand, and the columns that blocks are formed on."""

    table: Preview
    block_on: Sequence[str]


def ask_about_units_at_hand(form: Form, study: Study | None) -> AtHand | None:
    """If they are listed, the field book says which of them gets what."""
    rows = "{subsamples}" if "subsample" in form.nouns else "{units}"
    with form.part("What you have at hand"):
        text = f"Do you have a spreadsheet of the {rows}? With a weight or a past yield, it forms the blocks."
        if (table := ask_for_table(form, "units.", text, is_required=False)) is None:
            return None
        is_saved = "units.id" in form.kept  # then it is meant to have no more than it says
        name = pick_column(
            form, "units.id", "Which column names each one?", table.columns, default=guessed_id(table), is_required=True
        )
        if "subsample" in form.nouns:
            each = {"": "Work it out", SUBSAMPLE: "One {subsample}", UNIT: "A whole {unit}"}
            form.choose("units.each_row", "What is each row?", each)
        numbers, guess = (
            [one for one in table.numbers if one != name],
            [one for one in guessed_measures(table) if one != name],
        )
        has_blocks = study is None or bool(study.base.factors)
        text = (
            f"On what should the {rows} of a block be alike?"
            if has_blocks
            else "Which of these do you want to allow for?"
        )
        block_on = form.tick("units.block_on", text, numbers, default=[] if is_saved else guess[:1], is_guess=is_saved)
        classes = [one for one in table.columns if one != name and 1 < table.distinct[one] <= len(table.table.rows) / 2]
        apart = []
        if classes:
            text = "In what should the {treatments} be as even as they can be? Such as sex and litter. All are used."
            form.tick("units.balance", text, classes)
        if has_blocks and classes:
            text = "What must no block mix? Such as sexes. Any that do not fill a block are then left out."
            apart = form.tick("units.block_within", text, classes)
        if study:
            _offer_size(form, study, table, block_on, apart)
        return AtHand(table, block_on)


def _offer_size(form: Form, study: Study, table: Preview, block_on: Sequence[str], apart: Sequence[str]) -> None:
    """The size that uses as many of the table's rows as it can. `apart` are the columns that no block may mix."""
    name, size = next(iter(study.design.sizes.items()), ("", None))
    if size is None or not size.current or study.structure.repeated_over:
        return
    are_units = form.spec["units"].get("each_row") == UNIT or study.structure.per_unit == 1
    step = study.cells.n // size.current * (1 if are_units else study.structure.per_unit)
    usable = [at for at in range(len(table.table.rows)) if all(re.search(r"\d", table.texts[c][at]) for c in block_on)]
    classes = Counter(tuple(table.texts[column][at] for column in apart) for at in usable)
    most = sum(count // step for labels, count in classes.items() if all(labels))
    if most >= max(size.smallest, 2):
        form.offers[f"design.{name}"] = str(most)
        used = f"The plan uses {size.current * step:,} of its {len(table.table.rows):,} rows."
        form.note("size", used if most == size.current else f"{used} They are enough for {most:,} {size.noun}.")


def ask_for_shares(form: Form, at_hand: AtHand, declared: Sequence[str]) -> None:
    """A column that blocks are formed on is a covariate, once it has a share."""
    place = len(declared)
    from_pilot = form.spec.get("assume", {}).get("pilot", {}).get("covariates", ())
    for name in [name for name in at_hand.block_on if name not in declared and name not in from_pilot]:
        text = (
            f"What share of the variation in {{response}} might {name} explain? Such as 30%. Without it, "
            "the blocks get no credit."
        )
        if share := form.ask(f"_explains.{name}", text, readers.share):
            form.put(("covariates", place, "name"), name)
            form.put(("covariates", place, "explains"), share)
            place += 1


def ask_for_own_shares(form: Form, covariates: Sequence[str]) -> None:
    """For one of several responses. A name with a dot in it can be no key of a question, and keeps its usual share."""
    for name in [name for name in covariates if "." not in name]:
        text = (
            f"What share of the variation in {{response}} might {name} explain? "
            "If you answer none of these, the covariates have the shares that you gave above."
        )
        form.ask(f"response.explains.{name}", text, readers.share)


def covariate_keys(saved: object) -> object:
    """A saved spec's covariates, with any bare names written out."""
    return [{"name": one} if isinstance(one, str) else one for one in saved] if isinstance(saved, list) else saved


def ask_about_covariates(form: Form, kind: DesignType, study: Study | None, table: Preview | None) -> list[str]:
    """The result is their names. `table` may have their values."""
    is_simulated = issubclass(kind.schema, SimulatedSpec)
    if issubclass(kind.schema, SimulatedSpec) and not kind.schema.reads_covariates:
        return []
    names, columns = [], [Choice(name, name) for name in table.numbers] if table else []
    form.saved("covariates", covariate_keys)
    with form.part("Covariates"):
        for item in form.items("covariates", _COVARIATES, "covariate"):
            names.append(form.ask(f"{item}.name", "What is it called?", choices=columns, is_required=True) or "")
            if not is_simulated:
                _ask_about_one(form, item, study, is_in_table=bool(table and names[-1] in table.columns))
    return names


def _ask_when_measured(form: Form, item: str) -> None:
    flags = {key: readers.as_flag(form.saved(f"{item}.{key}")) for key in ("baseline", "affected_by_treatment")}
    saved = next((name for name, one in _WHEN.items() if one.key and flags[one.key] == one.value), "before")
    choices = {name: one.label for name, one in _WHEN.items()}
    when = form.choose(f"{item}._when", "When is it measured?", choices, kind="options", saved=saved) or "before"
    if key := _WHEN[when].key:
        form.drop_saved(f"{item}.{key}")
        form.put(f"{item}.{key}", _WHEN[when].value)
    if when == "affected":
        form.echo("It is then a result of the trial, and adjusting for it would take away part of their effect.")


def _ask_for_reliability(form: Form, item: str) -> None:
    text = (
        "If it is measured roughly, what is the correlation between two measurements of it? Such as 0.7. "
        "Leave this empty if the share above is for it as it is measured."
    )
    form.ask(f"{item}.reliability", text, readers.correlation)


def _ask_for_level(form: Form, item: str, study: Study | None, is_in_table: bool) -> str | None:
    """The result is the covariate's level, or None if its table is to show that."""
    subject = study.structure.subject_name if study else None
    levels = {UNIT: "On each {unit}"} | ({SUBSAMPLE: "On each {subsample}"} if "subsample" in form.nouns else {})
    levels |= {name: f"Once for each {noun(name)}" for name in (study.design.factors if study else ())}
    levels |= {SUBJECT: f"Once for each {subject}", UNIT: "Afresh before each period"} if subject else {}
    levels |= {CELL: "Once for each {treatment} in each block"} if study and study.base.factors else {}
    levels |= {TREATMENT: "Once for each {treatment}"}
    allowed, usual = (study.design.allowed_levels, study.design.default_level) if study else (None, None)
    levels = {level: label for level, label in levels.items() if allowed is None or level in allowed}
    if subject:  # most are measured once, before the trial
        has_pilot = "pilot" in form.spec.get("assume", {})
        levels, default = levels | ({"": "As the earlier trial shows"} if has_pilot else {}), SUBJECT
    else:
        levels |= {"": levels.pop(usual)} if usual in levels else {"": "As the table shows"} if is_in_table else {}
        default = "" if "" in levels else UNIT
    return form.choose(f"{item}.level", "Where is it measured?", levels, default=default) or usual


def _ask_about_one(form: Form, item: str, study: Study | None, is_in_table: bool) -> None:
    _ask_when_measured(form, item)
    level = _ask_for_level(form, item, study, is_in_table)
    between = {UNIT: "{units}", SUBSAMPLE: "{subsamples}", SUBJECT: "them", None: "them"}.get(
        level, plural(level or UNIT)
    )
    text = (
        f"What share of the variation in {{response}} between {between} might it explain? Such as 30%. "
        "Without an answer, the advice says how much it would have to."
    )
    form.ask(f"{item}.explains", text, readers.share)
    with form.optional("More") as is_wanted:
        if is_wanted:
            form.ask(f"{item}.cost", "What does one measurement cost?", readers.not_negative)
            _ask_for_reliability(form, item)
            if level not in (UNIT, SUBSAMPLE, CELL, None):
                form.ask(
                    f"{item}.values",
                    "If its values are known, what are they? In order, with commas between.",
                    readers.items,
                )
