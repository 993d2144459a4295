"""Pydantic's errors, put in plain words and placed in the file."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import FieldError, InputError, KeyPath, Problem, shown
from .yaml_parsing import SpecDocument

Model = TypeVar("Model", bound=BaseModel)
_MOST_PROBLEMS = 10


def validated(model: type[Model], data: Any, document: SpecDocument, path: KeyPath = (), **context: Any) -> Model:
    """Validate the part of a document that is at `path`."""
    try:
        return model.model_validate(data, context={"folder": Path(document.file or "").parent, **context})
    except ValidationError as error:
        found = error.errors(include_url=False)[:_MOST_PROBLEMS]
        raise InputError(*(_problem(details, document, path) for details in found)) from None


def _problem(details: ErrorDetails, document: SpecDocument, path: KeyPath) -> Problem:
    path, kind, found = (*path, *details["loc"]), details["type"], shown(details["input"])
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        return document.problem((*path, *cause.key), str(cause), cause.fix)
    if isinstance(cause, Exception):
        return document.problem(path, str(cause), None)
    if kind == "missing":
        return document.problem(path, "This key is required.", f"Add '{path[-1]}:' with its value.")
    if kind in {"model_type", "dict_type"}:
        fix = "Write 'key: value' lines here, with a space after each colon."
        return document.problem(path, f"Expected keys and values, but found {found}.", fix)
    if kind == "list_type":
        fix = "Put the items in square brackets, or each on a line that starts with '- '."
        return document.problem(path, f"Expected a list, but found {found}.", fix)
    return document.problem(path, f"{found} is not valid here.", f"{details['msg']}.")
