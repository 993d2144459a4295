"""For counts, proportions and skewed measurements: the noise in each of its forms, and figures on their own scale."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.summary import FINAL
from ...results.advice import Advice
from ...results.precision import NaturalFigures, SimplerAnalysis
from ...stats.counts.scales import FEW_COUNTS
from ...stats.inference.hypotheses import PAIR_TESTS
from ...stats.levels import OF_A_UNIT, SUBSAMPLE, TREATMENT, UNIT
from ...stats.root_finding import crossing
from ...study.noise.natural_keys import keys_of
from ...study.noise.natural_scale import NO_SIGMA
from ...study.planned_trial import Study
from ...text.statements import Caution, Statement, warning
from .planned_analysis import PlannedAnalysis, as_run
from .simulated_counts import has_ample_counts

_NOTABLE_SHRINKAGE = 0.85
_AS_WELL, _MOST_ALPHAS = 0.02, 1.3  # of power; and the type I error that an analysis may have, in alphas


def natural_figures(analysis: PlannedAnalysis) -> NaturalFigures | None:
    """For the recommended analysis; None for a response of the usual kind."""
    study, natural = analysis.study, analysis.study.natural
    if not natural.has_link or study.variances is None:
        return None
    sigma, size, is_counted = study.variances[UNIT] ** 0.5, natural.size(study.structure), natural.family.is_counted
    rise, fall = (_detectable(analysis, sign) for sign in (1, -1))
    whole = (sigma**2 + study.variances.get(SUBSAMPLE, 0) / study.structure.per_unit) ** 0.5  # of a unit as measured
    has_range = natural.mean and natural.family.share_of_extra(size) > 0  # a single yes or no has none
    return NaturalFigures(
        scale=natural.family.scale or "",
        sigma=sigma,
        dispersion=natural.dispersion(whole, size) if is_counted else None,
        typical_range=keys_of(natural.family).typical_range(natural, whole, size) if has_range else None,
        detectable_rise=rise,
        detectable_fall=fall,
        analyses=dict(_analyses(analysis)),
        _leaves_out_losses=bool(study.losses),
        _takes_subsamples_as_alike=natural.takes_subsamples_as_alike,
    )


def _detectable(analysis: PlannedAnalysis, sign: int) -> float | None:
    """The nearest mean on one side of the usual one that the test of a pair finds. Its own variance counts."""
    study, natural = analysis.study, analysis.study.natural
    assert study.variances is not None
    found, scale, mean = (
        analysis.tests([PAIR_TESTS["pair"]])[0].detectable(study.spec.goal.power),
        natural.family,
        natural.mean or 1,
    )
    if found is None or not math.isfinite(variance := analysis.fit.pair_variances()[1].true.value):
        return None
    size, measured = (
        natural.size(study.structure),
        study.cells.n * study.structure.time_count / study.cells.size(TREATMENT),
    )
    usual = natural.sampling(natural.extra(study.variances[UNIT], size), size)

    def shortfall(step: float) -> float:
        own = scale.sampling_among(np.array([mean, scale.natural(scale.link(mean) + sign * step)]), size, (0, 1)).sum()
        return float(step - found.value * math.sqrt(max(1 + (own - 2 * usual) / measured / variance, 0)))

    # Towards an end of the scale the variance grows without limit, so there may be no such mean.
    reached = next((step for step in np.geomspace(found.value / 8, 6, 60) if shortfall(step) >= 0), None)
    step = None if reached is None else crossing(shortfall, 0, float(reached), 1e-4)
    return None if step is None else float(scale.shown(scale.natural(scale.link(mean) + sign * step)))


def _analyses(analysis: PlannedAnalysis) -> Iterator[tuple[str, SimplerAnalysis]]:
    """Ours and the two ANOVAs, in the same simulated trials, with no covariates."""
    analysis = as_run(analysis.study, ())
    if (counts := analysis.counts) is None:
        return
    (test,), alpha = analysis.tests([hypothesis := analysis.weakest_hypothesis]), analysis.study.spec.goal.alpha
    powers = {name: counts.power(hypothesis, test, name).value for name in counts.analyses}
    for name, power in powers.items():
        rate = counts.type_i_error(hypothesis, test, name).value
        does_as_well = rate <= _MOST_ALPHAS * alpha and power >= powers["quasi"] - _AS_WELL
        yield name, SimplerAnalysis(power=power, type_i_error=rate, does_as_well=does_as_well)


def about_counting_again(study: Study, advice: Advice) -> Iterator[Caution]:
    """Counts at several times, where the spec does not say whether they are of the same individuals."""
    summary, kind = study.structure.summary, "counts" if study.structure.family.size_key else "scores"
    if summary and summary.is_inferred:
        yield warning("cumulative_counts.taken")
    elif study.may_be_counted_again:
        power = advice.summaries.get(FINAL.name)
        last = Statement("last_alone" if power is None else "last_alone.power", power=(power, study.spec.goal.power))
        yield warning(f"cumulative_counts.{kind}", last=last)
        yield warning("counted_afresh")


def about_natural_scale(study: Study, advice: Advice) -> Iterator[Caution]:
    """Too few counts, a power that was not simulated, and no extra variation."""
    natural, figures, alpha = study.natural, advice.natural, study.spec.goal.alpha
    if figures is None or not natural.family.is_counted:
        return
    means, size = natural.expected_means, natural.size(study.structure)
    counts = natural.family.rarer(means, 1) * size * study.cells.units(TREATMENT).min() * study.structure.time_count
    rate = figures.analyses["quasi"].type_i_error if figures.analyses else alpha
    if natural.family.size_key and (counts.min() < FEW_COUNTS or rate < alpha / 2):  # a score says more than a count
        yield warning("sparse_counts.planned", count=float(counts.min()))
    if rate > _MOST_ALPHAS * alpha:
        yield warning("approximate_test", rate=(rate, alpha))
    if not figures.analyses and study.has_goal and not study.questions.curve and not has_ample_counts(study, study):
        yield warning("power_by_formula")
    in_blocks = sum(one for level, one in (study.variances or {}).items() if level not in OF_A_UNIT)
    if natural.means is not None and natural.is_odds_ratio_given and natural.shrinkage(in_blocks) < _NOTABLE_SHRINKAGE:
        step, times = float(np.ptp(natural.family.link(natural.means))), natural.shrinkage(in_blocks) ** 0.5
        yield warning("average_odds_ratio", within=math.exp(step / times), instead=math.exp(step * times))
    if figures.sigma <= NO_SIGMA and figures.typical_range and not study.structure.has_only_chance:
        yield warning("no_extra_variation", unit=study.structure.unit_name)
