"""A plan as frozen records. Their fields are the JSON report's; docs/planning.md describes them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..files import check_book_path, check_not_input, csv_bytes, write_file
from ..statements import Caution
from ..tables.book_description import ABOUT, description_row
from ..tables.writing import Cell, csv_text, workbook_bytes
from ..version import __version__
from .json_and_frames import Report

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Place:
    """A plot on the map."""

    plot: str
    treatment: str
    row: int
    column: int
    site: str | None = None  # with its year, where the design is repeated


@dataclass(frozen=True, kw_only=True)
class Balance:
    """How well the blocks, and the treatments, match on one covariate."""

    covariate: str
    within_blocks: float | None  # the share of its sum of squares; None if it is constant
    sd_within_blocks: float | None
    treatment_means: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class LeftOver:
    """A unit at hand that got no plot."""

    id: str
    reason: str


@dataclass(frozen=True, kw_only=True, repr=False)
class FieldBook(Report):
    """What `plan` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    seed: int
    plots: tuple[Mapping[str, Cell], ...]
    map: tuple[Place, ...]
    within_blocks: float | None
    balance: tuple[Balance, ...]
    left_over: tuple[LeftOver, ...]
    assumptions: tuple[str, ...]
    _inputs: tuple[object, ...] = field(default=(), compare=False)  # which the book must never replace
    _description: Mapping[str, Sequence[str]] = field(default_factory=dict, compare=False)  # for its analysis

    def to_frame(self) -> "pd.DataFrame":
        """The book: a row per plot."""
        import pandas as pd  # slow to import

        frame = pd.DataFrame(list(self.plots))
        return frame.astype({name: float for name in frame if frame[name].isna().all()})

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Save it as .csv or .xlsx. A file that exists is replaced only with `force`."""
        path = Path(path)
        for source in self._inputs:
            check_not_input(path, source)
        check_book_path(path, force)
        write_file(path, book_bytes(self, path.suffix.lower()[1:]))


def book_bytes(book: FieldBook, format: str) -> bytes:
    """The content of a book's file, as csv or xlsx."""
    return csv_bytes(csv_text(book_rows(book))) if format == "csv" else workbook_bytes(_sheets(book))


def book_rows(book: FieldBook) -> list[list[Cell]]:
    """The book's header, and then a row per plot."""
    return [list(book.plots[0]), *(list(plot.values()) for plot in book.plots)]


def fields_of(book: FieldBook) -> dict[str | None, list[Place]]:
    """The plots of each site."""
    found: dict[str | None, list[Place]] = {}
    for place in book.map:
        found.setdefault(place.site, []).append(place)
    return found


def map_rows(places: Sequence[Place]) -> list[list[str]]:
    """One field from above, with its row and column numbers. Rows and columns with no plot are left out."""
    rows, columns = (sorted({getattr(place, axis) for place in places}) for axis in ("row", "column"))
    texts = {(place.row, place.column): f"{place.plot} {place.treatment}" for place in places}
    body = [[str(row), *(texts.get((row, column), "") for column in columns)] for row in rows]
    return [["Row", *map(str, columns)], *body]


def _sheets(book: FieldBook) -> dict[str, list[list[Cell]]]:
    about: list[list[Cell]] = [["Name", book.name], ["Seed", str(book.seed)], ["Version", __version__]]
    about.append(description_row(book._description))
    about += [["Note", line] for line in [*book.summary, *(w.message for w in book.warnings), *book.assumptions]]
    about += [["Left over", unit.id, unit.reason] for unit in book.left_over]
    maps = [[[site], *map_rows(own), []] if site else map_rows(own) for site, own in fields_of(book).items()]
    places: list[list[Cell]] = [[text or None for text in row] for rows in maps for row in rows]
    return {"Field book": book_rows(book), "Map": places, ABOUT: about}
