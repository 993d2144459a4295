"""What a workbook of any kind gives: its tabs, and each number with the text that it is shown as."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..table import Shown

Merged = tuple[int, int, int]  # a range's first column from 0, and its top and bottom rows from 1
_FIXED_DIGITS = re.compile(r"(0+)(?:\.(0+))?")
_PERCENT = re.compile(r"[#,]*0(?:\.(0*)#*)?(\\? ?)%(;.*)?")


@dataclass(frozen=True)
class Sheet:
    """A tab. Its parts are read only when they are asked for."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterator[list[Any]]] | None  # every row from the first; None for a chart
    merged: Callable[[], Sequence[Merged]] = tuple
    hidden_rows: Callable[[], Collection[int]] = tuple
    uncalculated: Callable[[], Collection[tuple[int, int]]] = tuple  # formulas, by row from 1 and column from 0


def as_shown(value: Any, number_format: str) -> Any:
    """A label such as 010 is often stored as 10, and 5% as 0.05. Each keeps its text, unless that is rounded."""
    if type(value) not in (int, float):
        return value
    if digits := _FIXED_DIGITS.fullmatch(number_format):
        text = f"{value:0{len(digits[0])}.{len(digits[2] or '')}f}"
        return Shown(value, text) if float(text) == value else value
    if digits := _PERCENT.fullmatch(number_format):
        exact, text = f"{100 * value:.13g}", f"{100 * value:.{len(digits[1] or '')}f}"
        return Shown(value, f"{text if float(text) == float(exact) else exact}{' ' * (' ' in digits[2])}%")
    return value
