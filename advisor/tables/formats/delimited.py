"""CSV, TSV and their kin, as rows of text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from ...spec.tables import DELIMITERS, TableSpec
from ..problems import option, refuse
from ..shapes.header import Header, Row, find_header

_CLOSE_QUOTE = 'Close or remove the quote (") that opens a cell there.'


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=DELIMITERS[delimiter], skipinitialspace=True)


def _while_readable(text: str, delimiter: str) -> Iterator[Row]:
    with suppress(csv.Error):
        yield from enumerate(_reader(text, delimiter), 1)


def find_delimiter(text: str, wanted: Sequence[str], spec: TableSpec) -> tuple[str, Header]:
    """The delimiter is the one that reveals the wanted columns, so the file's ending does not matter."""
    headers = {}
    for delimiter in [spec.delimiter] if spec.delimiter else DELIMITERS:
        headers[delimiter] = find_header(_while_readable(text, delimiter), wanted, spec.header_row)
    # Split at its spaces, a title can pass for a header. So spaces are the last resort.
    if len(headers) > 1:
        spaced = headers.pop("space")
        if spaced.matches and all(header.merit < (1, 0) and len(header.names) < 2 for header in headers.values()):
            return "space", spaced
    return max(headers.items(), key=lambda item: item[1].merit)


def text_rows(text: str, delimiter: str, header: Header, source: str) -> Iterator[Row]:
    """The rows under the header. One whose cells cannot be matched to the names is an error."""
    mark, names = DELIMITERS[delimiter], len(header.names)
    if delimiter == "space":
        names -= not header.names[-1]
    # R's write.table gives each row a quoted number, and that column no name.
    numbered = delimiter != "comma" and re.match(rf'"[^\n]*\n"\d+"{re.escape(mark)}', text[:100_000]) is not None
    number, skipped, above = header.row, None, header.names
    try:
        for number, cells in islice(enumerate(_reader(text, delimiter), 1), header.row, None):
            if skipped is None:
                skipped = int(numbered and len(cells) == names + 1)
            whole = "".join(cells)
            if "\n" in whole and _holds_rows(cells, mark, names):
                raise refuse(source, "A quote is left open, and swallows the rows after it.", _CLOSE_QUOTE, number)
            too_few = delimiter == "space" and 0 < sum(map(bool, cells)) < names + skipped
            if too_few or (len(cells) > names + skipped and "".join(cells[names + skipped :]).strip()):
                message = f"This row has {len(cells)} cells, but the header has {names}."
                raise refuse(source, message, _ragged_fix(delimiter), number)
            if delimiter == "comma" and len(cells) > len(above) and (split := _split_number(cells, above)):
                message = f"'{split}' may be one number with a decimal comma, or two cells."
                raise refuse(source, message, "Write it with a point, or give every row all of its commas.", number)
            if delimiter == "tab" and len(cells) < names and (joined := _joined_by_a_space(cells, names, text)):
                message = f"This row has too few cells, and '{joined}' may be two, with a space typed for a tab."
                raise refuse(
                    source, message, "Put a tab between them; or if it is one, give the row all its tabs.", number
                )
            above = cells if whole else above
            yield number, cells[skipped:]
    except csv.Error:
        raise refuse(source, "A cell is far too long: a quote may be left open.", _CLOSE_QUOTE, number + 1) from None


def _split_number(cells: Sequence[str], above: Sequence[str]) -> str | None:
    """Two whole numbers where the shorter row above has one with a point."""
    for upper, cell, following in zip(above, cells, cells[1:], strict=False):
        if "." in upper and cell.lstrip("-").isdigit() and following.isdigit():
            return f"{cell},{following}"
    return None


def _joined_by_a_space(cells: Sequence[str], names: int, text: str) -> str | None:
    """A cell that no other row has, and whose parts would fill the row, with a number at its end."""
    if len(cells) < 2 < names - 1 or not re.search(r"\d\s*$", "".join(cells)):
        return None
    found = (cell for cell in cells if len(cells) + len(cell.split()) - 1 == names)
    return next((cell for cell in found if text.count(cell) == 1), None)


def _holds_rows(cells: list[str], mark: str, names: int) -> bool:
    return any(line.count(mark) >= names - 1 for cell in cells for line in cell.split("\n")[1:])


def _ragged_fix(delimiter: str) -> str:
    if delimiter == "comma":
        return "Put quotes around a label or a number that has a comma, or name every column."
    return f"Give every column a name and every cell a place, or set {option('delimiter', 'NAME')}."
