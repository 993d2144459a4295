"""A document as a Word file."""

import io
import re

import docx
from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from ..contract.document import Block, Bullets, Code, Document, Paragraph, Table, without_pictures
from ..errors import printable
from ..wording.advice.protocol_document import TO_COMPLETE

_GAP = re.compile(rf"({re.escape(TO_COMPLETE)}[^\]]*\])")
_TEXT_WIDTH = 160  # mm
_DARK_BLUE = RGBColor(0x12, 0x3A, 0x52)


def render_docx(document: Document) -> bytes:
    """The document on A4, with what is left to complete highlighted. A folded section starts a new page."""
    word = _blank(printable(document.title))
    word.add_heading(printable(document.title), 0)
    for section in without_pictures(document).sections:
        if section.heading:
            word.add_heading(printable(section.heading), 1).paragraph_format.page_break_before = section.folded
        for block in section.blocks:
            _add(word, block)
    word.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _blank(title: str) -> WordDocument:
    word = docx.Document()
    word.core_properties.title, word.core_properties.author, word.core_properties.comments = title[:255], "", ""
    page = word.sections[0]
    page.page_width, page.page_height, page.left_margin, page.right_margin = Mm(210), Mm(297), Mm(25), Mm(25)
    code = word.styles.add_style("Code", WD_STYLE_TYPE.PARAGRAPH)
    code.font.name, code.font.size, code.paragraph_format.space_after = "Courier New", Pt(9), Pt(0)
    word.styles["Normal"].font.name, word.styles["Normal"].paragraph_format.space_after = "Calibri", Pt(6)
    for name, size in (("Title", 22), ("Heading 1", 13)):
        word.styles[name].font.size, word.styles[name].font.color.rgb = Pt(size), _DARK_BLUE
    word.styles["Heading 1"].paragraph_format.space_before = Pt(14)
    return word


def _write(paragraph: WordParagraph, text: str) -> None:
    for index, part in enumerate(_GAP.split(printable(text))):
        paragraph.add_run(part).font.highlight_color = WD_COLOR_INDEX.YELLOW if index % 2 else None


def _add(word: WordDocument, block: Block) -> None:
    if isinstance(block, Paragraph):
        _write(word.add_paragraph(), block.text)
    elif isinstance(block, Bullets):
        for item in block.items:
            _write(word.add_paragraph(style="List Bullet"), item)
    elif isinstance(block, Code):
        for line in block.text.split("\n"):
            word.add_paragraph(printable(line), "Code")
    elif isinstance(block, Table):
        _add_table(word, block)


def _add_table(word: WordDocument, block: Table) -> None:
    table = word.add_table(0, len(block.headers), "Light Shading")
    table.autofit = False
    shares = [60 if index < block.text_columns else 35 for index in range(len(block.headers))]
    widths = [Mm(one * min(_TEXT_WIDTH / sum(shares), 1)) for one in shares]
    for texts in [block.headers, *block.rows]:
        for index, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
            paragraph, cell.width = cell.paragraphs[0], widths[index]
            paragraph.text, paragraph.paragraph_format.space_after = printable(text), Pt(0)
            for run in paragraph.runs if len(widths) > 6 else ():
                run.font.size = Pt(8)
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if index < block.text_columns else WD_ALIGN_PARAGRAPH.RIGHT
    for index, column in enumerate(table.columns):
        column.width = widths[index]
    # python-docx has no setting for repeating the header on each page.
    table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
