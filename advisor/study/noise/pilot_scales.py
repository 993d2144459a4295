"""A pilot's response as it is fitted, and the chance in it. Each kind of response has its own reader."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import FieldError
from ...model.family import CountedFamily, OrderedFamily, ResponseFamily
from ...model.response_kind import ResponseKind
from ...model.summary import Summary
from ...spec.analysis_request import AnalysisRequest, family_arguments
from ...spec.planning import Response
from ...spec.roles import Pilot
from ...stats.arrays import Floats
from ...stats.counts.scales import Scale
from ...tables import Table
from ...tables.counted import SIZE, counted, summed, transformed
from ...tables.problems import refuse
from ...tables.scored import classes_of, scored
from ...tables.selection import with_columns
from ..design.planned_summary import chance_of_a_time
from ..measured.unit_courses import UnitCourses
from .natural_scale import NO_SIGMA

_TRACE = 1e-4  # of a variance, which is kept where chance alone would explain it all


@dataclass(frozen=True, eq=False)
class PilotChance:
    """The part of the variance between a pilot's units that comes of chance alone. A measurement has none."""

    variance: float = 0

    def beyond(self, variance: float) -> float:
        """What is left of a variance between units, once chance is taken out."""
        return max(variance - self.variance, _TRACE * variance)

    @property
    def shows_extra(self) -> bool:
        """Whether the units can vary by more than chance."""
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class ChanceOfEvents(PilotChance):
    """That of a time by which some of a unit's individuals had an event."""

    times: Floats
    course: Floats  # the mean share to date, at each of the times


@dataclass(frozen=True, eq=False, kw_only=True)
class ChanceOfCounts(PilotChance):
    """That of counts, proportions or scores, on the link's scale."""

    scale: Scale
    mean: float
    share_of_extra: float

    def beyond(self, variance: float) -> float:
        """The variance between units on the link's scale, once chance is taken out of that of their values."""
        extra = (variance - self.variance) / self.share_of_extra if self.shows_extra else 0.0
        return max(self.scale.sigma(extra, self.mean), NO_SIGMA) ** 2

    @property
    def shows_extra(self) -> bool:
        """Whether the units can vary by more than chance, as a single yes or no cannot."""
        return self.share_of_extra > 0


@dataclass(frozen=True, eq=False)
class PilotValues:
    """A pilot whose response is ready to be fitted as a measurement is."""

    pilot: Pilot
    table: Table
    mean: float | None = None  # on the response's own scale; None where that is the mean of the values
    chance: PilotChance | None = None
    shares: Floats | None = None  # of a score's classes, over all the treatments


def pilot_arguments(pilot: Pilot, response: Response, family: ResponseFamily) -> dict[str, Any]:
    """The pilot's kind of response, as arguments of `analyze`. Its sizes are by default the plan's."""
    for key in ("out_of", "exposure"):
        if getattr(pilot, key) is not None and family.size_key != key:
            raise FieldError("The spec's response is not of this type.", key=key, fix="Give 'type' under 'response:'.")
    sizes = {key: getattr(pilot, key) or getattr(response, key) for key in ("out_of", "exposure")}
    if (pilot.scores or pilot.levels) and not isinstance(family, OrderedFamily):
        raise FieldError("The spec's response is no score.", key="scores", fix="Give 'type: score' under 'response:'.")
    found: dict[str, Any] = {key: str(size) for key, size in sizes.items() if size} | family_arguments(response.type)
    if isinstance(family, OrderedFamily):
        found["levels"] = pilot.levels or tuple(family.labels)
        if len(found["levels"]) != len(family.labels):
            raise FieldError("The plan has another number of levels.", key="levels", fix="Give as many.")
    cumulative = response.cumulative if pilot.cumulative is None else pilot.cumulative
    found |= {"cumulative": cumulative} if pilot.time and cumulative is not None else {}
    return found | ({"summary": (pilot.summary,)} if pilot.summary else {})


def _measured(pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]) -> PilotValues:
    return PilotValues(pilot, table)


def _transformed(pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]) -> PilotValues:
    family = request.response_family
    table = transformed(table, pilot.response, family)
    mean = family.natural(np.nanmean(table.numbers([pilot.response])[pilot.response]))
    return PilotValues(pilot, table, float(mean))


def _counted(pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]) -> PilotValues:
    family = request.response_family
    assert isinstance(family, CountedFamily)
    table = counted(table, pilot.response, request.size, family.is_share)
    pilot, table = _with_totals(pilot, table, covariates)
    counts, sizes = table.numbers([pilot.response, SIZE]).values()
    # Anscombe's 3/8 keeps the variance even down to small counts.
    return _stabilised(pilot, table, family, (counts + 3 / 8) / (sizes + 3 / 4 * family.is_share))


def _scored(pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]) -> PilotValues:
    family = request.response_family
    assert isinstance(family, OrderedFamily)
    places = classes_of(table, pilot.response, request.levels)[1]
    tally = np.bincount(places[~np.isnan(places)].astype(np.int64), minlength=len(request.levels))
    if np.count_nonzero(tally) < 2:
        raise refuse(table.source, "The pilot's scores are all in one class.", "Give 'shares' in its place.")
    shares = tally / tally.sum()
    family = family.with_shares(family.labels, shares)
    pilot, table = _with_totals(pilot, scored(table, pilot.response, request.levels, family.values), covariates)
    totals, sizes = table.numbers([pilot.response, SIZE]).values()
    return replace(_stabilised(pilot, table, family, totals / sizes), shares=shares)


def _with_totals(pilot: Pilot, table: Table, covariates: Sequence[str]) -> tuple[Pilot, Table]:
    """One row for each unit at each time, with the sum of its rows."""
    if not pilot.unit:
        return pilot, table
    table = summed(table, pilot.labelled, pilot.response, covariates)
    return pilot if pilot.time else pilot.model_copy(update={"unit": ()}), table


def _stabilised(pilot: Pilot, table: Table, family: CountedFamily, rates: Floats) -> PilotValues:
    """The `rates` as roots or angles, whose variance from chance is even, in the link's units at their mean."""
    counts, sizes = table.numbers([pilot.response, SIZE]).values()
    known = sizes[~np.isnan(counts)]
    mean = float((np.nansum(counts) + 0.25) / (known.sum() + 0.5))
    table = with_columns(table, {pilot.response: 2 * family.stabilised(rates) * family.sampling(mean, 1) ** 0.5})
    variance = float(np.mean(family.sampling(mean, known + 0.5 * family.is_proportion)))
    share = float(np.mean(family.share_of_extra(known)))
    return PilotValues(pilot, table, mean, ChanceOfCounts(variance, scale=family, mean=mean, share_of_extra=share))


_READERS = {
    ResponseKind.MEASURED: _measured,
    ResponseKind.TRANSFORMED: _transformed,
    ResponseKind.COUNT: _counted,
    ResponseKind.PROPORTION: _counted,
    ResponseKind.SCORE: _scored,
}


def pilot_values(pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]) -> PilotValues:
    """The pilot with its response on the link's scale."""
    return _READERS[ResponseKind.of(request.response_family)](pilot, table, request, covariates)


def chance_of_events(courses: UnitCourses, summary: Summary) -> ChanceOfEvents | None:
    """The variance that chance alone gave the times of a pilot's units; None if no treatment had enough events."""
    places, size = courses.places(summary), max(round(float(np.nanmedian(courses.totals))), 1)
    each = [np.maximum.accumulate(one) for one in courses.by_treatment().values() if not np.isnan(one).any()]
    chances = []
    for course in each:
        with suppress(FieldError):  # a treatment that hardly had the event has few times in the pilot
            chances.append(chance_of_a_time(summary, course.tolist(), places, size) / size)
    return ChanceOfEvents(float(np.mean(chances)), times=places, course=np.mean(each, axis=0)) if chances else None
