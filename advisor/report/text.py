"""A document as text for a terminal or a pipe."""

import io

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from ..document import Block, Bullets, Document, Paragraph, Table
from ..errors import printable


def render_text(document: Document, width: int = 80, styled: bool = False) -> str:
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
    for section in document.sections:
        if section.heading:
            console.print()
            _heading(console, section.heading, "-")
        for block in section.blocks:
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


def _renderable(block: Block) -> RenderableType:
    if isinstance(block, Paragraph):
        return _text(block.text)
    if isinstance(block, Bullets):
        grid = RichTable.grid()
        grid.add_column(width=2)
        for item in block.items:
            grid.add_row(Text("-"), _text(item))
        return grid
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, header in enumerate(block.headers):
        if index < block.text_columns:
            table.add_column(_text(header), overflow="fold")
            continue
        # A long header wraps at its spaces, so that it does not squeeze the names. Figures never wrap.
        widest = max(_text(part).cell_len for part in [*header.split(), *(row[index] for row in block.rows)])
        width = max(widest, min(_text(header).cell_len, 8))
        table.add_column(_text(header), justify="right", overflow="fold", width=width)
    for row in block.rows:
        table.add_row(*map(_text, row))
    return table
