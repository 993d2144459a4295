"""A pilot whose response is no plain measurement: its values on the link's scale, and the chance in them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import FieldError
from ...model.family import CountedFamily, OrderedFamily, ResponseFamily
from ...model.summary import Summary
from ...spec.analysis_request import AnalysisRequest, family_arguments
from ...spec.planning import Response
from ...spec.roles import Pilot
from ...tables import Table
from ...tables.counted import SIZE, counted, summed, transformed
from ...tables.problems import refuse
from ...tables.scored import classes_of, scored
from ...tables.selection import with_columns
from ..design.planned_summary import chance_of_a_time
from ..measured.unit_courses import UnitCourses


def kind_of(pilot: Pilot, response: Response, family: ResponseFamily) -> dict[str, Any]:
    """As arguments of `analyze`. Unless the pilot has sizes of its own, they were those that are planned."""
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


def on_link_scale(
    pilot: Pilot, table: Table, request: AnalysisRequest, covariates: Sequence[str]
) -> tuple[Pilot, Table, dict[str, Any]]:
    """Counts become their roots or angles, whose variance from chance is even, in the link's units at their mean."""
    scale = request.response_family
    if scale.scale is None:
        return pilot, table, {}
    if not isinstance(scale, CountedFamily):
        table = transformed(table, pilot.response, scale)
        return pilot, table, {"mean": float(scale.natural(np.nanmean(table.numbers([pilot.response])[pilot.response])))}
    shares = None
    if isinstance(scale, OrderedFamily):
        places = classes_of(table, pilot.response, request.levels)[1]
        tally = np.bincount(places[~np.isnan(places)].astype(np.int64), minlength=len(request.levels))
        if np.count_nonzero(tally) < 2:
            raise refuse(table.source, "The pilot's scores are all in one class.", "Give 'shares' in its place.")
        shares = tally / tally.sum()
        scale = scale.with_shares(scale.labels, shares)
        table = scored(table, pilot.response, request.levels, scale.values)
    else:
        table = counted(table, pilot.response, request.out_of or request.exposure, scale.is_share)
    if pilot.unit:
        table = summed(table, pilot.labelled, pilot.response, covariates)
        pilot = pilot if pilot.time else pilot.model_copy(update={"unit": ()})
    counts, sizes = table.numbers([pilot.response, SIZE]).values()
    known = sizes[~np.isnan(counts)]
    mean = float((np.nansum(counts) + 0.25) / (known.sum() + 0.5))
    # Anscombe's 3/8 keeps the variance even down to small counts.
    rates = (counts + 3 / 8) / (sizes + 3 / 4 * scale.is_share) if shares is None else counts / sizes
    table = with_columns(table, {pilot.response: 2 * scale.stabilised(rates) * scale.sampling(mean, 1) ** 0.5})
    chance = float(np.mean(scale.sampling(mean, known + 0.5 * scale.is_proportion)))
    share = max(float(np.mean(scale.share_of_extra(known))), 1e-9)
    return pilot, table, {"mean": mean, "scale": scale, "chance": chance, "share_of_extra": share, "shares": shares}


def chance_of_events(courses: UnitCourses, summary: Summary) -> dict[str, Any]:
    """The pilot's mean course, and the variance that chance alone gave its units' times."""
    places, size = courses.places(summary), max(round(float(np.nanmedian(courses.totals))), 1)
    each = [np.maximum.accumulate(one) for one in courses.by_treatment().values() if not np.isnan(one).any()]
    chances = []
    for course in each:
        with suppress(FieldError):  # a treatment that hardly had the event has few times in the pilot
            chances.append(chance_of_a_time(summary, course.tolist(), places, size) / size)
    return {"chance": float(np.mean(chances)), "course": (places, np.mean(each, axis=0))} if chances else {}
