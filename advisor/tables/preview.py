"""A first look at a table: its sheets, its first rows, and what kind of thing each column holds."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..spec import limits
from ..spec.decoding import read_bytes
from ..spec.tables import TableSpec
from ..spec.uploads import Upload
from .books.book_description import book_description
from .counted import says_yes_or_no
from .formats.workbook import is_workbook, open_workbook
from .reading import read_as_it_stands
from .table import Table, holds_numbers

_SHOWN_ROWS = 5


@dataclass(frozen=True, eq=False)
class Preview:
    """A table whose columns have no roles yet."""

    table: Table

    @classmethod
    def of(cls, spec: TableSpec) -> "Preview":
        """Read the table. Raises InputError if that cannot be done."""
        return cls(read_as_it_stands(spec))

    @cached_property
    def texts(self) -> dict[str, list[str]]:
        """Each column's cells, in the order of the columns."""
        names = sorted(self.table.columns, key=self.table.positions.__getitem__)
        return {name: [text.strip() for text in self.table.texts(name)] for name in names}

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return list(self.texts)

    @cached_property
    def numbers(self) -> list[str]:
        """The columns that mostly hold numbers."""
        return [name for name in self.texts if holds_numbers(self.table.columns[name])]

    @cached_property
    def yes_or_no(self) -> list[str]:
        """The other columns that could be a response: those that say yes or no."""
        return [name for name in self.texts if name not in self.numbers and says_yes_or_no(self.table, name)]

    @cached_property
    def distinct(self) -> dict[str, int]:
        """How many different things each column holds."""
        return {name: len(set(texts) - {""}) for name, texts in self.texts.items()}

    @property
    def first_rows(self) -> list[list[str]]:
        """The header, and a few rows."""
        return [self.columns, *map(list, zip(*(texts[:_SHOWN_ROWS] for texts in self.texts.values()), strict=True))]

    @cached_property
    def description(self) -> dict[str, list[str]]:
        """What it says of itself, if it is a field book."""
        return book_description(self.table.spec)


def sheet_names(data: Path | Upload) -> list[str]:
    """A workbook's visible sheets; none for a text file."""
    content = data.content if isinstance(data, Upload) else read_bytes(data, limits.TABLE_BYTES)
    if not is_workbook(content):
        return []
    with open_workbook(content, data.name) as sheets:
        return [sheet.title for sheet in sheets if sheet.rows and sheet.is_visible]
