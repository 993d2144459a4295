"""A form's spec as YAML, with each question beside its answer."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import KeyPath, printable
from .form import Form, is_own

_HEADING = "# Change any value, and run 'advisor {}' on this file; or open it on the web page."
_FIRST = ("version", "name", "design", "choose")


def spec_text(form: Form, spec: Mapping[str, Any] | None = None) -> str:
    """The text of the form's spec, or of one that has been made from it."""
    notes = {one.path: printable(one.text) for one in form.questions if not is_own(one.key)}
    spec = form.spec if spec is None else spec
    ordered = {key: spec[key] for key in _FIRST if key in spec} | dict(spec)
    return "\n".join([_HEADING.format("choose" if "choose" in spec else "advise"), *_lines(ordered, (), notes)]) + "\n"


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_inline(key)}: {_inline(item)}' for key, item in value.items())}}}"
    is_plain = re.fullmatch(r"-?[^\W_]([\w .%+/-]*[\w.%+/-])?", str(value)) and str(value).lower() != "null"
    text = str(value) if is_plain else json.dumps(value, ensure_ascii=False)
    return text if printable(text) == text else json.dumps(value)


def _lines(keys: Mapping[str, Any], path: KeyPath, notes: Mapping[KeyPath, str]) -> Iterator[str]:
    for key, value in keys.items():
        own = (*path, key)
        if isinstance(value, dict) and value and own not in notes:
            yield from [f"{_inline(key)}:", *(f"  {line}" for line in _lines(value, own, notes))]
        elif isinstance(value, list) and value and all(isinstance(item, dict) and item for item in value):
            yield f"{_inline(key)}:"
            for index, item in enumerate(value):
                yield from (
                    f"  {' ' if at else '-'} {line}" for at, line in enumerate(_lines(item, (*own, index), notes))
                )
        else:
            line = f"{_inline(key)}: {_inline(value)}"
            yield f"{line:{28 - 2 * len(path)}}  # {notes[own]}" if own in notes else line
