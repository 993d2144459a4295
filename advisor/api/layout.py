"""read_layout: from a table with a row per unit to a design, for plugins."""

from collections.abc import Sequence
from dataclasses import replace

from ..contract.design import Design
from ..errors import FieldError
from ..spec.analysis_request import AnalysisRequest
from ..spec.roles import STRUCTURE, TableRoles
from ..spec.tables import TableSpec
from ..wording.sentences import worded


def read_layout(
    table: TableSpec, *, treatment: str | Sequence[str], blocks: Sequence[str] = (), covariates: Sequence[str] = ()
) -> Design:
    """The design of a table's rows, with the usual models. Several block columns combine into one factor,
    and several treatment columns are the factors of a factorial. If `table` is a TableRoles, its further roles count.

    Covariates that are columns of the table take their values, and by default their level, from it.
    """
    # Every run loads the plugins, and so this module. Few read a layout.
    from ..analysis.spec_tables import about_layout
    from ..study.measured.structured_layout import structured_layout
    from ..study.measured.table_trial import table_for

    if not treatment:
        raise FieldError("No column is named.", key="treatment", fix="Name the column of treatment labels.")
    own = (treatment,) if isinstance(treatment, str) else tuple(treatment)
    roles = AnalysisRequest.of(table, treatment=own, block=tuple(blocks), covariates=tuple(covariates))
    if not isinstance(table, TableRoles):  # a plugin's own keys may have our names, and mean something else
        roles = roles.model_copy(update={key: TableRoles.model_fields[key].default for key in (*STRUCTURE, "where")})
    rows = table_for(roles, (), covariates)
    design = structured_layout(roles, rows, covariates)
    assert design.units is not None
    unnamed = [(one.code, one.message) for one in about_layout(roles, rows)]
    warnings = tuple((code, worded(text)) for code, text in (*unnamed, *design.units.warnings))
    return replace(design, units=replace(design.units, warnings=warnings))
