"""The functions of the public API."""

import json
import os
from collections.abc import Mapping
from typing import Literal

from .advice import Advice, advise_on
from .registry import load_registry
from .report.advice import advice_document
from .report.markdown import render_markdown
from .study import Source, load_study


def advise(spec: Source, *, plugins: str | os.PathLike[str] | None = None) -> Advice:
    """Advise on a planned experiment.

    `spec` is the path of a YAML or JSON spec, or a dict of the same form. `plugins` is the path of a plugins
    file; it defaults to the environment variable ADVISOR_PLUGINS. Raises InputError if either is faulty.
    """
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise TypeError(f"spec must be a path or a dict, not {type(spec).__name__}")
    return advise_on(load_study(spec, load_registry(plugins)))


def render(advice: Advice, format: Literal["text", "markdown", "json"] = "text") -> str:
    """The whole report, as `advisor advise` writes it to a file."""
    if format == "json":
        return json.dumps(advice.to_dict(), indent=2, allow_nan=False) + "\n"
    if format == "markdown":
        return render_markdown(advice_document(advice))
    if format == "text":
        from .report.text import render_text  # rich is slow to import, and the other formats do without it

        return render_text(advice_document(advice))
    raise ValueError(f"Unknown format {format!r}. The choices are: text, markdown, json.")
