"""A document as Markdown."""

import re

from ..contract.document import Block, Bullets, Code, Document, Paragraph, Table, without_pictures
from ..errors import printable

# An underscore between letters marks nothing up, and model names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|~&$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|@")
_LINE_START = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)](?=\s|$))")


def render_markdown(document: Document) -> str:
    """The document as Markdown, with users' text escaped and no pictures."""
    parts = [f"# {_escape(document.title)}"]
    for section in without_pictures(document).sections:
        if section.heading:
            parts.append(f"## {_escape(section.heading)}")
        parts += map(_block, section.blocks)
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text).strip())


def _line(text: str) -> str:
    return _LINE_START.sub(r"\1\\\2", _escape(text))


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return _line(block.text)
    if isinstance(block, Bullets):
        return "\n".join(f"- {_line(item)}" for item in block.items)
    if isinstance(block, Code):
        fence = "`" * max(3, 1 + max(map(len, re.findall("`+", block.text)), default=0))
        return "\n".join([fence, *map(printable, block.text.split("\n")), fence])
    assert isinstance(block, Table)
    if not any(block.headers):
        values = _block(Bullets([": ".join(row) for row in block.rows]))
        return f"{values}\n\n{_line(block.note)}" if block.note else values
    rule = ["---" if index < block.text_columns else "--:" for index in range(len(block.headers))]
    rows = [map(_escape, block.headers), rule, *(map(_escape, row) for row in block.rows)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"{table}\n\n{_line(block.note)}" if block.note else table
