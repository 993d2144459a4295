"""What to analyse: the table, its columns and the options."""

from typing import Annotated

from pydantic import AfterValidator

from ..spec.fields import Label, Names, Share
from ..spec.models import checked_alpha
from ..spec.tables import TableSpec


class Request(TableSpec):
    response: Label
    treatment: Label
    block: Names = ()
    covariates: Names = ()
    subsets: bool = False
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = 0.05
    control: Label | None = None
    model: Label | None = None
