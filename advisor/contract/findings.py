"""What a design type adds to a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .document import Section


@dataclass(frozen=True, kw_only=True)
class Findings:
    """A plugin's own results. They reach every format, with no change to a renderer."""

    summary: Sequence[str]
    sections: Sequence[Section]
    data: Mapping[str, Any]  # further fields of the JSON report; a list of dicts also converts to a DataFrame
    warnings: Sequence[tuple[str, str]] = ()  # code and message
    assumptions: Sequence[str] = ()
