"""Questions about a spreadsheet: which it is, how to read it, and what its columns are."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from ..analysis.role_guesses import guessed_roles
from ..errors import InputError
from ..spec.tables import TableSpec
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..tables.book_description import book_description
from ..tables.class_columns import blocks_by_trait
from ..tables.preview import Preview, sheet_names
from . import readers
from .form import Form

_USUAL_ROLES = {
    "treatment": "Which column has the treatments? For a factorial, pick each factor.",
    "block": "Which column has the blocks, or replicates?",
}
_FURTHER_ROLES = {
    "unit": "If several rows belong to one pen, plot or animal, which column names it?",
    "site": "Which columns have the sites or years?",
    "time": "If each was measured more than once, which column has the time?",
    "incomplete_block": "Which column has small blocks within the replicates?",
    "row": "If rows were used as blocks, which column has them?",
    "column": "If columns were used as blocks, which column has them?",
    "fixed": "Is there any other grouping with fixed effects?",
}
_SINGLE = ("time", "row", "column")


def _reading(form: Form, key: str) -> dict[str, Any]:
    """The keys beside a table's name that say how to read it, as far as they are answered."""
    node: Any = form.spec
    for step in form.path_of(key)[:-1]:
        node = node[step]
    return {name: value for name, value in node.items() if name in TableSpec.model_fields}


def _table_spec(given: Mapping[str, Any]) -> TableSpec:
    document = from_python(given)
    return validated(TableSpec, document.data, document)


def ask_for_table(form: Form, prefix: str, text: str, is_required: bool = True) -> Preview | None:
    """The table whose keys start with `prefix`, if one is named and can be read."""
    if not form.ask(f"{prefix}data", text, kind="table", is_required=is_required):
        return None
    question = form.questions[-1]
    try:
        sheets = sheet_names(_table_spec({"data": question.answer}).data)
        if len(sheets) > 1 and not book_description(_table_spec({"data": question.answer})):
            form.choose(f"{prefix}sheet", "Which sheet has the table?", dict(zip(sheets, sheets, strict=True)))
        table = Preview.of(_table_spec(_reading(form, f"{prefix}data")))
    except InputError as error:
        question.problem, table = " ".join(filter(None, [error.problems[0].message, error.problems[0].fix])), None
    with form.optional("If the table is misread") as is_wanted:
        if is_wanted:
            _ask_how_to_read(form, prefix)
            with suppress(InputError):
                table, question.problem = Preview.of(_table_spec(_reading(form, f"{prefix}data"))), ""
    if table:
        question.rows, question.echo = table.first_rows, f"It has {len(table.table.rows):,} rows."
    form.tell(question)
    return table


def _ask_how_to_read(form: Form, prefix: str) -> None:
    form.ask(f"{prefix}header_row", "Which row has the columns' names?", readers.count)
    form.ask(f"{prefix}missing", "What else marks a missing value? Such as -99 or dead.", readers.one_or_more)
    found = {"": "Work it out"}
    form.choose(f"{prefix}fill_down", "Does a blank label mean 'as above'?", found | {"true": "Yes", "false": "No"})
    form.choose(f"{prefix}decimal", "What is the decimal mark?", found | {"point": "A point", "comma": "A comma"})
    marks = {name: f"A {name}" for name in ("comma", "semicolon", "tab", "bar", "space")}
    form.choose(f"{prefix}delimiter", "In a text file, what is between the columns?", found | marks)
    form.ask(f"{prefix}encoding", "In a text file, what is the encoding? Such as cp1250.")


def pick_column(form: Form, key: str, text: str, columns: Sequence[str], **details: Any) -> str:
    """One of a table's columns."""
    blank = "Choose one" if details.get("is_required") else "None"
    return form.choose(key, text, {"": blank} | dict(zip(columns, columns, strict=True)), **details)


class Roles:
    """The questions on a table's columns, each with its guess filled in."""

    def __init__(self, form: Form, prefix: str, table: Preview) -> None:
        self.form, self.prefix, self.table = form, prefix, table
        traits = blocks_by_trait(table.columns)
        self.wide = (
            self._ask_if_wide() if traits or form.saved(f"{prefix}wide") or form.answers.get(f"{prefix}wide") else None
        )
        measured = [trait or "response" for trait in traits] or ["response"]
        self.numbers = measured + table.numbers if self.wide else table.numbers
        self.labels = [self.wide, *table.columns] if self.wide else table.columns
        is_saved = f"{prefix}treatment" in form.kept  # then the roles that it leaves out are meant to be
        self._guesses = cache(lambda: {} if is_saved else guessed_roles(table, self.wide))

    def _ask_if_wide(self) -> str | None:
        text = (
            "What runs across the columns? For Rep 1, Rep 2 and so on, that is the block. If nothing does, "
            "leave it empty."
        )
        found: str | None = self.form.ask(
            f"{self.prefix}wide", text, default="block" if blocks_by_trait(self.table.columns) else ""
        )
        return found

    def guess(self, role: str) -> list[str]:
        """The search is slow, so it is run only for a question that has no answer yet."""
        return [] if f"{self.prefix}{role}" in self.form.answers else self._guesses().get(role, [])

    def one(self, role: str, text: str, columns: Sequence[str], is_required: bool = False) -> str:
        """A role that one column has."""
        default = next((name for name in self.guess(role) if name in columns), "")
        return pick_column(
            self.form, self.prefix + role, text, columns, default=default, is_guess=True, is_required=is_required
        )

    def several(self, role: str, text: str, columns: Sequence[str], is_required: bool = False) -> list[str]:
        """A role that several columns may have."""
        return self.form.tick(
            self.prefix + role, text, columns, default=self.guess(role), is_guess=True, is_required=is_required
        )

    def ask_about_layout(self, but: Sequence[str] = ()) -> dict[str, Any]:
        """How the trial was randomised. `but` are columns that hold measurements."""
        form, labels = self.form, [name for name in self.labels if name not in but]
        found: dict[str, Any] = {
            role: self.several(role, text, labels, role == "treatment") for role, text in _USUAL_ROLES.items()
        }
        if len(found["treatment"]) > 1:  # the table seldom shows this, so it is always asked
            text = "If it was a split plot, which factor went to the whole plots? The tests are wrong without this."
            found["whole_plot"] = self.several("whole_plot", text, found["treatment"])
        form.note(
            f"{self.prefix}guesses", "These were guessed from the table. Check them against how the trial was run."
        )
        has_more = any(
            self.guess(role) or form.answers.get(self.prefix + role) for role in (*_FURTHER_ROLES, "random", "where")
        )
        with form.part("Pens, sites, times and small blocks", "optional", is_open=has_more) as is_wanted:
            for role, text in _FURTHER_ROLES.items() if is_wanted else ():
                found[role] = (self.one if role in _SINGLE else self.several)(role, text, labels)
            if is_wanted:
                self._typed(
                    "random",
                    "Is there any other grouping with random effects? Name a column, or several as rep:variety.",
                )
                self._typed("where", "Should only some rows be used? Write, say, year=2025.")
                if f"{self.prefix}wide" not in [one.key for one in form.questions]:
                    self._ask_if_wide()
        return found

    def _typed(self, role: str, text: str) -> None:
        default = "; ".join(self.guess(role))
        self.form.ask(
            self.prefix + role,
            text,
            lambda typed: [one.strip() for one in typed.split(";") if one.strip()],
            default=default,
            is_guess=True,
        )
