"""The brief form of a report: its open sections, cut to fit one screen or page."""

from dataclasses import replace

from ..contract.document import Block, Bullets, Document, Paragraph, Section, Table, without_pictures
from ..wording.outline import EACH_IS_IN_FULL, MAPS_ARE_IN_FULL, REST_IS_IN_FULL, cut_short
from .text import render_text

# For each kind of result that has a brief form: its most lines at 80 columns, and its last.
BRIEF = {
    "Advice": (60, REST_IS_IN_FULL),
    "ResponsesAdvice": (70, REST_IS_IN_FULL),
    "ResponseAnalyses": (100, EACH_IS_IN_FULL),
    "DesignChoice": (90, MAPS_ARE_IN_FULL),
}


def brief(document: Document, most_lines: int, last_line: str) -> Document:
    """The document without its folded sections. While that is too long, the longest of its lists loses an item."""
    sections = [section for section in without_pictures(document).sections if not section.folded]
    lengths = {(at, index): _length(block) for at, one in enumerate(sections) for index, block in enumerate(one.blocks)}
    while True:
        kept = [
            replace(one, blocks=[_first(block, lengths[at, index]) for index, block in enumerate(one.blocks)])
            for at, one in enumerate(sections)
        ]
        found = Document(document.title, [*kept, Section(None, [Paragraph(last_line)])])
        spare = [
            at for at, length in lengths.items() if length > getattr(sections[at[0]].blocks[at[1]], "fewest_rows", 1)
        ]
        if not spare or render_text(found).count("\n") <= most_lines:
            return found
        longest = max(spare, key=lengths.__getitem__)
        lengths[longest] = min(lengths[longest] - 1, most_lines // 4)


def _length(block: Block) -> int:
    """The items that may be cut. A list of labelled values is kept whole."""
    if isinstance(block, Table):
        return len(block.rows) if any(block.headers) else 0
    return len(block.items) if isinstance(block, Bullets) else 0


def _first(block: Block, count: int) -> Block:
    if not (more := _length(block) - count):
        return block
    if isinstance(block, Table):
        return replace(block, rows=block.rows[:count], note=f"{cut_short(more)} {block.note}".strip())
    assert isinstance(block, Bullets)
    return Bullets([*block.items[:count], cut_short(more)])
