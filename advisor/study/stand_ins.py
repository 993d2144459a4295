"""A small version of a design, whose copies stand in for a large one where a mixed model would be slow."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..contract.design import Design
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.structure.cells import Cells
from ..stats.structure.copies import Copies, Repetition
from .design.trial import cells_of
from .planned_trial import Study

_MOST_ROWS = 150  # cells × times, of an unbalanced trial that is worked out as it stands
_MOST_BALANCED_CELLS = 300  # past this, the copies give the same figures sooner
# Copies repeat the same concurrences, where a real trial would have new ones. At this replication it hardly counts.
_REPLICATION = 8
_EVEN, _TRIES = 0.9, 12  # the least replication over the mean; and the sizes in which to look for that
_HUGE_CLASSES = 400  # of the groupings. With more, even the trial as planned has a stand-in.


class Growth(NamedTuple):
    """How a design grows with one of its sizes: past the count `least`, as copies of that."""

    least: int
    shared: frozenset[str]


def is_huge(study: Study) -> bool:
    """Whether the trial as it is planned is too large to be worked out as it stands."""
    cells = study.cells
    return bool(cells.strata) and not cells.balanced and sum(map(cells.size, study.design.factors)) > _HUGE_CLASSES


def growth_of(study: Study, name: str, build: Callable[[int], Design | None]) -> Growth | None:
    """None unless the design has random terms, and all that grows is in proportion to this size."""
    size, cells = study.design.sizes[name], study.cells
    if not cells.strata or not size.current:
        return None
    least = max(math.ceil(_REPLICATION * cells.size(TREATMENT) * size.current / cells.n), size.smallest, 2)
    may_shrink = is_huge(study) and name == next(iter(study.design.sizes))
    least = size.rounded(least if may_shrink else max(least, size.current))
    for count in range(least, least + _TRIES * size.step, size.step):
        design = study.design if count == size.current else build(count)
        if design is not None and _is_even(design, own := cells_of(design)):
            other = size.current if count != size.current else count + size.step
            if (compared := study.design if count != size.current else build(other)) is None:
                return None
            shared = _shared(own, cells_of(compared), other / count)
            return None if shared is None else Growth(count, shared)
    return None


def _is_even(design: Design, cells: Cells) -> bool:
    """Whether treatments that are alike have about as many units, as they will in a large trial."""
    groups = [cells.units(TREATMENT)[np.asarray(group)] for group in design.exchangeable]
    return all(units.min() >= _EVEN * units.mean() for units in groups if len(units))


def _shared(one: Cells, other: Cells, ratio: float) -> frozenset[str] | None:
    """The levels that have as many classes at two sizes. None unless all the others are in the sizes' `ratio`."""
    levels = [*one.factors, CELL, UNIT]
    ratios = {
        level: (other.size(level) if level in (*other.factors, CELL, UNIT) else 1) / one.size(level) for level in levels
    }
    if ratios[CELL] == 1 or not all(found == 1 or math.isclose(found, ratio) for found in ratios.values()):
        return None
    return frozenset(level for level, found in ratios.items() if found == 1)


def as_copies(
    study: Study, counts: Mapping[str, int], growth: Callable[[str], Growth | None]
) -> tuple[dict[str, int], Copies]:
    """The counts of a trial that can stand in for the one with these `counts` of its sizes; and its copies."""
    sizes = study.design.sizes
    ratios = [count / (sizes[name].current or count) for name, count in counts.items() if name in _growing(study)]
    cells, times = len(study.cells.counts) * math.prod(ratios), study.structure.time_count
    if cells <= _MOST_BALANCED_CELLS if study.cells.balanced else cells * times <= _MOST_ROWS:
        return dict(counts), Copies()
    cut = {name: found for name in counts if (found := growth(name)) and counts[name] > found.least}
    ways = tuple(Repetition(counts[name] / found.least, found.shared) for name, found in cut.items())
    return dict(counts) | {name: found.least for name, found in cut.items()}, Copies(ways)


def _growing(study: Study) -> set[str]:
    """The sizes that add units."""
    return {*study.base.sizes, *(f"{name}s" for name in study.structure.repeated_over)}
