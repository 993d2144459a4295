"""The advice on a trial with several responses. Its fields are the JSON report's; docs/results.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..contract.document import Section
from ..text.statements import Caution
from .advice import Advice, TableName
from .costs import CostAdvice, CostOption
from .json_and_frames import Report
from .precision import SizeAdvice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class ChanceOfAll:
    """That every response which has a power is found. Where it lies depends on how they are correlated."""

    powers: Mapping[str, float]
    at_least: float
    if_independent: float
    at_most: float


@dataclass(frozen=True, kw_only=True, repr=False)
class ResponsesAdvice(Report):
    """What `advise` returns for a spec with `responses`. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    deciding_response: str | None  # that which needs the largest trial; None if none has a goal
    size: SizeAdvice | None  # that it needs, and which serves them all
    chance_of_all: ChanceOfAll | None
    chance_of_all_at_size_needed: ChanceOfAll | None
    covariates: tuple[str, ...]  # to measure, for one response or another
    costs: CostAdvice | None
    responses: Mapping[str, Advice]
    assumptions: tuple[str, ...]
    protocol: str | None = None
    r_code: str | None = None
    _way: str = field(default="", compare=False)  # the name of the `size`
    _advised: CostOption | None = field(default=None, compare=False)  # among the `costs`
    _sections: tuple[Section, ...] = field(default=(), compare=False)  # its own tables
    _protocol_sections: tuple[Section, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON report, with a whole one for each response."""
        return super().to_dict() | {"responses": {name: one.to_dict() for name, one in self.responses.items()}}

    def to_frame(self, table: TableName | str = "models") -> "pd.DataFrame":
        """One of each response's tables, one under another."""
        import pandas as pd  # slow to import

        return pd.concat({name: one.to_frame(table) for name, one in self.responses.items()}, names=["response"])
