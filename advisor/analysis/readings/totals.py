"""A count beside a column of totals, which is a proportion."""

from contextlib import suppress

import numpy as np

from ...errors import InputError
from .columns import ClassColumns
from .names import INDIVIDUALS, suggested


def column_of_totals(columns: ClassColumns) -> tuple[str, bool] | None:
    """A column of whole numbers that the response never passes, and whether its name says that they are totals."""
    request, values = columns.request, columns.response
    if request.family_name not in (None, "count") or request.exposure or values is None:
        return None
    counts = values**2 if request.counts else values
    if counts.min() < 0 or not np.allclose(counts, counts.round(), rtol=0, atol=1e-6):
        return None
    for name in sorted(columns.unnamed, key=lambda one: "total" not in suggested(one)):
        with suppress(InputError):
            totals, is_named = columns.table.numbers([name])[name][columns.used], "total" in suggested(name)
            is_possible = np.all((totals >= counts - 1e-6) & (totals == totals.round()) & (totals > 0))
            # Any large number is above a small count, so an unknown column's totals must be nearly reached.
            if is_possible and (is_named or (suggested(name) <= INDIVIDUALS and np.max(counts / totals) > 0.5)):
                return name, is_named
    return None
