"""A pilot that was measured at other times than the plan has. Both are taken to be in the same units."""

from collections.abc import Sequence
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


@dataclass(frozen=True, eq=False)
class OtherTimes:
    """The times of a pilot and of a plan, as rising numbers."""

    pilot: Floats
    plan: Floats
    unit: float = 1  # of the plan's times, in the pilot's: where one has months and the other dates

    @classmethod
    def of(cls, pilot: Sequence[str], plan: Sequence[str]) -> Self | None:
        """From their labels. None if they are the same times, or if either are no numbers."""
        if (
            len(pilot) < 2
            or len(plan) < 2
            or (own := time_values(pilot)) is None
            or (planned := time_values(plan)) is None
        ):
            return None
        days = _days_in_a_step(plan), _days_in_a_step(pilot)
        unit = days[0] / days[1] if all(days) else 1
        return None if set(own) == set(planned) and unit == 1 else cls(np.sort(own), np.sort(planned), unit)

    @property
    def are_numbered(self) -> bool:
        """Whether the plan's are only 1, 2, 3 and so on, which says nothing of their gaps."""
        return np.array_equal(self.plan, np.arange(len(self.plan)) + 1)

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
        if self.unit != 1 or (self.are_numbered and (summary is None or self.pilots_gap != 1)):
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
        ends = {"start": self.pilot[0], "end": self.pilot[-1], "first": self.plan[0], "last": self.plan[-1]}
        ends |= {key: round(ends[key] * self.unit, 1) for key in ("first", "last") if self.unit != 1}
        return warning(f"pilot_times_differ.{case}", count=len(self.pilot), planned=len(self.plan), **ends)


def _usual_gap(times: Floats) -> float:
    return float(np.median(np.diff(times)))


def _days_in_a_step(labels: Sequence[str]) -> float:
    """The days that 1 stands for in some times' values, if they are dates or months; and else 0."""
    if days_of(labels) is not None:
        return 1.0
    return 0.0 if months_of(labels) is None else 365.25 / 12
