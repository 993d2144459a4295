"""A pilot's rows as the plan will have them: at its times, and with its summary of those."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import FieldError
from ...model.summary import FINAL, SUMMARIES, Summary
from ...spec.analysis_request import AnalysisRequest
from ...spec.roles import Pilot
from ...tables import Table
from ...tables.selection import with_columns
from ...text.statements import Caution, warning
from ..measured.unit_courses import checked_courses
from .pilot_chance import ChanceOfEvents
from .pilot_scales import chance_of_events
from .pilot_times import Correlations, OtherTimes

_OF_TIMES = ("time", "unit", "random")  # the roles that a summary changes


@dataclass(frozen=True, eq=False)
class PilotRows:
    """A pilot's table, with the roles and the kind of response that it is to be fitted by."""

    pilot: Pilot
    request: AnalysisRequest
    table: Table
    other_times: OtherTimes | None = None  # where the plan has times that the pilot lacks
    summary: Summary | None = None
    mean: float | None = None  # of a summary that was carried over to those
    of_events: ChanceOfEvents | None = None
    doubts: Sequence[Caution] = ()

    def as_planned(
        self, times: Sequence[str], planned: Summary | None, correlations: Callable[[], Correlations]
    ) -> "PilotRows":
        """The rows for a plan with these times. The pilot's own `correlations` are asked for only if needed."""
        column, table = self.pilot.time, self.table
        summary = _summary_of(self.pilot, self.request, planned)
        other = OtherTimes.of(table.labels_beside(column, self.pilot.response), times) if column else None
        if column and other and other.serves(summary):
            table, other = other.rows_for(summary, table, column), None
        found = replace(self, table=table, other_times=other, doubts=[*_about_times(other, summary, planned)])
        if summary is None:
            return found
        found = found._summarised(summary)
        if other and _is_weighted_sum(summary) and not self.request.response_family.scale:
            return found._multiplied(*other.multiples(summary, correlations()))
        return found

    def _summarised(self, summary: Summary) -> "PilotRows":
        courses = checked_courses(self.request, self.table, self.pilot.response)
        request, table, name = courses.summarised(summary)
        roles = {key: getattr(request, key) for key in _OF_TIMES}
        return replace(
            self,
            pilot=self.pilot.model_copy(update={"response": name, **roles}),
            request=request,
            table=table,
            summary=summary,
            of_events=chance_of_events(courses, summary) if summary.is_of_events else None,
        )

    def _multiplied(self, of_sd: float, of_mean: float) -> "PilotRows":
        column = self.pilot.response
        values = self.table.numbers([column])[column]
        table = with_columns(self.table, {column: values * of_sd})
        return replace(self, table=table, mean=float(np.nanmean(values)) * of_mean)


def _summary_of(pilot: Pilot, request: AnalysisRequest, planned: Summary | None) -> Summary | None:
    """The pilot's own; or if it has times, the plan's, or the last of its counts to date."""
    if pilot.summary and planned and pilot.summary != planned.name:
        raise FieldError(f"The plan is for the summary {planned.name}.", key="summary", fix="Remove this key.")
    if pilot.summary:
        return SUMMARIES[pilot.summary]
    if pilot.time is None:
        return None
    return planned or (FINAL if request.cumulative else None)


def _is_weighted_sum(summary: Summary) -> bool:
    return not (summary.keeps_kind or summary.is_of_events)


def _about_times(times: OtherTimes | None, summary: Summary | None, planned: Summary | None) -> Iterator[Caution]:
    """What was assumed, to carry a pilot over to the plan's times."""
    if planned and not summary and not planned.keeps_kind:
        yield warning("pilot_times_differ.none", summary=planned.name)
    elif times and summary and _is_weighted_sum(summary):
        yield times.doubt("rescaled")
    elif times and summary and not times.are_numbered:
        yield times.doubt("as_it_is")
    elif times and not np.isclose(times.gap_ratio, 1):
        yield times.doubt("gaps")
    elif times and times.are_numbered and times.pilots_gap != 1:
        yield warning("pilot_gaps_assumed", gap=times.pilots_gap)
