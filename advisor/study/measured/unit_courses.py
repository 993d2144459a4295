"""A table with times, as each unit's course; and the table that has one summary of each course in their place."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import FieldError, shown
from ...model.family import NORMAL, OrderedFamily
from ...model.summary import SUMMARIES, Summary
from ...spec.analysis_request import AnalysisRequest
from ...stats.arrays import Flags, Floats, Integers, class_means
from ...stats.structure.orthogonality import is_nested
from ...tables import Table
from ...tables.counted import SIZE, counted
from ...tables.problems import refuse
from ...tables.scored import classes_of
from ...tables.selection import averaged, holds_classes, only_rows, with_columns
from ..design.times import label_values, time_steps, time_values

_FEW_AT_AN_END = 0.4  # of the units that have any value
_IN_ORDER = 0.7  # of the spread that the times' places among a unit's rows have, if all units agree on them


class UnitCourses:
    """One response of a table whose request names a unit and a time. Several rows at one time are taken together."""

    def __init__(self, request: AnalysisRequest, table: Table, response: str) -> None:
        assert request.time is not None
        self.request, self.table, self.response, self.column = request, table, response, request.time
        self.of_a_unit = [name for name in request.labelled if name != request.time]
        self.units = table.classes(self.of_a_unit)
        self.values, self.sizes = self._read()
        found = table.labels(request.time)
        for at in np.flatnonzero((found.codes < 0) & ~np.isnan(self.values))[:1]:
            raise refuse(table.source, "This value has no time.", "Fill it in.", int(table.rows[at]), request.time)
        # A time that was planned, and has no values yet, is no time of the trial's.
        measured = np.unique(found.codes[~np.isnan(self.values)])
        usual_places = self._usual_places(found.codes)
        steps_of_all = time_steps(found.labels, usual_places)
        steps = steps_of_all[measured]
        order = measured[np.argsort(steps)]
        self.labels = [found.labels[code] for code in order]
        self.not_measured = [label for label in found.labels if label not in self.labels]
        self.last_listed = found.labels[int(steps_of_all.argmax())]
        places = np.full(len(found.labels) + 1, -1)
        places[order] = np.arange(len(order))
        self.times = places[found.codes]  # each row's place among the `labels`, or -1
        if not self.labels:
            raise refuse(table.source, "No row has a value.", "Fill in the column.", column=response)
        self._spread_of_places = float(np.ptp(usual_places[measured]))

    @property
    def has_doubtful_order(self) -> bool:
        """Whether the times have only their rows' order to go by, and those are sorted by the alphabet or shuffled."""
        count = len(self.labels)
        if count < 2 or time_values(self.labels) is not None:
            return False
        is_alphabetical = count > 2 and self.labels == sorted(self.labels, key=str.casefold)
        has_numbers = all(any(map(str.isdigit, label)) for label in self.labels)
        return (is_alphabetical and not has_numbers) or self._spread_of_places < _IN_ORDER * (1 - 1 / count)

    @cached_property
    def _by_site(self) -> list[tuple[Flags, Flags]]:
        """Each site's units (units,), and the times (times,) at which any of them has a value."""
        sites = np.zeros(self.units.max() + 1, dtype=np.int64)
        sites[self.units] = self.table.classes(self.request.site) if self.request.site else 0
        found = [(units, ~np.isnan(self.means[units]).all(axis=0)) for units in sites == np.unique(sites)[:, None]]
        return [(units, times) for units, times in found if times.any()]

    @property
    def sites_have_own_ends(self) -> bool:
        """Whether some site starts later, or ends sooner, than another."""
        return not all(times[0] and times[-1] for _, times in self._by_site)

    @property
    def is_missing(self) -> Flags:
        """The values (units, times) that a unit lacks, at the times when others at its site have one."""
        found = np.zeros(self.means.shape, dtype=bool)
        for units, times in self._by_site:
            found[np.ix_(units, times)] = np.isnan(self.means[np.ix_(units, times)])
        return found

    def rows_at_the_ends(self) -> Floats:
        """How many values (2, units) each unit has at its site's first time, and at its last."""
        rows, found = self._summed(np.ones(len(self.values))), np.zeros((2, len(self.means)))
        for units, times in self._by_site:
            found[:, units] = rows[units][:, np.flatnonzero(times)[[0, -1]]].T
        return found

    def _check_ends(self, summary: Summary) -> None:
        """Refuse a first or last time that few units have, as all the others would have no summary."""
        for units, times in self._by_site:
            has_value = ~np.isnan(self.means[units])
            for end in np.flatnonzero(times)[[-1] if summary.keeps_kind else [0, -1]]:
                if (count := int(has_value[:, end].sum())) < _FEW_AT_AN_END * has_value.any(axis=1).sum():
                    rows = np.flatnonzero((self.times == end) & units[self.units] & ~np.isnan(self.values))
                    message = (
                        f"Only {count:,} of the {len(has_value):,} units have a value at {shown(self.labels[end])}, "
                        f"so the others would have no {summary.name}."
                    )
                    fix = "If a visit was early or late for some, give all its rows one time. Or leave those rows out."
                    raise refuse(self.table.source, message, fix, int(self.table.rows[rows[0]]), self.column)

    def _read(self) -> tuple[Floats, Floats]:
        """Each row's value, and the total or the exposure that it is of."""
        request, table, family = self.request, self.table, self.request.response_family
        ones = np.ones(len(table.rows))
        if isinstance(family, OrderedFamily):
            labels, classes = classes_of(table, self.response, request.levels)
            scores = label_values(labels)
            scores = np.arange(1.0, len(labels) + 1) if scores is None else scores
            return np.interp(classes, range(len(labels)), scores), ones
        if not family.is_counted:
            return table.numbers([self.response])[self.response], ones
        table = counted(table, self.response, request.size, family.is_share)
        values, sizes = table.numbers([self.response, SIZE]).values()
        return np.where(np.isnan(sizes), np.nan, values), sizes

    def _usual_places(self, codes: Integers) -> Floats:
        """Where each time's rows mostly come among their unit's, from 0 to 1."""
        order, counts = np.argsort(self.units, kind="stable"), np.bincount(self.units)
        own = self.units[order]
        shares = (np.arange(len(order)) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
        return class_means(codes[order][codes[order] >= 0], shares[codes[order] >= 0])

    def _summed(self, values: Floats) -> Floats:
        """The sums (units, times) over the rows that have a value."""
        found, is_known = np.zeros((self.units.max() + 1, len(self.labels))), ~np.isnan(self.values)
        np.add.at(found, (self.units[is_known], self.times[is_known]), values[is_known])
        return found

    @cached_property
    def totals(self) -> Floats:
        """The total or the exposure (units, times) that each unit's value is of; NaN where it has no value."""
        sizes = self._summed(self.sizes)
        return np.where(sizes > 0, sizes, np.nan)

    @cached_property
    def means(self) -> Floats:
        """Each unit's value (units, times), per one of its total or exposure; NaN where it has none."""
        return np.asarray(self._summed(self.values) / self.totals)

    @cached_property
    def changes(self) -> Floats:
        """For each unit at each time (units, times): 1 if it rose since its last value, -1 if it fell, and else 0.

        A total that changed, as when a mouldy seed was taken out, makes neither a rise nor a fall by itself.
        """
        counts, found = self._summed(self.values), np.zeros(self.means.shape)
        last_count, last_mean = counts[:, 0], self.means[:, 0]
        for at in range(1, len(self.labels)):
            ways = np.sign(counts[:, at] - last_count), np.sign((self.means[:, at] - last_mean).round(12))
            found[:, at] = np.where(ways[0] == ways[1], ways[0], 0)
            is_known = ~np.isnan(self.means[:, at])
            last_count = np.where(is_known, counts[:, at], last_count)
            last_mean = np.where(is_known, self.means[:, at], last_mean)
        return found

    def check_never_falls(self) -> None:
        """Refuse a count to date that is lower than the one before it."""
        falls = np.flatnonzero((self.changes[self.units, self.times] < 0) & ~np.isnan(self.values))
        for at in falls[:1]:
            message = f"This unit's count is lower at {shown(self.labels[self.times[at]])} than it was before."
            fix = (
                "Correct it: a count to date cannot fall. If the column has those that are new at each time, or those "
                "that are left, give the running total of the events."
            )
            raise refuse(self.table.source, message, fix, int(self.table.rows[at]), self.response)

    def places(self, summary: Summary) -> Floats:
        """The times as numbers. Any labels will do for a summary that needs only their order."""
        found = time_values(self.labels)
        if found is None and summary.needs_spacing:
            message = f"The summary {summary.name} needs times that are numbers, or dates such as 2026-05-31."
            raise refuse(self.table.source, message, "Give them so, such as in days.", column=self.column)
        return np.arange(len(self.labels), dtype=float) if found is None else found

    def bridged(self, places: Floats) -> Floats:
        """The `means`, with a straight line across any gap that has values on both sides."""
        found = self.means.copy()
        for own in found:
            if (is_known := ~np.isnan(own)).any() and not is_known.all():
                own[:] = np.interp(places, places[is_known], own[is_known], left=np.nan, right=np.nan)
        return found

    def summarised(self, summary: Summary) -> tuple[AnalysisRequest, Table, str]:
        """The request and the table with no times, and the name of the column that has each unit's summary."""
        request, name = self.request, summary.title.format(self.response)
        if len(self.labels) < 2 and not summary.keeps_kind:
            message = f"The summary {summary.name} needs values at two or more times."
            raise refuse(self.table.source, message, "Analyse the summary final instead.", column=self.column)
        if self.column in request.variance_columns:
            raise FieldError(
                "A summary leaves no times for variances to go by.", key="variance_by", fix="Leave it out."
            )
        self._check_ends(summary)
        table = self._at_the_last_time(name) if summary.keeps_kind else self._one_row_each(summary, name)
        is_percent = request.response_family.is_proportion and not summary.keeps_kind
        if unit := "%" if is_percent else self.table.unit_of(self.response):
            table = replace(table, stated_units={**table.stated_units, name: summary.unit.format(unit)})
        has_subunits = self._has_subunits(table)
        update: dict[str, object] = {
            "response": (name,),
            "time": None,
            "unit": request.unit if has_subunits else (),
            "average": request.average and has_subunits,  # or a treatment's units would be averaged
            "random": tuple(term.name for term in request.random_terms if self.column not in term),
        }
        found = request.model_copy(update=update)
        if (noises := request.planned_noises) is not None:
            found = found.as_planned([term for term in noises if self.column not in term])
        is_measured = not summary.keeps_kind and (request.response_family.is_counted or summary.is_of_events)
        return (found.in_family(NORMAL) if is_measured else found), table, name

    def _at_the_last_time(self, name: str) -> Table:
        """A unit that has no row then keeps its first, with no value, so that it is seen to be left out."""
        last = np.full(self.units.max() + 1, len(self.labels) - 1)
        for units, times in self._by_site:
            last[units] = np.flatnonzero(times)[-1]
        is_last = self.times == last[self.units]
        is_stand_in = self._is_first & ~np.isin(self.units, self.units[is_last])
        cells = [cell if kept else None for cell, kept in zip(self.table.columns[self.response], is_last, strict=True)]
        columns = {key: own for key, own in self.table.columns.items() if key not in (self.response, self.column)}
        positions = {key: self.table.positions[key] for key in columns} | {name: self.table.positions[self.response]}
        table = replace(self.table, columns=columns | {name: cells}, positions=positions)
        return only_rows(table, is_last | is_stand_in)

    def _one_row_each(self, summary: Summary, name: str) -> Table:
        places = self.places(summary)
        scale = 100 if self.request.response_family.is_proportion else 1
        courses, values = scale * self.bridged(places), np.full(self.units.max() + 1, np.nan)
        for units, times in [one for one in self._by_site if one[1].sum() > 1]:
            values[units] = summary.of(courses[units][:, times], places[times])
        covariates = [one for one in self.request.covariates if not holds_classes(self.table, one)]
        table = averaged(self.table, self.of_a_unit, covariates)[0]
        return with_columns(table, {name: values[self.units[self._is_first]]})

    @cached_property
    def _is_first(self) -> Flags:
        return np.isin(np.arange(len(self.units)), np.unique(self.units, return_index=True)[1])

    def _has_subunits(self, table: Table) -> bool:
        """Whether the unit still groups some rows: its subsamples, or the parts of a pen that had one treatment."""
        if len(table.rows) > self.units.max() + 1:
            return True
        labels = table.classes(self.request.unit)
        factors = [table.classes([name]) for name in self.request.treatment]
        return any(is_nested(labels, one) and one.max() < labels.max() < len(labels) - 1 for one in factors)

    def by_treatment(self) -> dict[str, Floats]:
        """Each treatment's plain mean (times,) over those of its units that have a value."""
        found = {}
        for label, units in self.units_by_treatment().items():
            counts = np.sum(~np.isnan(self.means[units]), axis=0)
            if counts.any():
                found[label] = np.nansum(self.means[units], axis=0) / np.where(counts, counts, np.nan)
        return found

    def units_by_treatment(self) -> dict[str, Flags]:
        """Each treatment's units (units,), by its label."""
        columns = [self.table.labels(name) for name in self.request.treatment]
        rows, found = np.unique(self.units, return_index=True)[1], {}
        levels = np.array([one.codes[rows] for one in columns]).T
        for own in np.unique(levels, axis=0):
            if label := " + ".join(one.labels[code] for one, code in zip(columns, own, strict=True) if code >= 0):
                found[label] = (levels == own).all(axis=1)
        return found

    def gaps(self, summary: Summary) -> Flags:
        """The values (units, times) that a summary reads from a line between two others."""
        if summary.keeps_kind:
            return np.zeros(self.means.shape, dtype=bool)
        return self.is_missing & ~np.isnan(self.bridged(self.places(summary)))


def checked_courses(request: AnalysisRequest, table: Table, response: str) -> UnitCourses:
    """The units' courses, for a request that has a summary or is cumulative."""
    key = "summary" if request.summary else "cumulative"
    if not request.time:
        raise FieldError("This needs times.", key=key, fix="Name the column of times, and that of the units.")
    if request.cumulative and isinstance(request.response_family, OrderedFamily):
        fix = "For the same plants at each time, analyse a summary such as final."
        raise FieldError("A score is no count to date.", key="cumulative", fix=fix)
    for name in [name for name in request.summary if SUMMARIES[name].is_of_events and not request.cumulative]:
        fix = "If the same individuals were counted again, give the events so far, such as the dead. Add --cumulative."
        raise FieldError(f"The summary {name} is for counts to date.", key="summary", fix=fix)
    courses = UnitCourses(request, table, response)
    if request.cumulative:
        courses.check_never_falls()
    return courses
