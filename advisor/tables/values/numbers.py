"""Numbers written as text, with a decimal point or a decimal comma."""

import re
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

MISSING = frozenset({"", ".", "-", "\N{EN DASH}", "\N{EM DASH}", "*", "na", "n/a", "#n/a", "nan", "<na>", "null"})
_FAR = 30  # a ratio between two numbers of a column; about halfway to a misread thousand
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d*)?")
_SWAP = str.maketrans(".,", ",.")
_TYPESET = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\xa0\u202f\u2009’\uff0e\uff0c\uff0d", "--   '.,-")


def _with_point(text: str) -> float | None:
    if _PLAIN.fullmatch(text):
        return float(text)
    grouped = _GROUPED.fullmatch(text)
    return float(text.replace(grouped[1], "")) if grouped else None


@dataclass(frozen=True)
class Readings:
    """What each distinct text of a column means under either convention; None where it means nothing."""

    point: dict[str, float | None]
    comma: dict[str, float | None]

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Readings":
        """Read each distinct text under both decimal marks."""
        plain = {text: text.strip() if text.isascii() else text.translate(_TYPESET).strip() for text in texts}
        return cls(
            {text: _with_point(clean) for text, clean in plain.items()},
            {text: _with_point(clean.translate(_SWAP)) for text, clean in plain.items()},
        )

    def for_cells(self, numbers: Mapping[str, str]) -> "Readings":
        """The readings of some cells, from the text of the number in each."""
        point, comma = ({cell: own[text] for cell, text in numbers.items()} for own in (self.point, self.comma))
        return Readings(point, comma)

    def under(self, decimal: str) -> dict[str, float | None]:
        """The texts' values under one decimal mark."""
        return self.point if decimal == "point" else self.comma

    def evidence(self) -> dict[str, list[str]]:
        """For each convention, the texts that only it can read."""
        found: dict[str, list[str]] = {}
        for text, value in self.point.items():
            if (value is None) != (self.comma[text] is None):
                found.setdefault("comma" if value is None else "point", []).append(text)
        return found

    def ambiguous(self) -> list[str]:
        """Texts such as 1,250, which the two conventions read differently."""
        pairs = ((text, value, self.comma[text]) for text, value in self.point.items())
        return [text for text, point, comma in pairs if None not in (point, comma) and point != comma]


def presumed_decimal(readings: Readings, delimiter: str | None) -> str | None:
    """The convention, when no number in the table shows it. None if it would be a guess."""
    ambiguous = readings.ambiguous()
    if not ambiguous:
        return "point"
    # 980 beside 1.020 looks like a thousands separator, whatever the file's habits.
    whole = [value or 0 for text, value in readings.point.items() if re.fullmatch(r"\s*\d{1,3}(\D*)", text)]
    as_decimals = [min(abs(readings.point[text] or 0), abs(readings.comma[text] or 0)) for text in ambiguous]
    if max(whole, default=0) > _FAR * statistics.median(as_decimals):
        return None
    marks = {"comma" if "," in text else "point" for text in ambiguous}
    usual = "comma" if delimiter == "semicolon" else "point"
    return usual if marks == {usual} else None


def stray_mark(readings: Readings, decimal: str) -> str | None:
    """A text such as 1,293 among 1.21 and 1.34: a slip of the hand is likelier than a thousand times the rest."""
    values = {text: abs(value) for text, value in readings.under(decimal).items() if value is not None}
    grouped = dict.fromkeys(text for text in readings.ambiguous() if ("," in text) == (decimal == "point"))
    rest = [value for text, value in values.items() if text not in grouped]
    if grouped and len(rest) > len(grouped) and min(values[text] for text in grouped) > _FAR * max(rest):
        return next(iter(grouped))
    return None
