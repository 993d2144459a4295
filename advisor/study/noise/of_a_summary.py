"""A spec's noise and goal, where they are for a summary of each unit's times."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import FieldError
from ...spec import fields
from ...spec.contrasts import by_treatment
from ...spec.keys import Assume, Goal, Spec
from ...stats.levels import TIME, UNIT
from ..design.structure import Structure
from ..goals.goal import means_of
from .assumed_noise import Guess
from .within_units import with_subsamples_alike

_OF_TIMES = ("time_correlation", "lasting_correlation", "drift_correlation")
_GUESSED_TIMES_CHANCE = 0.5, 1.0, 2.0


def for_its_summary(spec: Spec, structure: Structure, labels: Sequence[str]) -> Spec:
    """The spec with the means of its summary, and without the keys of single times if those play no part."""
    summary = structure.summary
    if summary is None:
        return spec
    update: dict[str, Any] = {}
    if not structure.noisy_times:
        update = {key: None for key, _ in spec.assume if key in _OF_TIMES or key.endswith(f"_{TIME}_sd")}
    if summary.usual:
        update["mean"] = summary.usual
    elif spec.assume.course:
        update["mean"] = spec.assume.mean or spec.assume.course[-1]
    assume = spec.assume.model_copy(update=update)
    if summary.rule.is_of_events:
        assume = with_subsamples_alike(assume, structure)
    goal = spec.goal
    with fields.inside("goal"):
        _check_percentages(goal, structure)
        if goal.treatment_means is not None:
            with fields.inside("treatment_means"):
                goal = goal.model_copy(update={"treatment_means": _means(goal.treatment_means, structure, labels)})
    return spec.model_copy(update={"assume": assume, "goal": goal})


def _check_percentages(goal: Goal, structure: Structure) -> None:
    if not structure.cancels_what_lasts:
        return
    for key in [key for key in ("difference", "half_width", "margin") if isinstance(getattr(goal, key), str)]:
        message = "A change or a slope has no mean that this could be a percentage of."
        raise FieldError(message, key=key, fix="Give it as a number.")


def _means(given: Any, structure: Structure, labels: Sequence[str]) -> Any:
    """One for each treatment is the summary's own. A list for each, with a mean at every time, is summarised."""
    assert structure.summary is not None

    def read(value: Any) -> float:
        return fields.share(value) if structure.out_of else fields.number(value)

    with suppress(FieldError):
        by_treatment(given, labels, lambda value: fields.percentage(value) or fields.number(value), "means")
        return given
    courses = means_of(given, labels, structure.visits, read).reshape(-1, len(labels)).T
    return structure.summary.rule.of(courses, structure.summary.places).tolist()


def mean_of_the_summary(assume: Assume, structure: Structure) -> float | None:
    """The mean of what is analysed, from that of the response at one time. A change and a slope have none."""
    total = round(float(structure.weights.sum()), 9)
    return assume.mean * total if assume.mean and total else None


def guessed_sigma(assume: Assume, structure: Structure) -> Guess | None:
    """For a time of events whose course alone is known: units are taken to differ by as much again as chance."""
    if not structure.chance_of_summary or assume.sigma or assume.cv:
        return None
    sd = np.sqrt(structure.chance_of_summary)
    low, middle, high = (float(f"{sd * times:.2g}") for times in _GUESSED_TIMES_CHANCE)
    return Guess("sigma", UNIT, low, middle, high)
