"""A response that is a count, a proportion or a skewed measurement: its checks, and each unit's total."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import FieldError
from ..model.family import CountedFamily, ResponseFamily
from ..spec import fields
from ..stats.arrays import Floats, joint
from ..stats.counts.quasi_fits import is_marginal
from ..text.statements import warning
from .problems import refuse
from .selection import averaged, only_rows, with_columns
from .shapes.header import column_key, near_columns
from .table import Table
from .values.numbers import MISSING

SIZE = "(size)"  # the column that is made for each row's exposure or total
_YES_OR_NO = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}


def _check(table: Table, column: str, is_wrong: NDArray[np.bool_], message: str, fix: str) -> None:
    for at in np.flatnonzero(is_wrong)[:1]:
        raise refuse(table.source, f"{table.texts(column)[at].strip()} {message}", fix, int(table.rows[at]), column)


def transformed(table: Table, column: str, family: ResponseFamily, offset: float = 0) -> Table:
    """The table with a column, after an `offset` is added to it, on a family's scale."""
    values = table.numbers([column])[column]
    with np.errstate(all="ignore"):
        linked = family.link(values + offset)
    message = "has no logarithm." if family.scale == "log" else f"has no value on the {family.scale} scale."
    fix = "If the values are counts, analyse them as counts."
    _check(table, column, ~np.isfinite(linked) & ~np.isnan(values), message, fix)
    return with_columns(table, {column: linked})


def with_linked_baselines(table: Table, columns: Iterable[str], family: ResponseFamily) -> Table:
    """The table with these values of the response, from before the treatments, on the scale of its analysis."""
    for column in columns if family.baseline_offset is not None else ():
        table = transformed(table, column, family, family.baseline_offset or 0)
    return table


def says_yes_or_no(table: Table, column: str) -> bool:
    """Whether a column has the word yes or no, and nothing but those, 1, 0 and blanks."""
    written = {text.strip().casefold() for text in table.texts(column)} - MISSING - table.marks
    return bool(written & _YES_OR_NO.keys()) and written <= {*_YES_OR_NO, "0", "1"}


def with_yes_as_one(table: Table, column: str) -> Table:
    """The table with 1 for each yes and 0 for each no, if a column has those."""
    if not says_yes_or_no(table, column):
        return table
    values = _YES_OR_NO | {"0": 0, "1": 1}
    return with_columns(
        table,
        {column: np.array([values.get(one.strip().casefold(), np.nan) for one in table.texts(column)], dtype=float)},
    )


def counted(table: Table, response: str, size: str | None, is_proportion: bool) -> Table:
    """The table with the column SIZE. `size` is the column of totals or exposures, or one number for all."""
    table = with_yes_as_one(table, response) if is_proportion else table
    counts, sizes = table.numbers([response])[response], _sizes(table, size, is_proportion)
    fix = "Give the number that was counted, and not a mean or a percentage; or leave the cell empty."
    _check(table, response, counts < 0, "is negative, and so is no count.", "Correct it, or leave the cell empty.")
    apart = " A kind of response is for all that are named, so analyse a measured trait in a run of its own."
    _check(table, response, counts % 1 > 0, "is not a whole number.", fix + apart)
    _check(table, response, (counts > sizes) & (is_proportion | (sizes == 0)), "is more than its row's total.", fix)
    # Where there was nothing to count, there is no measurement.
    return with_columns(table, {response: np.where(sizes > 0, counts, np.nan), SIZE: sizes})


def _sizes(table: Table, size: str | None, is_proportion: bool) -> Floats:
    if size is None:
        return np.ones(len(table.rows))
    key, named = "out_of" if is_proportion else "exposure", {column_key(name): name for name in table.columns}
    if (column := named.get(column_key(size))) is None:
        if not size.replace(".", "", 1).isdigit():
            raise FieldError(f"The table has no column '{size}'.", key=key, fix=near_columns(size, table.header))
        with fields.inside(key):
            return np.full(len(table.rows), fields.positive(fields.count(size) if is_proportion else size))
    sizes = table.numbers([column])[column]
    _check(table, column, sizes < 0, "is negative.", "Correct it.")
    _check(table, column, (sizes % 1 > 0) & is_proportion, "is not a whole number.", "Give the number in all.")
    return sizes


def summed(table: Table, labels: Sequence[str], response: str, covariates: Sequence[str]) -> Table:
    """One row for each combination of these labels, with the totals of its counts, and its covariates' means."""
    found, rows = averaged(table, labels, [response, SIZE, *covariates])
    means = found.numbers([response, SIZE])
    return with_columns(found, {response: np.round(means[response] * rows, 9), SIZE: np.round(means[SIZE] * rows, 9)})


def without_idle_blocks(
    table: Table, response: str, blocks: Sequence[str], size: str | None, family: CountedFamily
) -> Table:
    """The table without any block that has no counts, or no failures, if two or more blocks are left.

    Such a block's effect would be infinite, and so would every mean that was averaged over it on the link's scale.
    Small blocks of a single yes or no all stay, as their effects are not on that scale.
    """
    counts, sizes = counted(table, response, size, family.is_share).numbers([response, SIZE]).values()
    labels = [table.labels(name) for name in blocks]
    is_known = ~np.isnan(counts + sizes) & np.all([one.codes >= 0 for one in labels], axis=0)
    codes = joint(*(one.codes + 1 for one in labels))
    totals, failures, rows = (np.bincount(codes, np.where(is_known, one, 0)) for one in (counts, sizes - counts, 1))
    is_idle = (rows > 0) & ((totals == 0) | (family.is_share & (failures == 0)))
    if is_marginal(family, sizes[is_known], [int(np.sum(rows > 0))]):
        return table
    if not is_idle.any() or np.sum((rows > 0) & ~is_idle) < 2:
        return table
    is_gone = is_idle[codes] & is_known
    names = dict.fromkeys(" ".join(f"{n} {table.texts(n)[at]}" for n in blocks) for at in np.flatnonzero(is_gone))
    reasons = dict.fromkeys(table.rows[is_gone].tolist(), "a block that has no counts, or no failures")
    warnings = (*table.warnings, warning("all_zeros.blocks", names=[*names]))
    return replace(only_rows(table, ~is_gone), set_aside={**table.set_aside, **reasons}, warnings=warnings)
