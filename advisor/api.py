"""The functions of the public API."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from .advice import Advice, advise_on
from .errors import FieldError, InputError
from .registry import load_registry
from .report.advice import advice_document
from .report.document import Document
from .report.markdown import render_markdown
from .report.trial import trial_document
from .spec.tree import from_python
from .spec.validation import validated
from .study import Source, load_study
from .trial import Request, TrialAnalysis, analyze_table

if TYPE_CHECKING:
    import pandas as pd

Result = Advice | TrialAnalysis


def advise(spec: Source, *, plugins: str | os.PathLike[str] | None = None) -> Advice:
    """Advise on a planned experiment.

    `spec` is the path of a YAML or JSON spec, or a dict of the same form. `plugins` is the path of a plugins
    file; it defaults to the environment variable ADVISOR_PLUGINS. Raises InputError if either is faulty.
    """
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise TypeError(f"spec must be a path or a dict, not {type(spec).__name__}")
    return advise_on(load_study(spec, load_registry(plugins)))


def analyze(
    data: "str | os.PathLike[str] | pd.DataFrame",
    *,
    response: str,
    treatment: str,
    block: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    alpha: float | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | Sequence[str] | None = None,
) -> TrialAnalysis:
    """Compare the models on a trial's measurements: a DataFrame, or a .csv, .tsv or .xlsx file, with a row per unit.

    `response`, `treatment`, `block` and `covariates` name columns; several block columns combine into one factor.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    """
    arguments = from_python(dict(locals()))
    try:
        return analyze_table(validated(Request, arguments.data, arguments))
    except FieldError as error:
        raise InputError(arguments.problem(error.key, str(error), error.fix)) from None


def document(result: Result) -> Document:
    return advice_document(result) if isinstance(result, Advice) else trial_document(result)


def render(result: Result, format: Literal["text", "markdown", "json"] = "text") -> str:
    """The whole report, as the command writes it to a file."""
    if format == "json":
        return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    if format == "markdown":
        return render_markdown(document(result))
    if format == "text":
        from .report.text import render_text  # rich is slow to import, and the other formats do without it

        return render_text(document(result))
    raise ValueError(f"Unknown format {format!r}. The choices are: text, markdown, json.")
