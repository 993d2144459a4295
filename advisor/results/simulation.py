"""A design type's simulation study as a frozen record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..contract.document import Section
from ..contract.findings import Findings
from ..text.statements import Caution
from .json_and_frames import Report, frame_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Report):
    """What `simulate` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    runs: int
    seed: int
    assumptions: tuple[str, ...]
    data: Mapping[str, Any]  # the design type's own fields
    sections: tuple[Section, ...] = field(default=(), compare=False)

    def to_frame(self, table: str = "rows") -> "pd.DataFrame":
        """One of the lists in `data`. A design type that has no `rows` gives its first list of records for those."""
        records = (
            name for name, rows in self.data.items() if isinstance(rows, list) and rows and isinstance(rows[0], dict)
        )
        return frame_of({}, next(records, table) if table == "rows" and table not in self.data else table, self.data)


def findings_as_fields(findings: Findings, before: Sequence[Caution], after: Sequence[Caution] = ()) -> dict[str, Any]:
    """A plugin's findings as a report's fields, with the core's warnings `before` and `after` its own."""
    texts: dict[str, Any] = {name: tuple(getattr(findings, name)) for name in ("summary", "assumptions", "sections")}
    own = [Caution(*pair) for pair in findings.warnings]
    return texts | {"warnings": (*before, *own, *after), "data": findings.data}
