"""Warnings of the mistakes that a consultation looks for: a wrong SD, a covariate that misleads, and lost entries."""

from collections.abc import Iterator

import numpy as np

from ..model.treatments import structure_in
from ..results.advice import Advice
from ..results.precision import ModelAdvice
from ..stats.levels import TREATMENT, UNIT
from ..study.goals.doses import about_commas, look_like_doses
from ..study.planned_trial import Study
from ..text.statements import Caution, Statement, warning
from .figures.curve_advice import about_a_dose_at_sites, about_coverage, about_the_curve
from .figures.planned_analysis import as_run

_TINY_CV, _SMALL_CV = 0.02, 0.04
_SURE = 0.99  # a power
_MANY_SDS = 2.5  # in the difference to detect
_WORTH_A_WARNING = 0.05  # the chance of losing a treatment


def about_covariates(study: Study) -> Iterator[Caution]:
    """Those that the treatments can change, and a starting value that may belong to a row or a column."""
    affected = [one.name for one in study.covariates if one.is_affected]
    in_pilot = [name for name in affected if study.pilot and name in study.pilot.fit.shown_affected]
    if marked := [name for name in affected if name not in in_pilot]:
        yield warning("covariate_affected", names=marked)
    if in_pilot:
        yield warning("covariate_affected.in_pilot", names=in_pilot)
    baselines = [one.name for one in study.covariates if one.is_baseline and one.level == UNIT]
    if baselines and study.may_have_periods:
        yield warning("baseline_of_a_subject", names=baselines)


def about_a_small_sd(study: Study, expected: ModelAdvice) -> Iterator[Caution]:
    """An SD that is so small that it may be a paper's standard error."""
    assume, alternative = study.spec.assume, study.alternative
    if study.variances is None or study.natural.has_link or study.pilot or assume.published:
        return
    chosen = as_run(study, expected._terms.covariates)
    sd = as_run(study, ()).noise.at(UNIT) ** 0.5
    means = alternative.means if alternative else None
    mean = study.mean or (float(means.mean()) if means is not None and means.min() > 0 else None)
    is_sure = (expected.goal_power or 0) > _SURE
    if mean is None:
        is_doubtful = is_sure and alternative is not None and (alternative.difference or 0) > _MANY_SDS * sd
    else:
        is_doubtful = sd / mean < (_SMALL_CV if is_sure else _TINY_CV)
    if not is_doubtful or assume.cv:  # nobody takes a standard error for a CV
        return
    replicates = max(round(float(np.median(study.cells.units(TREATMENT)))), 2)
    facts = {"cv": sd / mean if mean else None, "replicates": replicates, "sd": sd * replicates**0.5}
    power = chosen.power_at(replicates**-0.5).value if chosen.has_power else None
    case = "no_mean" if mean is None else "no_power" if power is None else "cv"
    yield warning(f"sigma_may_be_sem.{case}", power=power, **facts)


def about_lost_treatments(study: Study) -> Iterator[Caution]:
    """Where treatments have few units, some may lose them all."""
    chances = study.losses.of_units(study.structure.per_unit) ** study.cells.units(TREATMENT)
    if (chance := 1 - float(np.prod(1 - chances))) >= _WORTH_A_WARNING:
        facts = {"treatment": study.structure.treatment_name, "unit": study.structure.unit_name}
        yield warning("treatment_may_be_lost", chance=chance, expected=float(chances.sum()), **facts)


def about_doses(study: Study, advice: Advice) -> Iterator[Caution]:
    """What is amiss with a curve; or that treatments which are doses have none, and so another question's answer."""
    if advice.curve:
        yield from [*about_the_curve(advice.curve), *about_coverage(advice.curve, study.spec.goal.alpha)]
        yield from about_commas(study.design.treatment.labels, advice.curve.factor)
        yield from about_a_dose_at_sites(study, advice.curve)
        return
    labels = study.design.treatment.labels
    factors = structure_in(labels).factors or {study.structure.treatment_name: tuple(labels)}
    if names := [name for name, levels in factors.items() if look_like_doses(levels)]:
        subject = Statement("doses.levels" if len(factors) > 1 else "doses.treatments", name=names[0])
        yield warning("doses_without_curve.planned", subject=subject)
