"""A font for the PDF that has every letter of a book's labels."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from reportlab import rl_config
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from ..errors import InputError, Problem, shown

# The regular and the bold file of fonts that Linux, Windows and macOS come with.
_USUAL_FILES = [
    ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"),
    ("arial.ttf", "arialbd.ttf"),
    ("Arial.ttf", "Arial Bold.ttf"),
    ("Arial Unicode.ttf", "Arial Unicode.ttf"),
]
_MORE_FOLDERS = ["/usr/share/fonts", "/System/Library/Fonts"]
# PDF readers bring their own fonts for Chinese, Japanese and Korean.
_READERS_OWN = {"gbk": "STSong-Light", "shift_jis": "HeiseiKakuGo-W5", "euc_kr": "HYGothic-Medium"}
_USE_THE_WORKBOOK = "Print the workbook instead, or spell the label in other letters."


class Fonts(NamedTuple):
    """Two fonts, by the names that reportlab knows them by."""

    regular: str
    bold: str


def fonts_for(texts: Iterable[str]) -> Fonts:
    """The first font that can show these texts. A label must never be printed as boxes, or in reverse."""
    letters = {letter for text in texts for letter in text}
    for letter in [one for one in letters if unicodedata.bidirectional(one) in ("R", "AL") or _is_shaped(one)]:
        raise InputError(Problem(f"The PDF cannot join up the script of {shown(letter)}.", _USE_THE_WORKBOOK))
    if not (lacking := _not_in(letters, "cp1252")):
        return Fonts("Helvetica", "Helvetica-Bold")
    for regular, bold in _USUAL_FILES:
        font = _installed(regular)
        if font and all(ord(letter) in font.face.charToGlyph for letter in letters):
            return Fonts(regular, bold if _installed(bold) else regular)
    for encoding, name in _READERS_OWN.items():
        if not _not_in(letters, encoding):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return Fonts(name, name)
    message = f"No font was found that has all of {shown(''.join(lacking))}."
    raise InputError(Problem(message, f"Install the DejaVu fonts. Or: {_USE_THE_WORKBOOK}"))


def _is_shaped(letter: str) -> bool:
    """The scripts of South and South-East Asia."""
    return "\u0900" <= letter <= "\u109f" or "\u1780" <= letter <= "\u17ff"


def _not_in(letters: Iterable[str], encoding: str) -> list[str]:
    return sorted(letter for letter in letters if not letter.encode(encoding, "ignore"))


def _installed(name: str) -> TTFont | None:
    for folder in [*rl_config.TTFSearchPath, *_MORE_FOLDERS]:
        for path in Path(folder).rglob(name):
            with suppress(TTFError):
                pdfmetrics.registerFont(font := TTFont(name, str(path)))
                return font
    return None
