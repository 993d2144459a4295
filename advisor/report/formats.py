"""Any result, in any format."""

import json
import os
import pkgutil
from collections.abc import Mapping
from typing import cast

from ..contract.document import FORMATS, Document, without_pictures
from ..errors import blaming_plugin
from ..registry import Plugin, load_registry
from ..tables.formats.writing import csv_text
from ..text.readers import in_plain_words
from ..wording.outline import Result, reproduction
from .markdown import render_markdown

_OUTLINES = {
    "Advice": "advice.outline:advice_document",
    "ResponsesAdvice": "advice.several_responses:responses_document",
    "DesignChoice": "choice.outline:choice_document",
    "WhatIf": "what_if:what_if_document",
    "TrialAnalysis": "analysis.outline:analysis_document",
    "ResponseAnalyses": "analysis.outline:responses_document",
    "FieldBook": "fieldbook:plan_document",
    "Simulation": "outline:simulation_document",
}


def document(result: Result, full: bool = True) -> Document:
    """A result's report, with no format yet. Only the wording of its own kind is loaded."""
    for kind in type(result).__mro__:
        if outline := _OUTLINES.get(kind.__name__):
            found = cast(Document, pkgutil.resolve_name(f"advisor.wording.{outline}")(result))
            if full:
                return found
            from .brief import BRIEF, brief  # it needs rich, which is slow to import

            return brief(found, *BRIEF[kind.__name__]) if kind.__name__ in BRIEF else found
    raise TypeError(f"Only a result has a report, and this is of the type {type(result).__name__}.")


def render(
    result: Result, format: str = "text", *, full: bool = True, plugins: str | os.PathLike[str] | None = None
) -> str:
    """The whole report as text, markdown, json, html, or in a plugin's format.

    With `full=False`, the text of an advice, a choice or several analyses is the brief one that the command prints.
    """
    return render_with(result, format, {} if format in FORMATS else load_registry(plugins).formats, full)


def render_for_the_page(result: Result) -> str:
    """As HTML, with nothing in it that only a spec or a terminal could use. The result must be made in plain words."""
    from .html import render_html

    with in_plain_words():
        return render_html(document(result))


def render_with(result: Result, format: str, offered: Mapping[str, Plugin], full: bool = True) -> str:
    """`render`, given the plugin that offers each further format."""
    if format == "json":
        return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    if format == "csv" and (rows := getattr(result, "plots", None) or getattr(result, "rows", None)):
        names = list(dict.fromkeys(name for row in rows for name in row))
        return csv_text([names, *([row.get(name) for name in names] for row in rows)])
    if format == "markdown":
        return render_markdown(document(result))
    # rich and Jinja2 are slow to import, and the other formats do without them.
    if format == "text":
        from .text import render_text

        return render_text(document(result, full))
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
