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
from ...stats.arrays import Flags, Floats, Integers, class_means
from ...stats.counts.stabilised_variance import CountedUnits, anscombes
from ...tables import Table
from ...tables.counted import SIZE, counted, summed, transformed
from ...tables.problems import refuse
from ...tables.scored import classes_of, scored
from ...tables.selection import with_columns
from ..design.planned_summary import chance_of_a_time
from ..measured.unit_courses import UnitCourses
from .pilot_chance import ChanceOfEvents, ChanceOnLink, PilotChance, SimulatedChance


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
    rows = counted(table, pilot.response, request.size, family.is_share)
    of_totals, table = _with_totals(pilot, rows, covariates)
    values, chance = _roots_or_angles(pilot, table, family)
    if pilot.unit and len(table.rows) < len(rows.rows):
        chance = _with_subsamples(chance, pilot, rows, family)
    return PilotValues(of_totals, with_columns(table, {pilot.response: values}), chance.mean, chance)


def _classes(table: Table, columns: Sequence[str], rows: Flags) -> Integers:
    """Those of some `rows` by these columns, numbered from 0."""
    return np.unique(table.classes(columns)[rows], return_inverse=True)[1]


def _roots_or_angles(pilot: Pilot, table: Table, family: CountedFamily) -> tuple[Floats, SimulatedChance]:
    """Each row's, in the link's units; and the chance in them."""
    every, sizes = table.numbers([pilot.response, SIZE]).values()
    is_known = ~np.isnan(every)
    if not is_known.any():
        raise refuse(table.source, "No row has a value.", "Fill in the column.", column=pilot.response)
    counts, known, treatments = every[is_known], sizes[is_known], _classes(table, pilot.crossed, is_known)
    if not family.rarer(counts.sum(), known.sum()):
        message = f"Every count is {'at its total' if counts.any() else '0'}, so the pilot cannot show how units vary."
        raise refuse(table.source, message, "Give the 'mean' that you expect in its place.", column=pilot.response)
    means = (np.bincount(treatments, counts) + 0.25) / (np.bincount(treatments, known) + 0.5 * family.is_share)
    units = CountedUnits(family, means[treatments], known)
    mean, slope = float((counts.sum() + 0.25) / (known.sum() + 0.5 * family.is_share)), units.slope()
    share = float(np.mean(family.share_of_extra(known)))
    chance = SimulatedChance(scale=family, mean=mean, share_of_extra=share, units=units, slope=slope)
    return anscombes(family, every, sizes) / slope, chance


def _with_subsamples(of_units: SimulatedChance, pilot: Pilot, rows: Table, family: CountedFamily) -> SimulatedChance:
    """The chance in some units' totals, with the SD that is left between their `rows`."""
    values, chance = _roots_or_angles(pilot, rows, family)
    is_known = ~np.isnan(values)
    values = values[is_known]
    units, treatments = (_classes(rows, one, is_known) for one in (pilot.labelled, pilot.crossed))
    if not chance.shows_extra or (df := len(values) - units.max() - 1) < 1:
        return of_units
    within = float(np.sum((values - class_means(units, values)[units]) ** 2) / df)
    between = max(float(np.var(values - class_means(treatments, values)[treatments])) - within, 0)
    variance = chance.within_groupings(between).beyond(within)
    # Proportions level off towards their ends, so their mean varies less than that of their logits.
    variance = min(variance, family.extra(variance**0.5, chance.mean))
    return replace(
        of_units, subsample_sd=variance**0.5, of_subsamples=variance * float(np.mean(1 / np.bincount(units)))
    )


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
    known = sizes[~np.isnan(totals)]
    mean = float((np.nansum(totals) + 0.25) / (known.sum() + 0.5))
    # As angles, whose variance from chance is even, in the link's units at their mean.
    values = 2 * family.stabilised(totals / sizes) * family.sampling(mean, 1) ** 0.5
    variance, share = float(np.mean(family.sampling(mean, known))), float(np.mean(family.share_of_extra(known)))
    chance = ChanceOnLink(variance, scale=family, mean=mean, share_of_extra=share)
    return PilotValues(pilot, with_columns(table, {pilot.response: values}), mean, chance, shares)


def _with_totals(pilot: Pilot, table: Table, covariates: Sequence[str]) -> tuple[Pilot, Table]:
    """One row for each unit at each time, with the sum of its rows."""
    if not pilot.unit:
        return pilot, table
    table = summed(table, pilot.labelled, pilot.response, covariates)
    return pilot if pilot.time else pilot.model_copy(update={"unit": ()}), table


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
