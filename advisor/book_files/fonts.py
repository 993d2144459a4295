"""Fonts for the PDF that have every letter of a book's labels."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import groupby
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
    """Two fonts, by the names that reportlab knows them by; and the font for each letter that they lack."""

    regular: str
    bold: str
    others: Mapping[str, str] = {}

    def runs(self, text: str, is_bold: bool) -> list[tuple[str, str]]:
        """The text in parts, each with its font."""
        own = self.bold if is_bold else self.regular
        if self.others.keys().isdisjoint(text):
            return [(text, own)]
        return [("".join(run), font) for font, run in groupby(text, lambda letter: self.others.get(letter, own))]


def fonts_for(texts: Iterable[str]) -> Fonts:
    """Fonts that can show these texts between them. A label must never be printed as boxes, or in reverse."""
    letters = {letter for text in texts for letter in text}
    for letter in [one for one in letters if unicodedata.bidirectional(one) in ("R", "AL") or _is_shaped(one)]:
        raise InputError(Problem(f"The PDF cannot join up the script of {shown(letter)}.", _USE_THE_WORKBOOK))
    main, lacking = Fonts("Helvetica", "Helvetica-Bold"), _not_in(letters, "cp1252")
    for regular, bold in _USUAL_FILES:
        if lacking and (font := _installed(regular)):
            left = sorted(letter for letter in letters if ord(letter) not in font.face.charToGlyph)
            if len(left) < len(lacking):
                main, lacking = Fonts(regular, bold if _installed(bold) else regular), left
    others: dict[str, str] = {}
    for encoding in sorted(_READERS_OWN, key=lambda one: len(_not_in(lacking, one))):
        if found := set(lacking) - set(others) - set(_not_in(lacking, encoding)):
            pdfmetrics.registerFont(UnicodeCIDFont(_READERS_OWN[encoding]))
            others |= dict.fromkeys(found, _READERS_OWN[encoding])
    if unknown := [letter for letter in lacking if letter not in others]:
        message = f"No font was found that has {shown(''.join(unknown))}."
        raise InputError(Problem(message, f"Install the DejaVu fonts. Or: {_USE_THE_WORKBOOK}"))
    return main._replace(others=others)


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
