"""read_layout: from a table with a row per unit to a design, for plugins."""

from collections.abc import Sequence
from dataclasses import replace

from ..contract.design import Design
from ..errors import FieldError
from ..spec.tables import TableSpec
from ..study.design_from_table import design_of
from ..tables import read_units
from ..wording.sentences import worded


def read_layout(
    table: TableSpec, *, treatment: str | Sequence[str], blocks: Sequence[str] = (), covariates: Sequence[str] = ()
) -> Design:
    """The design of a table's rows, with the usual models. Several block columns combine into one factor,
    and several treatment columns are the factors of a factorial.

    Covariates that are columns of the table take their values, and by default their level, from it.
    """
    if not treatment:
        raise FieldError("No column is named.", key="treatment", fix="Name the column of treatment labels.")
    units = read_units(table, treatment, blocks, (), covariates)
    return design_of(replace(units, warnings=tuple((code, worded(text)) for code, text in units.warnings)))
