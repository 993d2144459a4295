"""The contrasts that `analyze` is asked for: in short, as a command has them, or with a spec's own keys."""

import json
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from ..errors import FieldError, shown
from . import fields
from .contrasts import Contrast
from .fields import Label

_FORMS = (
    "Write polynomial, control or pairwise, with :FACTOR if there are several; or a name and numbers: a=-1,1/2,1/2."
)


class AnalysedContrast(Contrast):
    """A contrast, or a set of them. A field book gives the `order` in which its plan listed each factor's levels."""

    order: dict[Label, tuple[Label, ...]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        if isinstance(data, list):
            return {"coefficients": data}
        if not isinstance(data, str):
            return data
        if data.lstrip().startswith("{"):
            try:
                return json.loads(data)
            except ValueError:
                raise FieldError(f"{shown(data)} is not JSON.", fix=_FORMS) from None
        name, is_named, numbers = data.rpartition("=")
        if is_named:
            return {"name": name.strip() or None, "coefficients": numbers.replace(";", ",").split(",")}
        kind, _, factor = data.partition(":")
        if fields.word(kind) not in ("polynomial", "control", "pairwise"):
            raise FieldError(f"{shown(data)} is not a contrast.", fix=_FORMS)
        return {"type": kind, "factor": factor.strip() or None}

    @property
    def as_text(self) -> str:
        """The contrast as a command would have it."""
        given = {key: value for key, value in self if key in self.model_fields_set and value is not None}
        if given.keys() <= {"type", "factor"}:
            return ":".join(filter(None, [self.type, self.factor]))
        is_flat = isinstance(self.coefficients, list) and not any(isinstance(one, list) for one in self.coefficients)
        if given.keys() == {"name", "coefficients"} and is_flat:
            return f"{self.name}={','.join(map(str, given['coefficients']))}"
        return json.dumps(given, ensure_ascii=False)


def _one_or_more(value: object) -> object:
    return [value] if isinstance(value, str | dict) else value


AnalysedContrasts = Annotated[tuple[AnalysedContrast, ...], BeforeValidator(_one_or_more)]
