"""The arguments of `analyze`: a table, the role of each of its columns, and how to test."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from ..errors import FieldError
from . import fields
from .fields import Label, Names, Positive, Share
from .keys import checked_alpha
from .planning import Better
from .roles import STRUCTURE, TableRoles
from .tables import TableData, TableSpec

ROLES = ("response", "treatment", "block", *STRUCTURE, "covariates")


class AnalysisRequest(TableRoles):
    """The arguments of `analyze`, checked as a spec's keys are."""

    response: Names = ()
    treatment: Names = ()
    covariates: Names = ()
    trend: Label | None = None  # subject:period
    counts: bool = False
    exposure: Label | None = None
    out_of: Label | None = None
    log: bool = False
    average: bool = False
    subsets: bool = False
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = 0.05
    control: Label | None = None
    margin: Positive | None = None
    better: Better | None = None
    model: Label | None = None
    key: TableData = None  # a blind book's
    letters: Annotated[Literal["tukey", "lsd"], BeforeValidator(fields.word)] = "tukey"

    @model_validator(mode="after")
    def _has_what_is_required(self) -> Self:
        for key, what in (("response", "what was measured"), ("treatment", "treatment labels")):
            if not getattr(self, key):
                fix = f"Name the column of {what}. For a field book that was saved as CSV, or is old, give its spec."
                raise FieldError("This is required.", key=key, fix=fix)
        if self.trend is not None and not (len(own := self.trend.split(":")) == 2 and set(own) <= set(self.labelled)):
            fix = "Name the subjects' column and the periods', as cow:period. Each must have another role too."
            raise FieldError("This names no two of the trial's groupings.", key="trend", fix=fix)
        if len(set(self.response)) < len(self.response):
            raise FieldError("A response is named twice.", key="response", fix="Name it once.")
        return self

    @model_validator(mode="after")
    def _one_kind_of_response(self) -> Self:
        given = [key for key in ("exposure" if self.exposure else "counts", "out_of", "log") if getattr(self, key)]
        if len(given) > 1:
            raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
        if given and self.margin is not None:
            fix = "Leave it out, and hold the ratio's interval at twice the alpha against your margin."
            raise FieldError("A margin is for a response on its own scale.", key="margin", fix=fix)
        return self

    @property
    def kind(self) -> Literal["count", "proportion", "log"] | None:
        """Of the response; None if it is analysed as it stands."""
        return "proportion" if self.out_of else "count" if self.counts or self.exposure else "log" if self.log else None

    @property
    def is_counted(self) -> bool:
        """Whether the response is a count or a proportion."""
        return self.kind in ("count", "proportion")

    @property
    def combines_rows(self) -> bool:
        """Whether the rows that share all their labels are one observation: their mean, or their total of counts."""
        return self.average or (self.is_counted and bool(self.unit))

    @property
    def takes_mixed_engine(self) -> bool:
        """Counts do, for their weights."""
        return self.is_structured or self.is_counted

    @classmethod
    def of(cls, table: TableSpec, **others: Any) -> "AnalysisRequest":
        """The request with a pilot's or a layout's own keys, which have been checked, and these others."""
        given = {key: getattr(table, key) for key in table.model_fields_set & TableRoles.model_fields.keys()}
        return cls.model_construct(**given | others)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that were given, but for the table, as a command has them."""
        given = {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set - {"data"}}
        given |= {"key": getattr(self.key, "name", "KEY")} if "key" in given else {}
        given["where"] = [f"{name}={label}" for name, labels in (self.where or {}).items() for label in labels]
        roles = {key: given.pop(key) for key in (*ROLES, "where") if key in given}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in (roles | given).items()}
