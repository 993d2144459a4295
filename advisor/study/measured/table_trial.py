"""From a table and its columns' roles to the trial that they describe."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...model.partial_factorial import PartialFactorial
from ...model.treatments import TreatmentStructure
from ...spec.roles import TableRoles
from ...spec.treatments import applied_in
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
    read = partial(units_of, table, numeric=numeric, optional=optional, time=roles.time, terms=roles.terms)
    if not roles.takes_mixed_engine:
        return read(roles.treatment, roles.block)
    return read(roles.crossed, (), groupings=roles.groupings, shared=roles.shared)


def trial_of(roles: TableRoles, units: Units, response: str, covariates: Sequence[str]) -> MeasuredTrial:
    """The measured trial, with these columns as its response and its covariates.

    A factorial whose blocks take some of its effects is fitted with the others.
    """
    found, labels = _trial(roles, units, response, covariates), units.treatment.labels
    if len(roles.treatment) < 2 or found.spaces.estimable(found.baseline.terms):
        return found
    confounded, applied = found.spaces.confounded(found.baseline.terms), applied_in(labels, roles.time)
    assert isinstance(applied, TreatmentStructure)
    left: TreatmentStructure = PartialFactorial.of(
        applied, confounded.reshape(-1, len(applied), len(confounded.T)).mean(axis=0)
    )
    if not left.effects:
        return found
    if roles.time and isinstance(left, PartialFactorial):
        left = left.at_times(roles.time, units.labels[roles.time].labels)
    return _trial(roles, replace(units, treatment=replace(units.treatment, labels=left)), response, covariates)


def _trial(roles: TableRoles, units: Units, response: str, covariates: Sequence[str]) -> MeasuredTrial:
    if roles.takes_mixed_engine:
        return structured_trial(units, roles, response, covariates)
    return measured_trial(units, response, {name: name for name in covariates})
