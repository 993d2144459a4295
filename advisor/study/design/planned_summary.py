"""The summary of each unit's times that a plan is for, and what the spec says of it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import FieldError
from ...model.family import ResponseFamily
from ...model.summary import FINAL, SUMMARIES, Summary
from ...spec import fields
from ...spec.contrasts import by_treatment
from ...spec.keys import Spec
from ...stats.arrays import Floats
from ...stats.levels import TIME
from ...stats.monte_carlo import SEED
from .times import time_values

_COUNTED_AGAIN = re.compile(r"to date|so far|cumul|germ|emerg|hatch|mortal|dead|death|died|surviv", re.IGNORECASE)
_UNITS_DRAWN = 8192


@dataclass(frozen=True, eq=False)
class PlannedSummary:
    """A summary at a plan's own times."""

    rule: Summary
    places: Floats  # (k,) the times, as numbers
    weights: Floats | None  # (k,) where the spec's SDs are of single times; None where they are of the summary itself
    is_inferred: bool = False  # from the response's name, as the spec does not say whether it is cumulative
    usual: float | None = None  # a typical time of the event, from the course that is expected
    chance: float = 0  # that time's variance from chance alone, times the individuals in a unit
    correlations: tuple[float, float] | None = None  # between neighbouring times, and lasting, if the spec has them


def planned_summary(
    spec: Spec, family: ResponseFamily, visits: Sequence[str], size: int, treatments: Sequence[str]
) -> PlannedSummary | None:
    """None if the response is analysed at every time. `size` is the individuals that are counted in a unit."""
    response, assume = spec.response, spec.assume
    _check_keys(spec, family, visits)
    if not visits or (rule := summary_asked(spec, family)) is None:
        return None
    places, is_inferred = time_values(visits), not (response.summary or response.cumulative)
    _check_rule(rule, spec, family, places)
    places = np.arange(len(visits), dtype=float) if places is None else places
    if rule.is_of_events and (courses := _courses(spec, treatments, len(places))):
        usual = float(rule.of(np.array(assume.course or np.mean(courses, axis=0)), places))
        chance = 0 if assume.published else _pooled_chance(rule, courses, places, size)  # a paper's figure has its own
        return PlannedSummary(rule, places, None, usual=usual, chance=chance)
    # A pilot's units are summarised too, and a paper's figure is of what it analysed.
    is_of_single_times = not (rule.keeps_kind or assume.pilot or assume.published)
    weights = rule.weights(places) if is_of_single_times else None
    stated = None if assume.time_correlation is None else (assume.time_correlation, assume.lasting_correlation or 0)
    return PlannedSummary(rule, places, weights, is_inferred, correlations=stated)


def _courses(spec: Spec, treatments: Sequence[str], times: int) -> list[list[float]]:
    """Each treatment's shares to date, if the goal has them; or else the one course that is assumed, if any is."""

    def course(value: object) -> Any:
        found = fields.each(fields.share, value) if isinstance(value, list) else []
        if len(found) != times or np.any(np.diff(found) < 0) or not found[-1]:
            raise FieldError("This is no course.")
        return found

    # A goal that is wrong is refused where it is read.
    if spec.goal.treatment_means is not None and not spec.assume.published:
        with suppress(FieldError):
            return list(np.array(by_treatment(spec.goal.treatment_means, treatments, course, "means")).tolist())
    return [list(spec.assume.course)] if spec.assume.course else []


def _pooled_chance(rule: Summary, courses: Sequence[Sequence[float]], places: Floats, size: int) -> float:
    """The courses' mean chance variance; or that of the earliest and the latest, if it is more."""
    chances = np.array([chance_of_a_time(rule, one, places, size) for one in courses])
    times = rule.of(np.array(courses), places)
    return float(max(chances.mean(), chances[[times.argmin(), times.argmax()]].mean()))


def summary_asked(spec: Spec, family: ResponseFamily) -> Summary | None:
    """The one that a spec names; or for individuals that are counted again, their last count."""
    if spec.response.summary:
        return SUMMARIES[spec.response.summary]
    return FINAL if spec.response.cumulative or (spec.times and _seems_cumulative(spec, family)) else None


def names_an_event(name: str) -> bool:
    """Whether a response's name suggests something that happens to each individual once, such as germination."""
    return bool(_COUNTED_AGAIN.search(name))


def _seems_cumulative(spec: Spec, family: ResponseFamily) -> bool:
    """The last count alone is sound whichever is meant, so that is planned for, unless the goal is about the times."""
    response, goal = spec.response, spec.goal
    if not family.is_proportion or response.cumulative is not None or response.summary:
        return False
    is_about_times = TIME in (goal.test or "").lower() or bool(goal.contrasts)
    return not is_about_times and (bool(spec.assume.course) or names_an_event(response.name))


def _check_keys(spec: Spec, family: ResponseFamily, visits: Sequence[str]) -> None:
    response, course = spec.response, spec.assume.course
    for key in [key for key in ("summary", "cumulative") if getattr(response, key) and not visits]:
        fix = "Add 'times:' at the top level, beside 'design:', or remove this key."
        raise FieldError("The trial has no times.", key=("response", key), fix=fix)
    if response.cumulative and family.size_key is None:
        fix = "For counts, give 'type: proportion' or 'type: count'. Otherwise remove this, and give a summary."
        raise FieldError("Only what is counted can be cumulative.", key=("response", "cumulative"), fix=fix)
    if course is None:
        return
    if not family.is_proportion or response.cumulative is False or len(course) != len(visits):
        fix = "Give 'type: proportion' and 'cumulative: true', and a share for each of the 'times'."
        raise FieldError("This is for individuals that are counted again.", key=("assume", "course"), fix=fix)
    if np.any(np.diff(course) < 0) or not course[-1]:
        fix = "Write, say, [5%, 30%, 60%, 70%]."
        raise FieldError("Shares to date cannot fall, and must end above 0.", key=("assume", "course"), fix=fix)


def _check_rule(rule: Summary, spec: Spec, family: ResponseFamily, places: Floats | None) -> None:
    key = "response", "summary"
    if rule.is_of_events and not (spec.response.cumulative and family.is_proportion):
        fix = "Give 'type: proportion', its 'out_of', and 'cumulative: true'."
        raise FieldError(f"The summary {rule.name} is for individuals that are counted again.", key=key, fix=fix)
    if family.scale and not (rule.keeps_kind or rule.is_of_events):
        fix = "Plan for the summary final; or remove 'type', and give the SD of the values as they stand."
        message = f"The summary {rule.name} can be planned only for a plain measurement."
        raise FieldError(message, key=key, fix=fix)
    if places is None and rule.needs_spacing:
        raise FieldError(f"The summary {rule.name} needs times that are numbers.", key="times", fix="Give them so.")
    if places is not None and np.any(np.diff(places) <= 0):
        raise FieldError("For a summary, the times must be in their order.", key="times", fix="Start with the first.")


def chance_of_a_time(rule: Summary, course: Sequence[float], places: Floats, size: int) -> float:
    """The variance that chance gives a unit's time, times its `size` individuals.

    It is from simulated units, whose individuals each have the event at a random time, or never.
    """
    events = np.random.default_rng(SEED).multinomial(size, np.diff(course, prepend=0, append=1), _UNITS_DRAWN)
    times = rule.of(np.cumsum(events[:, :-1], axis=1).astype(float), places)
    if np.isnan(times).mean() > 0.05:
        fix = "Count more individuals in each, or plan for the summary final."
        raise FieldError("Many units would have no event, and so no time.", key=("assume", "course"), fix=fix)
    return float(np.nanvar(times)) * size
