"""A table's columns as they were found, and their reading as labels or as numbers."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ..errors import Problem, shown
from ..spec import limits
from ..spec.fields import same_text
from ..spec.tables import TableSpec
from ..stats.arrays import Flags, Floats, Integers, joint
from ..text.statements import Caution, Statement
from .problems import TableError, option, refuse
from .values.formula_escaping import unguarded
from .values.measures import is_limit, is_unit, split_unit, unit_key
from .values.numbers import MISSING, Readings, presumed_decimal, stray_mark

_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Shown:
    """A number in a workbook, and the text that it is shown as."""

    value: float
    text: str


def cell_text(cell: Any) -> str:
    """A cell as the text that a user would see."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Shown):
        return cell.text
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)


def natural(label: str) -> tuple[Any, ...]:
    """A label's key for sorting: numbers go by value, and B2 before B10."""
    if re.fullmatch(r"[+-]?\d+([.,]\d+)?", label):
        return 0, float(label.replace(",", ".")), label
    parts = re.split(r"(\d+)", label.casefold())
    return 1, [int(part) if index % 2 else part for index, part in enumerate(parts)], label


@dataclass(frozen=True, eq=False)
class Labelled:
    """A column of labels: the distinct ones, and each row's place among them."""

    labels: Sequence[str]  # sorted, so that the order of the rows does not matter
    codes: Integers  # -1 where the cell is blank


@dataclass(frozen=True, eq=False)
class Table:
    """Some columns of a table as they were read, to be taken as labels or as numbers."""

    source: str  # as messages name it
    header: Sequence[str]  # every column's name
    rows: Integers  # numbered as a spreadsheet shows them
    columns: Mapping[str, Any]  # the cells of those asked for, by the name that was asked for
    positions: Mapping[str, int]
    spec: TableSpec
    delimiter: str | None = None
    stated_units: Mapping[str, str] = field(default_factory=dict)  # by column, from a row of units
    summary_rows: tuple[int, ...] = ()  # those that were taken out, such as a mean
    set_aside: Mapping[int, str] = field(default_factory=dict)  # further rows that were taken out, each with the reason
    notes: tuple[Statement, ...] = ()  # on how its layout was read
    warnings: tuple[Caution, ...] = ()

    def texts(self, name: str) -> list[str]:
        """A column's cells as text."""
        column = self.columns[name]
        texts = [cell_text(cell) for cell in (column.tolist() if isinstance(column, np.ndarray) else column)]
        return texts if self.delimiter is None else list(map(unguarded, texts))

    def labels(self, name: str) -> Labelled:
        """A column as labels. Only a blank is missing here: NA and None may well be treatments."""
        texts = self.texts(name)
        spellings: dict[str, list[str]] = {}
        for text in dict.fromkeys(texts):
            if len(text.strip()) > limits.TEXT_LENGTH:
                message = f"This label is over the limit of {limits.TEXT_LENGTH} characters."
                raise refuse(self.source, message, "Shorten it.", int(self.rows[texts.index(text)]), name)
            spellings.setdefault(same_text(text), []).append(text)
        blanks = dict.fromkeys(spellings.pop("", []), -1)
        groups = [spellings[key] for key in sorted(spellings, key=natural)]
        codes = blanks | {text: code for code, group in enumerate(groups) for text in group}
        labels = [min(text.strip() for text in group) for group in groups]
        return Labelled(labels, np.array([codes[text] for text in texts], dtype=np.int64))

    def numbers(self, names: Sequence[str]) -> dict[str, Floats]:
        """NaN where missing. Columns are read together, as one may show the decimal mark of another."""
        marks, readings = self.marks, {name: self._readings(name) for name in names}
        evidence = {name: found.evidence() for name, found in readings.items()}
        shown_elsewhere = {decimal for found in evidence.values() for decimal in found}
        found = {}
        for name in names:
            decimal = self.spec.decimal or self._decimal(name, readings[name], evidence[name], shown_elsewhere)
            found[name] = values = self._values(name, readings[name].under(decimal), decimal)
            codes = [code for code in Readings.of(marks).under(decimal).values() if code is not None]
            values[np.isin(values, codes)] = np.nan
        return found

    def classes(self, names: Sequence[str]) -> Integers:
        """Each row's class by some columns of labels together. A blank counts as a label."""
        return joint(*(self.labels(name).codes + 1 for name in names))

    def is_filled(self, name: str) -> Flags:
        """Whether each cell of a column of values has one."""
        blank = MISSING | self.marks
        return np.array([text.strip().casefold() not in blank for text in self.texts(name)], dtype=bool)

    def labels_beside(self, name: str, values: str) -> list[str]:
        """A column's labels, of only the rows in which another column has `values`."""
        found = self.labels(name)
        return [found.labels[code] for code in np.unique(found.codes[self.is_filled(values)]) if code >= 0]

    @property
    def marks(self) -> set[str]:
        """The user's own marks of a missing number."""
        return {mark.strip().casefold() for mark in self.spec.missing or ()}

    def _typed(self, name: str) -> list[str]:
        """A column's distinct texts, but for those that mark a missing number."""
        texts = () if _is_numeric(self.columns[name]) else (c for c in self.columns[name] if isinstance(c, str))
        blank = MISSING | self.marks
        return [text for text in dict.fromkeys(texts) if text.strip().casefold() not in blank]

    def unit_of(self, name: str) -> str | None:
        """A column of numbers' unit, if its cells or a row of units give one."""
        texts = () if _is_numeric(self.columns[name]) else (c for c in self.columns[name] if isinstance(c, str))
        first = next((text for text in texts if abs(rough_number(text)) > 0), "")  # 0 needs none
        return split_unit(first)[1] or self.stated_units.get(name)

    def _readings(self, name: str) -> Readings:
        readings = Readings.of(self._typed(name))
        unread = [text for text, value in readings.point.items() if value is None and readings.comma[text] is None]
        parts = {text: found for text in unread if (found := split_unit(text))[1]}
        if not parts or not self._has_one_unit(name, {text: unit for text, (_, unit) in parts.items()}, readings):
            return readings
        numbers = {text: parts[text][0] if text in parts else text for text in readings.point}
        return Readings.of(numbers.values()).for_cells(numbers)

    def _has_one_unit(self, name: str, units: Mapping[str, str], readings: Readings) -> bool:
        """False if what follows some numbers is no unit but a slip. A number with none may be in any unit."""
        cells = [cell for cell in self.columns[name] if not isinstance(cell, str) or cell in readings.point]
        known = {text: readings.point[text] or readings.comma[text] or 0 for text in readings.point}
        bare = [cell for cell in cells if cell not in units and 0 < abs(_number(cell, known)) < math.inf]
        counts = Counter(unit_key(units[cell]) for cell in cells if cell in units)
        usual = counts.most_common(1)[0][0]
        if len(bare) > counts.total() and not any(map(is_unit, units.values())):
            return False
        example = next(text for text, unit in units.items() if unit_key(unit) == usual)
        others = [text for text, unit in units.items() if unit_key(unit) != usual]
        if not others and (not bare or unit_key(self.stated_units.get(name, "")) == usual):
            return True
        odd, common = (others or bare)[0], example
        odd, common = (example, bare[0]) if len(bare) > counts.total() else (odd, common)
        message = f"The units are mixed: {shown(cell_text(odd))} here, {shown(cell_text(common))} elsewhere."
        fix = "Convert them all to one unit, and write it in every cell or in none."
        raise refuse(self.source, message, fix, self._row_of(name, odd), name)

    def _row_of(self, name: str, text: Any) -> int:
        return int(self.rows[list(self.columns[name]).index(text)])

    def _decimal(self, name: str, readings: Readings, own: dict[str, list[str]], elsewhere: set[str]) -> str:
        if len(own) > 1:
            rare, common = (own[decimal][0] for decimal in sorted(own, key=lambda decimal: len(own[decimal])))
            message = f"Decimal points and commas are mixed: {shown(rare)} here, {shown(common)} elsewhere."
            raise refuse(self.source, message, "Use one of the two throughout.", self._row_of(name, rare), name)
        is_shown = own or len(elsewhere) == 1
        decimal = next(iter(own or elsewhere)) if is_shown else presumed_decimal(readings, self.delimiter)
        stray = stray_mark(readings, decimal) if decimal else None
        if decimal and stray is None:
            return decimal
        text = stray or readings.ambiguous()[0]
        message = f"{shown(text)} may be {readings.point[text]:g} or {readings.comma[text]:g}."
        fix = f"Correct it, or name the decimal mark: --decimal point or {option('decimal', 'comma')}."
        raise refuse(self.source, message, fix, self._row_of(name, text), name)

    def _values(self, name: str, known: Mapping[str, float | None], decimal: str) -> Floats:
        column = self.columns[name]
        if _is_numeric(column):
            values = np.array(column, dtype=float)
        else:
            values = np.array([_number(cell, known) for cell in column], dtype=float)
        if bad := np.flatnonzero(np.abs(values) > limits.MAGNITUDE).tolist():
            problems = [self._not_a_number(name, index, decimal, len(bad)) for index in bad[:_MOST_PROBLEMS]]
            raise TableError(*{str(problem): problem for problem in problems}.values())
        return values

    def _not_a_number(self, name: str, index: int, decimal: str, count: int) -> Problem:
        text = cell_text(self.columns[name][index]).strip()
        message = f"Expected a number, but found {shown(text)}."
        fix = f"Correct it. If it marks a missing value, clear the cell, or give {option('missing', shown(text))}."
        if 2 * sum(bool(cell_text(cells[index]).strip()) for cells in self.columns.values()) <= len(self.columns):
            fix += " If the row only holds notes, delete it."
        if is_limit(text):
            message = f"{shown(text)} is a detection limit: the value is known only to lie past it."
            fix = (
                "Do not drop such rows, as that would bias the means. Enter the laboratory's own reading if it has "
                "one. If they are few and low, enter half the limit and say so; if many, "
                "use a method for censored data."
            )
        elif text.casefold().replace(".", "") == "nd":
            fix = (
                "If it means 'not detected', it is a detection limit: enter a number, such as half the limit. "
                "If it means 'not determined', clear the cell."
            )
        elif Readings.of([text]).under(decimal)[text] is not None:
            message, fix = f"{text} is over the limit of {limits.MAGNITUDE:g}.", "Use another unit of measurement."
        elif Readings.of([text]).evidence():
            fix = f"The decimal mark is taken to be a {decimal}. Correct the cell, or {option('decimal', 'MARK')}."
        elif count > len(self.rows) / 2:
            fix = (
                "This column must hold numbers; or for a covariate, up to 30 classes that are named in words. "
                "A yes or no is a proportion out of 1. Other words are a score: give --scores --levels low,high."
            )
        return Problem(message, fix, self.source, key=name, row=int(self.rows[index]))


def rough_number(cell: Any) -> float:
    """A cell's number under whichever decimal mark reads it, or NaN: enough to tell how a table is laid out."""
    if isinstance(cell, str):
        found = Readings.of([text := split_unit(cell)[0]])
        value = found.comma[text] if found.point[text] is None else found.point[text]
        return math.nan if value is None else value
    return value if math.isfinite(value := _number(cell, {})) else math.nan


def holds_numbers(cells: Sequence[Any]) -> bool:
    """Whether most of a column's first values are numbers."""
    written = [cell for cell in cells[:200] if cell_text(cell).strip().casefold() not in MISSING]
    return 2 * sum(not math.isnan(rough_number(cell)) or is_limit(cell_text(cell)) for cell in written) > len(written)


def _is_numeric(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _number(cell: Any, known: Mapping[str, float | None]) -> float:
    """NaN if missing, and infinite if it is no number."""
    if isinstance(cell, str):
        value = known.get(cell, math.nan)
        return math.inf if value is None else value
    if isinstance(cell, Shown):
        return cell.value
    return math.nan if cell is None else float(cell) if isinstance(cell, Real) else math.inf
