"""Writing a file without losing what was there."""

import os
import shutil
from itertools import count
from pathlib import Path

from ..errors import InputError, Problem


def check_free(path: Path | None, force: bool) -> None:
    """Refuse to write over a folder, or without `force` over a file."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(Problem("This is a folder.", "Name a file to write.", str(path)))
    if not force and path.is_file():
        raise InputError(Problem("This file already exists.", "Choose another name, or add --force.", str(path)))


def check_folder_of(path: Path) -> None:
    """Refuse a file whose folder is not there."""
    if not path.resolve().parent.is_dir():
        raise InputError(Problem("Cannot write this file: there is no such folder.", "Check the path.", str(path)))


def check_not_input(path: Path | None, source: object) -> None:
    """Refuse to write over the file that is being read."""
    if path and isinstance(source, Path) and path.exists() and source.exists() and path.samefile(source):
        raise InputError(Problem("The output would replace its own input.", "Choose another name.", str(path)))


def make_folder(path: Path) -> None:
    """Make a folder and its parents, or say why that cannot be done."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(Problem(f"Cannot make this folder: {error.strerror}.", "Name another.", str(path))) from None


def write_file(path: Path, content: bytes) -> None:
    """Write beside the target and then swap, so that a failure leaves no partial file."""
    target = path.resolve()
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else target.with_name(f".advisor.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        if not is_device:
            if target.exists():  # a key may have been made private
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        fix = "Check that the folder exists and has room, and that no other program has the file open."
        raise InputError(Problem(f"Cannot write this file: {error.strerror}.", fix, str(path))) from None
    finally:
        if not is_device and draft.exists():
            draft.unlink()


def holds(path: Path, content: bytes) -> bool:
    """Whether a file has just this content already."""
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def set_aside(path: Path) -> Path:
    """Copy a file to a name beside it that is free, such as book-old.xlsx, and give that."""
    names = (path.with_stem(f"{path.stem}-old{number if number > 1 else ''}") for number in count(1))
    copy = next(name for name in names if not name.exists())
    try:
        shutil.copy2(path, copy)
    except OSError as error:
        raise InputError(
            Problem(f"Cannot keep a copy of this: {error.strerror}.", "Move it first.", str(path))
        ) from None
    return copy


def csv_bytes(text: str) -> bytes:
    """A CSV file's content. Excel takes it for UTF-8 only if it has the mark, which plain ASCII can do without."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def check_book_path(path: Path, force: bool) -> None:
    """Refuse a path that a field book cannot be written to."""
    check_free(path, force)
    if path.suffix.lower() not in (".csv", ".xlsx", ".pdf"):
        raise InputError(
            Problem("A field book is a .csv, an .xlsx or a .pdf file.", "Give it one of those endings.", str(path))
        )
