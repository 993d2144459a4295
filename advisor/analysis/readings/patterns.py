"""What the labels alone say of the columns, once some have been taken as treatments, sites and blocks."""

from functools import cached_property
from itertools import combinations

import numpy as np

from .candidate import Candidate, Columns
from .columns import ClassColumns
from .field_map import Ground
from .names import named, suggested

COMPLETE = 0.72  # the share of combinations that must occur, for two groupings to be crossed
# In sparse testing: the entries; the share of them that are at the usual number of sites; and that are twice at one.
_FEWEST_ENTRIES, _AT_AS_MANY, _REPEATED = 20, 0.75, 0.1


class Patterns:
    """`free` are the columns that may group the units. The others only recode the treatments, or are measured."""

    def __init__(self, columns: ClassColumns, treatment: Columns) -> None:
        self.columns, self.treatment = columns, treatment
        self.ground = Ground(columns, treatment)
        others = [name for name in columns.labels if name not in treatment and not self._only_recodes(name)]
        is_given = set(columns.request.labelled).__contains__
        self.free = [one for one in others if is_given(one) or "time" in suggested(one) or not columns.is_measured(one)]
        # Those whose every class got one treatment, whatever the other columns are, from the coarsest.
        units = [name for name in self.free if columns.lies_within([name], treatment) and columns.has_repeats([name])]
        self.units = sorted(units, key=lambda name: columns.size([name]))

    def _only_recodes(self, name: str) -> bool:
        """Blocks follow from the treatments too, where every replicate confounds the same interaction."""
        columns = self.columns
        is_confounded = "block" in suggested(name) and columns.size([name]) < columns.size(self.treatment)
        return columns.lies_within(self.treatment, [name]) and not is_confounded

    @cached_property
    def numbered_larger_plots(self) -> list[str]:
        """The columns that are named as units, and whose classes are replicates of some factors but not of all."""
        found = []
        for name in named(self.free, "unit"):
            factors = self.factors_of((name,))
            if 0 < len(factors) < len(self.treatment) and self.columns.size([name]) > self.columns.size(factors):
                found.append(name)
        return found

    def is_even(self, names: Columns, outer: Columns = ()) -> bool:
        """Whether the treatments were spread evenly over these columns' classes by design."""
        columns = self.columns
        unit = columns.of(self.units[:1]) if self.units else columns.partitions.rows
        return columns.is_even(columns.of(names), columns.of(self.treatment), columns.of(outer), unit)

    def is_complete(self, names: Columns, outer: Columns = ()) -> bool:
        """Whether their classes hold nearly all the treatments."""
        return self.columns.coverage(names, self.treatment, outer) >= COMPLETE

    def factors_of(self, names: Columns) -> Columns:
        """The treatment factors that have one level in each of their classes."""
        return tuple(one for one in self.treatment if self.columns.lies_within(names, [one]))

    def unit_shown(self, found: Candidate) -> Columns:
        """The coarsest column whose classes each got one treatment, and have several rows."""
        columns, outer = self.columns, found.outer

        def is_unit(name: str) -> bool:
            if name in self.units:
                return True
            own = (*outer, name)
            # A crossover's sequence has one treatment in each period, but it only groups the subjects.
            has_subjects = any(
                columns.lies_within([one], [name])
                and columns.size([one]) > columns.size([name])
                and columns.coverage([one], found.block, found.site) >= COMPLETE
                and columns.size([one], self.treatment) > columns.size([one])
                for one in self.free
            )
            return columns.lies_within(own, self.treatment) and columns.has_repeats(own) and not has_subjects

        names = [name for name in self.free if name not in (*outer, *found.time, *found.trait) and is_unit(name)]
        names.sort(
            key=lambda name: (columns.size(outer, [name]), name not in self.units, "unit" not in suggested(name))
        )
        return tuple(names[:1])

    def averaged_over(self, found: Candidate) -> list[int]:
        """The plots that a column shows within a candidate's larger units. Their noise is no evidence against it."""
        shown = self.unit_shown(found) if found.unit else ()
        return [self.columns.of(found.each_unit, shown)] if shown else []

    def is_sparse(self, site: Columns) -> bool:
        """Whether these could be sites that each test a share of the entries, with every entry at as many of them.

        Small blocks have that pattern too, but they never hold an entry twice.
        """
        columns, parts = self.columns, self.columns.partitions
        unit = columns.of(self.units[:1]) if self.units else parts.rows
        at_sites = columns.of(site, self.treatment)
        sites_of_each = columns.classes_in(columns.of(self.treatment), at_sites)
        usual = int(np.median(sites_of_each))
        is_regular = usual > 1 and np.mean(sites_of_each == usual) >= _AT_AS_MANY
        repeated = np.mean(columns.classes_in(at_sites, parts.crossed(at_sites, unit)) > 1)
        return bool(is_regular and repeated >= _REPEATED and len(sites_of_each) >= _FEWEST_ENTRIES)

    def larger_plots_shown(self, found: Candidate) -> tuple[Columns, ...]:
        """The groupings that got some of the factors whole; and where two of those cross, the plots that they share."""
        columns, terms = self.columns, list[Columns]()
        for name in [name for name in self.free if name not in (*found.outer, *found.time)]:
            own = (*found.outer, name)
            if (factors := self.factors_of(own)) and columns.size(own) <= 0.75 * columns.size(own, self.treatment):
                terms.append((*found.outer, *factors) if found.block else own)
        terms += self.ground.larger_plots(found)
        terms += [tuple(dict.fromkeys([*one, *other])) for one, other in combinations(terms, 2)]
        distinct = {columns.of(one): one for one in reversed(terms) if self.factors_of(one) != self.treatment}
        return tuple(sorted(distinct.values(), key=columns.size))

    def in_doubt(self, found: Candidate) -> Columns:
        """The factors that a candidate has on single plots, though they could have gone to larger ones."""
        known = [set(self.factors_of(one)) for one in found.larger_plots]
        single = [name for name in self.treatment if not any(name in one for one in known)]
        if len(single) < 2:
            return ()
        ways = [set(), *known]
        return tuple(
            name for name in single if any(self.ground.may_be_plots(found, (*found.outer, *one, name)) for one in ways)
        )

    def groupings(self, found: Candidate, outer: Columns) -> list[str]:
        """The unused columns whose classes, within the `outer` ones, are of equal size and hold several treatments."""
        columns, taken = self.columns, (*found.outer, *found.time, *found.trait)
        unit = columns.of(found.each_unit) if found.unit else columns.partitions.rows

        def is_one(name: str) -> bool:
            own, parts = (*outer, name), columns.partitions
            holds_units = parts.lies_within(unit, columns.of(own))
            is_mixed = not self.factors_of(own) and columns.size(own) >= 1.9 * columns.size(outer)
            is_small = columns.size(own) > 0.6 * parts.sizes[unit]
            return holds_units and is_mixed and not is_small and columns.has_equal_classes(columns.of(own), unit)

        distinct = {
            columns.of(outer, [name]): name for name in reversed(self.free) if name not in taken and is_one(name)
        }
        return sorted(distinct.values(), key=self.free.index)

    def within_blocks(self, found: Candidate) -> list[str]:
        """Those that may be small blocks, rows or columns."""
        return self.groupings(found, found.outer)

    def across_blocks(self, found: Candidate) -> list[str]:
        """Those that have one unit in each block."""
        columns = self.columns
        return [
            name
            for name in (self.groupings(found, found.site) if found.block else ())
            if columns.lies_within((*found.outer, name), self.treatment)
            and columns.size(found.outer, [name])
            > 0.9 * (columns.size(found.each_unit) if found.unit else len(columns.used))
        ]

    def _excess_of_meetings(self, found: Candidate, name: str) -> float | None:
        columns = self.columns
        has_own_design = columns.has_repeats(found.site, found.treatment) or self.is_sparse(found.site)
        groupings = (*found.outer, name), found.treatment, found.site if has_own_design else (), found.outer
        return columns.excess_of_meetings(*map(columns.of, groupings))

    def may_be_designed(self, found: Candidate, name: str) -> bool:
        """False if a column's small blocks bring the same treatments together as often as chance would."""
        excess = self._excess_of_meetings(found, name)
        is_confounded = len(found.treatment) > 1 and not found.larger_plots
        return "block" in suggested(name) or excess is None or excess < -1.3 or (is_confounded and excess > 4)

    def is_surely_designed(self, found: Candidate, name: str) -> bool:
        """Whether a column's small blocks keep the treatments apart far better than chance could."""
        return (self._excess_of_meetings(found, name) or 0) < -3

    def carry_over(self, found: Candidate) -> Columns:
        """In a crossover, a column that has the treatments' own labels, and one more for the first period."""
        labels = self.columns.labels
        own = set(labels[self.treatment[0]]) if len(self.treatment) == 1 and found.across_blocks else set()
        unused = [name for name in self.free if name not in found.used and own < set(labels[name])]
        first = [
            name
            for name in unused
            if len(labels[name]) == len(own) + 1 and self.columns.coverage([name], found.block) < 0.7
        ]
        return tuple(first[:1]) if own else ()

    def numbers_subsamples(self, found: Candidate, name: str) -> bool:
        """Whether a column tells apart the rows that a unit has at one time."""
        occasion = (*found.each_unit, *found.time, *found.trait)
        return bool(found.unit) and self.columns.size(occasion, [name]) >= 1.4 * self.columns.size(occasion)

    def numbers_plots(self, found: Candidate) -> bool:
        """Whether some column has about a number for each unit, and yet changes within the units."""
        columns = self.columns
        many = [
            name
            for name in self.free
            if name not in found.used and columns.size([name]) >= 0.8 * columns.size(found.each_unit)
        ]
        return any(self.numbers_subsamples(found, name) for name in many)

    def explained(self, found: Candidate) -> set[int]:
        """The groupings that a candidate names."""
        terms = [found.site, found.outer, found.time, found.each_unit, *found.larger_plots]
        terms += [(*found.outer, one) for one in found.within_blocks]
        terms += [(*found.site, one) for one in found.across_blocks]
        return {self.columns.partitions.rows, *map(self.columns.of, terms)}

    def unexplained(self, found: Candidate) -> list[str]:
        """The unused columns over which the treatments were spread evenly, for some reason that it does not give."""
        columns, explained = self.columns, self.explained(found)

        def has_a_reason(name: str) -> bool:
            is_named = bool({columns.of([name]), columns.of(found.site, [name])} & explained)
            is_a_sequence = any(columns.lies_within([one], [name]) for one in found.across_blocks)
            dates_the_blocks = (
                "time" in suggested(name) and bool(found.block) and columns.lies_within(found.outer, [name])
            )
            return (
                is_named
                or is_a_sequence
                or dates_the_blocks
                or self.numbers_subsamples(found, name)
                or "class" in suggested(name)
            )

        even = [name for name in self.free if self.is_even((name,)) or self.is_even((name,), found.site)]
        return [name for name in even if name not in found.used and not has_a_reason(name)]
