"""A blind trial's table, with its treatments' names back in place of their codes."""

from dataclasses import replace

from ...errors import shown
from ...spec.fields import same_text
from ...spec.tables import TableSpec
from ..problems import refuse
from ..reading import read_table
from ..shapes.header import column_key
from ..table import Table
from ..values.formula_escaping import guarded

KEY_COLUMNS = ["column", "code", "label", "seed"]
_WRONG_KEY = "Use the key that was written with this book. A trial that is renamed gets other codes."


def decoded(table: Table, key: object) -> Table:
    """`key` is the table that `plan` wrote beside the book."""
    entries = read_table(TableSpec.model_construct(data=key), KEY_COLUMNS, where=KEY_COLUMNS)
    labels: dict[str, dict[str, str]] = {}
    for column, code, label in zip(*map(entries.texts, KEY_COLUMNS[:3]), strict=True):
        labels.setdefault(column_key(column), {"": ""})[same_text(code).upper()] = label
    seeds = {text.strip() for name in table.columns if name == "seed" for text in table.texts(name)} - {""}
    if seeds - {seed := entries.texts("seed")[0].strip()}:
        raise refuse(
            entries.source, f"This key is for the seed {seed}, and the book has {min(seeds - {seed})}.", _WRONG_KEY
        )
    columns = dict(table.columns)
    for name in [name for name in columns if column_key(name) in labels]:
        own, codes = labels[column_key(name)], [same_text(text).upper() for text in table.texts(name)]
        for index in [index for index, code in enumerate(codes) if code not in own][:1]:
            message = f"The key has no code {shown(table.texts(name)[index])}."
            raise refuse(table.source, message, f"Correct it. {_WRONG_KEY}", int(table.rows[index]), name)
        columns[name] = [own[code] if table.delimiter is None else guarded(own[code]) for code in codes]
    return replace(table, columns=columns)
