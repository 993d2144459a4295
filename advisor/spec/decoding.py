"""A file's bytes to text, however it was saved."""

import codecs
import re
from pathlib import Path

from ..errors import InputError, Problem
from . import limits

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8-sig")]

# Western text has its accents among plain letters. Other scripts, read as Windows-1252, give runs of them.
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{5}|(?<![A-Za-z])[\xa1-\xff]{4}(?![A-Za-z])|(?:[\x83\x86-\x90].){2}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, refused if it is over `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(Problem(f"Cannot read this file: {cause}.", "Check the path.", str(path))) from None
    if len(data) > limit:
        message = f"The file is over the size limit of {limit / 1e6:g} MB."
        raise InputError(Problem(message, "Check that this is the file you meant.", str(path)))
    return data


def read_text(path: Path) -> str:
    """A spec's or a plugins file's text, in whatever encoding it was saved."""
    return decode(read_bytes(path, limits.FILE_BYTES), str(path))


def decode(data: bytes, file: str, encoding: str | None = None, fix: str = "Save it as UTF-8.") -> str:
    """A file's text. A byte-order mark outranks `encoding`; `fix` is for a file whose encoding cannot be told."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    not_text = InputError(Problem("This is not a text file.", "Save it as plain text, in UTF-8.", file))
    if encoding is None and b"\0" in data:
        raise not_text
    try:
        text = data.decode(encoding) if encoding else _unmarked(data)
    except UnicodeDecodeError as error:
        message = f"The text is not in {encoding or 'UTF-8, UTF-16 or Windows-1252'}."
        raise InputError(Problem(message, fix, file, data.count(b"\n", 0, error.start) + 1)) from None
    if "\0" in text:
        raise not_text
    # Old DOS editors end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(data: bytes) -> str:
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound >= 2 * strays:
        # UTF-8, perhaps with a few characters pasted from an older file.
        return _STRAY_BYTE.sub(lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    for run in _OTHER_SCRIPT.finditer(data):
        if len(set(run[0])) > 2:
            raise UnicodeDecodeError("cp1252", data, run.start(), run.end(), "another script")
    return data.decode("cp1252")
