"""The study's design and covariates at other sizes."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from ..contract.design import Design, Size
from ..errors import FieldError, blaming_plugin
from ..spec import fields, limits
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.root_finding import fewest
from ..stats.structure.cells import Cells, Column
from .design.own_sizes import OWN_SIZES
from .design.randomised_trial import RandomisedTrial
from .design.trial import cells_of
from .planned_trial import Study
from .stand_ins import Growth, as_copies, growth_of, is_huge

# A search stops at the limit on units, or where a design's matrices would hold this many entries.
_MOST_ENTRIES = 3_000_000
# Unequal cells may have to be simulated one by one. So they stop at this many, or at four times the design.
_MOST_UNEQUAL_CELLS = 10_000
# A random term can cap the power, so that a search runs to its end. By whether the design is balanced:
_MOST_CELLS_WITH_RANDOM_TERMS = {True: 20_000, False: 1_500}
# With unequal cells, times, a loss or a covariate of several levels take matrices as large as the cells are many.
_MOST_UNEQUAL_CELLS_SIMULATED = 300


def built(study: Study, size: Size, count: int) -> Design | None:
    """The design at this count of a size; None if the plugin has none there, or refuses it."""
    with suppress(FieldError), blaming_plugin(study.design_type):
        design = size.build(count)
        if design is not None and len(design.treatment.labels) != len(study.design.treatment.labels):
            raise ValueError(f"a Size must keep the treatments as they are, but its {size.noun} change them")
        return design
    return None


class Resizer:
    """The study at other counts of one of its sizes. All models share it, as their searches visit the same ones."""

    def __init__(self, study: Study) -> None:
        self.study, self.trial, self.largest = study, lru_cache(maxsize=32)(self._trial), cache(self._largest)
        self.growth, self.stand_in = cache(self._growth), cache(self._stand_in)
        self.last = cache(self._last)

    def _growth(self, name: str) -> Growth | None:
        return growth_of(self.study, name, partial(built, self.study, self.study.design.sizes[name]))

    def _stand_in(self, name: str, count: int) -> RandomisedTrial | None:
        """The trial at this count; or if that would be slow to fit, copies of a smaller one."""
        counts, copies = as_copies(self.study, {name: count}, self.growth)
        found = self.trial(name, counts[name])
        return found.copied(copies) if found and copies.ways else found

    def _trial(self, name: str, count: int) -> RandomisedTrial | None:
        design = built(self.study, self.study.design.sizes[name], count)
        return None if design is None else on_design(self.study, design)

    def _last(self, name: str, most: int) -> int:
        """The largest count up to `most` that has a design. Some end, as a lattice's replicates do."""
        size = self.study.design.sizes[name]
        start = min((size.current or size.smallest) + 1, most)
        if built(self.study, size, most) is not None:
            return most
        return (fewest(lambda count: built(self.study, size, count) is None, start, start, most) or start) - 1

    def _largest(self, name: str) -> int:
        size = self.study.design.sizes[name]
        start = size.current or size.smallest
        base = (self.study if size.current else self.trial(name, start) or self.study).cells
        grown = self.trial(name, start + 1)
        measured = len(self.study.spaces.measured(self.study.every_covariate))

        is_mixed = any(len(one.shares) > 1 or one.column.in_subsamples for one in self.study.covariates)
        is_simulated = is_mixed or self.study.losses or self.study.structure.times

        def too_large(count: int) -> bool:
            def scaled(level: str) -> float:
                grows = grown is not None and grown.cells.size(level) > base.size(level)
                return base.size(level) * (count / start if grows else 1)

            classes = [scaled(factor) for factor in base.factors]
            width = measured + (0 if base.balanced else sum(classes) - max(classes))
            most = _MOST_ENTRIES / max(width, 3)
            if not base.balanced:
                most = min(most, max(_MOST_UNEQUAL_CELLS, 4 * base.size(CELL)))
            if not base.balanced and is_simulated:
                most = min(most, max(_MOST_UNEQUAL_CELLS_SIMULATED, 3 * base.size(CELL)))
            if set(base.strata) - set(self.study.design.strata if base.balanced else ()):
                most = min(most, max(_MOST_CELLS_WITH_RANDOM_TERMS[base.balanced], 3 * base.size(CELL)))
            return scaled(CELL) > max(most, base.size(CELL)) or scaled(UNIT) > limits.UNITS

        # A size that adds no units, as subsamples do not, has an end of its own.
        end = limits.UNITS if name in self.study.base.sizes else max(OWN_SIZES[name].most_searched, start + 1)
        return (fewest(too_large, start + 1, start + 1, end) or self.last(name, end) + 1) - 1


def on_design(study: Study, design: Design) -> RandomisedTrial:
    """The study's covariates, carried into another size of its design."""
    cells = replace(cells_of(design), evened=study.cells.evened)
    covariates = [replace(found, column=_carried(found.column, study, cells)) for found in study.covariates]
    return RandomisedTrial(study.design_type, design, cells, covariates, as_one=study.as_one)


def _carried(column: Column, study: Study, new: Cells) -> Column:
    """A covariate in a resized design. Added classes repeat the given values in order; new units have none."""
    old = study.cells
    if column.level not in (*new.factors, CELL, UNIT):  # a factor that is down to one class, and so left out
        return Column(TREATMENT, np.zeros(new.size(TREATMENT)))
    if column.values is None or column.level == UNIT:
        return replace(column, values=None)
    if column.level in study.whole_plots:  # each set of treatments repeats its own values
        before, after = old.applied(column.level), new.applied(column.level)
        values = np.zeros(len(after))
        for group in range(before.max() + 1):
            values[after == group] = np.resize(column.values[before == group], np.count_nonzero(after == group))
        return Column(column.level, values)
    if column.level != CELL:
        return Column(column.level, np.resize(column.values, new.size(column.level)))
    names = [TREATMENT, *study.design.factors]
    shape = [old.size(name) for name in names]
    given, wanted = (
        np.ravel_multi_index([cells.factors.get(name, 0 * cells.counts) for name in names], shape, mode="wrap")
        for cells in (old, new)
    )
    order = np.argsort(given)
    found = order[np.searchsorted(given, wanted, sorter=order) % len(order)]
    return Column(CELL, column.values[found] if (given[found] == wanted).all() else None)


def resized(study: Study, name: str, count: float | str) -> Study:
    """The whole study at another size, as the search for the size needed sees it."""
    size, resizer = study.design.sizes[name], Resizer(study)
    with fields.inside(*(("design", name) if name in study.base.sizes else (name,))):
        if (wanted := fields.count(count)) == size.current:
            return study
        largest = resizer.largest(name)
        trial = resizer.trial(name, wanted) if size.smallest <= wanted <= largest else None
        if trial is None:
            message = f"There is no such design with {wanted:,} {size.noun}."
            raise FieldError(message, fix=f"Give {size.smallest} to {largest:,}, and enough to hold every treatment.")
    design = replace(trial.design, default_level=study.design.default_level)
    return replace(study, design=design, cells=trial.cells, covariates=trial.covariates)


def stand_in_for(study: Study) -> RandomisedTrial | None:
    """Copies of a smaller trial, for one that is huge even as it is planned; None for any other."""
    return study.spaces.memo.get(stand_in_for, lambda: _stand_in_if_huge(study))


def _stand_in_if_huge(study: Study) -> RandomisedTrial | None:
    name, size = next(iter(study.design.sizes.items()), ("", None))
    found = Resizer(study).stand_in(name, size.current) if size and size.current and is_huge(study) else None
    return found if found and found.copies.ways else None
