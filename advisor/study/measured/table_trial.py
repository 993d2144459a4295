"""From a table and its columns' roles to the trial that they describe."""

from collections.abc import Sequence

from ...spec.roles import TableRoles
from ...tables import Units, read_table
from ...tables.books.blinding_key import decoded
from ...tables.experimental_units import units_of
from ...tables.selection import selected
from ...tables.table import Table
from .measured_trial import MeasuredTrial, measured_trial
from .structured_trial import structured_trial


def table_for(
    roles: TableRoles, numeric: Sequence[str], optional: Sequence[str] | None = None, key: object = None
) -> Table:
    """The rows that are asked for. By default with every column, as those that have no role may show structure.

    `key` is that of a blind book.
    """
    labels, where = [name for name in roles.labelled if name not in numeric], [*(roles.where or ())]
    table = read_table(roles, [*roles.labelled, *numeric, *where], optional, labels=labels, where=where)
    return selected(table if key is None else decoded(table, key), roles.where)


def units_for(roles: TableRoles, table: Table, numeric: Sequence[str], optional: Sequence[str] = ()) -> Units:
    """The table's usable rows, with these columns of numbers."""
    if not roles.takes_mixed_engine:
        return units_of(table, roles.treatment, roles.block, numeric, optional)
    return units_of(table, roles.crossed, (), numeric, optional, groupings=roles.groupings, shared=roles.shared)


def trial_of(roles: TableRoles, units: Units, response: str, covariates: Sequence[str]) -> MeasuredTrial:
    """The measured trial, with these columns as its response and its covariates."""
    if roles.takes_mixed_engine:
        return structured_trial(units, roles, response, covariates)
    return measured_trial(units, response, {name: name for name in covariates})
