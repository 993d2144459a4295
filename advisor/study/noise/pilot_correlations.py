"""How alike a pilot's units are from one time to another."""

from collections.abc import Sequence

import numpy as np

from ...model.term import Term
from ...stats.arrays import Floats, Integers, class_means
from ...stats.least_squares.variance_components import MeanSquares
from ...stats.levels import TIME, TREATMENT, UNIT
from ...stats.structure.cells import Cells
from ...stats.structure.ranks import Spaces
from ..design.times import correlations_over
from ..measured.structured_trial import StructuredTrial
from ..measured.table_layout import EXPERIMENTAL_UNIT

OCCASION = "occasion"  # a unit at one time, where it has several rows at each
_SWEEPS = 20  # with visits missing, taking out one grouping's means puts back a little of another's


def pilot_correlations(trial: StructuredTrial, cells: Cells, squares: MeanSquares) -> tuple[float, float]:
    """Those between neighbouring times and between distant ones.

    They match how much a unit changes from one time to the next, and how much its mean varies.
    """
    assert trial.times is not None
    variances = squares.variances(squares.of_response)
    is_subsampled = OCCASION in variances
    lasting, passing = variances.get(EXPERIMENTAL_UNIT, 0), variances[OCCASION if is_subsampled else UNIT]
    # What a unit shares with others at one time, by its treatment or its block's drift, is no change of its own.
    shared = [TREATMENT, *(level for level in variances if TIME in Term.named(level))]
    change = _variance_of_changes(trial.response, trial.times, cells, shared)
    if change is None or not lasting + passing:
        return 0.0, 0.0
    passing += variances[UNIT] * float(np.mean(1 / cells.units(OCCASION))) if is_subsampled else 0
    neighbours, distinct = float(np.clip(1 - change / 2 / (lasting + passing), 0, 0.99)), np.unique(trial.times)
    of_mean = (lasting + passing / len(distinct)) / (lasting + passing)
    options = np.linspace(0, neighbours, 101)
    misses = [abs(correlations_over(distinct, neighbours, one).mean() - of_mean) for one in options]
    return neighbours, float(options[np.argmin(misses)]) if len(distinct) > 2 else 0.0


def _variance_of_changes(response: Floats, times: Floats, cells: Cells, shared: Sequence[str]) -> float | None:
    """That of a unit's change between neighbouring times, within the `shared` factors. None if it has no df."""
    occasions = cells.by_unit(OCCASION)
    rows = np.unique(occasions, return_index=True)[1]
    units, places = cells.by_unit(EXPERIMENTAL_UNIT)[rows], _numbered(times[rows])
    order = np.lexsort([places, units])
    # Across a missed visit a unit has changed the more, so such a change does not count.
    is_next = (np.diff(units[order]) == 0) & (np.diff(places[order]) == 1)
    changes = np.diff(class_means(occasions, response)[order])[is_next]
    if not len(changes):
        return None
    classes = [_numbered(cells.by_unit(name)[rows][order][1:][is_next]) for name in shared]
    for codes in classes * (_SWEEPS if len(classes) > 1 else 1):
        changes = changes - class_means(codes, changes)[codes]
    combinations, counts = np.unique(classes, axis=1, return_counts=True)
    df = len(changes) - Spaces(Cells(counts, dict(zip(shared, combinations, strict=True))), []).rank(shared)
    return float(changes @ changes / df) if df else None


def _numbered(values: Floats | Integers) -> Integers:
    return np.unique(values, return_inverse=True)[1]
