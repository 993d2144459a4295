"""What the recommended analysis will make of a guessed curve, and which doses would do better."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...results.curves import CurveAdvice, ExpectedDose, GuessCase
from ...results.precision import ModelAdvice
from ...stats.arrays import Floats
from ...stats.curves.dose_curve import OPTIMUM, Parameters, means_at, parameter_count
from ...stats.curves.dose_search import better_doses, guesses_around, round_doses
from ...stats.curves.expected_curve import ExpectedCurve, Outlook
from ...stats.inference.critical_values import t_critical
from ...stats.levels import UNIT
from ...study.goals.guessed_curve import GuessedCurve
from ...study.planned_trial import Study
from ...text.statements import Caution, warning
from .dose_precision import DosePrecision
from .planned_analysis import PlannedAnalysis

_WORTH_CHANGING = 0.93  # times the half-width
_FAR_NARROWER = 0.4  # times the half-width: the units that would be left could not fit the curve at all
_MUCH_SAFER = 0.1  # less chance of no estimate
_PAST_THE_OPTIMUM, _NEARLY_ALL = 1.4, 0.95  # how far the doses may go, for each kind of landmark
_NEAR_ENOUGH = 0.02  # an interval's true coverage, from that which it claims
_BETWEEN_SITES = 0.2  # of the dose: an SD, to show what one would do
_OFTEN_NONE = 0.1
_POINTS = 61


def curve_advice(study: Study, chosen: PlannedAnalysis | None, expected: ModelAdvice | None) -> CurveAdvice | None:
    """With no `chosen` analysis that has a precision, it has only what follows from the guess."""
    if (guess := study.questions.curve) is None:
        return None
    curve, series = guess.estimand.curve, guess.series[0]
    line = np.linspace(series.doses.min(), max(series.doses.max(), guess.expected[guess.estimand.name].value), _POINTS)
    found = CurveAdvice(
        type=guess.keys.type,
        factor=guess.factor,
        unit=guess.keys.unit,
        doses=tuple(series.doses.tolist()),
        means=tuple(guess.means[series.treatments].tolist()),
        estimate=guess.estimand.name,
        estimates={name: ExpectedDose(value=one.value) for name, one in guess.expected.items()},
        lack_of_fit_df=len(series.doses) - parameter_count(curve),
        best_doses=tuple(series.doses.tolist()),
        _curve=curve,
        _line=tuple(zip(line.tolist(), means_at(curve, guess.parameters, line).tolist(), strict=True)),
    )
    if chosen is None or expected is None or (precision := chosen.dose_precision) is None:
        return found
    estimates = {name: _expected_dose(one, precision) for name, one in guess.expected.items()}
    size = next(iter(expected.sizes.values()), None)
    estimates[found.estimate] = replace(
        estimates[found.estimate],
        half_width=_finite(chosen.half_width.value),
        size_needed=size.needed if size else None,
        blocks_needed=expected.blocks_needed,
    )
    return _with_best_doses(replace(found, estimates=estimates), study, guess, precision)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _expected_dose(expected: ExpectedCurve, precision: DosePrecision) -> ExpectedDose:
    outlook = expected.outlook(*precision)
    return ExpectedDose(
        value=expected.value,
        se=_finite(expected.standard_error(precision.covariance)),
        half_width=_finite(outlook.half_width),
        chance_of_none=outlook.chance_of_none,
        coverage=outlook.coverage,
    )


def _highest_dose(guess: GuessedCurve, guesses: Sequence[Parameters]) -> float:
    """That which may be tried: the highest that is planned, unless a guess needs more."""
    curve, doses, furthest = guess.estimand.curve, guess.series[0].doses, guesses[-1]
    if curve.landmark == OPTIMUM:
        needed = doses.min() + _PAST_THE_OPTIMUM * (furthest.landmark - doses.min())
    else:
        needed = min(curve.dose_at(_NEARLY_ALL, furthest.slope), 10) * furthest.landmark
    return guess.keys.max_dose or max(float(doses.max()), float(needed))


def _with_best_doses(found: CurveAdvice, study: Study, guess: GuessedCurve, precision: DosePrecision) -> CurveAdvice:
    """The search goes by the delta method, and its doses are offered only if they do better in simulation too."""
    planned, expected = guess.series[0].doses, guess.expected[found.estimate]
    guesses = guesses_around(guess.estimand, guess.parameters, float(planned.min()))

    def variances_at(means: Floats) -> Floats:
        natural = study.natural
        assert study.variances is not None
        possible = np.clip(means, guess.means.min() / 2, (natural.family.highest + guess.means.max()) / 2)
        return natural.variances_at(possible, study.variances[UNIT], natural.size(study.structure))

    def outlook(parameters: Parameters, doses: Floats) -> Outlook:
        scales = np.sqrt(variances_at(means_at(found._curve, parameters, doses)) / variances_at(np.array(found.means)))
        case = replace(expected, parameters=parameters, doses=doses)
        return case.outlook(precision.covariance * np.outer(scales, scales), precision.df)

    candidates = round_doses(guess.estimand, planned, _highest_dose(guess, guesses), guesses)
    best = better_doses(guess.estimand, guesses, planned, candidates, variances_at)
    tried = guesses[::2] if found._curve.has_slope else guesses  # each of those takes several times as long
    ours = [outlook(one, planned) for one in tried]
    theirs = ours if np.array_equal(best, planned) else [outlook(one, best) for one in tried]
    ratio = _ratio_of_widths(ours, theirs)
    safer = np.mean([one.chance_of_none - other.chance_of_none for one, other in zip(ours, theirs, strict=True)])
    if not (safer > _MUCH_SAFER or (safer > -0.01 and (ratio or 1) < _WORTH_CHANGING)):
        best, theirs, ratio = planned, ours, None
    cases = [
        GuessCase(
            landmark=parameters.landmark,
            value=guess.estimand.of(parameters),
            half_width=_finite(one.half_width),
            chance_of_none=one.chance_of_none,
            best_half_width=_finite(other.half_width),
            best_chance_of_none=other.chance_of_none,
        )
        for parameters, one, other in zip(tried, ours, theirs, strict=True)
    ]
    saved = round(study.cells.n * (1 - ratio**2)) if ratio and _FAR_NARROWER < ratio < 1 else None
    return replace(found, best_doses=tuple(best.tolist()), units_saved=saved, guesses=tuple(cases))


def _ratio_of_widths(planned: Sequence[Outlook], best: Sequence[Outlook]) -> float | None:
    """Its geometric mean, over the guesses at which both have one."""
    pairs = [(one.half_width, other.half_width) for one, other in zip(planned, best, strict=True)]
    logs = [math.log(other / one) for one, other in pairs if 0 < one * other < math.inf]
    return math.exp(sum(logs) / len(logs)) if logs else None


def about_the_curve(found: CurveAdvice) -> Iterator[Caution]:
    """Doses that cannot give the estimate, or test the curve; and an interval that is not what it claims."""
    own = found.estimates[found.estimate]
    if not found.doses[0] < own.value < found.doses[-1]:
        yield warning("outside_the_doses.planned", estimate=found.estimate, value=own.value)
    elif (own.chance_of_none or 0) >= _OFTEN_NONE:
        yield warning("no_usable_estimate", estimate=found.estimate, chance=own.chance_of_none)
    if not found.lack_of_fit_df:
        yield warning("curve_untested", count=len(found.doses))


def about_a_dose_at_sites(study: Study, found: CurveAdvice) -> Iterator[Caution]:
    """A plan takes site × dose as noise at each dose. Sites that differ in the dose itself widen its interval more."""
    own, alpha = found.estimates[found.estimate], study.spec.goal.alpha
    if own.se is None or own.half_width is None:
        return
    widths = {
        factor: t_critical(alpha, len(labels) - 1) * math.hypot(own.se, _BETWEEN_SITES * own.value / len(labels) ** 0.5)
        for factor, labels in study.structure.repeated_over.items()
    }
    for factor in sorted(widths, key=widths.__getitem__)[-1:]:
        facts = {"estimate": found.estimate, "share": _BETWEEN_SITES, "half_width": max(widths[factor], own.half_width)}
        yield warning("dose_varies_by_site.planned", factor=factor, **facts)


def about_coverage(found: CurveAdvice, alpha: float) -> Iterator[Caution]:
    """A profile interval is exact only for a curve that is nearly linear in its parameters."""
    coverage, wanted = found.estimates[found.estimate].coverage, 1 - alpha
    if coverage is not None and coverage < wanted - _NEAR_ENOUGH:
        yield warning("interval_undercovers", coverage=coverage, wanted=wanted)
    elif coverage is not None and coverage > wanted + _NEAR_ENOUGH:
        yield warning("interval_overcovers", coverage=coverage, wanted=wanted)
