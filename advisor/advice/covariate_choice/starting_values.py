"""Three ways to use the response's own value from before the treatment: not at all, as a covariate, or subtracted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...results.advice import StartingValue
from ...stats.inference.hypotheses import Alternative
from ...stats.least_squares.rejection_rates.draws import FINE
from ...stats.levels import OF_A_UNIT, UNIT
from ...stats.monte_carlo import square_root
from ...study.design.times import correlations_over, starts_at_zero, time_steps
from ...study.planned_trial import Study
from ...text.statements import Statement
from ..figures.model_noise import common_share
from ..figures.planned_analysis import PlannedAnalysis, as_run


def starting_values(chosen: PlannedAnalysis) -> Iterator[StartingValue]:
    """For each covariate that is marked as a baseline, and for a first time of 0."""
    study = chosen.study
    if study.structure.summary and study.structure.noisy_times:  # such a summary has a use of its own for the start
        return
    for index, covariate in enumerate(study.covariates):
        if not covariate.is_baseline or not covariate.explains or study.holds(study.baseline, [index]):
            continue
        # With correlation r and one variance before and after, a change has 2(1 - r) times that variance. With
        # times, a unit's share is of the part that they have in common, and the start varies as one time does.
        common, of_mean = common_share(study.correlations), float(study.correlations.mean())
        parts = {level: common if level in OF_A_UNIT else 1 for level in covariate.shares}
        change = {level: (2 * (covariate.shares[level] * part) ** 0.5 - 1) / part for level, part in parts.items()}
        ways = as_run(study, ()), as_run(study, [index]), replace(as_run(study, ()), shares=change)
        yield _compared(covariate.name, (covariate.explains * common / of_mean) ** 0.5, ways)
    if starts_at_zero(study.structure.times):
        yield _first_time(study)


def share_of_a_baseline(study: Study) -> float | None:
    """What the response's own value would explain, if it were taken one usual gap before the first time.

    None if no correlations are assumed, or if it would cancel, as in a change.
    """
    structure, assume = study.structure, study.spec.assume
    if structure.summary and structure.summary.rule.keeps_kind and structure.summary.correlations:
        steps = np.append(-1, time_steps(structure.visits))
        return float(correlations_over(steps, *structure.summary.correlations)[0, -1]) ** 2
    if not structure.noisy_times or structure.cancels_what_lasts:
        return None
    steps = np.append(-1, time_steps(structure.noisy_times))
    before = correlations_over(steps, assume.time_correlation or 0, assume.lasting_correlation or 0)[0, 1:]
    return float(before @ structure.weights / structure.weights.sum()) ** 2 / common_share(study.correlations)


def _first_time(study: Study) -> StartingValue:
    """The treatments are compared on each unit's mean over the later times."""
    correlations, usual = study.correlations, study.randomised(())
    later, shared = float(correlations[1:, 1:].mean()), float(correlations[0, 1:].mean())
    alternative = study.alternative
    if alternative and alternative.means is not None:
        alternative = Alternative(means=alternative.means.reshape(len(correlations), -1)[1:].mean(axis=0))
    plain = PlannedAnalysis(
        study, replace(usual, terms=replace(usual.terms, over_times=False)), FINE, to_detect=alternative
    )

    def leaving(variance: float) -> dict[str, float]:
        return dict.fromkeys(OF_A_UNIT, (float(correlations.mean()) - variance) / common_share(correlations))

    ways = (
        replace(plain, shares=leaving(later)),
        replace(plain, shares=leaving(later - shared**2), further=UNIT),
        replace(plain, shares=leaving(later + 1 - 2 * shared)),
    )
    return _compared(Statement("time_zero"), shared / later**0.5, ways)


def _compared(name: str, correlation: float, analyses: Sequence[PlannedAnalysis]) -> StartingValue:
    seds, powers = {}, {}
    for way, analysis in zip(("ignored", "covariate", "change_score"), analyses, strict=True):
        sed = square_root(analysis.fit.pair_variances()[0].true).value if analysis.testable else math.inf
        seds[way] = sed if math.isfinite(sed) else None
        powers[way] = analysis.goal_power.value if analysis.testable and analysis.has_power else None
    return StartingValue(name=name, correlation=correlation, sed=seds, power=powers)
