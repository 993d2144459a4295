"""The tabs of an OpenDocument workbook. The libraries that read one fast drop what its cells show, and hidden rows."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from ...spec import limits
from ..table import Shown
from .sheets import Merged, Sheet

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)


@dataclass
class _Tab:
    """A run of equal rows is stored once, and a sheet may end with a million empty ones."""

    runs: list[tuple[list[Any], int]] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    height: int = 0
    cells: int = 0

    def add(self, row: ElementTree.Element) -> None:
        cells, column, count = list[Any](), 0, int(row.get(f"{_TABLE}number-rows-repeated", 1))
        for cell in row:
            repeats, value = int(cell.get(f"{_TABLE}number-columns-repeated", 1)), _value(cell)
            if value is not None:
                self.cells += column + repeats - len(cells)
                if self.cells > limits.TABLE_CELLS:
                    raise ValueError(f"a sheet spans over the limit of {limits.TABLE_CELLS:,} cells")
                cells += [None] * (column - len(cells)) + [value] * repeats
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                self.merged.append((column, self.height + 1, self.height + spanned))
            column += repeats
        if cells and row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.hidden.append(range(self.height + 1, self.height + count + 1))
        self.runs.append((cells, count))
        self.height += count

    def rows(self) -> Iterator[list[Any]]:
        last = max((at for at, (cells, _) in enumerate(self.runs) if cells), default=-1)
        return (list(cells) for cells, count in self.runs[: last + 1] for _ in range(count))

    def hidden_rows(self) -> list[int]:
        return [row for run in self.hidden for row in run[: limits.TABLE_ROWS]]


def ods_sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    """In their order. Formulas give their saved values."""
    sheets, tab, hidden_styles = [], _Tab(), set()
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_STYLE}style" and any(one.get(f"{_TABLE}display") == "false" for one in element):
            hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            tab.add(element)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
            sheets.append(
                Sheet(element.get(f"{_TABLE}name", ""), is_visible, tab.rows, tab.merged.copy, tab.hidden_rows)
            )
            tab = _Tab()
    return sheets


def _value(cell: ElementTree.Element) -> Any:
    kind, text = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind not in ("float", "percentage", "currency") or text.startswith(("#", "Err:")):
        return text or None
    value = float(cell.attrib[f"{_OFFICE}value"])
    shown = re.fullmatch(r"(-?\d+(?:[.,]\d+)?)\s?%?", text)
    number = f"{100 * value:.13g}" if kind == "percentage" else value
    if shown and float(shown[1].replace(",", ".")) == float(number):
        return Shown(value, text.replace(",", "."))
    return Shown(value, f"{number}%") if kind == "percentage" else value


def _text(element: ElementTree.Element) -> str:
    marks = {f"{_TEXT}s": " " * min(int(element.get(f"{_TEXT}c", 1)), 1000), f"{_TEXT}tab": "\t"}
    own = "\n" if element.tag == f"{_TEXT}line-break" else marks.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
