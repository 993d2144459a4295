"""A pilot that was measured at other times than the plan has. Bare numbers are taken to be in the same units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.summary import Summary
from ...stats.arrays import Floats
from ...tables import Table
from ...tables.selection import only_rows
from ...text.statements import Caution, warning
from ..design.dates import days_of, months_of
from ..design.times import correlations_over, time_values

Correlations = tuple[float, float]  # between neighbouring times, and between distant ones
_DAYS = {"h": 1 / 24, "hour": 1 / 24, "d": 1.0, "day": 1.0, "w": 7.0, "wk": 7.0, "week": 7.0, "month": 365.25 / 12}


@dataclass(frozen=True, eq=False)
class OtherTimes:
    """The times of a pilot and of a plan, as rising numbers."""

    pilot: Floats
    plan: Floats
    unit: float  # of the plan's times, in the pilot's: 7 for weeks beside days
    have_one_origin: bool  # as dates have not, since each set is counted from its own first
    ends: Mapping[str, str]  # the first and the last label of each

    @classmethod
    def of(cls, pilot: Sequence[str], plan: Sequence[str]) -> Self | None:
        """From their labels. None if they are the same times, or if either are no numbers."""
        own, planned = (time_values(labels) if len(labels) > 1 else None for labels in (pilot, plan))
        if own is None or planned is None:
            return None
        days = _days_in_a_step(plan), _days_in_a_step(pilot)
        unit = days[0] / days[1] if all(days) else 1
        if set(own) == set(planned) and unit == 1:
            return None
        ends = {"start": pilot[int(own.argmin())], "end": pilot[int(own.argmax())]}
        ends |= {"first": plan[int(planned.argmin())], "last": plan[int(planned.argmax())]}
        return cls(np.sort(own), np.sort(planned), unit, not (_is_calendar(pilot) or _is_calendar(plan)), ends)

    @property
    def are_numbered(self) -> bool:
        """Whether the plan's are only 1, 2, 3 and so on, which says nothing of their gaps."""
        return self.unit == 1 and np.array_equal(self.plan, np.arange(len(self.plan)) + 1)

    @property
    def pilots_gap(self) -> float:
        """The usual one between its times."""
        return _usual_gap(self.pilot)

    @property
    def gap_ratio(self) -> float:
        """The plan's usual gap between times, over the pilot's."""
        return 1.0 if self.are_numbered else self.unit * _usual_gap(self.plan) / self.pilots_gap

    def serves(self, summary: Summary | None) -> bool:
        """Whether the pilot has every time that the plan needs: all of them, unless its `summary` is the last."""
        if self.unit != 1 or not self.have_one_origin:
            return False
        if self.are_numbered and (summary is None or self.pilots_gap != 1):
            return False
        return bool(np.isin(self.plan[-1:] if summary and summary.keeps_kind else self.plan, self.pilot).all())

    def rows_for(self, summary: Summary | None, table: Table, column: str) -> Table:
        """A table that `serves`, without the times that the plan will not have."""
        found = table.labels(column)
        values = time_values(found.labels)
        assert values is not None
        is_kept = values <= self.plan[-1] if summary and summary.keeps_kind else np.isin(values, self.plan)
        return only_rows(table, np.append(is_kept, True)[found.codes])  # a row with no time is refused later

    def at_planned_gaps(self, correlations: Correlations) -> Correlations:
        """The pilot's correlations, for neighbours that are as far apart as the plan's."""
        neighbours, lasting = correlations
        fading = max(neighbours - lasting, 0) / (1 - lasting)
        return min(lasting + (1 - lasting) * fading**self.gap_ratio, 0.99), lasting

    def multiples(self, summary: Summary, correlations: Correlations) -> tuple[float, float]:
        """What a weighted sum's SD and its mean are multiplied by, from the pilot's times to the plan's."""
        before, after = summary.weights(self.pilot), summary.weights(self.plan)
        assert before is not None and after is not None  # noqa: PT018 (both are for the type checker)
        own = correlations_over(self.pilot / _usual_gap(self.pilot), *correlations)
        planned = correlations_over(self.plan / _usual_gap(self.plan), *self.at_planned_gaps(correlations))
        of_sd = float(after @ planned @ after / (before @ own @ before)) ** 0.5
        if abs(before.sum()) > 1e-9:
            return of_sd, float(after.sum() / before.sum())
        # A change or a slope is taken to go on at the pilot's own rate.
        planned_times = self.plan * self.gap_ratio * self.pilots_gap / _usual_gap(self.plan)
        return of_sd, float(after @ planned_times / (before @ self.pilot))

    def doubt(self, case: str) -> Caution:
        """A warning that gives both sets of times."""
        return warning(f"pilot_times_differ.{case}", count=len(self.pilot), planned=len(self.plan), **self.ends)


def _usual_gap(times: Floats) -> float:
    return float(np.median(np.diff(times)))


def _is_calendar(labels: Sequence[str]) -> bool:
    return days_of(labels) is not None or months_of(labels) is not None


def _days_in_a_step(labels: Sequence[str]) -> float:
    """The days that 1 stands for in some times' values; 0 if their labels do not say."""
    if _is_calendar(labels):
        return _DAYS["month"] if days_of(labels) is None else 1.0
    word = "".join(filter(str.isalpha, labels[0])).lower().removesuffix("s")
    return _DAYS.get(word, 0.0)
