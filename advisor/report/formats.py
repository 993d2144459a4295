"""Any result, in any format."""

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..contract.document import FORMATS, Document, without_pictures
from ..errors import blaming_plugin
from ..registry import Plugin
from ..results.advice import Advice, WhatIf
from ..results.analysis import TrialAnalysis
from ..results.fieldbook import FieldBook, book_rows
from ..tables.writing import csv_text
from ..wording.fieldbook import plan_document
from ..wording.outline import Result, reproduction, simulation_document
from ..wording.what_if import what_if_document
from .markdown import render_markdown

if TYPE_CHECKING:
    pass


def document(result: Result) -> Document:
    """A result's report, with no format yet. Only the wording of its own kind is loaded."""
    if isinstance(result, Advice):
        from ..wording.advice.outline import advice_document

        return advice_document(result)
    if isinstance(result, TrialAnalysis):
        from ..wording.analysis.anova_sections import analysis_document

        return analysis_document(result)
    if isinstance(result, FieldBook):
        return plan_document(result)
    return what_if_document(result) if isinstance(result, WhatIf) else simulation_document(result)


def render(result: Result, format: str = "text", *, plugins: str | os.PathLike[str] | None = None) -> str:
    """The whole report, as the command writes it to a file: text, markdown, json, html, or a plugin's format."""
    if format in FORMATS:
        return render_with(result, format, {})
    from ..registry import load_registry

    return render_with(result, format, load_registry(plugins).formats)


def render_with(result: Result, format: str, offered: "Mapping[str, Plugin]") -> str:
    """`render`, given the plugin that offers each further format."""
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
        return render_html(Document(found.title, [*found.sections, reproduction(result)]))
    if format not in offered:
        choices = ", ".join([*FORMATS[:-1], *offered])
        raise ValueError(f"Unknown format {format!r}. The choices are: {choices}, and for tables csv.")
    plugin = offered[format]
    with blaming_plugin(plugin.declaration.name):
        text = plugin.offers.formats[format].render(without_pictures(document(result)), result.to_dict())
        if not isinstance(text, str):
            raise TypeError("a format's render must return text")
    return text
