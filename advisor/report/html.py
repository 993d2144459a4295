"""A document as one self-contained HTML file."""

from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..contract.document import Document
from ..errors import printable
from . import picture_layout

TEMPLATES = Path(__file__).parent / "templates"


def _as_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(printable, value.replace("\t", "  ").split("\n")))
    return value


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"layout": picture_layout, "kind": lambda block: type(block).__name__}
    return environment.get_template("report.html")


def render_html(document: Document) -> str:
    """The document as a page, with its styles and pictures inside it."""
    return _template().render(document=document) + "\n"
