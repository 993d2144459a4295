"""A document as text for a terminal or a pipe."""

import io

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from ..contract.document import Block, Bullets, Code, Document, Paragraph, Table, without_pictures
from ..errors import printable

_LONGEST_WORD = 20  # a longer one may be broken


def render_text(document: Document, width: int = 80, styled: bool = False) -> str:
    """The document in lines of this width; `styled` adds a terminal's bold and italics."""
    buffer = io.StringIO()
    console = Console(
        file=buffer,
        width=width,
        height=25,  # without it, rich prefers a dumb terminal's size to the width
        color_system="standard" if styled else None,
        force_jupyter=False,
        legacy_windows=False,
    )
    _heading(console, document.title, "=")
    for section in without_pictures(document).sections:
        if section.heading:
            console.print()
            _heading(console, section.heading, "-")
        for block in (part for whole in section.blocks for part in _fitted(whole, width)):
            console.print()
            console.print(_renderable(block))
            if isinstance(block, Table) and block.note:
                console.print()
                console.print(_text(block.note, "italic"))
    return "".join(line.rstrip() + "\n" for line in buffer.getvalue().splitlines())


def _text(text: str, style: str = "") -> Text:
    # A Text object is never read as markup or emoji codes.
    return Text(printable(text), style, overflow="fold")


def _heading(console: Console, text: str, rule: str) -> None:
    heading = _text(text, "bold")
    console.print(heading)
    console.print(Text(rule * min(heading.cell_len, console.width)))


def _least_width(table: Table, index: int) -> int:
    """Text may wrap at its spaces, and a header too; figures never wrap."""
    header, cells = table.headers[index], [row[index] for row in table.rows]
    if index < table.text_columns:
        words = " ".join([header, *cells]).split()
        return min(max((_text(word).cell_len for word in words), default=1), _LONGEST_WORD)
    return max(min(_text(header).cell_len, 8), *(_text(part).cell_len for part in [*header.split(), *cells]))


def _fitted(block: Block, width: int) -> list[Block]:
    """A table that is too wide continues below, with its text columns repeated."""
    if not isinstance(block, Table):
        return [block]
    names, figures = range(block.text_columns), range(block.text_columns, len(block.headers))
    if len(figures) < 2 or sum(_least_width(block, index) + 2 for index in [*names, *figures]) - 2 <= width:
        return [block]

    def part(columns: list[int], note: str) -> list[Block]:
        headers, *rows = ([row[index] for index in columns] for row in [block.headers, *block.rows])
        return _fitted(Table(headers, rows, block.text_columns, note), width)

    half = (len(figures) + 1) // 2
    return part([*names, *figures[:half]], "") + part([*names, *figures[half:]], block.note)


def _renderable(block: Block) -> RenderableType:
    if isinstance(block, Paragraph):
        return _text(block.text)
    if isinstance(block, Code):
        return Text("\n".join(f"  {printable(line)}" for line in block.text.split("\n")), overflow="fold")
    if isinstance(block, Bullets):
        grid = RichTable.grid()
        grid.add_column(width=2)
        for item in block.items:
            grid.add_row(Text("-"), _text(item))
        return grid
    assert isinstance(block, Table)
    if not any(block.headers):
        grid = RichTable.grid(padding=(0, 2))
        grid.add_column(width=min(max(_text(row[0]).cell_len for row in block.rows), _LONGEST_WORD))
        for row in block.rows:
            grid.add_row(*map(_text, row))
        return grid
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, header in enumerate(block.headers):
        least = _least_width(block, index)
        if index >= block.text_columns:
            table.add_column(_text(header), justify="right", overflow="fold", width=least)
            continue
        widest = max(_text(cell).cell_len for cell in [header, *(row[index] for row in block.rows)])
        table.add_column(_text(header), overflow="fold", width=least if widest == least else None)
    for row in block.rows:
        table.add_row(*map(_text, row))
    return table
