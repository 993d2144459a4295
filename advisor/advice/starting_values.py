"""Three ways to use the response's own value from before the treatment: not at all, as a covariate, or subtracted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..results.advice import StartingValue
from ..statements import Statement
from ..stats.inference.hypotheses import Alternative
from ..stats.least_squares.rejection_rates.draws import FINE
from ..stats.monte_carlo import square_root
from ..study.planned_trial import Study
from ..study.times import label_values
from ..variation_levels import SUBSAMPLE, UNIT
from .model_noise import common_share
from .planned_analysis import PlannedAnalysis, as_run


def starting_values(chosen: PlannedAnalysis) -> Iterator[StartingValue]:
    """For each covariate that is marked as a baseline, and for a first time of 0."""
    study = chosen.study
    for index, covariate in enumerate(study.covariates):
        if not covariate.is_baseline or not covariate.explains or study.holds(study.baseline, [index]):
            continue
        # With correlation r and one variance before and after, a change has 2(1 - r) times that variance.
        change = {level: 2 * share**0.5 - 1 for level, share in covariate.shares.items()}
        ways = as_run(study, ()), as_run(study, [index]), replace(as_run(study, ()), shares=change)
        yield _compared(covariate.name, covariate.explains**0.5, ways)
    if starts_at_zero(study):
        yield _first_time(study)


def starts_at_zero(study: Study) -> bool:
    """Whether the first time is 0, and so is probably before the treatment."""
    values = label_values(study.structure.times) if study.structure.times else None
    return values is not None and values[0] == 0 == values.min()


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
        return dict.fromkeys([UNIT, SUBSAMPLE], (float(correlations.mean()) - variance) / common_share(correlations))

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
