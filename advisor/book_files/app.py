"""The two files that the Field Book app imports: a field, and its traits. `app_export` reads its exports."""

import csv
import io
import json
import re
from collections.abc import Sequence
from urllib.parse import urlencode

from ..errors import InputError, Problem, shown
from ..tables.books.book_description import STORED_NOISES
from ..tables.formats.app_export import AT_TIME, DESCRIPTION, ENTRY_ID
from ..tables.formats.writing import csv_text
from ..tables.shapes.header import column_key
from ..tables.values.formula_escaping import guarded
from .book import Book

_NO_COLUMNS = ("control", "unit_of", "levels", "contrasts")  # the keys of a description whose values name none
_TRAIT_HEADER = [
    "trait",
    "format",
    "defaultValue",
    "minimum",
    "maximum",
    "details",
    "categories",
    "isVisible",
    "realPosition",
]


def _safe(name: str) -> str:
    """The app refuses most of these in a column's name, and a time follows the last. It keeps 'id' for itself."""
    if name.lower() == "id":
        return f"unit_{name}"
    return re.sub(r"""[/\\?<>*|"'`\[\]@]""", "_", name)


def app_files(book: Book) -> dict[str, bytes]:
    """The field and the trait file, by their names."""
    columns = book.columns
    names = [column_key(_safe(name)) for name in [ENTRY_ID, DESCRIPTION, *book.rows[0]]]
    for name in [name for name in book.rows[0] if names.count(column_key(_safe(name))) > 1]:
        raise InputError(Problem(f"In the app's files, {shown(name)} would have another column's name.", "Rename it."))
    kept = [name for name in book.rows[0] if name not in (*columns.blank, columns.time)]
    described = {
        key: [value if key.rpartition(".")[2] in _NO_COLUMNS else _safe(value) for value in values]
        for key, values in book.description.items()
    }
    description = urlencode(
        {key: values for key, values in described.items() if key.rpartition(".")[2] not in ("columns", STORED_NOISES)},
        doseq=True,
    )
    rows = [[entry, *(row[name] for name in kept), description] for entry, row in book.entries.items()]
    field = csv_text([[ENTRY_ID, *map(_safe, kept), DESCRIPTION], *rows], guard=_guarded)
    return {f"{book.trial_id}.csv": field.encode(), f"{book.trial_id}.trt": _traits(book).encode()}


def _guarded(label: str) -> str:
    """The app would show an apostrophe. So a label such as -N has none, as it could call nothing in a spreadsheet."""
    return label if re.fullmatch(r"[-+][\w .,%/+-]*", label) else guarded(label)


def _categories(classes: Sequence[str]) -> str:
    """The app reads a list with slashes between; or JSON, which its later versions write."""
    if any("/" in one for one in classes):
        return json.dumps([{"label": one, "value": one} for one in classes], ensure_ascii=False)
    return "/".join(classes)


def _traits(book: Book) -> str:
    """The app's table export keeps one value of a trait, so each time has traits of its own."""
    columns = book.columns
    times = dict.fromkeys(f"{AT_TIME}{_safe(str(row[columns.time]))}" if columns.time else "" for row in book.rows)
    traits = [(name, "") for name in columns.covariates] + [
        (name, time) for time in times for name in columns.responses
    ]
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(_TRAIT_HEADER)
    for position, (name, time) in enumerate(traits, 1):
        trait = columns.trait(name)
        ends = ["" if end is None else f"{end:g}" for end in (trait.least, trait.most)]
        described = [*ends, columns.units.get(name, ""), _categories(trait.classes)]
        kind = "categorical" if trait.classes else "numeric"
        writer.writerow([_safe(name) + time, kind, "", *described, "true", position])
    return buffer.getvalue()
