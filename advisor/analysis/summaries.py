"""The analyses of one response: of its values, or of each summary of a unit's times that is asked for or called for."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..model.summary import FINAL, SUMMARIES, Summary
from ..results.analysis import Course, TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..study.design.planned_summary import names_an_event
from ..study.design.times import time_values
from ..study.measured.unit_courses import UnitCourses, checked_courses
from ..tables import Table, TableError
from ..tables.counted import with_yes_as_one
from ..text.statements import Caution, Statement, warning
from .dropouts import about_dropouts
from .partly_filled import as_far_as_filled
from .readings.offers import Offer, offer
from .steps import analyze_table

_FEWEST_CHANGES = 6  # fewer could all go one way by chance
_MOST_GAPS = 3  # between counts: a first count that is later than so many may not be timed from the start
_FEW_EVENTS = 0.55  # of the usual number: a 5% test of such a treatment has over 9% false positives
_UNEVEN_GAPS = 0.125  # of a treatment's values: one of five times, in most of its units
_USED_UP = 0.6  # of a unit's total: events that add up to this, and never past the whole, may be from one set
_IN_PERCENT = re.compile("%|pct|percent", re.IGNORECASE)
_MEASURED = re.compile("length|height|weight|mass|width|area|diam|size", re.IGNORECASE)
_MOST_SLIPS = 0.05  # of the changes: so few against the rest may be errors in counts to date


def analyses_of(
    request: AnalysisRequest, table: Table, response: str, known: Collection[str]
) -> dict[str | None, TrialAnalysis]:
    """By the summary's name; or under None, that of the values themselves. `known` are a field book's own columns."""
    found: dict[str | None, TrialAnalysis]
    if request.response_family.is_proportion:
        table = with_yes_as_one(table, response)
    request, table = as_far_as_filled(request, table, response)
    if request.summary or request.cumulative:
        courses = checked_courses(request, table, response)
        found = {one.name: _of_a_summary(courses, one) for one in summaries_asked(request, courses)}
    else:
        found = {None: _of_the_values(request, table, response)}
    offered = offer(table, request, known)
    return {name: _with_readings(one, offered) for name, one in found.items()}


def _with_readings(found: TrialAnalysis, offered: Offer) -> TrialAnalysis:
    """Where it has the wrong structure, a model's residuals raise alarms that would only point away from the cause."""
    is_doubted = any(one.code == "structure_not_named" for one in offered.warnings)
    kept = [one for one in found.warnings if not (is_doubted and one.code == "unequal_variances")]
    assumptions = (*offered.assumptions, *found.assumptions)
    return replace(found, readings=offered.readings, warnings=(*offered.warnings, *kept), assumptions=assumptions)


def summaries_asked(request: AnalysisRequest, courses: UnitCourses) -> list[Summary]:
    """For counts to date they are by default the last count and, if the times are numbers, the median time.

    A margin is for the last count alone, as it could not be on the scale of both.
    """
    usual = ["final"] if request.has_margin or time_values(courses.labels) is None else ["final", "t50"]
    return [SUMMARIES[name] for name in request.summary or usual]


def _of_a_summary(courses: UnitCourses, summary: Summary) -> TrialAnalysis:
    request, table, name = courses.summarised(summary)
    found = analyze_table(request, table, name)
    places = time_values(courses.labels)
    course = Course(
        column=courses.column,
        times=tuple(courses.labels),
        means={
            label: tuple(None if np.isnan(one) else one for one in means.tolist())
            for label, means in courses.by_treatment().items()
        },
        response=courses.response,
        summary=summary.name,
        _places=None if places is None else tuple(places.tolist()),
        _is_share=courses.request.response_family.is_proportion,
    )
    # An area or a time is no count, though it may have a count's name and be whole.
    warnings = [one for one in found.warnings if summary.keeps_kind or one.code != "looks_like_counts"]
    if courses.request.response_family is not request.response_family:  # so --log would be refused
        warnings = [*map(_without_logarithms, warnings)]
    warnings += _about_the_times(courses, summary)
    assumptions = (*_about_the_summary(courses, summary), *found.assumptions)
    return replace(found, course=course, warnings=tuple(warnings), assumptions=assumptions)


def _without_logarithms(found: Caution) -> Caution:
    """A warning of unequal variances, with no advice to analyse the logarithm."""
    if found.code != "unequal_variances" or not isinstance(found.message, Statement):
        return found
    return warning("unequal_variances.of_a_summary", **found.message.facts)


def _about_the_times(courses: UnitCourses, summary: Summary) -> Iterator[Caution]:
    last = courses.labels[-1]
    # A trait that is planned for its last time need not have been recorded before.
    if courses.not_measured and not (summary.keeps_kind and last == courses.last_listed):
        yield warning("times_not_measured", names=courses.not_measured, last=last)
    if courses.sites_have_own_ends:
        yield warning("times_not_measured.by_site", summary=summary.name)
    if courses.has_doubtful_order:
        yield warning("order_of_times", column=courses.column, labels=courses.labels)
    yield from [*_about_uneven_gaps(courses, summary), *about_dropouts(courses)]
    if summary.is_of_events:
        yield from _about_few_events(courses, summary)
        places = courses.places(summary)
        starts_as_it_goes_on = 0 < places[0] <= _MOST_GAPS * np.diff(places).max()
        if not starts_as_it_goes_on and (early := np.sum(courses.means[:, 0] > courses.means[:, -1] / 2)):
            if early == 1:
                yield warning("early_events.one", first=courses.labels[0])
            else:
                yield warning("early_events", count=int(early), first=courses.labels[0])


def _about_few_events(courses: UnitCourses, summary: Summary) -> Iterator[Caution]:
    """A time that rests on few events is far less precise than the others, though one error is used for all."""
    size = float(np.nanmedian(courses.totals))
    events = {label: size * float(np.nanmax(means)) for label, means in courses.by_treatment().items()}
    events = {label: count for label, count in events.items() if count}  # one with none has no time
    if not events or courses.request.variance_by:
        return
    usual = 1 / np.mean([1 / count for count in events.values()])
    if names := [label for label, count in events.items() if count < _FEW_EVENTS * usual]:
        fewest, most = min(events.values()), max(events.values())
        yield warning(
            "few_events",
            names=names,
            fewest=fewest,
            most=most,
            summary=summary.name,
            column=courses.request.treatment[0],
        )


def _about_the_summary(courses: UnitCourses, summary: Summary) -> Iterator[Statement]:
    yield Statement("analysis.summary", what=summary.description, column=courses.column, labels=courses.labels)
    if summary.is_of_events:
        yield Statement("analysis.summary.events")
    if count := int(courses.gaps(summary).sum()):
        yield Statement("analysis.summary.bridged", count=count)


def _about_uneven_gaps(courses: UnitCourses, summary: Summary) -> Iterator[Caution]:
    """A straight line across a gap is off wherever the course is curved. That cancels only if all have such gaps."""
    gaps = courses.gaps(summary)
    shares = {label: float(gaps[units].mean()) for label, units in courses.units_by_treatment().items()}
    if names := [label for label, share in shares.items() if share > min(shares.values()) + _UNEVEN_GAPS]:
        yield warning("bridged_unevenly", names=names, share=max(shares.values()))


def _of_the_values(request: AnalysisRequest, table: Table, response: str) -> TrialAnalysis:
    """Counts that only ever go one way are probably of the same individuals. Their last is sound in either case."""
    family, courses = request.response_family, None
    if request.time:
        with suppress(TableError):  # the analysis will say what is wrong, or do without the row
            courses = UnitCourses(request, table, response)
    may_be_counted_again = request.cumulative is None and (family.size_key or names_an_event(response))
    if courses and may_be_counted_again and family.size_key and (way := _one_way(courses)):
        found = _of_a_summary(courses, FINAL)
        return replace(found, warnings=(warning(f"cumulative_counts.{way}", name=response), *found.warnings))
    found = analyze_table(request, table, response)
    if courses is None:
        return found
    doubts = [*_about_counting_again(courses)] if may_be_counted_again else []
    return replace(found, warnings=(*doubts, *about_dropouts(courses), *found.warnings))


def _rises_and_falls(courses: UnitCourses) -> tuple[int, int]:
    changes = courses.changes
    return int(np.sum(changes > 0)), int(np.sum(changes < 0))


def _one_way(courses: UnitCourses) -> str | None:
    """Rising or falling, if the units' values change often and only ever so."""
    rises, falls = _rises_and_falls(courses)
    if rises + falls < _FEWEST_CHANGES or min(rises, falls):
        return None
    return "rising" if rises else "falling"


def _about_counting_again(courses: UnitCourses) -> Iterator[Caution]:
    """Values that are analysed at every time, though they may be of the same individuals."""
    family, name, known = courses.request.response_family, courses.response, courses.means[~np.isnan(courses.means)]
    rises, falls = _rises_and_falls(courses)
    if not family.size_key:
        could_be_counted = not np.any(known % 1) or _IN_PERCENT.search(name)
        if _one_way(courses) and could_be_counted and not _MEASURED.search(name):
            yield warning("cumulative_counts.as_measured", name=name)
    elif falls and falls <= _MOST_SLIPS * (rises + falls):
        yield warning("cumulative_counts.nearly", name=name, falls=falls, rises=rises)
    elif (
        family.is_proportion and names_an_event(name) and _USED_UP < np.nansum(courses.means, axis=1).max() <= 1 + 1e-9
    ):
        yield warning("cumulative_counts.new", name=name)
