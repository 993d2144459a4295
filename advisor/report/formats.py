"""Any result, in any format."""

import json
import os

import yaml

from ..advice import Advice
from ..advice.simulation import Simulation
from ..advice.whatif import WhatIf
from ..document import FORMATS, Block, Code, Document, Paragraph, Section, without_pictures
from ..errors import blaming_plugin
from ..planning import FieldBook
from ..planning.results import book_rows
from ..registry import Registry, load_registry
from ..tables.writing import csv_text
from ..version import __version__
from .advice import advice_document
from .frame import Result, framed
from .markdown import render_markdown
from .plan import plan_document
from .trial import trial_document
from .whatif import what_if_document


def document(result: Result) -> Document:
    if isinstance(result, FieldBook):
        return plan_document(result)
    if isinstance(result, WhatIf):
        return what_if_document(result)
    if isinstance(result, Simulation):
        return framed(result.name or "Simulation study", result, result.sections)
    return advice_document(result) if isinstance(result, Advice) else trial_document(result)


def render(result: Result, format: str = "text", *, plugins: str | os.PathLike[str] | None = None) -> str:
    """The whole report, as the command writes it to a file: text, markdown, json, html, or a plugin's format."""
    return render_with(result, format, Registry(()) if format in FORMATS else load_registry(plugins))


def render_with(result: Result, format: str, registry: Registry) -> str:
    if format == "json":
        return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    if format == "csv" and isinstance(result, FieldBook):
        return csv_text(book_rows(result))
    if format == "csv" and isinstance(result, WhatIf):
        names = list(dict.fromkeys(name for row in result.rows for name in row))
        return csv_text([names, *([row.get(name) for name in names] for row in result.rows)])
    if format == "markdown":
        return render_markdown(document(result))
    # rich and Jinja2 are slow to import, and the other formats do without them.
    if format == "text":
        from .text import render_text

        return render_text(document(result))
    if format == "html":
        from .html import render_html

        found = document(result)
        return render_html(Document(found.title, [*found.sections, _reproduction(result)]))
    if format not in registry.formats:
        choices = ", ".join([*FORMATS[:-1], *registry.formats])
        raise ValueError(f"Unknown format {format!r}. The choices are: {choices}, and for tables csv.")
    plugin = registry.formats[format]
    with blaming_plugin(plugin.declaration.name):
        text = plugin.offers.formats[format].render(without_pictures(document(result)), result.to_dict())
        if not isinstance(text, str):
            raise TypeError("a format's render must return text")
    return text


def _reproduction(result: Result) -> Section:
    """A report that is handed over must stand without the files that made it."""
    recipe = result._recipe
    lead = f"Made with experiment-advisor {__version__}" + f", and the seed {recipe.seed}" * (recipe.seed is not None)
    blocks: list[Block] = [Paragraph(f"{lead}. To make it again, with any tables that it names:"), Code(recipe.command)]
    if recipe.spec is None:
        return Section("To reproduce this report", blocks)
    text = recipe.spec
    if not isinstance(text, str):
        text = yaml.safe_dump(_plain(text), sort_keys=False, allow_unicode=True, default_flow_style=None)
    return Section("To reproduce this report", [*blocks, Paragraph("spec.yaml:"), Code(text.strip("\n"))])


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if hasattr(value, "to_csv"):
        return "(a DataFrame)"
    return value if type(value) in (str, int, float, bool, type(None)) else str(value)
