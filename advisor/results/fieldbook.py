"""A plan as frozen records. Their fields are the JSON report's; docs/planning.md describes them."""

import io
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from warnings import warn

from ..book_files.app import app_files
from ..book_files.book import Book, BookColumns, Filler, Land, LevelSheet, Place, maps_of
from ..disk.files import (
    check_book_path,
    check_folder_of,
    check_free,
    check_not_input,
    csv_bytes,
    holds,
    make_folder,
    set_aside,
    write_file,
)
from ..errors import InputError, Problem
from ..tables.books.blinding_key import KEY_COLUMNS
from ..tables.books.filled_books import values_filled_in
from ..tables.formats.writing import Cell, csv_text
from ..text.statements import Caution
from .json_and_frames import Report

if TYPE_CHECKING:
    import pandas as pd

_OTHER_CODES = (
    "The codes go by the seed and the trial's name. If you only renamed it, give its old name as plan.coded_as. "
    "Otherwise, choose another name for the key, or add --force."
)


@dataclass(frozen=True, kw_only=True)
class Balance:
    """How well the blocks, and the treatments, match on one covariate."""

    covariate: str
    within_blocks: float | None  # the share of its sum of squares; None if it is constant
    sd_within_blocks: float | None
    treatment_means: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class ClassCount:
    """How many units each treatment has of one class, such as one litter."""

    column: str
    label: str
    units: Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class LeftOver:
    """A unit at hand that got no plot."""

    id: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class CodedLabel:
    """One line of a blind book's key."""

    column: str
    code: str
    label: str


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
    fillers: tuple[Filler, ...] = ()
    key: tuple[CodedLabel, ...] = ()
    efficiency_factor: float | None = None
    efficiency_bound: float | None = None
    level_sheets: tuple[LevelSheet, ...] = ()
    class_counts: tuple[ClassCount, ...] = ()
    land: Land | None = None
    _columns: BookColumns = field(default_factory=BookColumns, compare=False)
    _inputs: tuple[object, ...] = field(default=(), compare=False)  # which the book must never replace
    _description: Mapping[str, Sequence[str]] = field(default_factory=dict, compare=False)  # for its analysis

    def to_frame(self) -> "pd.DataFrame":
        """The book: a row per plot."""
        import pandas as pd  # slow to import

        frame = pd.DataFrame(list(self.plots))
        return frame.astype({name: float for name in frame if frame[name].isna().all()})

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Save it as .xlsx, .csv or .pdf. A file that exists is replaced only with `force`."""
        check_book_path(Path(path), force)
        self._save({Path(path): book_bytes(self, Path(path).suffix.lower()[1:])}, force)

    def write_key(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Save a blind book's key, as CSV."""
        self._save({Path(path): book_bytes(self, "key")}, force)

    def write_for_app(self, folder: str | os.PathLike[str], *, force: bool = False) -> list[Path]:
        """Save the field and the trait file for the Field Book app in a folder, and give their paths."""
        files = self._app_files(Path(folder))
        make_folder(Path(folder))
        self._save(files, force)
        return list(files)

    def _app_files(self, folder: Path) -> dict[Path, bytes]:
        return {folder / name: content for name, content in app_files(self._book).items()}

    def _save(self, files: Mapping[Path, bytes], force: bool, warn: Callable[[str], None] = warn) -> None:
        """None is written unless all may be. A book that has been filled in, or another key, is set aside first."""
        key = book_bytes(self, "key") if self.key else None
        files = {path: content for path, content in files.items() if not (content == key and holds(path, content))}
        for path, content in files.items():
            for source in self._inputs:
                check_not_input(path, source)
            if content == key and path.is_file() and not force:
                raise InputError(Problem("This key has other codes than the new book.", _OTHER_CODES, str(path)))
            check_free(path, force)
            check_folder_of(path)
        for path in [path for path in files if path.is_file()]:
            if files[path] == key:
                warn(f"{path} has other codes, which any earlier book needs. It is kept as {set_aside(path).name}.")
            elif count := values_filled_in(path, self._columns.blank):
                warn(f"{path} has {count:,} values filled in. It is kept as {set_aside(path).name}.")
        for path, content in files.items():
            write_file(path, content)

    @property
    def _book(self) -> Book:
        return Book(
            name=self.name,
            seed=self.seed,
            rows=self.plots,
            columns=self._columns,
            maps=maps_of(self.map, self.fillers),
            notes=list(dict.fromkeys([*self.summary, *(one.message for one in self.warnings), *self.assumptions])),
            left_over=[(unit.id, unit.reason) for unit in self.left_over],
            description=self._description,
            is_blind=bool(self.key),
            level_sheets=self.level_sheets,
            land=self.land,
        )


def book_bytes(book: FieldBook, format: str) -> bytes:
    """The content of one of a book's files: csv, xlsx, pdf, key, or as a zip file app."""
    # XlsxWriter and reportlab are slow to import.
    if format == "xlsx":
        from ..book_files.workbook import workbook_bytes

        return workbook_bytes(book._book)
    if format == "pdf":
        from ..book_files.pdf import pdf_bytes

        return pdf_bytes(book._book)
    if format == "app":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in app_files(book._book).items():
                archive.writestr(name, content)
        return buffer.getvalue()
    if format == "csv":
        return csv_bytes(csv_text(book._book.table))
    if not book.key:
        raise InputError(Problem("This book shows its treatments by name, so it has no key.", "Make it blind."))
    return csv_bytes(csv_text([KEY_COLUMNS, *([one.column, one.code, one.label, str(book.seed)] for one in book.key)]))
