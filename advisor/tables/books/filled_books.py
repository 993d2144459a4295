"""Whether a file that is about to be replaced holds a season's measurements."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...spec.tables import TableSpec
from ..formats.app_export import DESCRIPTION
from ..reading import read_table
from ..shapes.header import column_key
from .book_description import book_description

_OF_ANY_BOOK = ["plot", "treatment"]


def values_filled_in(path: Path, blank: Sequence[str]) -> int:
    """How many there are in the columns that a book left `blank`, or in any that were added after them."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        return 0
    spec = TableSpec.model_construct(data=path)
    with suppress(InputError):
        table = read_table(spec, _OF_ANY_BOOK, None, where=_OF_ANY_BOOK)
        names = sorted(table.columns, key=table.positions.__getitem__)
        wanted = {*map(column_key, [*blank, *book_description(spec).get("response", ())])}
        added = names[names.index("seed") + 1 :] if "seed" in names and DESCRIPTION not in names else []
        own = [name for name in names if column_key(name) in wanted or name in added]
        return sum(bool(text.strip()) for name in own for text in table.texts(name))
    return 0
