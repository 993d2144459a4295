"""A file's bytes to text, however it was saved."""

import codecs
from pathlib import Path

from .. import limits
from ..errors import InputError, Problem

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        problem = Problem(f"Cannot read this file: {error.strerror}.", "Check the path.", str(path))
        raise InputError(problem) from None
    if len(data) > limits.FILE_BYTES:
        message = f"The file is over the size limit of {limits.FILE_BYTES / 1e6:g} MB."
        raise InputError(Problem(message, "Check that this is the file you meant.", str(path)))
    text = decode(data)
    if text is None or "\0" in text:
        raise InputError(Problem("This is not a text file.", "Save it as plain text, in UTF-8.", str(path)))
    return text


def decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Old DOS editors end a file with Ctrl-Z.
        return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return None
