"""The goal's power with each summary of a unit's times, beside that of the analysis of every time."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...model.summary import FINAL, SUMMARIES
from ...stats.least_squares.rejection_rates.draws import FINE
from ...stats.levels import TIME
from ...study.loading import study_of
from ...study.planned_trial import Study
from .planned_analysis import PlannedAnalysis, as_run

EVERY_TIME = "repeated_measures"


def other_summaries(chosen: PlannedAnalysis) -> dict[str, float]:
    """By the summary's name, or under EVERY_TIME. It is empty unless there is something to compare.

    That is so for counts that may be of the same individuals, and where the goal gives the means at each time.
    """
    study = chosen.study
    if not chosen.has_power or not study.structure.visits:
        return {}
    if study.may_be_counted_again:
        names = [FINAL.name]
    elif _has_courses(study):
        names = [EVERY_TIME, *(name for name, one in SUMMARIES.items() if not one.is_of_events)]
    else:
        return {}
    own = study.structure.summary.rule.name if study.structure.summary else EVERY_TIME
    found = {own: chosen.goal_power.value}
    for name in [name for name in names if name != own]:
        with suppress(InputError):  # the goal may be of no difference in it, or the times may be no numbers
            analysis = as_run(_with_summary(study, name), chosen.model.terms.covariates, FINE)
            found |= {name: analysis.goal_power.value} if analysis.testable and analysis.has_power else {}
    return found if len(found) > 1 else {}


def _has_courses(study: Study) -> bool:
    """Whether a measurement's means, and its noise, are given for single times."""
    assume = study.spec.assume
    is_of_single_times = not (study.natural.has_link or study.structure.out_of or assume.pilot or assume.published)
    given = (study.document.data.get("goal") or {}).get("treatment_means") or ()
    each = given.values() if isinstance(given, dict) else given
    return (
        is_of_single_times
        and len(each) == len(study.design.treatment.labels)
        and any(isinstance(one, list) for one in each)
    )


def _with_summary(study: Study, name: str) -> Study:
    """The study of the same spec with another summary, or none. A test of the times gives way to the usual one."""
    data: dict[str, Any] = study.document.data
    response = study.spec.response.model_dump(exclude_none=True) | {"summary": None if name == EVERY_TIME else name}
    goal = {key: value for key, value in (data.get("goal") or {}).items() if key != "contrasts"}
    if TIME in study.questions.test or study.questions.test in ("contrasts", *study.questions.contrasts):
        goal.pop("test", None)
    changed = data | {"response": response, "goal": goal, "costs": None}
    return study_of(replace(study.document, data=changed), study.registry, study.built)
