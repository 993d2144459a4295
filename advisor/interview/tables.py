"""Questions about a spreadsheet: which it is, and how to read it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..spec.tables import TableSpec
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..tables.books.book_description import book_description
from ..tables.preview import Preview, sheet_names
from . import readers
from .form import Form
from .question import Question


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
        whole = _table_spec({"data": question.answer})
        if len(sheets := sheet_names(whole.data)) > 1 and not book_description(whole):
            likely = sheets[0] if f"{prefix}sheet" in form.answers else _fullest(str(question.answer), sheets)
            choices = dict(zip(sheets, sheets, strict=True))
            form.choose(f"{prefix}sheet", "Which sheet has the table?", choices, default=likely, is_guess=True)
        table = Preview.of(_table_spec(_reading(form, f"{prefix}data")))
    except InputError as error:
        question.problem, table = " ".join(filter(None, [error.problems[0].message, error.problems[0].fix])), None
    _show(question, table)
    form.tell(question)
    with form.optional("If the table is misread") as is_wanted:
        if is_wanted:
            before = _reading(form, f"{prefix}data")
            _ask_how_to_read(form, prefix)
            if (after := _reading(form, f"{prefix}data")) != before or table is None:
                with suppress(InputError):
                    table, question.problem = Preview.of(_table_spec(after)), ""
    _show(question, table)
    return table


def _show(question: Question, table: Preview | None) -> None:
    if table:
        question.rows, question.echo = table.first_rows, f"It has {len(table.table.rows):,} rows."


def _fullest(data: str, sheets: Sequence[str]) -> str:
    """Of the first few sheets, the one with the most numbers."""

    def numbers_in(sheet: str) -> int:
        with suppress(InputError):
            table = Preview.of(_table_spec({"data": data, "sheet": sheet}))
            return len(table.numbers) * len(table.table.rows)
        return 0

    return max(sheets[:6], key=numbers_in)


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
